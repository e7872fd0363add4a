"""Models from dense and sparse matrices."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._graph.checks import MOST_VERTICES, real_numbers, whole_number
from ..._model.model import Model
from ..symmetry import each_pair_once
from ..terms import Terms


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays and matrices."""

    def tocoo(self) -> Any: ...


def from_sparse(matrix: SparseMatrix | ArrayLike, fields: ArrayLike | None = None) -> Model:
    """Make a model whose couplings are the entries of a square matrix.

    Parameters
    ----------
    matrix : sparse matrix or array_like, shape (n, n)
        It is symmetric, or else holds each edge once; either way an edge counts once. Its diagonal is zero.
    fields : array_like, optional
        A scalar or (..., n), as for `Model`.

    Returns
    -------
    Model
        Its energy is -Σ J x_u x_v - Σ h x_v, so positive entries are ferromagnetic.

    Raises
    ------
    ValueError
        If the matrix is not square and finite, has a diagonal, or has some edges in both triangles without being
        symmetric.
    TypeError
        If it does not hold real numbers.

    Examples
    --------
    >>> import nbising, scipy.sparse
    >>> nbising.from_sparse(scipy.sparse.csr_array([[0, 2.0], [2.0, 0]])).couplings
    array([2.])
    """
    terms = matrix_terms(matrix, "matrix")
    on_diagonal = terms.is_linear & (terms.weights != 0)
    if on_diagonal.any():
        v = terms.pairs[on_diagonal.argmax(), 0]
        raise ValueError(
            f"matrix[{v}, {v}] is not zero, and could mean a field or a constant; clear the diagonal, "
            "and pass it as fields if that is what it holds"
        )
    edges = each_pair_once(terms.only(~terms.is_linear))
    return Model(edges.pairs, edges.weights, fields, n=terms.n)


def matrix_terms(matrix: Any, name: str) -> Terms:
    """A term for each stored entry of a sparse square matrix, or each nonzero entry of a dense one."""
    from scipy import sparse

    if not sparse.issparse(matrix):
        matrix = real_numbers(matrix, name)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be square, but has shape {matrix.shape}")
    n = whole_number(matrix.shape[0], f"the side of {name}", 0, MOST_VERTICES)
    entries = sparse.coo_array(matrix)
    pairs = np.column_stack([entries.row, entries.col]).astype(np.int64)
    return Terms(n, pairs, real_numbers(entries.data, f"{name}.data"))
