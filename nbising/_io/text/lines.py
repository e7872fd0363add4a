"""A decoded file as numbered lines without comments and blank rows, as a stream of words, or as a JSON record."""

from __future__ import annotations

import contextlib
import json
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from .cells import as_number, as_whole, quoted
from .files import File, decode

C_COMMENT = re.compile(r'"?[cC]')  # in formats without names, a line that starts with c is a comment

_LOOKALIKES = str.maketrans({"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"})
_LINE = re.compile(r"\S[^\n]*")
_COMMENT_MARKS = ("#", "%", "!", "//")
_COMMENT = re.compile(r"(?:^|\s)(?:#|%|!|//)|(?<=[\d.])#")
_PADDING = ' \t,;|"'  # all that an empty row of a spreadsheet holds
_ENDS_IN_OPEN_CELL = re.compile(r'(?:^|[\s,;|])"(?:[^"]|"")*\Z')
# The bound keeps a stray quote from searching the whole file for its partner.
_REST_OF_OPEN_CELL = re.compile(r'(?:[^"]|""){0,1000}"(?![^\s,;|])[^\n]*')

_ANY_COUNT = 2**62
_WORD = re.compile(r'[^\s;"]+')
_WORD_BETWEEN_COMMAS = re.compile(r'[^\s;",]+')


class Line(NamedTuple):
    number: int  # from 1
    text: str


class Text(File):
    """A decoded file."""

    def __init__(self, file: File, data: bytes, encoding: str | None) -> None:
        super().__init__(file.path)
        decoded = decode(file, data, encoding)
        self.content = decoded.content
        self.encoding_is_guess = decoded.is_guess
        self._plain = self.content
        if not self.content.isascii():
            self._plain = unicodedata.normalize("NFC", self.content).translate(_LOOKALIKES)

    def raw_lines(self) -> Iterator[Line]:
        """The lines that hold something, stripped. Comments are among them."""
        return self._lines(strip_comments=False, join_cells=False)

    def lines(self, without: re.Pattern[str] | None = None) -> Iterator[Line]:
        """The lines that hold more than a comment, and do not start with `without`."""
        lines = self._lines(strip_comments=True, join_cells=False)
        if without is None:
            return lines
        return (line for line in lines if not without.match(line.text))

    def records(self) -> Iterator[Line]:
        """Like `lines`, but a quoted cell may hold line breaks, as in CSV."""
        return self._lines(strip_comments=True, join_cells=True)

    def _lines(self, *, strip_comments: bool, join_cells: bool) -> Iterator[Line]:
        content = self._plain
        # Most large files have neither comments nor quotes, and are spared the search in each line.
        strip_comments = strip_comments and any(mark in content for mark in _COMMENT_MARKS)
        join_cells = join_cells and '"' in content
        number = 1  # of the line that holds `start`
        start = 0
        end = 0
        while match := _LINE.search(content, end):
            number += content.count("\n", start, match.start())
            start, end = match.span()
            if join_cells:
                end = _end_of_record(content, start, end)
            line = content[start:end]
            if strip_comments:
                line = _without_comment(line)
            if line.strip(_PADDING):
                yield Line(number, line.rstrip())

    def starts_with_tab(self, line: Line) -> bool:
        """Whether stripping has hidden what may be an empty first cell."""
        lines_so_far = self._plain.split("\n", line.number)
        return lines_so_far[line.number - 1].startswith("\t")

    def number(self, line: int, word: str) -> float:
        value = as_number(word)
        if value is None:
            raise self.error(line, f"{quoted(word)} is not a finite number")
        return value

    def whole(self, line: int, word: str, what: str, most: int, least: int = 0) -> int:
        value = as_whole(word)
        if value is None or not least <= value <= most:
            raise self.error(line, f"{what} is {quoted(word)}, but must be a whole number from {least} to {most:,}")
        return value


def _without_comment(line: str) -> str:
    comment = _COMMENT.search(line)
    if comment is None:
        return line
    before = line[: comment.start()]
    is_inside_quotes = before.count('"') % 2 == 1
    return line if is_inside_quotes else before


def _end_of_record(content: str, start: int, end: int) -> int:
    """The end of the line, or of a later one if a quoted cell opens on this one and closes there."""
    while True:
        record = _without_comment(content[start:end])
        if record.count('"') % 2 == 0 or not _ENDS_IN_OPEN_CELL.search(record):
            return end
        rest = _REST_OF_OPEN_CELL.match(content, end)
        if rest is None:
            return end
        end = rest.end()


class Stream:
    """Each method takes the next word. `what` says what that should be, for the error if it is not."""

    def __init__(self, text: Text, lines: Iterable[Line], *, commas_separate: bool) -> None:
        pattern = _WORD_BETWEEN_COMMAS if commas_separate else _WORD
        self._text = text
        self._words = (Line(line.number, word) for line in lines for word in pattern.findall(line.text))
        self._line = 0  # of the latest word

    def word(self, what: str) -> str:
        word = next(self._words, None)
        if word is None:
            raise self.error(f"the file is truncated: it ends before {what}")
        self._line = word.number
        return word.text

    def whole(self, what: str, most: int = _ANY_COUNT) -> int:
        word = self.word(what)
        return self._text.whole(self._line, word, what, most)

    def number(self, what: str) -> float:
        word = self.word(what)
        return self._text.number(self._line, word)

    def finish(self, last: str) -> None:
        word = next(self._words, None)
        if word is not None:
            raise self._text.error(word.number, f"{quoted(word.text)} follows {last}")

    def error(self, cause: str) -> ValueError:
        return self._text.error(self._line, cause)


@contextlib.contextmanager
def json_record(text: Text, writer: str) -> Iterator[Any]:
    """The parsed content. Whatever goes wrong while it is used becomes a `ValueError` that names the file."""
    try:
        yield json.loads(text.content.lstrip("\ufeff"))
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"damaged or truncated JSON: {error.msg}") from None
    except KeyError as error:
        raise text.error(None, f"not a model that {writer} wrote: it has no {error}") from None
    except (RecursionError, TypeError, ValueError) as error:
        raise text.error(None, f"not a model that {writer} wrote: {error}") from None


def label_from_json(value: Any) -> Hashable:
    """JSON has lists where a label had tuples."""
    if isinstance(value, list):
        return tuple(map(label_from_json, value))
    return value
