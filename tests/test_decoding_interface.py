"""The decoder's arguments, refusals, pickles and workers, and sinter."""

import doctest
import itertools
import pickle
import re
import shutil
import subprocess
import sys
import sysconfig
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymatching
import pytest
import scipy.sparse
import sinter
import stim
from decoding_oracles import decoder_of, lattice, matrices, repetition_circuit, repetition_dem, sample, strip, torus

import nbising
from nbising._decoding import answers, layout
from nbising._decoding import decoder as decoder_module

CHAIN = ([[1, 1, 0], [0, 1, 1]], [0.1, 0.2, 0.3], [[1, 0, 0]])


@pytest.fixture
def chain():
    return nbising.Decoder.from_check_matrix(*CHAIN)


def test_docstrings():
    failed, tried = doctest.testmod(decoder_module)
    assert tried and not failed


@pytest.mark.parametrize("packed_shots", [False, True])
@pytest.mark.parametrize("packed_predictions", [False, True])
def test_it_stands_in_for_pymatching(packed_shots, packed_predictions, rng):
    """On a chain each class has one set of errors, so the two must agree, and so must their weights."""
    checks = scipy.sparse.csc_matrix(np.eye(10, 11, dtype=int) + np.eye(10, 11, 1, dtype=int))
    flips = scipy.sparse.identity(11, dtype=int, format="csc")
    p = rng.uniform(0.05, 0.3, 11)
    shots = rng.integers(2, size=(50, 10), dtype=np.uint8)
    if packed_shots:
        shots = np.packbits(shots, axis=1, bitorder="little")
    options = {"bit_packed_shots": packed_shots, "bit_packed_predictions": packed_predictions}
    matching = pymatching.Matching.from_check_matrix(checks, weights=np.log((1 - p) / p), faults_matrix=flips)
    expected, expected_weights = matching.decode_batch(shots, return_weights=True, **options)
    decoder = nbising.Decoder.from_check_matrix(checks, p, flips)
    predictions, weights = decoder.decode_batch(shots, return_weights=True, **options)
    assert predictions.dtype == expected.dtype
    assert predictions.tolist() == expected.tolist() == decoder.decode_batch(shots, **options).tolist()
    np.testing.assert_allclose(weights, expected_weights, atol=1e-5)


def test_any_layout_of_shots(chain):
    shots = np.array([[1, 0], [0, 1], [1, 0], [1, 1]])
    expected = chain.log_joint(shots.tolist())
    for form in (shots.astype(bool), shots.astype(float), np.asfortranarray(shots), shots.repeat(2, 1)[:, ::2]):
        assert (chain.log_joint(form) == expected).all()
    packed = np.array([[1, 9], [2, 9], [1, 7], [3, 9]], np.uint8)[:, :1]
    assert (chain.log_joint(packed, bit_packed_shots=True) == expected).all()
    assert packed.flags.writeable


@pytest.mark.parametrize("shots", [[], np.empty((0, 2))])
def test_empty_batches(chain, shots):
    assert chain.decode_batch(shots).shape == (0, 1)
    assert chain.decode_batch(shots, bit_packed_predictions=True).shape == (0, 1)
    assert chain.log_joint(shots, probabilities=np.empty((0, 3))).shape == (0, 2)
    assert chain.error_marginals(shots).shape == (0, 3)
    with pytest.raises(ValueError, match="at least one"):
        chain.fit(shots)


def test_an_empty_model():
    decoder = nbising.Decoder(stim.DetectorErrorModel())
    assert decoder.log_joint(np.empty((2, 0))).tolist() == [[0.0], [0.0]]
    assert decoder.decode_batch(np.empty((2, 0)), bit_packed_predictions=True).shape == (2, 0)
    assert decoder.fit(np.empty((2, 0))).to_detector_error_model() == stim.DetectorErrorModel()


