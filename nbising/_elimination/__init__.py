"""The solver for small and narrow pieces: variable elimination on tables of logarithms.

It is the paper's brute force, generalised to a junction tree. Vertex 0 of a piece is pinned to +1, so
its couplings act as fields and it adds nothing to the width. Nothing is ever subtracted from a weight,
so there is no cancellation and no overflow.

The other vertices are summed over one at a time. A vertex's *bucket* takes the edges and the tables that
mention it, and leaves one table, its *message*, over its *scope*: the later vertices that those mention.
The bucket that takes the message is its parent. The *width* is the size of a scope.

    analysis, once for a graph     orders -> scopes -> buckets
    passes, for given couplings    passes -> forward and backward, in the memory of tables
"""
