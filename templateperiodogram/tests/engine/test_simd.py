"""The vector types and the trigonometric polynomials, against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from templateperiodogram._engine.simd import lanes, logs, trig
from templateperiodogram._engine.simd.lanes import WIDTH, allocate, rows

degrees = pytest.mark.parametrize("degree", [1, 2, 5, 12])


def pack(z):
    return np.ascontiguousarray(np.stack([z.real, z.imag], axis=1))


def unpack(array):
    return array[:, 0] + 1j * array[:, 1]


def random_complex(n, seed=0):
    return unpack(np.random.default_rng(seed).normal(size=(n, 2, WIDTH)))


def derivative(poly, x, order=0):
    """Of each lane's polynomial, at phases that broadcast against the lanes."""
    return sum(
        (c * (1j * k) ** order * np.exp(1j * k * x)).real for k, c in enumerate(poly)
    )


def roots_of_unity(n):
    """The angles, as a column, and the roots."""
    x = 2 * np.pi * np.arange(n) / n
    return x[:, None], np.exp(1j * x)


@numba.njit
def _real_operations(operands, result):
    a, b, out = rows(operands)[0], rows(operands)[1], rows(result)
    out[0] = (a + b) * (a - b) / b
    out[1] = 2 - a / 3 + 0.5 * -b
    out[2] = lanes.sqrt(abs(a))
    out[3] = lanes.rint(a)
    out[4] = lanes.maximum(a, b)
    out[5] = lanes.minimum(a, b)
    out[6] = lanes.where(a < b, a, 7)
    out[7] = lanes.successor(a)
    out[8] = lanes.ramp(-3)
    out[9] = lanes.splat(lanes.largest(a))


@numba.njit
def _masks(operands):
    a, b = rows(operands)[0], rows(operands)[1]
    masks = a < b, a <= b, a > b, a >= b, ~(a < b), (a > 0) & (b > 0), (a > 0) | (b > 0)
    return [lanes.bits(mask) for mask in masks]


@numba.njit
def _complex_operations(operands, result):
    a, b, out = rows(operands)[0], rows(operands)[1], rows(result)
    out[0] = a * b + a - lanes.conj(b)
    out[1] = lanes.real(b) * a / lanes.imag(b)
    out[2] = (2 - 3j) * a + b * 0.5
    out[3] = lanes.join(lanes.imag(a), 4)
    out[4] = lanes.splat(1 + 2j)
    out[4] += a
    out[4] *= b
    out[4] -= a
    out[5] = trig.add_product(a, a, b)


@numba.njit
def _turn(cycles, out):
    for i in range(len(cycles)):
        rows(out)[i] = trig.turn(rows(cycles)[i])


