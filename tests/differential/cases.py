"""What a seed stands for: a model or an error model, and the way in which a user holds and asks it."""

import dataclasses
import functools
import math
import pickle
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import decoding_oracles
import graphs
import numpy as np
import surface_graphs
from cold_models import triangulated

import nbising

from .junction import Junction

DECODER_EVERY = 11  # one seed in so many is an error model
MOST_ENTRIES = 2**18  # of the oracle's tables, but for the wide shapes
WORKERS = (1, 1, 2, 3, None, ThreadPoolExecutor(2))


def _small(rng):
    """With loops, repeated edges and lone spins."""
    return rng.integers(rng.integers(2, 12), size=(rng.integers(1, 25), 2))


def _mesh(rng):
    return graphs.mesh(rng.integers(66, 100), rng)


def _grid(rng):
    return graphs.lattice(rng.integers(10, 15), rng.integers(7, 10))


def _torus(rng):
    return surface_graphs.square_torus(rng.integers(8, 14), 5, rng.integers(2))


# Large enough for the Pfaffian, and narrow enough for the oracle.
SHAPES = {
    "small": _small,
    "grid": _grid,
    "square grid": lambda rng: graphs.lattice(10, 10),
    "strip": lambda rng: graphs.lattice(rng.integers(25, 60), rng.integers(3, 6)),
    "triangular grid": lambda rng: triangulated(rng.integers(11, 18), rng.integers(6, 9)),
    "kagome": lambda rng: nbising.lattice("kagome", rng.integers(6, 10), rng.integers(4, 6)).edges,
    "mesh": _mesh,
    "cubic": lambda rng: graphs.cubic(int(rng.integers(66, 110)), rng),
    "clique sum": lambda rng: graphs.clique_sum(120, rng, largest=90, chain=rng.random() < 0.5, keep=0.95),
    "torus": _torus,
    "triangular torus": lambda rng: surface_graphs.triangular_torus(rng.integers(8, 20), 5),
    "honeycomb torus": lambda rng: surface_graphs.honeycomb_torus(rng.integers(7, 10), 5),
}


class Recipe(NamedTuple):
    shape: Callable
    couplings: tuple  # names in COUPLINGS or RARE_COUPLINGS
    betas: tuple
    is_many: bool = False  # whether its batch fills vector lanes
    slits: int = 0  # of a square: edges across every so many rows have no coupling, and the oracle does without them
    gives_hub: bool = False  # whether the spin with the most edges is given, which puts the apex in a separator


def _with_a_clique(rng):
    """Five spins, each joined to the others and to three round one face of a grid."""
    clique = np.array([34, 35, 45, *range(100, 105)])[graphs.complete(8)]
    return np.concatenate([graphs.lattice(10, 10), clique[clique.max(1) >= 100]])


def _below_a_strip(edges):
    """A larger piece becomes the root, so that every query asks this one for its log Z."""
    strip = graphs.size(edges) + graphs.lattice(100, 4)
    return np.concatenate([edges, [[0, strip[0, 0]]], strip, strip[-1, 0] + 1 + graphs.complete(5)])


# For the routes that few random cases take: so wide that elimination gives way to raised precision, to matching or to a
# proof, or so long that threads share one pass. The oracle takes seconds over most, so each has one seed in RARE_EVERY.
WHOLE = ("±1", "whole", "antiferromagnet")
RECIPES = {
    "broad grid": Recipe(lambda rng: graphs.lattice(13, 13), (*WHOLE, "Gaussian"), (3.0, 10.0)),
    "wide grid": Recipe(lambda rng: triangulated(26, 26), ("antiferromagnet", "±1"), (10.0, 60.0), slits=7),
    "wide torus": Recipe(lambda rng: surface_graphs.triangular_torus(12, 8), WHOLE, (0.44, 3.0, 10.0)),
    "odd torus": Recipe(lambda rng: surface_graphs.square_torus(9, 7), ("antiferromagnet",), (1.0, 3.0, 10.0)),
    "odd torus below": Recipe(
        lambda rng: _below_a_strip(surface_graphs.square_torus(9, 7)), ("antiferromagnet",), (3.0, 10.0)
    ),
    "frozen strip below": Recipe(lambda rng: _below_a_strip(graphs.lattice(66, 5)), WHOLE[:2], (30.0, 200.0)),
    "many strips below": Recipe(
        lambda rng: _below_a_strip(graphs.lattice(20, 4)), ("sparse", "Gaussian"), (0.44, 1.0), is_many=True
    ),
    "long strip": Recipe(lambda rng: graphs.lattice(1900, 4), (*WHOLE, "Gaussian"), (0.44, 3.0, 30.0)),
    "clique on a given spin": Recipe(_with_a_clique, ("Gaussian", "ferromagnet"), (0.2, 0.44), gives_hub=True),
    "uneven wide grid": Recipe(lambda rng: triangulated(26, 26), ("Gaussian in tenths",), (150.0,), slits=7),
    "frozen seams": Recipe(lambda rng: surface_graphs.square_torus(9, 9), ("uneven antiferromagnet",), (30.0, 200.0)),
    "frozen seams below": Recipe(
        lambda rng: _below_a_strip(surface_graphs.square_torus(9, 9)), ("uneven antiferromagnet",), (30.0,)
    ),
}
RARE_EVERY = 797
MOST_RARE_ENTRIES = 2**26
MANY = 64  # members of a batch that fills vector lanes
MOST_MANY_ENTRIES = 2**15
GLUED_ON = (_grid, _torus, _torus, _mesh, lambda rng: graphs.complete(6), lambda rng: graphs.WAGNER)

