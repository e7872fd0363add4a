"""UAI files: a product of tables over binary variables. State 0 is spin -1."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from ..._graph.checks import MOST_EDGES, MOST_VERTICES
from ..._jit import Array
from ..._model.model import Model
from ..terms import Request, exact_sum, fields_without_residue, rounding_of, rounding_of_logarithms
from ..text.cells import quoted
from ..text.lines import C_COMMENT, Stream, Text

KIND = re.compile(r'"?(MARKOV|BAYES)(?:[\s,;"]+\d[-+\s\d,;".ed]*|[\s,;"]*)(?:#.*)?$', re.IGNORECASE)
# Commas separate cells, unless they are decimal ones: those never stand in the list of cardinalities.
_CARDINALITIES_WITH_COMMAS = re.compile(r'^[ "]*2[ "]*,[ "]*2[ "]*,', re.MULTILINE)
_LOGARITHM_SUFFIX = ".lg"
_SPIN_STATES = 2
_LARGEST_SCOPE = 2
_PRINTING_ERROR = 0.011  # of the sum of two probabilities, if they were written with two decimals
_EXACT = 1e-5  # and if they were written with six
_FAR_BETTER = 100


def read_uai(text: Text, request: Request) -> Model:
    holds_logarithms = request.format == "uai-log" or text.suffix == _LOGARITHM_SUFFIX
    stream = _stream_from_kind(text)
    is_bayesian = "BAYES" in stream.word("the kind of network").upper()
    n = stream.whole("the number of variables", MOST_VERTICES)
    for v in range(n):
        states = stream.whole(f"the cardinality of variable {v}")
        if states != _SPIN_STATES:
            raise stream.error(f"variable {v} has {states} states, but a spin has 2")
    factor_count = stream.whole("the number of factors", MOST_EDGES)
    scopes = [_read_scope(stream, k, n) for k in range(factor_count)]
    tables = [_read_log_table(stream, k, scope, holds_logarithms) for k, scope in enumerate(scopes)]
    stream.finish("the last table")
    if is_bayesian:
        tables = _with_child_fastest(text, tables)

    # A table of logarithms is mean + Σ h x_v + J x_u x_v. Each coefficient is the mean of the table times the
    # product of spins that it goes with. The entries are in the order --, -+, +-, ++.
    edges = []
    couplings = []
    for scope, table in zip(scopes, tables):
        if len(scope) == _LARGEST_SCOPE:
            down_down, down_up, up_down, up_up = table
            edges.append(scope)
            couplings.append(exact_sum([down_down, -down_up, -up_down, up_up]) / len(table))
    mean = exact_sum(entry / len(table) for table in tables for entry in table)
    return Model(edges, couplings, _fields(n, scopes, tables, holds_logarithms), n=n, offset=-mean)


def _with_child_fastest(text: Text, tables: list[list[float]]) -> list[list[float]]:
    """The tables of a Bayesian network in the format's order, in which each pair of entries sums to 1.

    pgmpy writes the child slowest. Such a file shows itself only by being normalised in that order instead.
    """
    transposed = [table[0::2] + table[1::2] for table in tables]
    errors = [_normalisation_error(table) for table in tables]
    worst = max(errors, default=0.0)
    worst_transposed = max(map(_normalisation_error, transposed), default=0.0)
    # A network may be near to normalised in both orders. Its writer's is then the one that fits far better.
    if worst_transposed <= _PRINTING_ERROR and worst > min(
        _PRINTING_ERROR, max(_FAR_BETTER * worst_transposed, _EXACT)
    ):
        text.note(
            None,
            "read each table with its child varying slowest, as pgmpy writes them, since only then are they "
            "conditional probabilities; to read them in the format's order, change BAYES to MARKOV",
        )
        return transposed
    if worst > _PRINTING_ERROR:
        text.note(
            None,
            f"table {errors.index(worst)} does not sum to 1 over its child, so this is no Bayesian network unless "
            "evidence was multiplied in; read the tables as plain factors, in the format's order",
        )
    return tables


def _normalisation_error(log_table: list[float]) -> float:
    """How far from 1 the sums over the last variable are, at worst."""
    chances = [math.exp(min(entry, 1.0)) for entry in log_table]
    return max((abs(down + up - 1) for down, up in zip(chances[0::2], chances[1::2])), default=0.0)


def _fields(n: int, scopes: list[list[int]], tables: list[list[float]], holds_logarithms: bool) -> Array:
    """Each entry meets the one with all spins flipped. Their difference goes to the fields, unless it is zero."""
    vertices = []
    entries = []
    shares = []  # the variable's spin in that entry, over the size of the table
    for scope, table in zip(scopes, tables):
        configurations = itertools.product((-1, 1), repeat=len(scope))  # the last variable changes fastest
        for spins, entry, flipped_entry in zip(configurations, table, reversed(table)):
            if entry == flipped_entry:
                continue
            for vertex, spin in zip(scope, spins):
                vertices.append(vertex)
                entries.append(entry)
                shares.append(spin / len(table))
    logarithms = np.array(entries)
    roundings = rounding_of(logarithms) if holds_logarithms else rounding_of_logarithms(logarithms)
    return fields_without_residue(np.array(vertices, np.int64), logarithms * shares, roundings * np.abs(shares), n)


def _stream_from_kind(text: Text) -> Stream:
    lines = text.lines(without=C_COMMENT)
    titles = []
    for line in lines:
        if KIND.match(line.text):
            break
        titles.append(line)
    else:
        raise text.error(None, "there is no line that says MARKOV")
    for title in titles:
        text.note(title.number, f"skipped {quoted(title.text)} as a title")
    commas_separate = _CARDINALITIES_WITH_COMMAS.search(text.content) is not None
    return Stream(text, itertools.chain([line], lines), commas_separate=commas_separate)


def _read_scope(stream: Stream, factor: int, n: int) -> list[int]:
    size = stream.whole(f"the size of factor {factor}")
    if size > _LARGEST_SCOPE:
        raise stream.error(f"factor {factor} has {size} variables, but an Ising model has pairs at most")
    scope = [stream.whole(f"a variable of factor {factor}", n - 1) for _ in range(size)]
    if len(set(scope)) < size:
        raise stream.error(f"factor {factor} has variable {scope[0]} twice")
    return scope


def _read_log_table(stream: Stream, factor: int, scope: list[int], holds_logarithms: bool) -> list[float]:
    size = stream.whole(f"the size of table {factor}")
    needed = _SPIN_STATES ** len(scope)
    if size != needed:
        raise stream.error(f"table {factor} has {size} entries, but its scope needs {needed}")
    table = []
    for _ in range(size):
        entry = stream.number(f"the end of table {factor}")
        if holds_logarithms:
            table.append(entry)
        elif entry > 0:
            table.append(math.log(entry))
        else:
            raise stream.error(
                f"table {factor} has the weight {entry:g}, but no finite coupling gives a zero or negative one; "
                'if the tables hold logarithms, pass format="uai-log"'
            )
    return table
