"""Energy, entropy and heat capacity, against sums over energy levels in eighty digits."""

import collections
import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Context, Decimal, localcontext

import graphs
import numpy as np
import oracles
import pytest

import nbising
from nbising._model import thermodynamics

DIGITS = Context(prec=80)


def from_levels(counts, beta):
    """log Z, energy, entropy and heat capacity, from the number of states at each exact energy."""
    with localcontext(DIGITS):
        beta = Decimal(float(beta))
        base = min(counts, key=lambda energy: beta * energy)
        weights = {energy - base: count * (beta * (base - energy)).exp() for energy, count in counts.items()}
        total = sum(weights.values())
        mean = sum(gap * weight for gap, weight in weights.items()) / total
        variance = sum((gap - mean) ** 2 * weight for gap, weight in weights.items()) / total
        results = total.ln() - beta * base, base + mean, total.ln() + beta * mean, beta**2 * variance
        return [float(value) for value in results]


def levels_of(model, given=None):
    spins = oracles.enumerate_all(model.n, model.edges, np.zeros(len(model.edges)), given=given).spins
    products = np.hstack([spins[:, model.edges].prod(2), spins]).astype(object)
    with localcontext(DIGITS):
        terms = np.array([Decimal(value) for value in [*model.couplings.tolist(), *model.fields.tolist()]], object)
        return collections.Counter(Decimal(model.offset) - products @ terms)


def assert_as_promised(model, beta, exact, **options):
    found = model.thermodynamics(beta=beta, **options)
    log_z, energy, entropy, heat_capacity = exact
    size = np.abs(model.couplings).sum() + np.abs(model.fields).sum() + abs(model.offset)
    assert abs(found.log_partition - log_z) <= 1e-8 + 1e-13 * abs(beta) * size
    assert abs(found.energy - energy) <= 1e-12 * size
    assert abs(found.entropy - entropy) <= 1e-6 * math.sqrt(model.n + heat_capacity)
    assert abs(found.heat_capacity - heat_capacity) <= 1e-6 * (model.n + heat_capacity)


@pytest.mark.parametrize("kind", ["gaussian", "binary", "diluted", "heavy"])
@pytest.mark.parametrize("given", [None, {0: 1, 1: -1}])
def test_against_enumeration_at_any_temperature(any_solver, rng, kind, given):
    edges = np.vstack([graphs.lattice(3, 3), [(0, 0), (1, 0), (8, 9), (9, 10)]])
    fields = np.zeros(11)
    fields[[0, 2]] = [0.7, -0.4]
    model = nbising.Model(edges, graphs.couplings(kind, len(edges), rng), fields, offset=3.5)
    levels = levels_of(model, given)
    for beta in (0.0, 1e-9, 0.3, -0.8, 1 - 2**-53, 3.0):
        assert_as_promised(model, beta, from_levels(levels, beta), given=given)


@pytest.mark.parametrize("beta", [10, 1e3, 1e7, -1e11])
def test_the_entropy_does_not_cancel_in_the_cold(beta):
    model = nbising.Model(graphs.complete(7), -0.3, offset=1e9)
    assert_as_promised(model, beta, from_levels(levels_of(model), beta))


@pytest.mark.parametrize("scale", [1e-300, 1e-20, 1e20, 1e300])
def test_any_scale_of_couplings(rng, scale):
    model = nbising.Model(graphs.complete(6), scale * rng.normal(size=15))
    assert_as_promised(model, 0.7 / scale, from_levels(levels_of(model), 0.7 / scale))


@pytest.mark.parametrize("rigid", [1e3, 1e6, 1e11])
def test_a_frustrated_rigid_triangle_beside_weak_couplings(rng, rigid):
    couplings = rng.normal(size=15)
    couplings[[0, 1, 5]] = -rigid
    model = nbising.Model(graphs.complete(6), couplings)
    assert_as_promised(model, 0.9, from_levels(levels_of(model), 0.9))


def test_pins_and_constants_of_any_strength(any_solver, rng):
    edges = np.vstack([graphs.lattice(3, 3), [(4, 4)]])
    couplings = np.append(rng.normal(size=12), 1e30)
    couplings[5] = -1e18
    model = nbising.Model(edges, couplings, [1e25] + [0] * 8)
    assert_as_promised(model, 0.9, from_levels(levels_of(model), 0.9))


def star_levels(leaves, hub_field):
    """Each leaf has a coupling of 1 to the hub, and a field of 1: it is free if the hub is down, and held if not."""
    levels = collections.Counter({Decimal(hub_field): 2**leaves})
    for down in range(leaves + 1):
        levels[-Decimal(hub_field) - 2 * leaves + 4 * down] += math.comb(leaves, down)
    return levels


