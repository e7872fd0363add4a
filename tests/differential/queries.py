"""One check for each public query, under the query's name. A check yields errors as shares of their tolerances."""

import collections

import numpy as np
from scipy.special import logsumexp
from scipy.stats import binom

import nbising

from .cases import SHOTS, DecoderCase, ModelCase

PROMISE = 1e-8
SAMPLES = 100
ESTIMATED_MEANS = 1e-3  # how far out a marginal of a converged estimate may be
UNBELIEVABLE = 1e-14  # the chance of a count among samples; a campaign looks at some 1e7 counts

CHECKS = collections.defaultdict(dict)  # by the kind of case, and then by name


def checks(*kinds):
    def register(check):
        for kind in kinds:
            CHECKS[kind][check.__name__] = check
        return check

    return register


def worst(shares):
    """NaN if any is."""
    return float(np.max([np.max(share, initial=0) for share in shares]))


def off(found, expected, tolerance):
    assert np.shape(found) == np.shape(expected)
    return abs(found - expected) / tolerance


def wrong(is_right):
    return np.where(is_right, 0.0, np.inf)


def log_z_off(case, found):
    return off(found, case.exact.log_z - case.beta * case.offset, PROMISE + 1e-13 * abs(case.beta) * case.size)


def energies_of(case, spins):
    """Of (..., count, n) spins."""
    products = spins[..., case.edges[:, 0]] * spins[..., case.edges[:, 1]]
    return case.offset - (products * case.couplings[..., None, :]).sum(-1) - (spins * case.fields[..., None, :]).sum(-1)


def edge_means_off(case, found):
    """The edges that the oracle holds, and those of the others that start at a source."""
    held = case.junction.edge_count
    yield off(found[..., :held], case.exact.correlations, PROMISE)
    for e in range(held, len(case.edges)):
        source, other = case.edges[e]
        if source in case.sources:
            yield off(found[..., e], case.source_rows[source][..., other], PROMISE)


def surprise(values, means):
    """Above 1 if the number of +1 among (..., count, k) values is unbelievable, given their (..., k) means."""
    count = values.shape[-2]
    ups = (values > 0).sum(-2)
    chance = (1 + means) / 2
    too_few = binom.logcdf(ups, count, np.clip(chance - PROMISE, 0, 1))
    too_many = binom.logsf(ups - 1, count, np.clip(chance + PROMISE, 0, 1))
    return np.minimum(too_few, too_many) / np.log(UNBELIEVABLE)


@checks(ModelCase)
def log_partition(case):
    yield log_z_off(case, case.model.log_partition(beta=case.beta, **case.options))


@checks(ModelCase)
def marginals(case):
    found = case.model.marginals(beta=case.beta, **case.options)
    yield log_z_off(case, found.log_partition)
    yield from edge_means_off(case, found.correlations)
    yield off(found.magnetizations, case.exact.magnetizations, PROMISE)


@checks(ModelCase)
def correlations(case):
    """Whole rows, with a few edges among them; and the whole matrix of a small model."""
    rows = list(case.source_rows.values())
    pairs = [(source, v) for source in case.sources for v in range(case.n)]
    some_edges = case.rng.integers(case.junction.edge_count, size=case.rng.choice([0, 3]))
    pairs += case.edges[some_edges].tolist()
    expected = np.concatenate([*rows, case.exact.correlations[..., some_edges]], axis=-1)
    labelled = [(case.labels[u], case.labels[v]) for u, v in pairs]
    yield off(case.model.correlations(labelled, beta=case.beta, **case.options), expected, PROMISE)
    if case.n < 20:
        matrix = case.model.correlations(beta=case.beta, **case.options)
        yield off(matrix[..., case.sources, :], np.stack(rows, axis=-2), PROMISE)
        yield off(matrix[..., case.edges[:, 0], case.edges[:, 1]], case.exact.correlations, PROMISE)


@checks(ModelCase)
def thermodynamics(case):
    found = case.model.thermodynamics(beta=case.beta, **case.options)
    exact = case.exact
    couplings = case.couplings[..., : case.junction.edge_count]
    energy = case.offset - (couplings * exact.correlations).sum(-1) - (case.fields * exact.magnetizations).sum(-1)
    scale = case.n + exact.variance
    yield log_z_off(case, found.log_partition)
    yield off(found.energy, energy, PROMISE * (1e-7 + case.size))
    yield off(found.entropy, exact.log_z - exact.mean, 1e-6 * np.sqrt(scale))
    yield off(found.heat_capacity, exact.variance, 1e-6 * scale)