COUPLINGS = {
    "ferromagnet": lambda rng, m: np.ones(m),
    "antiferromagnet": lambda rng, m: -np.ones(m),
    "seam": lambda rng, m: np.where(np.arange(m) < m - 5, 1.0, -1.0),
    "±1": lambda rng, m: rng.choice([-1.0, 1.0], m),
    "whole": lambda rng, m: rng.integers(-2, 3, m).astype(float),
    "sparse": lambda rng, m: rng.choice([-1.0, 0.0, 1.0], m, p=[0.06, 0.88, 0.06]),
    "tenths": lambda rng, m: rng.choice([-0.3, -0.1, 0.2, 0.7], m),
    "Gaussian": lambda rng, m: rng.normal(size=m),
    "uneven ferromagnet": lambda rng, m: rng.uniform(0.5, 1, m),
}
RARE_COUPLINGS = {
    "Gaussian in tenths": lambda rng, m: rng.normal(size=m).round(1),
    "uneven antiferromagnet": lambda rng, m: rng.choice([-0.8, -0.9, -1.0], m),
}
REAL_COUPLINGS = {"Gaussian", "uneven ferromagnet"}
BETAS = (0.0, 0.2, 0.44, 0.44, 1.0, 1.0, -0.7, 3.0, 3.0, 10.0, 30.0, 200.0)
# Of the couplings, of the fields, and of beta.
BATCHES = [((), (), ())] * 4 + [((), (), (2,)), ((3,), (), ()), ((2,), (2,), (2,)), ((), (2,), ()), ((2, 1), (), (2,))]
HANDLINGS = ("built", "built", "with_couplings", "pickled", "written", "own decomposition")
CLUTTER = 6  # edges of zero coupling for each spin, which make any of these graphs intractable if they count


@dataclasses.dataclass
class ModelCase:
    name: str
    model: nbising.Model
    labels: list
    edges: np.ndarray
    couplings: np.ndarray  # (..., m), with the model's batch
    fields: np.ndarray  # (..., n), likewise
    offset: float
    beta: np.ndarray
    given: np.ndarray  # (n) 0 for a free spin
    workers: object
    has_unit: bool
    is_small: bool  # whether the dearest queries are asked too
    sources: list  # vertices whose product with every spin is known
    junction: Junction  # of the first edges; any others have no coupling
    rng: np.random.Generator

    @property
    def n(self):
        return len(self.given)

    @property
    def shape(self):
        return np.broadcast_shapes(self.couplings.shape[:-1], self.beta.shape)

    @property
    def options(self):
        given = {self.labels[v]: int(self.given[v]) for v in np.flatnonzero(self.given)}
        return {"given": given, "workers": self.workers}

    @property
    def size(self):
        """Σ|J| + Σ|h| of each member."""
        return abs(self.couplings).sum(-1) + abs(self.fields).sum(-1)

    def distribution(self, given):
        """The oracle's answers, with the axes of `given`'s rows and then those of the batch."""
        shape = (*given.shape[:-1], *self.shape)
        given = given.reshape(*given.shape[:-1], *(1,) * len(self.shape), self.n)
        arrays = (self.beta[..., None] * self.couplings, self.beta[..., None] * self.fields, given)
        return _solve_rows(self.junction.distribution, arrays, shape)

    @functools.cached_property
    def exact(self):
        return self.distribution(self.given)

    @functools.cached_property
    def summit(self):
        return _solve_rows(self.junction.summit, (self.couplings, self.fields, self.given), self.couplings.shape[:-1])

    @functools.cached_property
    def source_rows(self):
        """For each source s, every <x_s x_v>, which is 2 P(x_s = 1) <x_v | x_s = 1> - <x_v>."""
        means = self.exact.magnetizations
        given = np.tile(self.given, (len(self.sources), 1))
        given[np.arange(len(given)), self.sources] = 1
        rows = {}
        for source, conditional in zip(self.sources, self.distribution(given).magnetizations):
            rows[source] = (1 + means[..., source, None]) * conditional - means
        return rows


