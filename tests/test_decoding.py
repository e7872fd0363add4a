"""The decoder's answers, against enumeration and against a sweep over the detectors."""

import itertools

import numpy as np
import pytest
import stim
from decoding_oracles import (
    boundary,
    decoder_of,
    enumerated,
    errors_in,
    lattice,
    matrices,
    repetition_dem,
    sample,
    strip,
    surface_dem,
    swept,
    torus,
)

import nbising
from nbising._decoding import answers, blocks


@pytest.fixture(params=[{}, {"max_width": 0}], ids=["default", "Pfaffian"])
def method(request):
    """Most of these models are so narrow that they go to a trellis by default."""
    return request.param


def class_numbers(predictions):
    return predictions.astype(int) @ (1 << np.arange(predictions.shape[1]))


def assert_decodes(decoder, shots, exact, **options):
    np.testing.assert_allclose(decoder.log_joint(shots, **options), exact, rtol=0, atol=1e-8)
    chosen = class_numbers(decoder.decode_batch(shots, **options))
    np.testing.assert_allclose(exact[np.arange(len(shots)), chosen], exact.max(1), rtol=0, atol=2e-8)


def assert_matches_enumeration(decoder, probabilities=None):
    own = decoder.probabilities if probabilities is None else probabilities
    joint, happened = enumerated(decoder.checks.toarray(), own, decoder.observables.toarray())
    shots = np.arange(len(joint))[:, None] >> np.arange(decoder.checks.shape[0]) & 1
    possible = joint.any(1)
    with np.errstate(divide="ignore"):
        assert_decodes(decoder, shots[possible], np.log(joint[possible]), probabilities=probabilities)
    assert (decoder.log_joint(shots[~possible], probabilities=probabilities) == -np.inf).all()
    exact = happened[possible] / joint[possible].sum(1, keepdims=True)
    marginals = decoder.error_marginals(shots[possible], probabilities=probabilities)
    np.testing.assert_allclose(marginals, exact, rtol=0, atol=1e-8)
    for shot in shots[~possible][:2]:
        with pytest.raises(ValueError, match=r"shots\[0\] is impossible"):
            decoder.decode_batch([shot], probabilities=probabilities)


def random_probabilities(count, rng, special=0.3):
    return np.where(rng.random(count) < special, rng.choice([0, 0.5, 1], count), rng.random(count) ** 3)


def random_errors(rng, detectors, observables):
    """With repeats, parallel errors, loose ends and errors without detectors."""
    errors = []
    for p in random_probabilities(rng.integers(14), rng, special=rng.choice([0, 0.3])):
        fired = rng.permutation(detectors)[: rng.choice(3, p=[0.05, 0.25, 0.7])]
        flipped = np.flatnonzero(rng.random(observables) < 0.2)
        errors.append((p, tuple(fired), tuple(flipped)))
    return errors


@pytest.mark.parametrize("seed", range(4))
def test_random_tiny_models(seed, method):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        detectors = rng.integers(8)
        observables = rng.integers(4)
        arguments = matrices(random_errors(rng, detectors, observables), detectors, observables)
        decoder = nbising.Decoder.from_check_matrix(*arguments, **method)
        merged, _ = enumerated(decoder.checks.toarray(), decoder.probabilities, decoder.observables.toarray())
        np.testing.assert_allclose(merged, enumerated(*arguments)[0], rtol=1e-10)
        assert_matches_enumeration(decoder)
        assert_matches_enumeration(decoder, random_probabilities(len(decoder.probabilities), rng))


@pytest.mark.parametrize("errors", [torus(2, 2, 0.1), strip(3, 2, 0.1)], ids=["torus", "strip"])
def test_tiny_codes_a_few_cosets_and_shots_at_a_time(errors, rng, monkeypatch, method):
    monkeypatch.setattr(blocks, "_SLAB_ENTRIES", 1)
    monkeypatch.setattr(answers, "_MOST_ENTRIES", 100)
    assert_matches_enumeration(decoder_of(errors, **method), rng.uniform(0.01, 0.6, len(errors)))


def test_the_toric_code_of_distance_three(rng, method):
    assert_matches_enumeration(decoder_of(torus(3, 3, 0.1), **method), rng.uniform(0.01, 0.6, 18))


def shifted(errors, detectors, observables=0):
    return [(p, tuple(d + detectors for d in fired), tuple(k + observables for k in ks)) for p, fired, ks in errors]


