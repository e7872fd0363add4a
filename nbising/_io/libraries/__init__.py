"""Models from SciPy's, NetworkX's and dimod's objects. None of those is imported before it is needed.

Pickles of the first release look for the `from_` functions here.
"""

from .graphs import from_networkx
from .matrices import from_sparse
from .quadratic import from_bqm, from_ising, from_qubo

__all__ = ["from_bqm", "from_ising", "from_networkx", "from_qubo", "from_sparse"]
