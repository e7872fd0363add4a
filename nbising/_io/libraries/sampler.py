"""A dimod sampler. Importing this module imports dimod."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..._graph.checks import whole_number
from ..._model.arguments import one_number
from ..._model.model import DEFAULT_WIDTH, with_max_width
from .quadratic import from_bqm, vartype_of

try:
    import dimod
except ImportError as error:
    raise ImportError("nbising.Sampler needs dimod, which is nbising's `dimod` extra: pip install dimod") from error

_MOST_READS = 2**40


class Sampler(dimod.Sampler):
    """A dimod sampler that gives exact Boltzmann samples, or ground states, of any model that nbising can solve.

    It takes no arguments. `sample_ising` and `sample_qubo` come from `dimod.Sampler`, and take the keywords of
    `sample`.

    Examples
    --------
    >>> import nbising
    >>> nbising.Sampler().sample_qubo({("a", "a"): 1, ("a", "b"): -2}, ground_state=True).first.energy.item()
    -1.0
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords of `sample`, each with the properties that bear on it, of which there are none."""
        return {name: [] for name in ("num_reads", "beta", "seed", "ground_state", "max_width", "workers")}

    @property
    def properties(self) -> dict[str, Any]:
        """Empty, since the sampler has no hardware to describe."""
        return {}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int = 1,
        beta: float = 1.0,
        seed: int | np.random.SeedSequence | np.random.Generator | None = None,
        ground_state: bool = False,
        max_width: int = DEFAULT_WIDTH,
        workers: int | Executor | None = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Draw independent samples from exp(-beta E).

        Parameters
        ----------
        bqm : dimod.BinaryQuadraticModel
            Over spins or over 0/1 variables.
        num_reads : int, optional
            The number of samples.
        beta : float, optional
            The inverse temperature.
        seed : int, numpy.random.SeedSequence or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        ground_state : bool, optional
            Whether every read is instead the same configuration of least energy.
        max_width : int, optional
            As for `Model`.
        workers : int or concurrent.futures.Executor, optional
            As for `Model.log_partition`.
        **unknown
            Keywords of other samplers, which are ignored with dimod's warning.

        Returns
        -------
        dimod.SampleSet
            Unless it holds ground states, its `info` has "beta" and "log_partition_function".

        Raises
        ------
        IntractableError
            If a piece of the graph is neither planar nor within `max_width`.
        PrecisionError
            If the promised accuracy is out of reach.
        ValueError, TypeError
            If an argument is bad.

        Examples
        --------
        >>> import dimod, nbising
        >>> bqm = dimod.BQM({"a": 1.0}, {("a", "b"): -2.0}, 0.0, "BINARY")
        >>> samples = nbising.Sampler().sample(bqm, num_reads=100, seed=0)
        >>> len(samples), round(samples.info["log_partition_function"], 6)
        (100, 1.626523)
        """
        self.remove_unknown_kwargs(**unknown)
        count = whole_number(num_reads, "num_reads", 0, _MOST_READS)
        beta = one_number(beta, "beta")
        model = with_max_width(from_bqm(bqm), max_width)
        if ground_state:
            spins = np.tile(model.ground_state(workers=workers).spins, (count, 1))
            info = {}
        else:
            spins = model.sample(count, beta=beta, rng=seed, workers=workers)
            info = {"beta": beta, "log_partition_function": model.log_partition(beta=beta, workers=workers)}
        vartype = vartype_of(bqm)
        values = spins if vartype == "SPIN" else (spins + 1) // 2
        samples = (values, list(model.labels or ()))
        if isinstance(bqm, dimod.BinaryQuadraticModel):
            return dimod.SampleSet.from_samples_bqm(samples, bqm, info=info)
        return dimod.SampleSet.from_samples(samples, vartype, energy=model.energy(spins), info=info)
