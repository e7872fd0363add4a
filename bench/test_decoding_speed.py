"""The decoder on the repetition code under circuit noise, for each distinct syndrome, by processor time."""

import time

import numpy as np
import pymatching
import pytest
from decoding_oracles import repetition_dem

import nbising

SYNDROMES = {11: 600, 25: 100}  # by distance
WARM_COUPLING = 0.3
ROUNDS = 11


def best_times(*calls):
    """The calls take turns, so that a busy spell hits them all."""
    times = np.empty((ROUNDS, len(calls)))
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
def test_decoding_over_a_warm_log_z(report, rng, method, target, distance, p):
    dem = repetition_dem(distance, distance, p)
    shots = distinct_shots(dem, SYNDROMES[distance], rng)
    decoder = nbising.Decoder(dem)
    matching = pymatching.Matching.from_detector_error_model(dem)
    (block,) = decoder._layout.blocks
    faces = block.bridged.sides
    warm = nbising.Model(faces, rng.normal(0, WARM_COUPLING, (len(shots), len(faces))))
    own, log_z, peer = best_times(
        lambda: getattr(decoder, method)(shots, workers=1),
        lambda: warm.log_partition(workers=1),
        lambda: matching.decode_batch(shots),
    ) * (1e6 / len(shots))
    note = f"{own:.0f} µs against {log_z:.0f} µs; PyMatching {peer:.2g} µs"
    report(own / log_z, "times as long", at_most=target, note=note)


def test_decoder_set_up_for_a_thousand_rounds(report):
    dem = repetition_dem(11, 1000, 0.001)
    own, peer = best_times(lambda: nbising.Decoder(dem), lambda: pymatching.Matching.from_detector_error_model(dem))
    report(own, "seconds", at_most=2, note=f"PyMatching {peer:.2g} s")