def _solve_rows(solve, arrays, shape):
    rows = [np.broadcast_to(array, (*shape, array.shape[-1])).reshape(-1, array.shape[-1]) for array in arrays]
    found = solve(*rows)
    return type(found)(*(values.reshape(shape + values.shape[1:]) for values in found))


def _corner(edges, rng):
    """A vertex and two of its neighbours."""
    vertex = rng.choice(edges.ravel())
    near = np.setdiff1d(edges[(edges == vertex).any(1)], vertex)
    return np.append(vertex, rng.permutation(near)[:2])


def _glued(edges, other, rng):
    """The two graphs with up to three vertices in common."""
    own = _corner(edges, rng)
    theirs = _corner(other, rng)
    count = min(rng.choice([0, 1, 2, 2, 3, 3]), len(own), len(theirs))
    names = graphs.size(edges) + np.arange(graphs.size(other))
    names[theirs[:count]] = own[:count]
    return surface_graphs.compacted(np.concatenate([edges, names[other]])), count


def _graph(shape, rng, is_plain):
    """A name, the number of spins, edges, and the oracle's analysis. Edges that it does without come last."""
    is_rare = shape in RECIPES
    for _ in range(100):
        name = shape
        edges = RECIPES[shape].shape(rng) if is_rare else SHAPES[shape](rng)
        slit = edges[:0]
        if is_rare and RECIPES[shape].slits:
            bands = edges // math.isqrt(graphs.size(edges)) // RECIPES[shape].slits
            slit, edges = edges[bands[:, 0] != bands[:, 1]], edges[bands[:, 0] == bands[:, 1]]
        if not (is_plain or len(slit)) and rng.random() < 0.35:
            edges, count = _glued(edges, GLUED_ON[rng.integers(len(GLUED_ON))](rng), rng)
            name += f", glued at {count}"
        n = graphs.size(edges)
        if not is_rare and len(edges) > 10 and rng.random() < 0.2:
            edges = edges[rng.random(len(edges)) < 0.85]
            name += ", diluted"
        names = rng.permutation(n) if rng.random() < 0.5 else np.arange(n)
        edges = names[edges]
        junction = Junction(n, edges, [names.tolist(), names[::-1].tolist()])
        if junction.entries <= (MOST_RARE_ENTRIES if is_rare else MOST_ENTRIES):
            return name, n, np.concatenate([edges, names[slit]]), junction
    raise AssertionError(f"every {shape} is too wide for the oracle")


def _fields(n, is_narrow, shape, rng):
    fields = np.zeros((*shape, n))
    count = min(n, rng.choice([0, 0, 0, 1, 2, 3, 5, n if is_narrow else 0]))
    fields[..., rng.choice(n, count, replace=False)] = rng.choice([-1.0, 0.5, 2.0], (*shape, count))
    if count and rng.random() < 0.05:
        fields[..., fields.reshape(-1, n)[0].argmax()] = 1e3  # the usual way to pin a spin without `given`
    return fields


def _handled(handling, edges, couplings, fields, **options):
    if handling == "with_couplings":
        earlier = nbising.Model(edges, couplings != 0, fields, **options)
        earlier.log_partition()
        return earlier.with_couplings(couplings, fields)
    model = nbising.Model(edges, couplings, fields, **options)
    if handling == "pickled":
        return pickle.loads(pickle.dumps(model))
    if handling == "written":
        with tempfile.TemporaryDirectory() as folder:
            nbising.write(model, Path(folder) / "model.json")
            return nbising.read(Path(folder) / "model.json")
    if handling == "own decomposition":
        tree = nbising.Decomposition(model.decomposition.parts, model.decomposition.parents)
        return nbising.Model(edges, couplings, fields, decomposition=tree, **options)
    return model


