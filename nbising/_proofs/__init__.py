"""Proven ground states of pieces on a surface, or with copies of the pinned vertex.

The *weight* of a configuration is the Σ|J| of the edges that it breaks, so that its energy is -Σ|J| + 2 weight.
Matching finds the lightest T-join (see `_matching`), but off the sphere that need not belong to a configuration.
A proof therefore closes a bracket: from above with configurations, and from below with bounds.

    prove.py      the steps of a proof, the cheapest first
    bracket.py    the best configuration and bound so far; the exact solution once most edges are settled
    search.py     the least join, good configurations, and a bound from frustrated cycles
    rigidity.py   the edges on which all light joins agree, found by matching
    cooling.py    bounds from log Z, and settled edges from marginals, at ever lower temperatures
    tilting.py    the same passes on tilted couplings, for degenerate models with real couplings

`cold_limit.py` goes the other way: from a proven ground state to log Z at any low temperature.
"""
