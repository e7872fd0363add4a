"""Exact inference in Ising models: log Z, marginals, samples and ground states.

    0 --- 1      Spins are ±1, on vertices numbered from 0. A model is an (m, 2) array of edges
    |     |      with a coupling J for each, and perhaps a field h for each vertex:
    2 --- 3      E(x) = offset - Σ J x_u x_v - Σ h x_v,  P(x) ∝ exp(-beta E(x)).

>>> import nbising
>>> model = nbising.Model([(0, 1), (2, 3), (0, 2), (1, 3)], [1.0, 1.0, 1.0, -1.0])
>>> model.ground_state().energy
-2.0
"""

from typing import Any as _Any

from ._bounds.bound import Bound, upper_bound
from ._decoding.decoder import Decoder, sinter_decoders
from ._errors import IntractableError, PrecisionError
from ._graph.lattice import grid
from ._graph.tilings import Lattice, lattice
from ._io.formats.evidence import read_evidence
from ._io.libraries import from_bqm, from_ising, from_networkx, from_qubo, from_sparse
from ._io.native import write
from ._io.reading import read
from ._model.estimates import estimate, weighted_samples
from ._model.model import Model, decompose
from ._model.results import DensityOfStates, Estimate, GroundState, Marginals, Thermodynamics, WeightedSamples
from ._tree.decomposition import Decomposition

__version__ = "1.2.0"
# `Sampler` is public too, but is left out so that `import *` works without dimod.
__all__ = [
    "Bound",
    "Decoder",
    "Decomposition",
    "DensityOfStates",
    "Estimate",
    "GroundState",
    "IntractableError",
    "Lattice",
    "Marginals",
    "Model",
    "PrecisionError",
    "Thermodynamics",
    "WeightedSamples",
    "decompose",
    "estimate",
    "from_bqm",
    "from_ising",
    "from_networkx",
    "from_qubo",
    "from_sparse",
    "grid",
    "lattice",
    "read",
    "read_evidence",
    "sinter_decoders",
    "upper_bound",
    "weighted_samples",
    "write",
]


def __getattr__(name: str) -> _Any:
    if name != "Sampler":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._io.libraries.sampler import Sampler

    return Sampler