@pytest.mark.parametrize("max_width", [0, 20])
def test_a_million_shots_solve_each_syndrome_once_in_little_memory(monkeypatch, max_width):
    dem = repetition_dem(7, 7, 0.001)
    shots = dem.compile_sampler(seed=0).sample(10**6, bit_packed=True)[0]
    decoder = nbising.Decoder(dem, max_width=max_width)
    some = decoder.decode_batch(shots[-3000:], bit_packed_shots=True)
    solved = []
    patterns = layout.Layout.patterns

    def counted(self, syndromes, probabilities):
        solved.append(len(syndromes))
        return patterns(self, syndromes, probabilities)

    monkeypatch.setattr(layout.Layout, "patterns", counted)
    tracemalloc.start()
    try:
        predictions = decoder.decode_batch(shots, bit_packed_shots=True, workers=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert sum(solved) == len(np.unique(shots.view(f"V{shots.shape[1]}")))
    assert peak < 64 * len(shots)  # one row of couplings alone has over 1,000 bytes
    assert some.any() and (predictions[-3000:] == some).all()


@pytest.mark.parametrize("method", ["decode_batch", "log_joint", "error_marginals"])
@pytest.mark.parametrize("max_width", [0, 20])
def test_workers_chunks_and_progress_change_nothing(method, max_width, rng, monkeypatch, capsys):
    errors = strip(12, 7, 0.08)
    shots = sample(errors, 200, rng)
    call = getattr(decoder_of(errors, max_width=max_width), method)
    expected = call(shots, workers=1)
    assert not capsys.readouterr().err
    monkeypatch.setattr(answers, "_MOST_ENTRIES", 20_000)
    monkeypatch.setattr("nbising._threads.workers._DELAY", 0)
    with ThreadPoolExecutor(2) as executor:
        for workers in (3, executor):
            np.testing.assert_allclose(call(shots, workers=workers, progress=True), expected, rtol=0, atol=1e-12)
            assert f"{method}: 100%" in capsys.readouterr().err


def test_pickles_and_error_models_keep_everything():
    decoder = decoder_of([*torus(3, 3, 1 / 3), (1e-300, (0,), ()), (1.0, (), (2,)), (0.0, (), ())], 12, 5)
    assert b"scipy" not in pickle.dumps(decoder)
    for copy in (pickle.loads(pickle.dumps(decoder)), nbising.Decoder(decoder.to_detector_error_model())):
        assert copy.checks.toarray().tolist() == decoder.checks.toarray().tolist()
        assert copy.observables.toarray().tolist() == decoder.observables.toarray().tolist()
        assert copy.probabilities.tolist() == decoder.probabilities.tolist()
        assert (copy.log_joint(np.zeros((1, 12))) == decoder.log_joint(np.zeros((1, 12)))).all()
    with pytest.raises(ValueError, match="newer nbising"):
        decoder.__setstate__(decoder.__getstate__() | {"version": 2})


def test_nothing_is_aliased():
    checks = scipy.sparse.csc_array(np.array(CHAIN[0], np.uint8))
    probabilities = np.array(CHAIN[1])
    decoder = nbising.Decoder.from_check_matrix(checks, probabilities, CHAIN[2])
    for array in (checks.data, probabilities, decoder.checks.data, decoder.observables.data):
        array[:] = 0
    assert (decoder.checks.toarray().tolist(), decoder.probabilities.tolist()) == CHAIN[:2]
    assert decoder.observables.toarray().tolist() == CHAIN[2]
    assert not decoder.probabilities.flags.writeable


def test_matrices_need_neither_stim_nor_networkx():
    code = f"""if True:
        import sys
        sys.modules.update(stim=None, sinter=None, networkx=None)
        import nbising
        decoder = nbising.Decoder.from_check_matrix(*{[part.tolist() for part in matrices(strip(2, 2, 0.1))]})
        print(decoder.decode_batch([[1, 0, 0, 0]]))
        for call in (decoder.to_detector_error_model, nbising.sinter_decoders):
            try:
                call()
            except ImportError as error:
                print("`qec` extra" in str(error))
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["[[1]]", "True", "True"]


def test_an_error_on_three_detectors_is_named():
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 \n error(0.25) D0 D1 ^ D2 L0")
    with pytest.raises(nbising.IntractableError, match=r"error\(0.25\) D0 D1 D2 L0 sets off more than two"):
        nbising.Decoder(dem, max_width=0)


def test_crossing_errors_are_located():
    patch = [row * 30 + col for row in range(19, 22) for col in range(14, 17)]
    errors = strip(30, 30, 0.1) + [(1e-9, pair, ()) for pair in itertools.combinations(patch, 2)]
    with pytest.raises(nbising.IntractableError, match="not planar") as refusal:
        decoder_of(errors)
    named = [int(number) for number in re.findall(r"D(\d+)", str(refusal.value).partition("Pfaffian")[2])]
    assert len(named) >= 4
    assert all(abs(detector // 30 - 20) <= 3 and abs(detector % 30 - 15) <= 3 for detector in named)


def test_a_surface_code_with_measurement_errors_is_refused():
    noise = {"before_round_data_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=7, rounds=7, **noise)
    dem = stim.Circuit(str(circuit).replace("DEPOLARIZE1", "X_ERROR")).detector_error_model()
    with pytest.raises(nbising.IntractableError, match=r"needs \d\d bits, but max_width=20.*not planar.* D\d+"):
        nbising.Decoder(dem)


def test_observables_all_over_the_surface_are_refused():
    errors = [(p, fired, (k,)) for k, (p, fired, _) in enumerate(lattice(6, 6, 0.1))]
    with pytest.raises(nbising.IntractableError, match=r"each of 26 faces flip an observable, such as those at D\d+"):
        decoder_of(errors)


def test_too_many_classes_are_refused():
    tied = decoder_of([(0.1, (), (k, k + 1)) for k in range(30)])
    with pytest.raises(nbising.IntractableError, match=r"2\*\*30 classes"):
        tied.decode_batch(np.empty((1, 0)))
    with pytest.raises(ValueError, match="GiB"):
        decoder_of([(0.1, (0,), (23,))]).log_joint(np.zeros((1000, 1)))
    with pytest.raises(ValueError, match="1,000,001 observables"):
        nbising.Decoder(stim.DetectorErrorModel("error(0.1) L1000000"))


@pytest.mark.parametrize("method", ["decode_batch", "error_marginals", "fit"])
@pytest.mark.parametrize("shot", [[1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], ids=["odd", "never", "unused"])
def test_an_impossible_shot_is_named(method, shot):
    decoder = decoder_of([(0.1, (0, 1), (0,)), (0.0, (2,), ())], detectors=4)
    shots = [[0, 0, 0, 0], [0, 0, 0, 0], [1, 1, 0, 0], shot, shot]
    assert np.isfinite(decoder.log_joint(shots)).any(1).tolist() == [True, True, True, False, False]
    with pytest.raises(ValueError, match=r"shots\[3\] is impossible"):
        getattr(decoder, method)(shots)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (0, [[1, 2, 0]], r"checks\[0, 1\] is 2"),
        (0, scipy.sparse.coo_array(([True, True], ([0, 0], [1, 1])), shape=(1, 3)), r"checks\[0, 1\] is 2"),
        (0, [[1, np.nan, 0]], r"checks\[0, 1\] is nan"),
        (0, "checks", "checks must hold real numbers"),
        (1, [0.1, 1.5, 0.1], r"probabilities\[1\] is 1.5"),
        (1, [0.1, 0.1], "one entry per error"),
        (1, [[0.1] * 3] * 2, r"shape \(3,\)"),
        (2, [1, 0, 0], "observables must be a matrix"),
        (2, [[1, 0]], "observables has 2 columns"),
    ],
)
def test_bad_matrices(place, value, message):
    arguments = list(CHAIN)
    arguments[place] = value
    with pytest.raises((TypeError, ValueError), match=message):
        nbising.Decoder.from_check_matrix(*arguments)


@pytest.mark.parametrize(
    ("shots", "options", "message"),
    [
        ([0, 1], {}, r"pass \[shot\]"),
        ([[1]], {}, "pass bit_packed_shots=True"),
        ([[0, 0], [0, 2]], {}, r"shots\[1, 1\] is 2"),
        ([[np.nan, 0]], {}, r"shots\[0, 0\] is nan"),
        ([[1]], {"bit_packed_shots": True}, "uint8"),
        (np.array([[1], [128]], np.uint8), {"bit_packed_shots": True}, r"shots\[1\] has a bit set beyond"),
        ([[0, 0]], {"probabilities": [[0.1] * 3] * 2}, r"shape \(3,\) or \(1, 3\)"),
        ([[0, 0]], {"probabilities": [[0.1, np.nan, 0.1]]}, r"probabilities\[0, 1\] is nan"),
        ([[0, 0]], {"probabilities": -0.1}, "from 0 to 1"),
        ([[0, 0]], {"workers": 0}, "workers"),
    ],
)
def test_bad_calls(chain, shots, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        chain.decode_batch(shots, **options)


def test_a_circuit_is_no_error_model():
    with pytest.raises(TypeError, match=r"detector_error_model\(\)"):
        nbising.Decoder(repetition_circuit(3, 3, 0.1))


def assert_decoded(stats):
    """sinter takes no seed. About 127 of these shots fail, and 486 without decoding: each bound is 8 sigma away."""
    assert (stats.decoder, stats.shots) == ("nbising", 2000)
    assert 40 < stats.errors < 300


def test_sinter_collect():
    tasks = [sinter.Task(circuit=repetition_circuit(5, 5, 0.04))]
    custom = nbising.sinter_decoders()
    (stats,) = sinter.collect(num_workers=1, tasks=tasks, decoders=["nbising"], custom_decoders=custom, max_shots=2000)
    assert_decoded(stats)


def test_sinter_s_command_line(tmp_path):
    repetition_circuit(5, 5, 0.04).to_file(tmp_path / "code.stim")
    command = [shutil.which("sinter", path=sysconfig.get_path("scripts")), "collect", "--circuits", "code.stim"]
    command += ["--decoders", "nbising", "--custom_decoders_module_function", "nbising:sinter_decoders"]
    command += ["--max_shots", "2000", "--processes", "1", "--quiet", "--save_resume_filepath", "stats.csv"]
    subprocess.run(command, cwd=tmp_path, check=True)
    (stats,) = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert_decoded(stats)


def test_sinter_predicts_what_the_decoder_does():
    dem = repetition_dem(5, 5, 0.04)
    shots = dem.compile_sampler(seed=0).sample(100)[0]
    custom = nbising.sinter_decoders()
    predictions = sinter.predict_observables(dem=dem, dets=shots, decoder="nbising", custom_decoders=custom)
    assert predictions.any() and (predictions == nbising.Decoder(dem).decode_batch(shots)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat 1000000000 {\n error(1e-9) D0 L0\n}", "1,000,000,000 errors"),
        ("repeat 4294967296 {\n repeat 4294967296 {\n error(0.1) D0\n}\n}", "18,446,744,073,709,551,616 errors"),
        ("repeat 4294967296 {\n shift_detectors 4294967296\n}\nerror(0.1) D0", "detectors, but the limit"),
    ],
)
def test_repeats_are_counted_before_they_are_written_out(text, message):
    with pytest.raises(ValueError, match=message):
        nbising.Decoder(stim.DetectorErrorModel(text))


def test_repeats_and_shifts_mean_what_they_do_to_stim():
    dem = stim.DetectorErrorModel("""
        error(0.1) D0 L0
        repeat 3 {
            error(0.2) D0 D1
            shift_detectors(1.5) 1
            repeat 2 {
                error(0.05) D0 ^ D1
                shift_detectors 1
            }
            repeat 2 {
                error(0.01) D0
            }
        }
        error(0.3) D0 D1
    """)
    idle = stim.DetectorErrorModel("repeat 1000000000000 {\n detector D0\n}")
    flat = nbising.Decoder(dem.flattened()).to_detector_error_model()
    assert nbising.Decoder(dem + idle).to_detector_error_model() == flat
