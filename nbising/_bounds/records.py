"""The result of `upper_bound`, and what its optimisers take and give."""

# The annotations are evaluated here, so that `typing.get_type_hints(Bound)` works whichever module it is shown in.
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import Array


class Bound(NamedTuple):
    """An upper bound on log Z, with the approximate marginals that come with it.

    `upper_bound` returns this named tuple. For a batch, the batch's shape leads in every field.

    Attributes
    ----------
    log_partition : float or ndarray
        A number that is not below log Z, to the accuracy of any log Z, whether or not `converged`.
    correlations : ndarray of shape (..., m)
        An estimate of the mean of x_u x_v on each edge of the model. It is not a bound.
    magnetizations : ndarray of shape (..., n)
        An estimate of the mean of each spin. It is not a bound.
    converged : bool or ndarray
        Whether the optimiser met its tolerance. If not, more iterations may lower the bound.

    Examples
    --------
    >>> import nbising
    >>> bound = nbising.upper_bound(nbising.Model([(0, 1)], 1.0))  # tractable, and so exact
    >>> round(bound.log_partition, 4), bound.correlations.round(4), bound.converged
    (1.8201, array([0.7616]), True)
    """

    log_partition: float | NDArray[np.float64]
    correlations: NDArray[np.float64]
    magnetizations: NDArray[np.float64]
    converged: bool | NDArray[np.bool_]


class Limits(NamedTuple):
    """When an optimiser stops."""

    iterations: int  # the most steps
    tolerance: float  # the gain per spin that is not worth more steps


class Optimum(NamedTuple):
    """An optimiser's result for one set of couplings."""

    log_partition: float  # the bound, without loops and offset
    correlations: Array  # (layout.size) approximate; on an edge to the apex, that is a magnetization
    converged: bool
