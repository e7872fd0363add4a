"""Lists of rows `i j w`, which include the files of Gset, Biq Mac, MQLib, DIMACS, NetworkX and pandas."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from ..._model.model import Model
from ..lists.columns import likeliest_columns
from ..lists.first_row import Body, settle_first_row
from ..lists.preamble import Header, check_titles, read_header, read_preamble
from ..lists.rows import Rows, peek, read_rows
from ..lists.scaling import note_unused_scaling, scaled
from ..lists.vertices import labelled
from ..symmetry import mirror
from ..terms import Request, Terms, to_model
from ..text.cells import is_whole, quoted
from ..text.lines import C_COMMENT, Line, Text

_PROBLEM = re.compile(
    r'"?p[\s,;"]+(?P<kind>[a-z][^\s,;"]*)[\s,;"]+(?P<n>\d+)[\s,;"]+(?P<m>\d+)[\s,;"]*$', re.IGNORECASE
)
_GRAPH_KINDS = {"edge", "edges", "col", "sp", "tw"}
_FORMULA_KINDS = {"cnf", "wcnf", "sat"}
_TAG = re.compile(r'"?(?P<tag>[a-z])"?[\s,;]+', re.IGNORECASE)
_ROW = re.compile(r'"?(?:[ea][\s,;"]+)?\d+[\s,;"]+\d')
_EDGE_TAGS = ("e", "a")
_MOST_TITLES = 5

_BINARY_SUFFIXES = (".bq", ".sparse", ".coo", ".qubo")  # of lists that are usually over 0/1 variables
_CHOICE_OF_CONVENTIONS = (
    'for 0/1 variables pass convention="qubo" (each row once), convention="biqmac-qubo" (Biq Mac) or '
    'convention="mqlib-qubo" (MQLib, OR-Library), and for spins convention="physics" or convention="dimod"'
)


# DIMACS graphs: a line `p edge n m` above rows `e i j`. Without their tags, they are plain lists.


def find_problem_line(text: Text) -> Header | None:
    """The counts of a line `p kind n m`. Beneath titles only a known kind counts, since p may be a vertex."""
    titles: list[Line] = []
    for line in itertools.islice(text.lines(without=C_COMMENT), _MOST_TITLES + 1):
        problem = _PROBLEM.match(line.text)
        if problem is None or (titles and problem["kind"].lower() not in _GRAPH_KINDS):
            titles.append(line)
            continue
        if problem["kind"].lower() in _FORMULA_KINDS:
            raise text.error(line.number, f"{quoted(line.text)} announces a logical formula, not a graph")
        if any(_ROW.match(title.text) for title in titles):
            raise text.error(line.number, f"{quoted(line.text)} must stand above all the rows")
        for title in titles:
            text.note(title.number, f"skipped {quoted(title.text)} as a title")
        return read_header(text, line.number, [problem["n"], problem["m"]])
    return None


def untagged_rows(text: Text, header: Header) -> Iterator[Line]:
    for line in text.lines(without=C_COMMENT):
        if line.number <= header.line:
            continue
        tagged = _TAG.match(line.text)
        if tagged is None:
            yield line
        elif tagged["tag"].lower() in _EDGE_TAGS:
            yield Line(line.number, line.text[tagged.end() :])
        else:
            raise text.error(line.number, f"expected an edge `e i j`, but found {quoted(line.text)}")


def read_edge_list(text: Text, request: Request) -> Model:
    _check_suffix(text, request)
    problem_line = find_problem_line(text)
    if problem_line is None:
        rows, header = _plain_body(text, request)
    else:
        rows, header = _dimacs_body(text, problem_line)

    if header is None:
        if len(rows.pairs) == 0:
            raise text.error(None, "there are no rows of the form `i j J`, nor any other known format")
        terms = labelled(text, rows)
    else:
        terms = _under_header(text, header, rows)

    if request.convention == "maxcut":
        _check_no_loops(text, request, rows, terms)
    if request.meaning.is_symmetric:
        terms = _without_mirror_image(text, rows, terms)
    if request.meaning.is_binary:
        terms = scaled(text, terms)
    else:
        note_unused_scaling(text)
    return to_model(terms, request.meaning)


def _plain_body(text: Text, request: Request) -> Body:
    preamble = read_preamble(text, text.records())
    rows = read_rows(text, preamble.all_rows, preamble.columns)
    check_titles(text, preamble, rows)
    body = settle_first_row(text, preamble, rows, request.format_is_named)
    if preamble.columns.weight is None:
        _check_unweighted(text, body.rows)
    return body


def _dimacs_body(text: Text, header: Header) -> Body:
    sample, rest = peek(untagged_rows(text, header))
    columns = likeliest_columns(sample)
    rows = read_rows(text, itertools.chain(sample, rest), columns)
    if columns.weight is None:
        _check_unweighted(text, rows)
    return Body(rows, header)


def _check_unweighted(text: Text, rows: Rows) -> None:
    """In a row `(0, 1) 2` the group is more likely the edge, and the number its weight."""
    if len(rows.pairs) > 0:
        group, number = (rows.names[k] for k in rows.pairs[0])
        if group.startswith(("(", "[")) and is_whole(number):
            raise text.error(
                int(rows.lines[0]), f"{quoted(group)} may be a vertex or an edge; write rows of three cells `i j J`"
            )
    text.note(None, "the rows have no weights, so each weight is 1")


def _check_suffix(text: Text, request: Request) -> None:
    """Nothing in a list says what its variables are, but its name may."""
    if request.convention_is_named or text.suffix not in _BINARY_SUFFIXES:
        return
    doubt = f"a {text.suffix} list does not say what its variables are"
    if request.format_is_named and request.format != "biqmac":  # Biq Mac has lists of both kinds
        text.note(None, f"{doubt}, and they were read as spins; {_CHOICE_OF_CONVENTIONS}")
    else:
        raise text.error(None, f"{doubt}; {_CHOICE_OF_CONVENTIONS}")


def _check_no_loops(text: Text, request: Request, rows: Rows, terms: Terms) -> None:
    """Rows `i i w` mean nothing to a cut, but they are the linear terms of a list over 0/1 variables."""
    is_loop = terms.is_linear & (terms.weights != 0)
    if not is_loop.any():
        return
    line = int(rows.lines[is_loop.argmax()])
    if request.format == "biqmac" or text.suffix in _BINARY_SUFFIXES:
        raise text.error(line, f"a max-cut graph has no rows `i i w`; {_CHOICE_OF_CONVENTIONS}")
    text.note(line, f"a max-cut graph has no rows `i i w`, so they were read as fields; {_CHOICE_OF_CONVENTIONS}")


def _under_header(text: Text, header: Header, rows: Rows) -> Terms:
    try:
        _check_count(text, header, rows)
        terms = labelled(text, rows, header.n)
    except ValueError:
        if not header.may_be_row:
            raise
        raise text.error(header.line, "the weight is missing, and as a header `n m` this row does not fit") from None
    if header.may_be_row:
        text.note(header.line, "read as a header `n m`; if it is an edge, its weight is missing")
    return terms


def _check_count(text: Text, header: Header, rows: Rows) -> None:
    """Some headers count the fields, and some do not."""
    if header.m is None:
        return
    total = len(rows.pairs)
    if total < header.m:
        raise text.error(
            header.line, f"the header declares {header.m:,} edges, but {total:,} follow: the file is truncated"
        )
    if header.m not in (total, rows.edge_count()):
        text.note(header.line, f"the header declares {header.m:,} edges, but {total:,} rows follow; all were read")


def _without_mirror_image(text: Text, rows: Rows, terms: Terms) -> Terms:
    """A list that is symmetric as a whole is a matrix. In any other, repeated edges add."""
    image = mirror(terms)
    if not image.repeated.any():
        return terms
    if not image.unequal.any() and not image.one_sided.any():
        text.note(None, "every edge is listed in both directions with one weight, so each counts once")
        return terms.only(~image.repeated)
    text.note(
        int(rows.lines[image.repeated.argmax()]),
        "this edge is listed in both directions, but the list as a whole is not symmetric, so the weights of "
        f"such edges were added ({image.repeated.sum():,} in all)",
    )
    return terms