def _draw_model(seed, rng):
    number = seed % RARE_EVERY
    is_usual = number >= len(RECIPES)
    shape = list(SHAPES)[number % len(SHAPES)] if is_usual else list(RECIPES)[number]
    recipe = RECIPES.get(shape, Recipe(None, tuple(COUPLINGS), BETAS))
    is_plain = not is_usual and rng.random() < 0.6  # without gluing, zeros, fields or given spins
    name, n, edges, junction = _graph(shape, rng, is_plain)
    coupling_shape, field_shape, beta_shape = BATCHES[rng.integers(len(BATCHES)) if is_usual else 0]
    is_many = recipe.is_many or (is_usual and junction.entries <= MOST_MANY_ENTRIES and rng.random() < 0.04)
    if is_many:
        coupling_shape, field_shape, beta_shape = (MANY,), (), ()
    # The members of a batch are of different kinds and temperatures, so they take different routes.
    kinds = rng.choice(rng.choice(recipe.couplings, 3), coupling_shape or 1).ravel().tolist()
    draws = COUPLINGS | RARE_COUPLINGS
    couplings = np.reshape([draws[kind](rng, len(edges)) for kind in kinds], (*coupling_shape, -1))
    couplings[..., junction.edge_count :] = 0.0
    if not is_plain and rng.random() < 0.2:
        couplings[..., rng.random(len(edges)) < 0.1] = 0.0
    fields = np.zeros(n) if is_plain else _fields(n, is_usual, field_shape, rng)
    beta = np.asarray(rng.choice(recipe.betas, beta_shape or None))
    given = np.zeros(n, int)
    held = rng.choice(n, 0 if is_plain else min(n - 1, rng.choice([0, 0, 0, 1, 2, 3])), replace=False)
    if recipe.gives_hub:
        held = np.union1d(held, [np.bincount(edges.ravel()).argmax()])
    given[held] = rng.choice([-1, 1], len(held))
    sources = rng.permutation(np.flatnonzero(given == 0))[: 2 if is_usual else 1].tolist()

    handling = HANDLINGS[rng.integers(len(HANDLINGS))]
    if is_usual and n > 60 and handling != "own decomposition" and rng.random() < 0.04:
        clutter = rng.integers(n, size=(CLUTTER * n, 2))
        clutter[:8, 0] = sources[0]
        edges = np.concatenate([edges, clutter])
        couplings = np.concatenate([couplings, np.zeros((*coupling_shape, len(clutter)))], axis=-1)
        name += ", cluttered"
    labels = [f"s{v}" for v in range(n)] if rng.random() < 0.2 else None
    offset = float(rng.choice([0.0, 0.0, 2.5]))
    model = _handled(handling, edges, couplings, fields, n=n, offset=offset, labels=labels)

    batch = np.broadcast_shapes(coupling_shape, field_shape)
    facts = f"{np.count_nonzero(fields.reshape(-1, n)[0])} fields; {len(held)} given; beta {beta}; {handling}"
    return ModelCase(
        name=f"seed {seed} ({name}; {len(kinds)} of {', '.join(dict.fromkeys(kinds))}; {facts})",
        model=model,
        labels=labels or list(range(n)),
        edges=edges,
        couplings=np.broadcast_to(couplings, (*batch, len(edges))),
        fields=np.broadcast_to(fields, (*batch, n)),
        offset=offset,
        beta=beta,
        given=given,
        workers=WORKERS[rng.integers(len(WORKERS))],
        has_unit=not REAL_COUPLINGS.intersection(kinds),
        is_small=is_usual and not is_many,
        sources=sources,
        junction=junction,
        rng=rng,
    )


def _repetition(rng):
    return decoding_oracles.errors_in(decoding_oracles.repetition_dem(rng.integers(3, 9), rng.integers(2, 14), 0.01))


def _circuit(rng):
    task = rng.choice(["surface_code:rotated_memory_x", "color_code:memory_xyz"])
    return decoding_oracles.errors_in(decoding_oracles.noisy_circuit(task, 3, 2, 0.01).detector_error_model())


def _banded(rng):
    """Each error sets off up to five detectors that lie near each other."""
    errors = [(0.1, (0,), (0,))]
    for first in rng.integers(rng.integers(1, 20), size=rng.integers(5, 60)):
        fired = first + rng.permutation(7)[: rng.integers(6)]
        errors.append((0.1, tuple(fired.tolist()), tuple(np.flatnonzero(rng.random(3) < 0.2).tolist())))
    return errors


