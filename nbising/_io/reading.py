"""`read`: the table of formats, and telling them apart."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from .._model.model import Model
from .formats.edge_list import read_edge_list
from .formats.evidence import EVIDENCE_SUFFIX
from .formats.json_models import BQPJSON_KEY, DIMOD_KEY, read_bqpjson, read_dimod_json
from .formats.matrix import NPY_START, ZIP_START, is_matrix, read_array_file, read_matrix
from .formats.matrix_market import BANNER, read_matrix_market
from .formats.quadratic import PROGRAM, VARTYPE, read_coo, read_qubo
from .formats.uai import KIND, read_uai
from .native import read_native
from .terms import CONVENTIONS, Request
from .text.files import File, FilePath, load
from .text.lines import Line, Text

_ANNOUNCING_LINES = 1000  # in which a format may announce itself
_GATE = re.compile(r"[A-Z][A-Z_0-9]*\b|\}")
_STIM_LINE = re.compile(r"error\([^)]*\) +[DL]\d|(?:DETECTOR|OBSERVABLE_INCLUDE)\b.* rec\[-|QUBIT_COORDS\(")


class Format(NamedTuple):
    reader: Callable[[Text, Request], Model]
    usual_convention: str
    conventions: Collection[str] = tuple(CONVENTIONS)  # fewer if the format fixes its own sign
    mark: re.Pattern[str] | None = None  # a line that announces the format


FORMATS = {
    "edges": Format(read_edge_list, "physics"),
    "gset": Format(read_edge_list, "maxcut"),
    "biqmac": Format(read_edge_list, "maxcut"),
    "matrix": Format(read_matrix, "physics"),
    "mtx": Format(read_matrix_market, "physics", mark=BANNER),
    "coo": Format(read_coo, "dimod", ("dimod", "maxcut", "qubo"), mark=VARTYPE),
    "qubo": Format(read_qubo, "dimod", ("dimod", "qubo"), mark=PROGRAM),
    "uai": Format(read_uai, "physics", ("physics",), mark=KIND),
    "uai-log": Format(read_uai, "physics", ("physics",)),
    "dimod": Format(read_dimod_json, "dimod", ("dimod", "qubo")),
    "bqpjson": Format(read_bqpjson, "dimod", ("dimod", "qubo")),
    "nbising": Format(read_native, "physics", ("physics",)),
}


class Reading(NamedTuple):
    model: Model
    format: str
    convention: str
    sign_is_assumed: bool  # whether neither the caller nor the format chose the convention


def read(
    path: FilePath, *, format: str | None = None, convention: str | None = None, encoding: str | None = None
) -> Model:
    """Read a model from a file.

    Parameters
    ----------
    path : str or os.PathLike
        The file, which may be compressed with gzip, bzip2 or xz.
    format : str, optional
        "edges", "gset", "biqmac", "matrix", "mtx", "coo", "qubo", "uai", "uai-log", "dimod", "bqpjson" or
        "nbising". By default it is detected.
    convention : str, optional
        What the weights of a list or a matrix mean, which nothing in such a file says. Over spins, "physics" (the
        default) is E = -Σ w x x, and "maxcut" and "dimod" are E = +Σ w x x. Over 0/1 variables, "qubo" is
        E = Σ w q q, "biqmac-qubo" counts rows off the diagonal twice, and "mqlib-qubo" is minus that.
    encoding : str, optional
        The text encoding. By default UTF-8 and UTF-16 are detected, and anything else is read as Windows-1252.

    Returns
    -------
    Model
        It has the file's energies, and the file's numbers or names as labels. The binary value 1 is spin +1.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the line, the cause and any option that settles it.
    OSError
        If the file cannot be opened.

    Notes
    -----
    Each judgement call about a file is logged as a warning to "nbising.read".

    Examples
    --------
    >>> import pathlib, nbising
    >>> _ = pathlib.Path("pair.txt").write_text("1 2 3.0")
    >>> nbising.read("pair.txt").couplings
    array([3.])
    >>> nbising.read("pair.txt", convention="maxcut").couplings
    array([-3.])
    """
    return read_with_details(path, format, convention, encoding).model


def read_with_details(path: FilePath, format: str | None, convention: str | None, encoding: str | None) -> Reading:
    _check_choice("format", format, FORMATS)
    _check_choice("convention", convention, CONVENTIONS)
    file = File(path)
    data = load(file)
    if data.startswith((NPY_START, ZIP_START)) and format in (None, "matrix"):
        request = _request(file, "matrix", format, convention)
        model = read_array_file(file, data, request)
    else:
        text = Text(file, data, encoding)
        del data  # a large file should not be held twice
        request = _request(file, format or _detect(text), format, convention)
        model = FORMATS[request.format].reader(text, request)
    sign_is_open = len(FORMATS[request.format].conventions) == len(CONVENTIONS)
    sign_is_assumed = sign_is_open and convention is None and request.convention == "physics"
    return Reading(model, request.format, request.convention, sign_is_assumed)


def _check_choice(name: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in list(choices):
        raise ValueError(f"{name} is {value!r}, but must be one of {', '.join(choices)}")


def _request(file: File, format: str, named_format: str | None, named_convention: str | None) -> Request:
    convention = named_convention or FORMATS[format].usual_convention
    if convention not in FORMATS[format].conventions:
        raise file.error(None, f"the {format} format fixes its own sign, which is not that of {convention!r}")
    return Request(
        format, convention, format_is_named=named_format is not None, convention_is_named=named_convention is not None
    )


def _detect(text: Text) -> str:
    head = list(itertools.islice(text.raw_lines(), _ANNOUNCING_LINES))
    if head and head[0].text.startswith("{"):
        return _detect_json(text)
    for line in head:
        for name, format in FORMATS.items():
            if format.mark is not None and format.mark.match(line.text):
                return name
    if _is_stim(text, head):
        raise text.error(
            None,
            "this is one of Stim's files, and no Ising model; nbising.Decoder takes a detector error model, from "
            "stim.DetectorErrorModel.from_file(path) or stim.Circuit.from_file(path).detector_error_model()",
        )
    if text.suffix == EVIDENCE_SUFFIX:
        raise text.error(
            None,
            f"a {EVIDENCE_SUFFIX} file holds evidence, which nbising.read_evidence(path) reads; if this one is a "
            'model, pass format="edges"',
        )
    return "matrix" if is_matrix(text) else "edges"


def _is_stim(text: Text, head: list[Line]) -> bool:
    """Every instruction of a circuit starts with a gate's name."""
    if any(_STIM_LINE.match(line.text) for line in head):
        return True
    instructions = itertools.islice(text.lines(), _ANNOUNCING_LINES)
    return text.suffix == ".stim" and all(_GATE.match(line.text) for line in instructions)


def _detect_json(text: Text) -> str:
    if DIMOD_KEY.search(text.content):
        return "dimod"
    if BQPJSON_KEY.search(text.content):
        return "bqpjson"
    return "nbising"
