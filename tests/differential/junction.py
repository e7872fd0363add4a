"""Variable elimination in NumPy, for several models on one graph at once. Weights are exp(Σ J x x + Σ h x).

A table has an axis for each spin of its scope, with +1 first, and a last axis for the models.
"""

from typing import NamedTuple

import numpy as np
from oracles import fewest_neighbours_first

FORBIDDEN = -1e6  # added to the log weight of a spin that goes against its given value
TIE = 1e-9  # log weights this close are one level


class Distribution(NamedTuple):
    log_z: np.ndarray  # (models)
    mean: np.ndarray  # of the log weight
    variance: np.ndarray
    correlations: np.ndarray  # (models, edges)
    magnetizations: np.ndarray  # (models, n)


class Summit(NamedTuple):
    log_weight: np.ndarray  # (models) the largest
    log_count: np.ndarray  # of the configurations that have it


class Junction:
    """Step k sums over the vertex order[k]. Its scope is k, and then the later steps that it depends on."""

    def __init__(self, n, edges, orders=()):
        candidates = [fewest_neighbours_first(n, edges), *orders]
        self.order = min(candidates, key=lambda order: _entries(_scopes(order, edges)))
        self.scopes = _scopes(self.order, edges)
        self.entries = _entries(self.scopes)
        self.edge_count = len(edges)
        self.edges_at = [[] for _ in range(n)]
        for e, steps in enumerate(np.sort(np.argsort(self.order)[edges]).tolist()):
            self.edges_at[steps[0]].append((e, steps[1]))
        self.children = [[] for _ in range(n)]
        self.roots = []
        for k, scope in enumerate(self.scopes):
            (self.children[scope[1]] if len(scope) > 1 else self.roots).append(k)

    def distribution(self, couplings, fields, given):
        """Each argument has a row for each model. In `given`, a free spin is 0."""
        messages = {}
        chances = []
        for k in range(len(self.order)):
            own, barrier = self._terms(k, couplings, fields, given)
            logs, means, variances = self._with_messages(k, messages, own + barrier, own, np.zeros_like(own))
            odds = logs[0] - logs[1]
            ratio = np.exp(-abs(odds))  # of the rarer value's weight to the other's
            chance = np.where([odds >= 0, odds < 0], 1.0, ratio) / (1 + ratio)
            gap = means[0] - means[1]
            # The law of total variance, over the two values of this spin.
            variance = chance[0] * variances[0] + chance[1] * (variances[1] + chance[0] * gap**2)
            messages[k] = (np.maximum(logs[0], logs[1]) + np.log1p(ratio), means[1] + chance[0] * gap, variance)
            chances.append(chance)
        totals = np.sum([messages[k] for k in self.roots], axis=0)
        return Distribution(*totals, *self._means(chances))

    def summit(self, couplings, fields, given):
        messages = {}
        for k in range(len(self.order)):
            own, barrier = self._terms(k, couplings, fields, given)
            logs, log_counts = self._with_messages(k, messages, own + barrier, np.zeros_like(own))
            best = logs.max(0)
            log_counts = np.where(logs >= best - TIE, log_counts, -np.inf)
            messages[k] = (best, np.logaddexp(log_counts[0], log_counts[1]))
        return Summit(*np.sum([messages[k] for k in self.roots], axis=0))

    def _spin(self, k, step):
        return np.reshape([1.0, -1.0], self._shape(k, [step], 1))

    def _shape(self, k, steps, models):
        return [2 if step in steps else 1 for step in self.scopes[k]] + [models]

    def _terms(self, k, couplings, fields, given):
        """The log weight of step k's field and edges, and the barrier against its spin's forbidden value."""
        spin = self._spin(k, k)
        vertex = self.order[k]
        own = spin * fields[:, vertex]
        for e, other in self.edges_at[k]:
            own = own + spin * self._spin(k, other) * couplings[:, e]
        largest = 2 * (abs(fields[:, vertex]).max() + abs(couplings).max(initial=0))
        return own, (spin * given[:, vertex] < 0) * FORBIDDEN * (1 + largest)

    def _with_messages(self, k, messages, *tables):
        for child in self.children[k]:
            shape = self._shape(k, self.scopes[child][1:], -1)
            tables = [table + message.reshape(shape) for table, message in zip(tables, messages.pop(child))]
        return tables

    def _means(self, chances):
        models = chances[0].shape[-1]
        correlations = np.empty((models, self.edge_count))
        magnetizations = np.empty((models, len(self.order)))
        beliefs = dict.fromkeys(self.roots, 1.0)
        for k in reversed(range(len(self.order))):
            joint = chances.pop() * beliefs.pop(k)
            signed = joint * self._spin(k, k)
            magnetizations[:, self.order[k]] = signed.reshape(-1, models).sum(0)
            for e, other in self.edges_at[k]:
                correlations[:, e] = (signed * self._spin(k, other)).reshape(-1, models).sum(0)
            for child in self.children[k]:
                unseen = [axis for axis, step in enumerate(self.scopes[k]) if step not in self.scopes[child]]
                beliefs[child] = joint.sum(tuple(unseen))
        return correlations, magnetizations


def _scopes(order, edges):
    later = [set() for _ in order]
    for first, second in np.sort(np.argsort(order)[edges]).tolist():
        later[first].add(second)
    for k, steps in enumerate(later):
        steps.discard(k)
        if steps:
            later[min(steps)] |= steps
    return [[k, *sorted(steps)] for k, steps in enumerate(later)]


def _entries(scopes):
    return sum(2 ** len(scope) for scope in scopes)
