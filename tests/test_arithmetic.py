"""The row operations of each arithmetic, called directly and held against exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numbers_in_memory import FORMATS, get, new_numbers, put, random_fraction

from nbising._jit import callable_from_python
from nbising._pfaffian.arithmetic import digits, float64, limbs
from nbising._pfaffian.arithmetic.shapes import NOISE, NOTHING, OCTAVE, Front
from nbising._threads.workers import Workers

ROUNDINGS = 16  # that one operation may err by


class Arithmetic:
    def __init__(self, number_format):
        self.number_format = number_format
        self.unit = Fraction(ROUNDINGS, 2**number_format.bits)

    def __getattr__(self, name):
        module = digits if self.number_format.digits else limbs
        if self.number_format.limbs == 1 and hasattr(float64, name):
            module = float64
        return callable_from_python(getattr(module, name))

    def random_numbers(self, count, rng):
        """An array with room for a vector's overrun, and its values."""
        numbers = new_numbers(count + 16, self.number_format)
        return numbers, [put(numbers, k, random_fraction(rng)) for k in range(count)]


@pytest.fixture(params=FORMATS)
def arithmetic(request):
    return Arithmetic(FORMATS[request.param])


def test_products_keep_every_bit_even_when_they_cancel(arithmetic, rng):
    for lost_bits in (0, 30, 60, 110, 160):
        numbers, (a, b, _) = arithmetic.random_numbers(3, rng)
        total = put(numbers, 2, a * b * (1 + random_fraction(rng) / 2**lost_bits))
        arithmetic.add_product(numbers, 2, 0, 1, -1.0)
        left = get(numbers, 2)
        assert abs(left - (total - a * b)) <= arithmetic.unit * abs(a * b)
        rough = arithmetic.read(numbers, 2)  # pivots are chosen by this, so the leading part must hold the number
        assert abs(Fraction(rough.mantissa) * Fraction(2) ** int(rough.exponent) - left) <= abs(left) / 2**50


@pytest.mark.parametrize("exponent", [0, -1, 23, -24, -301])
def test_scaled_product(arithmetic, rng, exponent):
    numbers, (a, b, _) = arithmetic.random_numbers(3, rng)
    arithmetic.multiply(numbers, 2, 0, 1, -1.0, float(exponent))
    assert abs(get(numbers, 2) / (-a * b * Fraction(2) ** exponent) - 1) <= arithmetic.unit


@pytest.mark.parametrize("scale", [1, Fraction(1, 2**700)])
def test_division(arithmetic, rng, scale):
    numbers, row = arithmetic.random_numbers(24, rng)
    divisor = put(numbers, 20, row[20] * scale)
    arithmetic.divide(numbers, 0, 11, 20)
    assert all(abs(get(numbers, k) * divisor / row[k] - 1) <= arithmetic.unit for k in range(11))


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 20])
def test_searches_stop_at_the_end_of_the_row(arithmetic, rng, count):
    numbers, row = arithmetic.random_numbers(count, rng)
    put(numbers, count, 1000)
    index, size = arithmetic.largest(numbers, 0, count)
    assert not arithmetic.exceeds(numbers, 0, count, 17.0) and arithmetic.exceeds(numbers, 0, count + 1, 17.0)
    if count == 0:
        assert size == NOTHING
    else:
        assert abs(row[index]) >= 0.97 * max(map(abs, row))
        assert size / OCTAVE == pytest.approx(math.log2(abs(row[index])), abs=0.11)


@pytest.mark.parametrize("pivots", [0, 1])
def test_noise_has_the_size_of_a_sum_s_terms(arithmetic, rng, pivots):
    """The row comes first, and then the panel. With a panel, the row is zero, as if its terms had cancelled."""
    count = 200
    numbers, values = arithmetic.random_numbers(3 * count + 1, rng)
    row, u, v = np.array(values[:-1], object).reshape(3, count)
    if pivots:
        row = np.array([put(numbers, k, 0) for k in range(count)])
    noise = np.zeros(1, NOISE)
    noise["exponent"] = 8 - arithmetic.number_format.bits
    arithmetic.perturb(numbers, 0, count, Front(0, count, count, 0), pivots, 7, noise[0], 3 * count)
    sizes = abs(row) + pivots * (abs(v[7] * u) + abs(u[7] * v))
    errors = np.array([get(numbers, k) - row[k] for k in range(count)]) / sizes
    errors = (errors * 2 ** -int(noise["exponent"][0])).astype(float)
    # Digits round each size up to a power of two.
    largest = 4 if arithmetic.number_format.digits else 1.1
    assert 0.9 < abs(errors).max() < largest
    assert errors.std() > 0.5 and abs(errors.mean()) < 0.15
    if not arithmetic.number_format.digits:
        assert errors.std() == pytest.approx(3**-0.5, abs=0.08)


@pytest.mark.parametrize(("count", "pivots"), [(2, 1), (9, 1), (13, 3), (21, 24)])
def test_updates_are_the_sum_of_the_panel_s_products(arithmetic, rng, count, pivots):
    stride = 24
    front = Front(at=0, stride=stride, panel=24 * stride, boundary=0)
    numbers, values = arithmetic.random_numbers(front.panel + 2 * pivots * stride, rng)
    if pivots == 1:
        arithmetic.update_once(numbers, front, count, front.panel, front.panel + stride)
    else:
        arithmetic.update_triangle(numbers, front, count, pivots, Workers().control)
    panel = np.array(values[front.panel :], object).reshape(pivots, 2, stride)
    for i, k in zip(*np.tril_indices(count, -1)):
        exact = values[i * stride + k] + sum(v[i] * u[k] - u[i] * v[k] for u, v in panel)
        assert abs(get(numbers, i * stride + k) - exact) <= pivots * arithmetic.unit


@pytest.mark.parametrize("count", [8, 16, 56, 239, 240, 241, 500])
def test_an_update_in_several_strips(rng, count):
    pivots = 5
    panel, stride = count + float64.TILE_ROWS, -(-count // 8) * 8
    rows = rng.integers(-9, 10, size=(panel + 4 * pivots + 1, stride)).astype(float)
    u, v = rows[panel : panel + 2 * pivots : 2, :count], rows[panel + 1 : panel + 2 * pivots : 2, :count]
    expected = np.tril(rows[:count, :count] + v.T @ u - u.T @ v, -1)
    front = Front(at=0, stride=stride, panel=panel * stride, boundary=0)
    callable_from_python(float64.update_triangle)((rows.ravel(),), front, count, pivots, Workers().control)
    assert np.array_equal(np.tril(rows[:count, :count], -1), expected)
