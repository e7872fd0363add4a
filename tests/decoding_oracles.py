"""Error models, and two exact decoders that share no code with the product.

An error is (probability, detectors, observables), the last two as tuples.
"""

import itertools
import math

import numpy as np
import stim

import nbising


def matrices(errors, detectors=0, observables=0):
    """The arguments of `from_check_matrix`, with at least so many rows."""
    checks = np.zeros((max([detectors, *(d + 1 for error in errors for d in error[1])]), len(errors)), int)
    flips = np.zeros((max([observables, *(k + 1 for error in errors for k in error[2])]), len(errors)), int)
    for column, (_, fired, flipped) in enumerate(errors):
        checks[list(fired), column] = 1
        flips[list(flipped), column] = 1
    return checks, np.array([error[0] for error in errors], float), flips


def decoder_of(errors, detectors=0, observables=0, **options):
    return nbising.Decoder.from_check_matrix(*matrices(errors, detectors, observables), **options)


def sample(errors, count, rng):
    checks, probabilities, _ = matrices(errors)
    return (rng.random((count, len(errors))) < probabilities) @ checks.T % 2


def enumerated(checks, probabilities, flips):
    """P(syndrome, class) and P(syndrome, error happened), with detector d as bit d of the syndrome's number."""
    patterns = np.arange(2 ** len(probabilities))[:, None] >> np.arange(len(probabilities)) & 1
    weights = np.where(patterns, probabilities, 1 - probabilities).prod(1)
    syndromes = (patterns @ checks.T % 2) @ (1 << np.arange(len(checks)))
    classes = (patterns @ flips.T % 2) @ (1 << np.arange(len(flips)))
    joint = np.zeros((2 ** len(checks), 2 ** len(flips)))
    np.add.at(joint, (syndromes, classes), weights)
    happened = np.zeros((len(joint), len(probabilities)))
    np.add.at(happened, syndromes, weights[:, None] * patterns)
    return joint, happened


def swept(errors, shot, observables):
    """log P(shot, class), detector by detector. The table's index has a bit for each observable and open detector."""
    table = np.full(2**observables, -np.inf)
    table[0] = 0.0
    opened = []
    starting = {}
    for error in errors:
        starting.setdefault(min(error[1], default=0), []).append(error)
    for detector, has_fired in enumerate(shot):
        own = starting.get(detector, [])
        for other in [detector, *(d for error in own for d in error[1])]:
            if other not in opened:
                opened.append(other)
                table = np.concatenate([table, np.full(len(table), -np.inf)])
        index = np.arange(len(table))
        for p, fired, flipped in own:
            mask = sum(1 << k for k in flipped) + sum(1 << observables + opened.index(d) for d in fired)
            fails = math.log1p(-p) if p < 1 else -np.inf
            happens = math.log(p) if p > 0 else -np.inf
            table = np.logaddexp(table + fails, table[index ^ mask] + happens)
        table = table[(index >> observables + opened.index(detector) & 1) == has_fired]
        opened.remove(detector)
    return table


def errors_in(dem):
    """Read from the model's text."""
    errors = []
    for line in str(dem.flattened()).splitlines():
        head, *words = line.split()
        if head.startswith("error"):
            odd = [word for word in set(words) if words.count(word) % 2]
            targets = [tuple(int(word[1:]) for word in odd if word[0] == letter) for letter in "DL"]
            errors.append((float(head[len("error(") : -1]), *targets))
    return errors


def noisy_circuit(task, distance, rounds, p):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def repetition_circuit(distance, rounds, p):
    return noisy_circuit("repetition_code:memory", distance, rounds, p)


def repetition_dem(distance, rounds, p):
    return repetition_circuit(distance, rounds, p).detector_error_model(decompose_errors=True)


def depolarized(distance):
    """The surface code with one round of depolarizing noise on the data, measured perfectly."""
    task = "surface_code:rotated_memory_z"
    circuit = stim.Circuit.generated(task, distance=distance, rounds=2, before_round_data_depolarization=0.1)
    lines = str(circuit.flattened()).splitlines()
    lines.remove(next(line for line in lines if line.startswith("DEPOLARIZE1")))  # the first round only prepares
    return stim.Circuit("\n".join(lines)).detector_error_model()


def surface_dem(distance, p, layout="rotated"):
    """One round of bit flips on the data."""
    task = f"surface_code:{layout}_memory_z"
    circuit = stim.Circuit.generated(task, distance=distance, rounds=1, before_round_data_depolarization=p)
    return stim.Circuit(str(circuit).replace("DEPOLARIZE1", "X_ERROR")).detector_error_model()


def lattice(rows, cols, p, *, wrap_across=False, wrap_down=False):
    """Detectors on a grid. Each seam carries an observable, the one across first."""
    errors = []
    for row, col in itertools.product(range(rows), range(cols)):
        here = row * cols + col
        if col + 1 < cols:
            errors.append((p, (here, here + 1), ()))
        elif wrap_across:
            errors.append((p, (here, row * cols), (0,)))
        if row + 1 < rows:
            errors.append((p, (here, here + cols), ()))
        elif wrap_down:
            errors.append((p, (here, col), (1,)))
    return errors


def torus(rows, cols, p):
    return lattice(rows, cols, p, wrap_across=True, wrap_down=True)


def boundary(detectors, p, observables=()):
    return [(p, (detector,), observables) for detector in detectors]


def strip(rows, cols, p):
    """An unrotated surface code: boundaries to the left and right."""
    left = range(0, rows * cols, cols)
    right = range(cols - 1, rows * cols, cols)
    return lattice(rows, cols, p) + boundary(left, p, (0,)) + boundary(right, p)