@checks(ModelCase)
def sample(case):
    spins = case.model.sample(SAMPLES, beta=case.beta, rng=case.rng, **case.options)
    exact = case.exact
    yield wrong(spins.shape == (*case.shape, SAMPLES, case.n))
    yield wrong((abs(spins) == 1) & (spins * case.given >= 0))
    yield surprise(spins, exact.magnetizations)
    yield surprise(spins[..., case.edges[: case.junction.edge_count]].prod(-1), exact.correlations)
    for source, row in case.source_rows.items():
        yield surprise(spins * spins[..., source, None], row)
    # When cold, the mean is at the mercy of one rare sample, whose log weight is low by up to the log of its rarity.
    log_weights = -case.beta[..., None] * (energies_of(case, spins) - case.offset)
    yield off(log_weights.mean(-1), exact.mean, 9 * np.sqrt(exact.variance / SAMPLES) + 60 / SAMPLES)


@checks(ModelCase)
def ground_state(case):
    tolerance = case.rng.choice([0.0, 0.0, 1.5])
    energy, spins = case.model.ground_state(tolerance=tolerance, **case.options)
    rounding = 1e-13 * (1 + case.size)
    yield wrong((abs(spins) == 1) & (spins * case.given >= 0))
    yield off(energy, energies_of(case, spins[..., None, :])[..., 0], rounding)
    # Matching may move each coupling by 2**-23 of the largest, which counts twice in the energy.
    matching = 2.0**-22 * abs(case.couplings).max(-1) * len(case.edges)
    yield off(energy, case.offset - case.summit.log_weight, tolerance + rounding + matching)


@checks(ModelCase)
def log_degeneracy(case):
    if case.has_unit:
        yield off(case.model.log_degeneracy(**case.options), case.summit.log_count, PROMISE)


@checks(ModelCase)
def density_of_states(case):
    """Its total, its lowest level, and its sum at the case's temperature. Tiny models are enumerated."""
    if not (case.has_unit and case.is_small and case.size.max() < 500 and case.rng.random() < 0.5):
        return
    energies, counts, log_counts = case.model.density_of_states(**case.options)
    yield wrong(counts.sum(-1) == 2 ** int(np.count_nonzero(case.given == 0)))
    yield log_z_off(case, logsumexp(log_counts - case.beta[..., None] * energies, axis=-1))
    lowest = np.isfinite(log_counts).argmax(-1)
    yield off(energies[lowest], case.offset - case.summit.log_weight, 1e-13 * (1 + case.size))
    yield off(np.take_along_axis(log_counts, lowest[..., None], -1)[..., 0], case.summit.log_count, PROMISE)
    if case.n < 13:
        spins = 1 - 2 * (np.arange(2**case.n)[:, None] >> np.arange(case.n) & 1)
        every = energies_of(case, spins[(spins * case.given >= 0).all(1)])
        yield wrong((abs(every[..., None] - energies) < 1e-9).sum(-2) == counts)


def sweeps(case):
    """Whether the case is put to a query that sweeps. Clutter is not flat."""
    return case.is_small and case.junction.edge_count == len(case.edges) and case.rng.random() < 0.25


@checks(ModelCase)
def estimate(case):
    """Only a converged one promises anything."""
    if not sweeps(case):
        return
    found = nbising.estimate(case.model, beta=case.beta, max_bond=16, **case.options)
    converged = np.asarray(found.converged)
    yield wrong(converged == (found.error <= 1e-6))
    yield off(found.log_partition, case.exact.log_z - case.beta * case.offset, 1e-6)[converged]
    yield off(found.correlations, case.exact.correlations, ESTIMATED_MEANS)[converged]
    yield off(found.magnetizations, case.exact.magnetizations, ESTIMATED_MEANS)[converged]


@checks(ModelCase)
def weighted_samples(case):
    """The weights' mean is Z, so none is unbelievably larger (Markov). When warm, they also lie round it."""
    if not sweeps(case):
        return
    spins, log_weights = nbising.weighted_samples(case.model, 20, beta=case.beta, rng=case.rng, **case.options)
    log_z = case.exact.log_z - case.beta * case.offset
    yield wrong((abs(spins) == 1) & (spins * case.given >= 0))
    yield (log_weights.max(-1) - log_z) / -np.log(UNBELIEVABLE)
    is_warm = np.broadcast_to(abs(case.beta) < 0.5, case.shape)
    yield off(log_weights.mean(-1), log_z, 1e-4 + 10 * np.ptp(log_weights, axis=-1))[is_warm]