@numba.njit
def _at_one_phase(poly, z, derivatives, moved):
    found = trig.evaluate(rows(poly), rows(poly), len(poly) // 2, rows(z)[0])[1]
    out = rows(derivatives)
    out[0], out[1], out[2] = found.value, found.slope, found.bend
    trig.rotate(rows(poly), len(poly) - 1, rows(z)[0], rows(moved))


@numba.njit
def _on_the_circle(poly, circle, stride, values, slopes):
    trig.sample(rows(poly), len(poly) - 1, circle, stride, rows(values))
    for j in range(len(circle)):
        rows(slopes)[j] = trig.slope_at(rows(poly), len(poly) - 1, circle, j)


@numba.njit
def _bounds(poly, result):
    found, out = trig.bounds(rows(poly), len(poly) - 1), rows(result)
    out[0], out[1], out[2] = found.swing, found.second, found.fourth


@numba.njit
def _subtract_square(poly, factor, out):
    trig.subtract_square(rows(poly), len(poly) - 1, factor, rows(out))


@numba.njit
def _there_and_back(x, logarithms, back):
    for i in range(len(x)):
        rows(logarithms)[i] = logs.log(rows(x)[i])
        rows(back)[i] = logs.exp(rows(logarithms)[i])


@numba.njit
def _in_single_precision(values):
    found = 2 * lanes.load(values, 3) + lanes.single(1)
    lanes.store(values, 2 * WIDTH, found)
    return lanes.total(lanes.widen(found))


@pytest.fixture(params=["compiled", "interpreted"])
def run(request):
    return lambda kernel: kernel if request.param == "compiled" else kernel.py_func


@pytest.fixture
def operands():
    """Two rows, with a tie, a half to round and a NaN."""
    values = 3 * np.random.default_rng(0).normal(size=(2, WIDTH))
    values[:, 2], values[0, 5] = 2.5, np.nan
    return values


def test_allocate_aligns_to_cache_lines():
    for array in [allocate(n, 2) for n in range(1, 9)]:
        assert array.shape[1:] == (2, WIDTH)
        assert array.ctypes.data % 64 == 0


def test_real_operations(operands, run):
    (a, b), found = operands, allocate(10)
    run(_real_operations)(operands, found)
    expected = [
        (a + b) * (a - b) / b,
        2 - a / 3 - 0.5 * b,
        np.sqrt(abs(a)),
        np.rint(a),
        np.fmax(a, b),
        np.fmin(a, b),
        np.where(a < b, a, 7),
        np.append(a[1:], a[-1]),
        np.arange(WIDTH) - 3,
        np.full(WIDTH, np.nanmax(a)),
    ]
    assert_allclose(found, expected, rtol=1e-14)


def test_masks(operands, run):
    a, b = operands
    masks = [a < b, a <= b, a > b, a >= b, ~(a < b), (a > 0) & (b > 0), (a > 0) | (b > 0)]
    assert_array_equal(run(_masks)(operands), np.array(masks) @ 2 ** np.arange(WIDTH))


def test_complex_operations():
    (a, b), found = random_complex(2), allocate(6, 2)
    _complex_operations(pack(np.array([a, b])), found)
    expected = [
        a * b + a - b.conj(),
        b.real * a / b.imag,
        (2 - 3j) * a + b * 0.5,
        a.imag + 4j,
        (1 + 2j + a) * b - a,
        a + a * b,
    ]
    assert_allclose(unpack(found), expected, rtol=1e-14)


def test_logarithms_and_exponentials():
    x = np.geomspace(1e-300, 1e300, 40 * WIDTH).reshape(-1, WIDTH)
    found, back = allocate(len(x)), allocate(len(x))
    _there_and_back(x, found, back)
    assert_allclose(found, np.log(x), atol=1e-10, rtol=1e-15)
    assert_allclose(back, x, rtol=1e-10)


def test_single_precision(run):
    values = np.random.default_rng(0).normal(size=(3, WIDTH)).astype(np.float32)
    expected = 2 * values.ravel()[3 : 3 + WIDTH] + 1
    total = run(_in_single_precision)(values)
    assert_allclose(values[2], expected, rtol=1e-6)
    assert total == pytest.approx(expected.sum(), rel=1e-5)


def test_turn_keeps_its_precision_after_many_cycles():
    cycles = np.random.default_rng(0).uniform(-1, 1, (10, WIDTH))
    cycles *= 10.0 ** np.arange(10)[:, None]
    cycles[0] = np.arange(-8, 8) / 8
    found = allocate(10, 2)
    _turn(cycles, found)
    assert_allclose(
        unpack(found), np.exp(2j * np.pi * np.fmod(cycles, 1)), atol=3e-15, rtol=0
    )


@degrees
def test_evaluate_and_rotate(degree):
    poly, x = random_complex(2 * degree + 1), np.linspace(-4, 4, WIDTH)
    found, moved = allocate(3), allocate(2 * degree + 1, 2)
    _at_one_phase(pack(poly), pack(np.exp(1j * x)[None]), found, moved)
    assert_allclose(found, [derivative(poly, x, order) for order in range(3)], atol=1e-10)
    assert_allclose(derivative(unpack(moved), 0.7), derivative(poly, x + 0.7), atol=1e-12)


@degrees
@pytest.mark.parametrize("stride", [1, 2])
def test_samples_and_slopes_on_the_circle(degree, stride):
    poly, (x, circle) = random_complex(degree + 1), roots_of_unity(8 * degree)
    values, slopes = allocate(len(x) // stride + 1), allocate(len(x))
    _on_the_circle(pack(poly), circle, stride, values, slopes)
    assert_allclose(values[:-1], derivative(poly, x[::stride]), atol=1e-12)
    assert_array_equal(values[-1], values[0])
    assert_allclose(slopes, derivative(poly, x, order=1), atol=1e-11)


@degrees
def test_bounds_are_just_above_the_sums_of_moduli(degree):
    poly, found = random_complex(degree + 1), allocate(3)
    _bounds(pack(poly), found)
    k = np.arange(1, degree + 1)
    ratio = found / [k**order @ abs(poly[1:]) for order in (0, 2, 4)]
    assert ((ratio >= 1) & (ratio < 1.083)).all()


@degrees
def test_subtract_square(degree):
    poly, before = random_complex(degree + 1), random_complex(2 * degree + 1, seed=1)
    poly[0] = 0
    after, (x, _) = pack(before), roots_of_unity(8 * degree)
    _subtract_square(pack(poly), 0.3, after)
    expected = derivative(before, x) - 0.3 * derivative(poly, x) ** 2
    assert_allclose(derivative(unpack(after), x), expected, atol=1e-11)
