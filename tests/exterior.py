"""Boundary states written out in full, in exact fractions: an oracle for merges that follows docs/method.md alone.

A vector maps each ascending tuple of ends to the coefficient of that product of θ.
"""

import itertools
from collections import defaultdict
from fractions import Fraction


def pfaffian(matrix, rows):
    """By expansion along the first row."""
    if not rows:
        return Fraction(1)
    first, *others = rows
    terms = (matrix[first][j] * pfaffian(matrix, others[:k] + others[k + 1 :]) for k, j in enumerate(others))
    return sum(term if k % 2 == 0 else -term for k, term in enumerate(terms))


def _passing(pattern, end):
    return (-1) ** sum(other < end for other in pattern)


def derivative(end, vector):
    return {tuple(e for e in key if e != end): _passing(key, end) * x for key, x in vector.items() if end in key}


def gamma(end, vector):
    """θ + ∂."""
    raised = {tuple(sorted((*key, end))): _passing(key, end) * x for key, x in vector.items() if end not in key}
    return raised | derivative(end, vector)


def without(ends, vector):
    """<0| on these ends."""
    return {key: x for key, x in vector.items() if not set(key) & set(ends)}


def state_vector(weight, ends, walls, matrix):
    """weight Γ exp(Σ M_ij θ_i θ_j) |0>, summed over i < j."""
    vector = {}
    for count in range(0, len(ends) + 1, 2):
        for rows in itertools.combinations(range(len(ends)), count):
            vector[tuple(ends[k] for k in rows)] = weight * pfaffian(matrix, list(rows))
    for end, wall in reversed(list(zip(ends, walls))):
        if wall:
            vector = gamma(end, vector)
    return vector


def product(a, b):
    result = {}
    for (left, x), (right, y) in itertools.product(a.items(), b.items()):
        result[tuple(sorted(left + right))] = x * y * (-1) ** sum(i > j for i in left for j in right)
    return result


def fix(end, wall, vector):
    return without([end], derivative(end, vector) if wall else vector)


def sum_over(wire, twist, vector):
    """<0| (1 + t ∂_y ∂_x) for the wire's ends x < y."""
    x, y = 2 * wire, 2 * wire + 1
    result = defaultdict(Fraction, without([x, y], vector))
    for key, value in derivative(y, derivative(x, vector)).items():
        result[key] += twist * value
    return result
