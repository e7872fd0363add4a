"""Estimates for models that are flat but too wide: elimination with one table, kept as a matrix product state.

        summed  |  frontier  |  later         The table holds the weight of all that is summed, for each value of the
      o---o---o-+---[ ]------+--o---o         spins on the *frontier*. It is a product of one small matrix for each
      |   |   | |    | bond  |  |   |         *site* of the frontier, chosen by that site's spin. The *bond* is the
      o---o---o-+---[ ]------+--o---o         largest size of those matrices, and cutting it is the only approximation.

A *gate* turns one or two neighbouring sites into one or two. It may apply edges, and may sum over a spin.

    layout.py        coordinates in the plane, from distances in the graph
    gates.py         the order of the spins, as a program of gates
    planning.py      the four programs of a graph, or its refusal
    weights.py       each gate's weights, tilted so that what the rest of the model favours is not cut
    matrices.py      products, and the factorisation that cuts the bond
    states.py        the matrix product state, and one gate's work on it
    passes.py        log Z, marginals and samples
    convergence.py   raising the bond until sweeps from all sides agree
"""