P = 0.1
RING = lattice(5, 6, P, wrap_across=True)
PLAIN_RING = [(p, fired, ()) for p, fired, _ in RING]
# Each with the number of partition functions that a shot should take.
SHAPES = {
    "strip": (strip(9, 8, P), 2),
    "distance two": (strip(30, 1, P), 2),
    "no observable": (lattice(5, 5, P), 1),
    "torus": (torus(5, 5, P), 4),
    "hypercube": (torus(4, 4, P), 4),
    "torus with a boundary": (torus(5, 5, P) + boundary([6, 7], P), 4),
    "ring": (RING, 2),
    "ring with one boundary": (RING + boundary(range(6), P), 2),
    "ring between boundaries": (PLAIN_RING + boundary(range(6), P, (0,)) + boundary(range(24, 30), P), 2),
    "ring with unobserved boundaries": (RING + boundary([*range(6), *range(24, 30)], P), 4),
    "three boundaries": (strip(7, 7, P) + boundary([2, 3, 4], P, (1,)), 4),
    "alternating boundaries": (strip(7, 7, P) + boundary([2, 3], P, (0, 1)) + boundary([44, 45], P, (0, 1)), 8),
    "holes": (strip(9, 9, P) + boundary([20, 21, 29, 30], P) + boundary([50, 51, 59, 60], P, (1,)), 8),
    "parallel errors": ([*strip(7, 7, P), (P, (23, 24), (0,))], 8),
    "two patches, one observable": (strip(4, 4, P) + shifted(strip(5, 3, P), 16), 4),
    "two patches, two observables": (strip(4, 4, P) + shifted(torus(5, 5, P), 16, 1), 6),
    "a hidden flip": ([*strip(5, 5, P), (P, (), (0,))], 4),
}


@pytest.mark.parametrize("name", SHAPES)
def test_shapes(name, rng, method):
    errors, cosets = SHAPES[name]
    errors = [(rng.uniform(0.01, 0.2), fired, flipped) for _, fired, flipped in errors]
    decoder = decoder_of(errors, **method)
    observables = decoder.observables.shape[0]
    shots = sample(errors, 6, rng)
    assert_decodes(decoder, shots, np.array([swept(errors, shot, observables) for shot in shots]))
    assert sum(2 ** len(block.shifts) for block in decoder._layout.parts) <= cosets

    marginals = decoder.error_marginals(shots[:1])[0]
    total = np.logaddexp.reduce(swept(errors, shots[0], observables))
    for k in rng.choice(len(errors), 3):
        p, fired, flipped = errors[k]
        forced = [*errors[:k], (1.0, fired, flipped), *errors[k + 1 :]]
        exact = p * np.exp(np.logaddexp.reduce(swept(forced, shots[0], observables)) - total)
        assert marginals[k] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("errors", [strip(9, 9, P), torus(5, 5, P)], ids=["strip", "torus"])
def test_probabilities_by_shot_with_erasures(errors, rng, method):
    decoder = decoder_of([(0.0, fired, flipped) for _, fired, flipped in errors], **method)
    rows = [random_probabilities(len(errors), rng, special) for special in (0, 0, 0.1, 0.5, 1)]
    rows += [rng.choice([0, 0.5], len(errors)) for _ in range(3)]
    rows += [1 - rows[2], rows[0]]
    models = [[(p, *error[1:]) for p, error in zip(row, errors)] for row in rows]
    shots = np.concatenate([sample(model, 1, rng) for model in models])
    shots[1] = shots[0]  # the same syndrome is not the same shot
    exact = np.array([swept(model, shot, decoder.observables.shape[0]) for model, shot in zip(models, shots)])
    assert_decodes(decoder, shots, exact, probabilities=rows)
    singly = [decoder.error_marginals([shot], probabilities=row)[0] for shot, row in zip(shots, rows)]
    np.testing.assert_allclose(decoder.error_marginals(shots, probabilities=rows), singly, rtol=0, atol=1e-12)


DEMS = {
    "repetition": lambda: repetition_dem(9, 12, 0.05),
    "repetition, distance 2": lambda: repetition_dem(2, 20, 0.05),
    "rotated": lambda: surface_dem(7, 0.1),
    "unrotated": lambda: surface_dem(5, 0.1, "unrotated"),
}


@pytest.mark.parametrize("name", DEMS)
def test_stim_s_codes(name, method):
    dem = DEMS[name]()
    shots = dem.compile_sampler(seed=0).sample(8)[0]
    assert_decodes(nbising.Decoder(dem, **method), shots, np.array([swept(errors_in(dem), shot, 1) for shot in shots]))


def test_a_cold_toric_code(rng, method):
    errors = torus(5, 5, 1e-12)
    shots = sample(torus(5, 5, 0.04), 3, rng)
    exact = np.array([swept(errors, shot, 2) for shot in shots])
    assert np.ptp(exact, axis=1).max() > 150
    assert_decodes(decoder_of(errors, **method), shots, exact)


def test_gaps_of_hundreds_of_nats(method):
    dem = repetition_dem(11, 11, 1e-12)
    shots = repetition_dem(11, 11, 0.003).compile_sampler(seed=1).sample(4)[0]
    exact = np.array([swept(errors_in(dem), shot, 1) for shot in shots])
    assert np.ptp(exact, axis=1).max() > 250
    assert_decodes(nbising.Decoder(dem, **method), shots, exact)


@pytest.mark.parametrize("lead", [1e-3, 1e-7, -1e-7, -1e-3])
def test_narrow_leads_are_decided_exactly(lead, monkeypatch):
    """Even if the rough shares are as wrong as their margin allows."""
    rough = blocks.Block.rough_log_weights
    for error in ([5e-7, 0], [0, 5e-7]):
        monkeypatch.setattr(blocks.Block, "rough_log_weights", lambda *given, error=error: rough(*given) + error)
        errors = lattice(9, 9, P) + boundary(range(0, 81, 9), P + lead, (0,)) + boundary(range(8, 81, 9), P)
        shot = np.arange(81) == 40  # the centre
        exact = swept(errors, shot, 1)
        assert 5e-8 < np.ptp(exact) < 0.1
        assert decoder_of(errors, max_width=0).decode_batch([shot])[0, 0] == exact.argmax()


