"""The energy of configurations."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._graph.checks import frozen
from .._jit import Array, lean_kernel
from .._numerics.scalars import Sum, plus
from . import arguments
from .arguments import rows_of
from .calls import finite
from .coefficients import Coefficients


def energies(model: Coefficients, spins: ArrayLike) -> Any:
    """See `Model.energy`."""
    x = arguments.spin_array(spins, model.graph.n)
    couplings = model.couplings
    fields = model.fields
    model_shape = model.shape
    if x.ndim - 1 > len(model.shape):  # the spins' last leading axis counts samples
        couplings = couplings[..., None, :]
        fields = fields[..., None, :]
        model_shape = (*model.shape, 1)
    shape = arguments.batch_shape(spins=x.shape[:-1], model=model_shape)
    x, spin_rows = rows_of(x, shape)
    couplings, coupling_rows = rows_of(couplings, shape)
    fields, field_rows = rows_of(fields, shape)
    rows = np.column_stack([spin_rows, coupling_rows, field_rows])
    result = np.empty(len(rows))
    _add_up(frozen(model.graph.edges.view()), model.offset, x, frozen(couplings), frozen(fields), rows, result)
    return finite(result.reshape(shape), "the energy")


@lean_kernel
def _add_up(
    edges: Array, offset: float, spins: Array, couplings: Array, fields: Array, rows: Array, result: Array
) -> None:
    """Each sum carries its rounding errors along, so terms that cancel do so exactly."""
    for k in range(len(rows)):
        x = spins[rows[k, 0]]
        own_couplings = couplings[rows[k, 1]]
        own_fields = fields[rows[k, 2]]
        total = Sum(offset, 0.0)
        for e in range(len(edges)):
            total = plus(total, -own_couplings[e] * (x[edges[e, 0]] * x[edges[e, 1]]))
        for v in range(len(x)):
            total = plus(total, -own_fields[v] * x[v])
        result[k] = total.high + total.low
