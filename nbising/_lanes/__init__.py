"""The Pfaffian without pivoting: one fixed program of steps, for many sets of weights at once in vector lanes.

It merges the same regions as `_pfaffian`, but every state keeps the reference without walls, and a wire's weight w
enters only when it is summed over. The pivot is then 1 - w M_yx, the ratio of two partition functions. That is
positive, so no step depends on the numbers. It can still cancel, which does not matter modulo a prime.

    program.py    the steps, from a piece's analysis
    fields.py     the two kinds of number: real, and modulo a prime
    pivots.py     running the steps
    batches.py    log Z of many warm planar tasks, each tested against a run in float32
"""