def test_decomposed_errors_happen_whole():
    dem = stim.DetectorErrorModel("""
        error(0.125) D0 D1 L0 ^ D1 D2 L0 L1
        repeat 2 {
            error(0.25) D0 ^ D1
        }
        error(0.5) D2 D2 L0
        detector D4
        logical_observable L2
    """)
    decoder = nbising.Decoder(dem)
    assert decoder.checks.toarray().T.tolist() == [[1, 0, 1, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 0, 0]]
    assert decoder.observables.toarray().T.tolist() == [[0, 1, 0], [0, 0, 0], [1, 0, 0]]
    assert decoder.probabilities.tolist() == [0.125, 0.375, 0.5]
    assert_matches_enumeration(decoder)


@pytest.mark.parametrize("rare", [1e-9, 1e-30])
def test_merging_keeps_a_rare_error_beside_a_certain_one(rare):
    decoder = decoder_of([(rare, (0,), (0,)), (1.0, (0,), (0,)), (rare, (0,), (0,))])
    for copy in (decoder, nbising.Decoder(decoder.to_detector_error_model())):
        assert copy.log_joint([[0]])[0, 0] == pytest.approx(np.log(2 * rare * (1 - rare)), abs=1e-12)


def test_certain_errors_need_not_fit_the_surface():
    decoder = decoder_of([*strip(2, 2, P), (0.0, (0, 1, 2), ()), (1.0, (1, 2, 3), (0,))], max_width=0)
    assert_matches_enumeration(decoder)
    with pytest.raises(nbising.IntractableError, match=r"changes error 8, which is error\(0.0\) D0 D1 D2"):
        decoder.log_joint([[0, 0, 0, 0]], probabilities=0.1)


def test_a_hundred_observables_on_separate_patches(rng):
    patch = strip(2, 2, 0.2)
    errors = list(itertools.chain.from_iterable(shifted(patch, 4 * k, k) for k in range(100)))
    shots = sample(errors, 5, rng)
    joint, _ = enumerated(*matrices(patch))
    syndromes = class_numbers(shots.reshape(-1, 4))
    decoder = decoder_of(errors)
    np.testing.assert_allclose(joint[syndromes, decoder.decode_batch(shots).ravel()], joint[syndromes].max(1))
    with pytest.raises(ValueError, match=r"2\*\*100 columns"):
        decoder.log_joint(shots)


def test_an_observable_for_each_qubit_gives_the_correction(rng):
    checks = np.eye(70, 71, dtype=int) + np.eye(70, 71, 1, dtype=int)
    happened = rng.random((20, 71)) < 0.2
    decoder = nbising.Decoder.from_check_matrix(checks, 0.2, np.eye(71))
    assert (decoder.decode_batch(happened @ checks.T % 2) == happened).all()


def test_fit_finds_a_maximum_of_the_likelihood(rng, method):
    errors = [(rng.uniform(0.03, 0.2), *error[1:]) for error in strip(3, 2, P)]
    errors += [(0.0, (0, 3), ()), (0.3, (), (0,))]
    checks, truth, flips = matrices(errors)
    shots = sample(errors, 50_000, rng)
    start = np.concatenate([np.full(len(truth) - 2, 1e-4), truth[-2:]])
    decoder = nbising.Decoder.from_check_matrix(checks, start, flips, **method)
    fitted = decoder.fit(shots)
    assert (decoder.probabilities == start).all()
    assert fitted.probabilities[-2:].tolist() == [0.0, 0.3]
    np.testing.assert_allclose(fitted.probabilities, truth, rtol=0, atol=0.015)

    counts = np.bincount(class_numbers(shots), minlength=64)
    joint, happened = enumerated(checks, fitted.probabilities, flips)
    assert counts @ np.log(joint.sum(1)) > counts @ np.log(enumerated(checks, truth, flips)[0].sum(1))
    # At a maximum, each probability is its error's mean posterior.
    np.testing.assert_allclose(counts / joint.sum(1) @ happened / len(shots), fitted.probabilities, rtol=0, atol=5e-6)
    assert_matches_enumeration(fitted)


def test_fit_rules_out_no_shot(method):
    fitted = decoder_of(strip(3, 3, P), **method).fit(np.zeros((100, 9)))
    assert fitted.probabilities.max() < 1e-8
    assert np.isfinite(fitted.log_joint(np.ones((1, 9)))).all()


def test_fit_warns_when_it_stops_short(rng, caplog):
    errors = strip(3, 3, P)
    shots = sample(errors, 1000, rng)
    decoder_of(errors).fit(shots)
    assert not caplog.records
    decoder_of(errors).fit(shots, max_iterations=1)
    assert "stopped short" in caplog.text
