"""Decoding narrow models whose errors are no edges, against enumeration and a sweep in NumPy."""

import logging
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sinter
import stim
from decoding_oracles import (
    decoder_of,
    depolarized,
    errors_in,
    matrices,
    noisy_circuit,
    repetition_dem,
    sample,
    strip,
    swept,
)
from test_decoding import assert_decodes, assert_matches_enumeration, random_probabilities

import nbising
from nbising._trellis import passes

SURFACE = "surface_code:rotated_memory_z"
COLOUR = "color_code:memory_xyz"


def assert_matches_sweep(dem, shots, decoder=None):
    errors = errors_in(dem)
    exact = np.array([swept(errors, shot, dem.num_observables) for shot in shots])
    assert_decodes(decoder or nbising.Decoder(dem), shots, exact)
    return exact


@pytest.mark.parametrize("seed", range(4))
def test_random_tiny_models(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        count = rng.integers(1, 13)
        checks = rng.random((rng.integers(3, 8), count)) < 0.45
        flips = rng.random((rng.integers(4), count)) < 0.3
        decoder = nbising.Decoder.from_check_matrix(checks, random_probabilities(count, rng, seed % 2 * 0.3), flips)
        assert_matches_enumeration(decoder)
        assert_matches_enumeration(decoder, random_probabilities(len(decoder.probabilities), rng))


@pytest.mark.parametrize(("task", "decomposed"), [(SURFACE, False), (SURFACE, True), (COLOUR, False)])
def test_circuit_noise_at_distance_three(task, decomposed):
    dem = noisy_circuit(task, 3, 3, 0.01).detector_error_model(decompose_errors=decomposed)
    decoder = nbising.Decoder(dem)
    assert "by a trellis of" in repr(decoder)
    assert (decoder.num_detectors, decoder.num_observables) == (dem.num_detectors, 1)
    shots = dem.compile_sampler(seed=0).sample(11)[0]
    assert_matches_sweep(dem, shots, decoder)
    assert [decoder.decode(shot).tolist() for shot in shots] == decoder.decode_batch(shots).tolist()


def test_thousands_of_rounds():
    dem = noisy_circuit(COLOUR, 3, 2000, 0.002).detector_error_model()
    exact = assert_matches_sweep(dem, dem.compile_sampler(seed=0).sample(1)[0])
    assert exact.max() < -800  # below the range of float64


@pytest.mark.parametrize("p", [1e-30, 1e-120, 1e-300])
def test_gaps_beyond_the_range_of_float64(p, rng):
    errors = [*strip(3, 8, p), (p, (1, 2, 9), ()), (0.2, (3, 4, 11, 12), ())]
    shots = sample([(0.05, *error[1:]) for error in errors], 9, rng)
    exact = np.array([swept(errors, shot, 1) for shot in shots])
    assert np.ptp(exact, axis=1).max() > -3.9 * np.log(p)
    decoder = decoder_of(errors)
    assert_decodes(decoder, shots, exact)
    marginals = decoder.error_marginals(shots)
    for k in (0, 7, len(errors) - 1):
        forced = [*errors[:k], (1.0, *errors[k][1:]), *errors[k + 1 :]]
        totals = np.logaddexp.reduce([swept(forced, shot, 1) for shot in shots], axis=1)
        expected = np.exp(np.log(errors[k][0]) + totals - np.logaddexp.reduce(exact, axis=1))
        np.testing.assert_allclose(marginals[:, k], expected, rtol=0, atol=1e-8)


def test_heralded_erasures():
    circuit = stim.Circuit("""
        R 0 1 2 3
        HERALDED_ERASE(0.2) 0 1 2 3
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-3]
        DETECTOR rec[-4]
        X_ERROR(0.05) 0 1 2 3
        M 0 1 2 3
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2] rec[-3]
        DETECTOR rec[-3] rec[-4]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    assert_matches_enumeration(nbising.Decoder(circuit.detector_error_model(approximate_disjoint_errors=True)))


def test_depolarizing_noise_up_to_distance_fifteen():
    dem = depolarized(5)
    assert_matches_sweep(dem, dem.compile_sampler(seed=0).sample(3)[0])
    dem = depolarized(15)
    shots, flips, _ = dem.compile_sampler(seed=0).sample(16)
    assert (nbising.Decoder(dem).decode_batch(shots) == flips).mean() > 0.8


def test_the_two_methods_agree_where_no_oracle_reaches(rng):
    dem = repetition_dem(7, 300, 0.01)
    shots = dem.compile_sampler(seed=0).sample(5)[0]
    trellis, pfaffian = nbising.Decoder(dem), nbising.Decoder(dem, max_width=0)
    assert "trellis" in repr(trellis) and "Pfaffian" in repr(pfaffian)
    np.testing.assert_allclose(trellis.log_joint(shots), pfaffian.log_joint(shots), rtol=0, atol=1e-8)
    np.testing.assert_allclose(trellis.error_marginals(shots), pfaffian.error_marginals(shots), rtol=0, atol=1e-8)


def test_each_patch_takes_its_own_method(rng, caplog):
    wide = strip(24, 24, 0.05)
    narrow = [(0.1, tuple(576 + d for d in fired), (0, 1)[:k]) for k, fired in enumerate([(0, 1, 2), (0,), (1, 2)])]
    with caplog.at_level(logging.INFO, "nbising.decoder"):
        decoder = decoder_of(wide + narrow)
    assert "by the Pfaffian and a trellis of" in caplog.text
    shots = sample(wide + narrow, 4, rng)
    first = np.exp(decoder_of(wide, observables=2).log_joint(shots[:, :576]))
    second = np.exp([swept([(p, tuple(d - 576 for d in ds), ks) for p, ds, ks in narrow], s[576:], 2) for s in shots])
    expected = sum(first[:, [k]] * second[:, np.arange(4) ^ k] for k in range(4))
    np.testing.assert_allclose(np.exp(decoder.log_joint(shots)), expected, rtol=1e-8)


def test_few_checkpoints_give_the_same_marginals(monkeypatch):
    dem = noisy_circuit(SURFACE, 3, 6, 0.01).detector_error_model()
    shots = dem.compile_sampler(seed=0).sample(3)[0]
    expected = nbising.Decoder(dem).error_marginals(shots)
    monkeypatch.setattr(passes, "_CHECKPOINT_BYTES", 0)
    np.testing.assert_allclose(nbising.Decoder(dem).error_marginals(shots), expected, rtol=0, atol=1e-13)


def test_fit_recovers_errors_on_three_detectors(rng):
    errors = [(0.1, (0, 1, 2), (0,)), (0.2, (1, 2, 3), ()), (0.05, (0, 3), ()), (0.15, (2,), ()), (0.3, (0, 1), ())]
    checks, truth, flips = matrices(errors)
    fitted = nbising.Decoder.from_check_matrix(checks, 0.1, flips).fit(sample(errors, 100_000, rng))
    np.testing.assert_allclose(fitted.probabilities, truth, rtol=0, atol=0.01)


def test_pickles_processes_and_sinter():
    dem = noisy_circuit(SURFACE, 3, 3, 0.01).detector_error_model(decompose_errors=True)
    shots = dem.compile_sampler(seed=0).sample(100)[0]
    decoder = nbising.Decoder(dem)
    expected = decoder.log_joint(shots)
    assert (pickle.loads(pickle.dumps(decoder)).log_joint(shots) == expected).all()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert (decoder.log_joint(shots, workers=pool) == expected).all()
    custom = nbising.sinter_decoders()
    predictions = sinter.predict_observables(dem=dem, dets=shots, decoder="nbising", custom_decoders=custom)
    assert (predictions[:, 0] == expected.argmax(1)).all()


def test_a_pickle_keeps_the_width():
    decoder = nbising.Decoder(repetition_dem(5, 5, 0.01), max_width=0)
    assert "Pfaffian" in repr(pickle.loads(pickle.dumps(decoder)))


def test_a_refusal_names_a_width_that_does():
    dem = noisy_circuit(SURFACE, 3, 3, 0.01).detector_error_model()
    with pytest.raises(nbising.IntractableError, match=r"more than two detectors.*max_width=\d+ allows it") as refusal:
        nbising.Decoder(dem, max_width=5)
    nbising.Decoder(dem, max_width=int(str(refusal.value).rpartition("max_width=")[2].split()[0]))
    with pytest.raises(nbising.IntractableError, match=r"needs \d{2,3} bits.*no error is dropped"):
        nbising.Decoder(noisy_circuit(SURFACE, 11, 11, 0.001).detector_error_model())


@pytest.mark.parametrize("max_width", [-1, 31, 2.5, None, "20"])
def test_bad_widths(max_width):
    with pytest.raises((TypeError, ValueError), match="max_width"):
        nbising.Decoder(stim.DetectorErrorModel(), max_width=max_width)


@pytest.mark.parametrize(
    ("shot", "message"), [([[0, 1]], "use decode_batch"), ([0], r"shape \(2,\)"), ([0, 2], "is 2")]
)
def test_bad_single_shots(shot, message):
    with pytest.raises(ValueError, match=message):
        decoder_of([(0.1, (0, 1), (0,))]).decode(shot)
