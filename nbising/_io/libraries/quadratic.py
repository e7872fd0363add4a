"""Models with dimod's meaning, E = +Σ: from its objects, and from the dictionaries and arrays that it takes."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Hashable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._graph.checks import real_numbers
from ..._jit import Array
from ..._model.arguments import one_number
from ..._model.model import Model
from ..symmetry import merged
from ..terms import DIMOD, QUBO, VARTYPES, Terms, exact_sum, labels_unless_plain, to_model
from .matrices import SparseMatrix, matrix_terms

Linear = Mapping[Any, float] | ArrayLike
Quadratic = Mapping[tuple[Any, Any], float] | SparseMatrix | ArrayLike


class BinaryQuadraticModel(Protocol):
    """What is used of dimod's class of that name, and of OpenJij's."""

    vartype: Any
    linear: Any
    quadratic: Any
    offset: Any


def from_bqm(bqm: BinaryQuadraticModel) -> Model:
    """Make a model with the labels and energies of a dimod model.

    Parameters
    ----------
    bqm : dimod.BinaryQuadraticModel
        Over spins or over 0/1 variables. OpenJij's class of that name serves too.

    Returns
    -------
    Model
        Its vertices are in the order of `bqm.variables`. The binary value 1 is spin +1.

    Raises
    ------
    TypeError
        If `bqm` is anything else, such as a discrete or a constrained model.
    ValueError
        If a bias is not finite.

    Examples
    --------
    >>> import dimod, nbising
    >>> bqm = dimod.BQM({"a": 1.0}, {("a", "b"): -2.0}, 0.0, "BINARY")
    >>> nbising.from_bqm(bqm).ground_state().energy
    -1.0
    """
    vartype = vartype_of(bqm)
    if hasattr(bqm, "to_numpy_vectors"):
        labels = list(bqm.variables)  # type: ignore[attr-defined]
        # dimod's own change of vartype would round, and in float32 if the model is of that type.
        linear, (heads, tails, quadratic), offset = bqm.to_numpy_vectors(labels)
        pairs = np.column_stack([heads, tails]).astype(np.int64)
    else:
        biases = dict(bqm.linear)
        interactions = dict(bqm.quadratic)
        labels = list(dict.fromkeys([*biases, *itertools.chain.from_iterable(interactions)]))
        vertex_of = {label: v for v, label in enumerate(labels)}
        linear = [biases.get(label, 0.0) for label in labels]
        pairs = np.array([(vertex_of[u], vertex_of[v]) for u, v in interactions], np.int64).reshape(-1, 2)
        quadratic = list(interactions.values())
        offset = bqm.offset
    n = len(labels)
    terms = Terms(n, pairs, real_numbers(quadratic, "the quadratic biases"), labels, constant=float(offset))
    terms = terms.plus_linear(np.arange(n), real_numbers(linear, "the linear biases"))
    return to_model(terms, VARTYPES[vartype])


def vartype_of(bqm: BinaryQuadraticModel) -> str:
    """dimod's name for the values that the variables take."""
    # dimod's other models have no vartype, or a method of that name.
    vartype = getattr(getattr(bqm, "vartype", None), "name", None)
    if vartype not in VARTYPES or not all(hasattr(bqm, name) for name in ("linear", "quadratic", "offset")):
        kind = f"{type(bqm).__module__.partition('.')[0]}.{type(bqm).__name__}".removeprefix("builtins.")
        raise TypeError(f"bqm must be a dimod.BinaryQuadraticModel, whose variables all have two values, not {kind}")
    return vartype


def from_ising(h: Linear, J: Quadratic, offset: float = 0.0) -> Model:
    """Make a model with the energy offset + Σ h_v x_v + Σ J_uv x_u x_v. That is dimod's sign, and not `Model`'s.

    Parameters
    ----------
    h : mapping or array_like
        Linear biases, by variable or for the variables 0, 1, 2 and so on. It may be empty.
    J : mapping, sparse matrix or array_like
        Quadratic biases, by pair of variables or as a square matrix. Every entry counts, so (u, v) and (v, u) add,
        and (v, v) is a constant.
    offset : float, default 0
        A constant in the energy.

    Returns
    -------
    Model
        The variables are its labels, unless they are exactly 0 to n - 1. Integers are sorted, and other variables
        keep their order of appearance, with those of `h` first.

    Raises
    ------
    ValueError
        If a bias is not finite, a key of `J` is not a pair, or the shapes of two arrays disagree.
    TypeError
        If a bias is not a real number.

    Examples
    --------
    >>> import nbising
    >>> model = nbising.from_ising({"a": 1.0}, {("a", "b"): 2.0})
    >>> model.labels, model.ground_state().energy
    (('a', 'b'), -3.0)
    """
    linear = _linear_biases(h)
    quadratic = _quadratic_terms(J, "J")
    if linear and not isinstance(h, Mapping) and not isinstance(J, Mapping) and quadratic.n not in (0, len(linear)):
        raise ValueError(f"h has {len(linear)} entries, but J has {quadratic.n} rows")
    squares = quadratic.weights[quadratic.is_linear].tolist()  # the square of a spin is 1
    constant = exact_sum([one_number(offset, "offset"), *squares])
    terms = _with_variables(quadratic.only(~quadratic.is_linear), linear)
    return to_model(terms._replace(constant=constant), DIMOD)


