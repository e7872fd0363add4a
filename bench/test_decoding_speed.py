"""The decoder, for each distinct syndrome, by processor time."""

import time
from unittest import mock

import numpy as np
import pymatching
import pytest
from decoding_oracles import decoder_of, depolarized, noisy_circuit, repetition_dem, sample, torus
from tesseract_decoder import tesseract

import nbising

SYNDROMES = {11: 600, 25: 100}  # by distance
WARM_COUPLING = 0.3
ROUNDS = 11
NAMES = ("nbising", "Tesseract", "PyMatching")


def best_times(*calls, rounds=ROUNDS):
    """The calls take turns, so that a busy spell hits them all."""
    times = np.empty((rounds, len(calls)))
    for turn, k in np.ndindex(times.shape):
        start = time.process_time()
        calls[k]()
        times[turn, k] = time.process_time() - start
    return times.min(0)


def distinct_shots(dem, count, rng):
    shots = np.unique(dem.compile_sampler(seed=0).sample(20 * count)[0], axis=0)
    return rng.permutation(shots)[:count]


@pytest.mark.parametrize("p", [0.001, 0.05])
@pytest.mark.parametrize("distance", SYNDROMES)
@pytest.mark.parametrize(("method", "target"), [("decode_batch", 2.5), ("log_joint", 6)])
def test_pfaffian_decoding_over_a_warm_log_z(report, rng, method, target, distance, p):
    dem = repetition_dem(distance, distance, p)
    shots = distinct_shots(dem, SYNDROMES[distance], rng)
    decoder = nbising.Decoder(dem, max_width=0)
    matching = pymatching.Matching.from_detector_error_model(dem)
    (block,) = decoder._layout.parts
    faces = block.bridged.sides
    warm = nbising.Model(faces, rng.normal(0, WARM_COUPLING, (len(shots), len(faces))))

    def pivoted_log_z():
        with mock.patch("nbising._routes.LANES_FROM", np.inf):
            warm.log_partition(workers=1)

    own, log_z, peer = best_times(
        lambda: getattr(decoder, method)(shots, workers=1), pivoted_log_z, lambda: matching.decode_batch(shots)
    ) * (1e6 / len(shots))
    note = f"{own:.0f} µs against {log_z:.0f} µs; PyMatching {peer:.2g} µs"
    report(own / log_z, "times as long", at_most=target, note=note)


def test_decoder_set_up_for_a_thousand_rounds(report):
    dem = repetition_dem(11, 1000, 0.001)
    own, peer = best_times(lambda: nbising.Decoder(dem), lambda: pymatching.Matching.from_detector_error_model(dem))
    report(own, "s", at_most=2, note=f"PyMatching {peer:.2g} s")


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_z", "color_code:memory_xyz"])
def test_distance_3_against_tesseract(report, task):
    """Times are for the distinct syndromes, and logical errors for all shots."""
    circuit = noisy_circuit(task, 3, 3, 0.003)
    dem = circuit.detector_error_model()
    shots, flips, _ = dem.compile_sampler(seed=0).sample(200_000)
    distinct, places = np.unique(shots, axis=0, return_inverse=True)
    split = circuit.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    decoder = nbising.Decoder(dem)
    peers = [tesseract.TesseractConfig(dem=dem).compile_decoder(), pymatching.Matching.from_detector_error_model(split)]
    calls = [lambda: decoder.decode_batch(distinct, workers=1)]
    calls += [lambda peer=peer: peer.decode_batch(distinct) for peer in peers]
    wrong = [int((call()[places.ravel()] != flips).sum()) for call in calls]
    times = best_times(*calls, rounds=3) * (1e6 / len(distinct))
    facts = [f"{name} {time:.2g} µs, {count} wrong" for name, time, count in zip(NAMES, times, wrong)]
    report(times[1] / times[0], "times faster", at_least=15, note="; ".join(facts))


NARROW = {
    "surface, 100 rounds": lambda: noisy_circuit("surface_code:rotated_memory_z", 3, 100, 0.003).detector_error_model(),
    "unrotated": lambda: noisy_circuit("surface_code:unrotated_memory_z", 3, 3, 0.003).detector_error_model(),
    "colour, 100 rounds": lambda: noisy_circuit("color_code:memory_xyz", 3, 100, 0.003).detector_error_model(),
    "depolarized 9": lambda: depolarized(9),
    "depolarized 15": lambda: depolarized(15),
}


@pytest.mark.parametrize("name", NARROW)
def test_one_syndrome_on_a_trellis(report, rng, name):
    dem = NARROW[name]()
    decoder = nbising.Decoder(dem)
    shots = distinct_shots(dem, 32, rng)
    (own,) = best_times(lambda: decoder.decode_batch(shots, workers=1), rounds=3)
    report(own / len(shots), "s", note=repr(decoder).rpartition("by ")[2][:-1])


@pytest.mark.parametrize("distance", [3, 5, 7, 9, 11, 13])
def test_the_chosen_method_against_the_pfaffian(report, rng, distance):
    dem = repetition_dem(distance, distance, 0.03)
    shots = distinct_shots(dem, 200, rng)
    decoders = [nbising.Decoder(dem), nbising.Decoder(dem, max_width=0)]
    own, other = best_times(*(lambda decoder=decoder: decoder.decode_batch(shots, workers=1) for decoder in decoders))
    note = f"{1e6 * own / len(shots):.2g} µs by {repr(decoders[0]).rpartition('by ')[2][:-1]}"
    report(other / own, "times faster", at_least=1 / 1.1, note=note)


def test_quiet_toric_code_over_a_noisy_one(report, rng):
    def decisions(p):
        errors = torus(16, 16, p)
        shots = np.unique(sample(errors, 400, rng), axis=0)[-40:]
        decoder = decoder_of(errors)
        return lambda: decoder.decode_batch(shots, workers=1)

    quiet, noisy = best_times(decisions(0.001), decisions(0.1)) * (1e3 / 40)
    report(quiet / noisy, "times as long", at_most=10, note=f"{quiet:.2g} ms against {noisy:.2g} ms")
