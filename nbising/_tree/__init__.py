"""The decomposition tree and its passes: the paper's Theorem 1.

decomposition     the tree as users see it, and the checks on theirs
rooting, pieces   the tree as flat arrays of pieces, each with its navel contracted
plan              the pieces with their solvers, and the stages in which they are visited
tasks             posing a stage's tasks and taking in the answers, for each pass
inference         the passes themselves, from top to bottom
fused             the same loops in one kernel, for stages of small pieces
"""
