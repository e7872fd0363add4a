"""UAI evidence files: a count, and then that many pairs of a variable and its state."""

from __future__ import annotations

from ..._graph.checks import MOST_VERTICES
from ..text.cells import words
from ..text.files import File, FilePath, load
from ..text.lines import C_COMMENT, Stream, Text

EVIDENCE_SUFFIX = ".evid"
_SPIN_OF_STATE = (-1, 1)


def read_evidence(path: FilePath) -> dict[int, int]:
    """Read a UAI evidence file as a mapping for `given`.

    Parameters
    ----------
    path : str or os.PathLike
        A file with the number of observed variables, followed by each one's number and state. It may start with
        the number of samples, as in the competition of 2010, if that is 1. It may be compressed.

    Returns
    -------
    dict of int to int
        Each observed variable's spin: -1 for state 0, and +1 for state 1.

    Raises
    ------
    ValueError
        If the file is damaged, holds several samples, names a variable twice, or has a state beyond 1.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, nbising
    >>> _ = pathlib.Path("pair.uai.evid").write_text("2  0 1  6 0")
    >>> nbising.read_evidence("pair.uai.evid")
    {0: 1, 6: -1}
    """
    file = File(path)
    text = Text(file, load(file), None)
    lines = list(text.lines(without=C_COMMENT))
    stream = Stream(text, lines, commas_separate=True)
    # A count and its pairs are an odd number of words, so an even number starts with the number of samples.
    cells = [cell for line in lines for word in words(line.text) for cell in word.split(",")]
    if len(cells) % 2 == 0 and cells[:1] == ["1"]:
        stream.whole("the number of samples")

    spins: dict[int, int] = {}
    for _ in range(stream.whole("the number of observed variables", MOST_VERTICES)):
        variable = stream.whole("an observed variable", MOST_VERTICES - 1)
        state = stream.whole(f"the state of variable {variable} (a file may hold only one sample)", most=1)
        if variable in spins:
            raise stream.error(f"variable {variable} is observed twice (a file may hold only one sample)")
        spins[variable] = _SPIN_OF_STATE[state]
    stream.finish("the last observation, but a file may hold only one sample")
    return spins
