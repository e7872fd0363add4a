"""dimod's COO files and qbsolv's QUBO files. Both minimise +Σ, and repeated pairs add."""

from __future__ import annotations

import re

from ..._graph.checks import MOST_EDGES, MOST_VERTICES
from ..._model.model import Model
from ..lists.rows import read_plain_rows
from ..lists.scaling import note_unused_scaling, scaled
from ..lists.vertices import labelled, numbered
from ..terms import QUBO, VARTYPES, Convention, Request, to_model
from ..text.cells import EXACT_WHOLES, quoted, words
from ..text.lines import C_COMMENT, Line, Text

VARTYPE = re.compile(r'"?#.*?vartype\s*[=:]\s*(?P<name>\w*)', re.IGNORECASE)
PROGRAM = re.compile(r'"?p[\s,;"]+qubo\b', re.IGNORECASE)
_PROGRAM_FORM = "p qubo topology maxNodes nNodes nCouplers"


def read_coo(text: Text, request: Request) -> Model:
    convention = _declared_convention(text, request)
    terms = labelled(text, read_plain_rows(text, text.lines()))
    if convention.is_binary:
        terms = scaled(text, terms)
    else:
        note_unused_scaling(text)
    return to_model(terms, convention)


def _declared_convention(text: Text, request: Request) -> Convention:
    vartype = None
    for line in text.raw_lines():
        declaration = VARTYPE.match(line.text)
        if declaration is None:
            continue
        name = declaration["name"].upper()
        if name not in VARTYPES or vartype not in (None, name):
            raise text.error(line.number, f"vartype {quoted(name)} must be SPIN or BINARY, and the same throughout")
        if name == "SPIN" and request.meaning.is_binary:
            raise text.error(line.number, f"the file is over spins, but {request.convention!r} is for 0/1 variables")
        vartype = name
    if vartype is not None:
        return VARTYPES[vartype]
    if request.meaning.is_binary:
        return request.meaning
    raise text.error(
        None,
        'a COO file needs a line "# vartype=SPIN" or "# vartype=BINARY"; without one, pass convention="qubo" for '
        '0/1 variables, or format="edges" and convention="dimod" for spins',
    )


def read_qubo(text: Text, request: Request) -> Model:
    lines = text.lines(without=C_COMMENT)
    program = next(lines, Line(0, ""))
    cells = words(program.text)
    if not PROGRAM.match(program.text) or len(cells) != len(_PROGRAM_FORM.split()):
        raise text.error(program.number, f"expected `{_PROGRAM_FORM}`, but found {quoted(program.text)}")
    said = dict(zip(_PROGRAM_FORM.split(), cells))
    nodes = text.whole(program.number, said["nNodes"], "nNodes", MOST_VERTICES)
    couplers = text.whole(program.number, said["nCouplers"], "nCouplers", MOST_EDGES)

    rows = read_plain_rows(text, lines)
    first, second = numbered(text, rows, 0, EXACT_WHOLES).T
    nodes_found = int((first == second).sum())
    couplers_found = len(first) - nodes_found
    mismatch = (
        f"the header declares {nodes:,} nodes and {couplers:,} couplers, but {nodes_found:,} and "
        f"{couplers_found:,} follow"
    )
    if len(first) < nodes + couplers:
        raise text.error(program.number, f"{mismatch}: the file is truncated")
    if nodes_found != nodes or couplers_found != couplers:
        text.note(program.number, f"{mismatch}; all were read")
    return to_model(scaled(text, labelled(text, rows)), QUBO)
