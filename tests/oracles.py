"""Exact answers by methods that share no code with nbising. Weights are exp(Σ J x x + Σ h x)."""

import decimal
import heapq
import itertools
import math
from typing import NamedTuple

import networkx as nx
import numpy as np

LONG = np.longdouble
BOTH = np.array([1, -1])


class Exact(NamedTuple):
    spins: np.ndarray  # every configuration allowed
    log_weights: np.ndarray
    probabilities: np.ndarray
    log_z: float
    correlations: np.ndarray
    magnetizations: np.ndarray


def enumerate_all(n, edges, couplings, fields=None, given=None):
    edges = np.reshape(edges, (-1, 2)).astype(int)
    spins = (1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)).astype(np.int8)
    for v, spin in (given or {}).items():
        spins = spins[spins[:, v] == spin]
    products = spins[:, edges[:, 0]] * spins[:, edges[:, 1]]
    logs = products @ np.asarray(couplings, LONG) + spins @ np.asarray(np.zeros(n) if fields is None else fields, LONG)
    weights = np.exp(logs - logs.max())
    p = (weights / weights.sum()).astype(float)
    return Exact(spins, logs.astype(float), p, float(logs.max() + np.log(weights.sum())), p @ products, p @ spins)


def fewest_neighbours_first(n, edges, last=()):
    near = [set() for _ in range(n)]
    for u, v in np.reshape(edges, (-1, 2)).tolist():
        if u != v:
            near[u].add(v)
            near[v].add(u)
    heap, order, gone = sorted((len(near[v]), v) for v in range(n)), [], set(last)
    while heap:
        degree, v = heapq.heappop(heap)
        if v not in gone and degree == len(near[v]):
            gone.add(v)
            order.append(v)
            for w in near[v]:
                near[w] = (near[w] | near[v]) - {v, w}
                heapq.heappush(heap, (len(near[w]), w))
    return order


def sum_out(n, edges, couplings, fields=None, *, order=None, keep=(), combine=np.logaddexp):
    """The table of log weights over `keep`, in extended precision. With order=range(n) it is a transfer matrix."""
    order = [v for v in order or fewest_neighbours_first(n, edges, keep) if v not in keep]
    step = {v: k for k, v in enumerate([*order, *keep])}
    waiting = [[] for _ in range(len(order) + 1)]
    factors = [({step[v]}, BOTH * LONG(0 if fields is None else fields[v])) for v in range(n)]
    for (u, v), j in zip(np.reshape(edges, (-1, 2)).tolist(), couplings):
        factors.append(({step[u], step[v]}, np.outer(BOTH, BOTH) * LONG(j)) if u != v else (set(), LONG(j)))
    for factor in factors:
        waiting[min(factor[0] | {len(order)})].append(factor)
    for k, pile in enumerate(waiting):
        axes = sorted(set().union(*(own for own, _ in pile)))
        table = sum(
            (np.reshape(t, [1 + (a in own) for a in axes]) for own, t in sorted(pile, key=lambda f: len(f[0]))), LONG(0)
        )
        pile.clear()
        if k < len(order):
            waiting[min([*axes[1:], len(order)])].append((set(axes[1:]), combine(table[0], table[1])))
    return table


def log_z(*model, **options):
    return float(sum_out(*model, **options))


def mean_product(vertices, *model, **options):
    """The mean of the product of some distinct spins."""
    table = sum_out(*model, keep=[int(v) for v in vertices], **options)
    weights = np.exp(table - table.max())
    signs = np.array([np.prod(x) for x in itertools.product(BOTH, repeat=len(vertices))])
    return float(weights.ravel() @ signs / weights.sum())


def log_z_of_torus(rows, cols, k, seam=False):
    """Kaufman's closed form (1949) for the ferromagnet on a torus, in 500 digits.

    A `seam` negates one bond of each row, which swaps the odd and the even modes of the transfer matrix.
    """
    with decimal.localcontext(decimal.Context(prec=500)):
        k = decimal.Decimal(float(k))
        sinh, cosh = ((2 * k).exp() - (-2 * k).exp()) / 2, ((2 * k).exp() + (-2 * k).exp()) / 2
        halves = []  # exp(rows gamma / 2) for each mode
        for mode, cosine in enumerate(_cosines(cols)):
            level = cosh * cosh / sinh - cosine
            growth = level + (level * level - 1).sqrt() if mode else (2 * k).exp() * (cosh - 1) / sinh
            halves.append(growth.sqrt() ** rows)
        even, odd = halves[0::2], halves[1::2]
        terms = [math.prod(x + sign / x for x in modes) for modes in (odd, even) for sign in (1, -1)]
        signs = (1, -1, 1, -1) if seam else (1, 1, 1, 1)
        total = sum(sign * term for sign, term in zip(signs, terms))
        return float((total / 2).ln() + rows * cols * (2 * sinh).ln() / 2)


def _cosines(count):
    """cos(pi m / count) for each m below 2 count, to the precision in force."""

    def series(x, first):
        term, total = x**first, 0
        for n in range(first, 400, 2):
            total += term
            term *= -x * x / ((n + 1) * (n + 2))
        return total

    pi = decimal.Decimal(math.pi)
    for _ in range(4):
        pi += series(pi, 1)  # x + sin x triples the correct digits
    return [series(pi * min(m, 2 * count - m) / count, 0) if m else decimal.Decimal(1) for m in range(2 * count)]


def promised(couplings, fields=0.0):
    """The tolerance on log Z that the library promises."""
    return 1e-8 + 1e-13 * (np.abs(couplings).sum() + np.abs(fields).sum())


def largest_nonplanar_part(n, edges, tree):
    """Asserts the paper's rules 1 and 2, and returns the least c of rules 3 and 4."""
    parts, parents = [set(part.tolist()) for part in tree.parts], tree.parents.tolist()
    shape = nx.Graph([(t, p) for t, p in enumerate(parents)])
    assert nx.is_tree(shape) and shape.degree(-1) == 1
    graph, holders = nx.Graph(np.reshape(edges, (-1, 2)).tolist()), [[] for _ in range(n)]
    for t, part in enumerate(parts):
        for v in part:
            holders[v].append(t)
    assert all(own and nx.is_connected(shape.subgraph(own)) for own in holders)
    assert all(set(holders[u]) & set(holders[v]) for u, v in graph.edges)
    torsos = [nx.Graph(graph.subgraph(part)) for part in parts]
    for t, p in enumerate(parents):
        if p >= 0:
            navel = parts[t] & parts[p]
            assert len(navel) <= 3
            torsos[t].add_edges_from(itertools.combinations(navel, 2))
            torsos[p].add_edges_from(itertools.combinations(navel, 2))
    return max((len(part) for part, torso in zip(parts, torsos) if not nx.is_planar(torso)), default=0)


def chi_square_p(samples, exact):
    """The p-value of the samples under the exact distribution, with rare configurations pooled."""
    from scipy.stats import chi2

    code = lambda spins: (spins < 0) @ (1 << np.arange(spins.shape[1]))  # noqa: E731
    counts = np.bincount(code(samples), minlength=2 ** samples.shape[1])[code(exact.spins)]
    assert counts.sum() == len(samples), "a sample breaks the conditions"
    rising = np.argsort(exact.probabilities, kind="stable")
    expected = len(samples) * exact.probabilities[rising]
    pool = np.unique(expected.cumsum() // 20, return_inverse=True)[1]
    counts, expected = np.bincount(pool, counts[rising]), np.bincount(pool, expected)
    return chi2.sf(((counts - expected) ** 2 / np.maximum(expected, 5)).sum(), max(len(counts) - 1, 1))