CODES = {
    "surface": lambda rng: decoding_oracles.strip(rng.integers(3, 16), rng.integers(3, 8), 0.1),
    "toric": lambda rng: decoding_oracles.torus(rng.integers(3, 12), rng.integers(3, 6), 0.1),
    "cylinder": lambda rng: decoding_oracles.lattice(rng.integers(3, 16), rng.integers(3, 7), 0.1, wrap_across=True),
    "three boundaries": lambda rng: decoding_oracles.strip(16, 6, 0.1) + decoding_oracles.boundary([2, 3], 0.1, (1,)),
    "repetition": _repetition,
    "circuit": _circuit,
    "banded": _banded,
}
RARE_CODES = {
    "broad surface": lambda rng: decoding_oracles.strip(14, 13, 0.1),
    "broad toric": lambda rng: decoding_oracles.torus(rng.integers(8, 12), 7, 0.1),
    "quiet toric": lambda rng: decoding_oracles.torus(11, 8, 0.1),
}
RARE_CODES_EVERY = 61  # error models
SHOTS = 4


@dataclasses.dataclass
class DecoderCase:
    name: str
    decoder: nbising.Decoder
    effects: list  # the detectors and the observables of each error
    probabilities: np.ndarray  # (shots, errors)
    shots: np.ndarray
    is_graph: bool  # whether both methods can take it
    options: dict
    rng: np.random.Generator

    def log_joint(self, shot, probabilities):
        errors = [(p, *effect) for p, effect in zip(probabilities.tolist(), self.effects)]
        observables = 1 + max(k for _, flipped in self.effects for k in flipped)
        return decoding_oracles.swept(errors, self.shots[shot], observables)

    @functools.cached_property
    def exact(self):
        return np.array([self.log_joint(shot, row) for shot, row in enumerate(self.probabilities)])


def _draw_decoder(seed, rng):
    number = seed // DECODER_EVERY % RARE_CODES_EVERY
    codes = RARE_CODES if number < len(RARE_CODES) else CODES
    code = list(codes)[number % len(codes)]
    is_graph = code not in ("circuit", "banded")
    count = MANY if code in ("surface", "three boundaries") and rng.random() < 0.3 else SHOTS
    effects = list(dict.fromkeys((tuple(sorted(fired)), tuple(flipped)) for _, fired, flipped in codes[code](rng)))
    level = rng.choice([1e-60, 1e-9, 1e-3, 0.03, 0.1, 0.3] if codes is CODES else [1e-60, 1e-9, 1e-3, 0.03])
    noise = 0.04  # the shots are noisier than the model expects, but possible
    if code == "quiet toric":
        level = noise = 1e-60
    by_shot = rng.random() < 0.4
    probabilities = level * rng.uniform(0.5, 1.5, (count if by_shot else 1, len(effects)))
    if rng.random() < 0.4:  # erasures, and errors that never or always happen
        is_special = rng.random(probabilities.shape) < 0.05
        probabilities[is_special] = rng.choice([0.0, 0.5, 1.0], is_special.sum())
    probabilities = np.broadcast_to(probabilities, (count, len(effects)))

    checks, _, flips = decoding_oracles.matrices([(0.0, *effect) for effect in effects])
    # Wider graphs go to the Pfaffian by default, but the oracle would take minutes over those.
    width = {"max_width": 0} if is_graph and (codes is RARE_CODES or rng.random() < 0.6) else {}
    decoder = nbising.Decoder.from_check_matrix(checks, probabilities[0], flips, **width)
    handling = rng.choice(["matrices", "pickled", "Stim"])
    if handling == "pickled":
        decoder = pickle.loads(pickle.dumps(decoder))
    elif handling == "Stim":
        decoder = nbising.Decoder(decoder.to_detector_error_model(), **width)
    rates = np.where(probabilities > 0, np.maximum(probabilities, noise), 0.0)
    shots = (rng.random(rates.shape) < rates) @ checks.T % 2
    options = {"probabilities": probabilities if by_shot else None, "workers": WORKERS[rng.integers(len(WORKERS))]}
    name = f"seed {seed} ({code} code; {len(effects)} errors near {level}; {handling})"
    return DecoderCase(name, decoder, effects, probabilities, shots, is_graph, options, rng)


def draw(seed):
    rng = np.random.default_rng(seed)
    if seed % DECODER_EVERY == DECODER_EVERY - 1:
        return _draw_decoder(seed, rng)
    return _draw_model(seed, rng)
