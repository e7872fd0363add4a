"""A file as a stream of words, for formats in which line breaks mean nothing."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .lines import Line, Text
from .spelling import quoted

_ANY_COUNT = 2**62
_WORD = re.compile(r'[^\s;"]+')
_WORD_BETWEEN_COMMAS = re.compile(r'[^\s;",]+')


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
