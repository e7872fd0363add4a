"""The named tuples that a model's methods return."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Marginals(NamedTuple):
    """log Z with its gradients, from `Model.marginals`. A batch's axes lead each entry.

    Attributes
    ----------
    log_partition : float or ndarray
        log Z.
    correlations : ndarray of shape (..., m)
        The mean of x_u x_v on each input edge, which is the gradient of log Z in beta J.
    magnetizations : ndarray of shape (..., n)
        The mean of each spin, which is the gradient of log Z in beta h.

    Examples
    --------
    >>> import nbising
    >>> log_z, correlations, magnetizations = nbising.Model([(0, 1)], 1.0).marginals()
    >>> correlations.round(4), magnetizations
    (array([0.7616]), array([0., 0.]))
    """

    log_partition: float | NDArray[np.float64]
    correlations: NDArray[np.float64]
    magnetizations: NDArray[np.float64]


class GroundState(NamedTuple):
    """The least energy and one configuration that has it, from `Model.ground_state`. A batch's axes lead each entry.

    Attributes
    ----------
    energy : float or ndarray
        The energy of `spins`.
    spins : ndarray of int8, shape (..., n)
        Each is +1 or -1.

    Examples
    --------
    >>> import nbising
    >>> energy, spins = nbising.Model([(0, 1)], -1.0, fields=[0.5, 0]).ground_state()
    >>> energy, spins.tolist()
    (-1.5, [1, -1])
    """

    energy: float | NDArray[np.float64]
    spins: NDArray[np.int8]


class Thermodynamics(NamedTuple):
    """Totals, not values per spin, from `Model.thermodynamics`. A batch's axes lead each entry.

    Attributes
    ----------
    log_partition : float or ndarray
        log Z. The free energy is ``-log_partition / beta``.
    energy : float or ndarray
        The mean of E.
    entropy : float or ndarray
        ``log_partition + beta * energy``, found without the cancellation of that sum.
    heat_capacity : float or ndarray
        beta² times the variance of E.

    Examples
    --------
    >>> import nbising
    >>> [round(value, 4) for value in nbising.Model([(0, 1)], 1.0).thermodynamics()]
    [1.8201, -0.7616, 1.0585, 0.42]
    """

    log_partition: float | NDArray[np.float64]
    energy: float | NDArray[np.float64]
    entropy: float | NDArray[np.float64]
    heat_capacity: float | NDArray[np.float64]


class Estimate(NamedTuple):
    """Approximate log Z and marginals, from `estimate`. A batch's axes lead each entry.

    Attributes
    ----------
    log_partition : float or ndarray
        The median of four sweeps. It is NaN if all of them underflowed, which takes a very cold frustrated model.
    correlations : ndarray of shape (..., m)
        The mean of x_u x_v on each input edge.
    magnetizations : ndarray of shape (..., n)
        The mean of each spin.
    error : float or ndarray
        An estimate of the absolute error of `log_partition`. It is no bound, and says little until it is small.
    converged : bool or ndarray
        Whether `error` is within the tolerance.

    Examples
    --------
    >>> import nbising
    >>> found = nbising.estimate(nbising.Model([(0, 1)], 1.0))
    >>> round(found.log_partition, 4), found.correlations.round(4), found.converged
    (1.8201, array([0.7616]), True)
    """

    log_partition: float | NDArray[np.float64]
    correlations: NDArray[np.float64]
    magnetizations: NDArray[np.float64]
    error: float | NDArray[np.float64]
    converged: bool | NDArray[np.bool_]


class WeightedSamples(NamedTuple):
    """Samples of an approximation q, from `weighted_samples`. A batch's axes lead each entry.

    Attributes
    ----------
    spins : ndarray of int8, shape (..., count, n)
    log_weights : ndarray of shape (..., count)
        The log of exp(-beta E(x)) / q(x) for each. The mean weight estimates Z.

    Examples
    --------
    >>> import nbising
    >>> nbising.weighted_samples(nbising.Model([(0, 1)], 1.0), 2, rng=0).log_weights.round(4)
    array([1.8201, 1.8201])
    """

    spins: NDArray[np.int8]
    log_weights: NDArray[np.float64]


class DensityOfStates(NamedTuple):
    """The number of configurations at each energy, from `Model.density_of_states`. Mirror images both count.

    Attributes
    ----------
    energies : ndarray of shape (levels,)
        The occupied levels, in rising order. For a batch, those that any member occupies.
    counts : ndarray of object, shape (..., levels)
        Exact, as Python's integers. A member counts 0 at a level that it does not occupy.
    log_counts : ndarray of shape (..., levels)
        Their natural logarithms, with minus infinity for 0.

    Examples
    --------
    >>> import nbising
    >>> energies, counts, log_counts = nbising.Model([(0, 1), (1, 2), (2, 0)], 1.0).density_of_states()
    >>> energies.tolist(), counts.tolist()
    ([-3.0, 1.0], [2, 6])
    """

    energies: NDArray[np.float64]
    counts: NDArray[np.object_]
    log_counts: NDArray[np.float64]
