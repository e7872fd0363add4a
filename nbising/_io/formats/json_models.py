"""The JSON of dimod's `to_serializable`, and of bqpjson. Both minimise +Σ."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..._graph.checks import real_numbers, whole_numbers
from ..._jit import Array
from ..._model.arguments import label_index, one_number
from ..._model.model import Model
from ..terms import DIMOD, QUBO, VARTYPES, Convention, Request, Terms, labels_unless_plain, to_model
from ..text.lines import Text, json_record, label_from_json

# A key that only that format has. The colon tells it from a label.
DIMOD_KEY = re.compile(r'"bqm_schema"\s*:')
BQPJSON_KEY = re.compile(r'"variable_domain"\s*:')
_DOMAINS = {"spin": DIMOD, "boolean": QUBO}


def read_dimod_json(text: Text, request: Request) -> Model:
    with json_record(text, "dimod") as record:
        convention = _convention(record, "variable_type", VARTYPES, request)
        if record["use_bytes"]:
            raise ValueError("its biases are bytes; save it with use_bytes=False")
        labels = [label_from_json(label) for label in record["variable_labels"]]
        n = len(labels)
        linear = _vector(record["linear_biases"], "linear_biases", n)
        count = len(record["quadratic_biases"])
        quadratic = _vector(record["quadratic_biases"], "quadratic_biases", count)
        heads, tails = (
            whole_numbers(_vector(record[key], key, count), key, 0, n - 1)
            for key in ("quadratic_head", "quadratic_tail")
        )
        terms = Terms(n, np.column_stack([heads, tails]), quadratic, labels_unless_plain(labels))
        _check_no_squares(terms)
        terms = terms.plus_linear(np.arange(n), linear)
        return to_model(terms._replace(constant=one_number(record["offset"], "offset")), convention)


def read_bqpjson(text: Text, request: Request) -> Model:
    with json_record(text, "bqpjson") as record:
        convention = _convention(record, "variable_domain", _DOMAINS, request)
        labels = sorted(record["variable_ids"])
        vertex_of = label_index(tuple(labels), len(labels))
        linear = record["linear_terms"]
        quadratic = record["quadratic_terms"]
        pairs = np.column_stack([_vertices(quadratic, key, vertex_of) for key in ("id_tail", "id_head")])
        terms = Terms(
            len(labels),
            pairs,
            _coefficients(quadratic),
            labels_unless_plain(labels),
            constant=one_number(record["offset"], "offset"),
            scale=one_number(record["scale"], "scale"),
        )
        _check_no_squares(terms)
        return to_model(terms.plus_linear(_vertices(linear, "id", vertex_of), _coefficients(linear)), convention)


def _convention(record: Any, key: str, choices: dict[str, Convention], request: Request) -> Convention:
    if record[key] not in choices:
        raise ValueError(f"{key} is {record[key]!r}, but must be {' or '.join(choices)}")
    convention = choices[record[key]]
    if request.meaning.is_binary and not convention.is_binary:
        raise ValueError(f"it is over spins, but {request.convention!r} is for 0/1 variables")
    return convention


def _vector(values: Any, name: str, count: int) -> Array:
    vector = real_numbers(values, name)
    if vector.shape != (count,):
        raise ValueError(f"{name} must be a list of {count:,} numbers, but has shape {vector.shape}")
    return vector


def _coefficients(terms: list[Any]) -> Array:
    return _vector([term["coeff"] for term in terms], "coeff", len(terms))


def _vertices(terms: list[Any], key: str, vertex_of: dict[Any, int]) -> Array:
    for term in terms:
        if term[key] not in vertex_of:
            raise ValueError(f"a term has the {key} {term[key]!r}, which is not among the variable_ids")
    return np.array([vertex_of[term[key]] for term in terms], np.int64)


def _check_no_squares(quadratic: Terms) -> None:
    if quadratic.is_linear.any():
        raise ValueError(f"quadratic term {quadratic.is_linear.argmax()} has the same variable twice")
