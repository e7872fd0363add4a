"""Upper bounds on log Z: by convexity, a weighted mean over tractable spanning graphs bounds the whole.

bound.py            `upper_bound`: its arguments, batches, and the choice of method
records.py          the result, and what the two optimisers take and give
layout.py           the model as one simple graph, with its sums and spanning forests
spanning.py         exact solves, and the only use of the model's internals
grid_families.py    the paper's spanning graphs
own_family.py       a user's spanning graphs
clusters.py         spanning graphs for any model
mixture.py          the optimiser for a list of spanning graphs
blas_limit.py       one thread for BLAS meanwhile
trw.py              the optimiser for all spanning trees
"""