@checks(ModelCase)
def energy(case):
    spins = case.rng.choice([-1, 1], (*case.couplings.shape[:-1], 2, case.n))
    yield off(case.model.energy(spins), energies_of(case, spins), 1e-13 * (1 + case.size[..., None]))


@checks(ModelCase)
def upper_bound(case):
    """It takes no given spins, and its optimiser is slow, so only some small cases ask it."""
    if case.given.any() or (case.is_small and case.rng.random() < 0.7):
        return
    found = nbising.upper_bound(case.model, beta=case.beta, max_iterations=1, workers=case.workers)
    is_above = found.log_partition >= case.exact.log_z - case.beta * case.offset
    yield np.where(is_above, 0.0, log_z_off(case, found.log_partition))


def joint_tolerance(case):
    is_open = (case.probabilities > 0) & (case.probabilities < 1)
    probabilities = np.where(is_open, case.probabilities, 0.5)
    return PROMISE + 1e-13 * abs(np.log((1 - probabilities) / probabilities)).sum(1, keepdims=True) / 2


@checks(DecoderCase)
def log_joint(case):
    found = case.decoder.log_joint(case.shots, **case.options)
    is_possible = np.isfinite(case.exact)
    yield wrong(np.isfinite(found) == is_possible)
    yield off(np.where(is_possible, found, 0), np.where(is_possible, case.exact, 0), joint_tolerance(case))
    if case.is_graph and len(case.effects) < 300:  # the two methods against each other
        max_width = 0 if "trellis" in repr(case.decoder) else 20
        other = nbising.Decoder(case.decoder.to_detector_error_model(), max_width=max_width)
        again = other.log_joint(case.shots, **case.options)
        yield off(np.where(is_possible, again, 0), np.where(is_possible, found, 0), 2 * joint_tolerance(case))


def shortfall(case, predictions):
    """How much less likely the predicted classes are than the likeliest. Classes within the promise are tied."""
    classes = predictions.astype(int) @ (1 << np.arange(predictions.shape[1]))
    chosen = np.take_along_axis(case.exact, classes[:, None], axis=1)
    return off(chosen, case.exact.max(1, keepdims=True), 2 * joint_tolerance(case))


@checks(DecoderCase)
def decode_batch(case):
    yield shortfall(case, case.decoder.decode_batch(case.shots, **case.options))
    predictions, weights = case.decoder.decode_batch(case.shots, return_weights=True, **case.options)
    yield shortfall(case, predictions)
    log_quiet = np.log1p(-np.where(case.probabilities < 1, case.probabilities, 0)).sum(1)
    yield off(weights, log_quiet - case.exact.max(1), joint_tolerance(case)[:, 0])


@checks(DecoderCase)
def decode(case):
    """It takes no probabilities."""
    if case.options["probabilities"] is None:
        yield shortfall(case, np.array([case.decoder.decode(shot) for shot in case.shots]))


@checks(DecoderCase)
def error_marginals(case):
    """An error's posterior is its probability, times that of the syndrome if it is certain, over the syndrome's."""
    found = case.decoder.error_marginals(case.shots, **case.options)
    for shot, probabilities in enumerate(case.probabilities[:SHOTS]):
        error = abs(found[shot] - 0.5).argmin() if shot % 2 else case.rng.integers(len(probabilities))
        certain = probabilities.copy()
        certain[error] = 1.0
        log_ratio = np.logaddexp.reduce(case.log_joint(shot, certain)) - np.logaddexp.reduce(case.exact[shot])
        yield off(found[shot, error], probabilities[error] * np.exp(log_ratio), PROMISE)


@checks(DecoderCase)
def fit(case):
    """A step of fitting never makes the shots less likely."""
    if case.options["probabilities"] is not None or case.rng.random() < 0.5:
        return
    fitted = case.decoder.fit(case.shots, max_iterations=1, workers=case.options["workers"])
    after = [case.log_joint(shot, fitted.probabilities) for shot in range(len(case.shots))]
    yield wrong(np.logaddexp.reduce(after, axis=1).sum() >= np.logaddexp.reduce(case.exact, axis=1).sum() - 1e-6)