def from_qubo(Q: Quadratic, offset: float = 0.0) -> Model:
    """Make a model with the energy offset + Σ Q_uv q_u q_v, over variables q that are 0 or 1.

    Parameters
    ----------
    Q : mapping, sparse matrix or array_like
        Biases, by pair of variables or as a square matrix. Every entry counts, so (u, v) and (v, u) add, and
        (v, v) is a linear term.
    offset : float, default 0
        A constant in the energy.

    Returns
    -------
    Model
        The value 1 is spin +1. Labels are as for `from_ising`. A field that is only the rounding left by the change
        of variables is exactly zero, so a max-cut problem stays free of fields.

    Raises
    ------
    ValueError
        If a bias is not finite, a key is not a pair, or a matrix is not square.
    TypeError
        If a bias is not a real number.

    Examples
    --------
    >>> import nbising
    >>> energy, spins = nbising.from_qubo([[2, -6], [0, 2]]).ground_state()
    >>> energy, spins.tolist()
    (-2.0, [1, 1])
    """
    if isinstance(Q, tuple | list) and Q and isinstance(Q[0], Mapping):
        raise TypeError("Q is a mapping packed with an offset, as to_qubo() returns them; unpack it: from_qubo(*Q)")
    terms = _with_variables(_quadratic_terms(Q, "Q"), {})
    return to_model(terms._replace(constant=one_number(offset, "offset")), QUBO)


def _biases(mapping: Mapping[Any, Any], name: str) -> Array:
    biases = real_numbers(list(mapping.values()), f"the values of {name}")
    if biases.ndim != 1:
        raise ValueError(f"the values of {name} must be single numbers")
    return biases


def _linear_biases(h: Linear) -> dict[Hashable, float]:
    if isinstance(h, Mapping):
        return dict(zip(h, _biases(h, "h").tolist()))
    biases = real_numbers(h, "h")
    if biases.ndim != 1:
        raise ValueError(f"h must be a mapping or have one axis, but has shape {biases.shape}")
    return dict(enumerate(biases.tolist()))


def _quadratic_terms(biases: Quadratic, name: str) -> Terms:
    """Terms whose labels, if they have any, are the variables in order of appearance."""
    if isinstance(biases, list | tuple) and not biases:
        biases = {}
    if not isinstance(biases, Mapping):
        return matrix_terms(biases, name)
    vertex_of: dict[Hashable, int] = {}
    ends = []
    for key in biases:
        if not isinstance(key, tuple) or len(key) != 2:
            raise ValueError(f"{name} has the key {key!r}, but each must be a pair of variables")
        for variable in key:
            ends.append(vertex_of.setdefault(variable, len(vertex_of)))
    return Terms(len(vertex_of), np.array(ends, np.int64).reshape(-1, 2), _biases(biases, name), list(vertex_of))


def _with_variables(quadratic: Terms, linear: dict[Hashable, float]) -> Terms:
    """Both kinds of term on one numbering of all their variables, with one term for each pair."""
    quadratic_variables = range(quadratic.n) if quadratic.labels is None else quadratic.labels
    variables: list[Any] = list(dict.fromkeys([*linear, *quadratic_variables]))
    if all(isinstance(variable, numbers.Integral) for variable in variables):
        variables.sort()
    vertex_of = {variable: v for v, variable in enumerate(variables)}
    renumbered = np.array([vertex_of[variable] for variable in quadratic_variables], np.int64)
    terms = Terms(len(variables), renumbered[quadratic.pairs], quadratic.weights, labels_unless_plain(variables))
    linear_vertices = np.array([vertex_of[variable] for variable in linear], np.int64)
    return merged(terms).plus_linear(linear_vertices, np.array(list(linear.values()), float))