@pytest.mark.parametrize("odds", [0, -8, 14, -14, 20, 40])
def test_a_first_order_crossing(odds):
    """At beta 2, two phases whose energies differ by 500 have these log odds."""
    leaves = 1500
    hub_field = (odds - leaves * math.log(math.cosh(4))) / 4
    model = nbising.Model(graphs.bipartite(1, leaves), 1.0, [hub_field] + [1.0] * leaves)
    assert_as_promised(model, 2.0, from_levels(star_levels(leaves, hub_field), 2.0))


def test_a_crossing_too_sharp_for_its_rigid_couplings_is_refused():
    leaves = 1500
    hub_field = (16 - leaves * math.log(math.cosh(4))) / 4
    edges = np.vstack([graphs.bipartite(1, leaves), leaves + 1 + graphs.complete(3)])
    model = nbising.Model(edges, [1.0] * leaves + [-1e10] * 3, [hub_field] + [1.0] * leaves + [0.0] * 3)
    with pytest.raises(nbising.PrecisionError, match="heat capacity at beta 2 cannot be bracketed"):
        model.thermodynamics(beta=[0.1, 2.0])


def test_the_differences_bracket_a_square_and_bound_the_mean():
    """The inequalities on which the error bounds rest, for a Y that takes one value."""
    y = np.linspace(0.2, 6, 100)[:, None] * [-1, 1]
    powers = np.exp(y[..., None] * thermodynamics._MULTIPLES)
    lower = (powers - 1) @ thermodynamics._SECOND_OF_FOUR
    upper = (powers - 1) @ thermodynamics._SECOND_OF_THREE
    first = powers @ thermodynamics._FIRST_OF_FOUR
    assert (lower < y**2).all() and (y**2 < upper).all()
    assert (y * first < y**2).all() and (y**2 < y * (powers @ thermodynamics._FIRST_OF_THREE)).all()
    assert (abs(first - y) < 2 * (upper - lower)).all()


def test_a_critical_torus_against_kaufman():
    beta = math.log(1 + math.sqrt(2)) / 2
    curve = np.polynomial.Chebyshev.interpolate(
        np.vectorize(lambda k: oracles.log_z_of_torus(24, 20, k)), 12, [beta - 0.01, beta + 0.01]
    )
    found = nbising.Model(nbising.grid(24, 20, periodic=True), 1.0).thermodynamics(beta=beta)
    assert found.energy == pytest.approx(-curve.deriv()(beta), abs=1e-7)
    assert found.entropy == pytest.approx(curve(beta) - beta * curve.deriv()(beta), abs=1e-7)
    assert found.heat_capacity == pytest.approx(beta**2 * curve.deriv(2)(beta), abs=1e-6 * 480)


def test_edges_of_zero_coupling_that_the_analysis_leaves_out(rng):
    edges = graphs.complete(40)
    is_chain = edges[:, 1] == edges[:, 0] + 1
    couplings = np.where(is_chain, rng.normal(size=len(edges)), 0.0)
    found = nbising.Model(edges, couplings).thermodynamics()
    assert found.energy == pytest.approx(-couplings @ np.tanh(couplings), abs=1e-10)
    assert found.heat_capacity == pytest.approx(((couplings / np.cosh(couplings)) ** 2).sum(), abs=40e-6)


def test_a_batch_is_its_members_for_any_workers(rng):
    edges = graphs.lattice(9, 9)
    couplings = rng.normal(size=(3, 1, len(edges)))
    model = nbising.Model(edges, couplings, labels=[f"s{v}" for v in range(81)], offset=2.0)
    options = {"beta": [0.0, 0.6], "given": {"s0": -1}}
    found = np.array(model.thermodynamics(workers=1, **options))
    assert found.shape == (4, 3, 2)
    assert np.array_equal(
        found[:, 2, 1], model.with_couplings(couplings[2, 0]).thermodynamics(beta=0.6, given={"s0": -1})
    )
    with ThreadPoolExecutor(2) as executor:
        for workers in (3, executor):
            assert np.array_equal(found, model.thermodynamics(workers=workers, progress=True, **options))


def test_empty_models_and_batches():
    assert nbising.Model([], [], offset=2.0).thermodynamics(beta=3.0) == (-6.0, 2.0, 0.0, 0.0)
    assert nbising.Model([], [], n=3).thermodynamics() == pytest.approx((math.log(8), 0, math.log(8), 0))
    assert nbising.Model([(0, 1)], 2.0).thermodynamics(given={0: 1, 1: -1}) == (-2.0, 2.0, 0.0, 0.0)
    assert np.shape(nbising.Model([(0, 1)], 1.0).thermodynamics(beta=[])) == (4, 0)


@pytest.mark.parametrize(
    ("couplings", "beta", "message"),
    [(-1.0, 1e18, "too strong"), (1e300, 1e300, "beyond the range"), (1e308, 1e-307, "the energy is beyond")],
)
def test_refusals(couplings, beta, message):
    with pytest.raises(nbising.PrecisionError, match=message):
        nbising.Model(graphs.complete(3), couplings).thermodynamics(beta=beta)
