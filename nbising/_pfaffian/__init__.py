"""The solver for pieces on a surface: a multifrontal Pfaffian over boundary states.

A spin configuration is a set of domain walls: edges whose ends disagree, an even number round every face.
Seen from the faces, an edge is a wire with two ends. docs/method.md has the algebra and a glossary.

    analysis/     what depends on the graph alone: polygons, strings, and the tree of regions
    arithmetic/   the row operations, in each precision
    states/       boundary states, and the one operation on them: the merge
    passes/       log Z, correlations, magnetizations and samples, as sequences of merges
    pieces.py     the embedded pieces of a model, with their costs
    precision.py  when to believe a pass, and what to try next
    ladder.py     taking a batch of tasks up the precisions
"""
