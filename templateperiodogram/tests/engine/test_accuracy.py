"""Every method against brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from templateperiodogram import (
    MultibandTemplate,
    Template,
    TemplatePeriodogram,
    TemplatePeriodogramMultiband,
)
from templateperiodogram._engine.inputs import BandPoints, RegularGrid
from templateperiodogram._engine.priors import Bank, Gaussian, PriorFitter
from templateperiodogram._engine.sums import summer
from templateperiodogram._engine.sums.direct import sum_roughly
from templateperiodogram._engine.sums.even import sum_evenly
from templateperiodogram._engine.sums.spectrum import amplitudes
from templateperiodogram._engine.sums.summer import summed
from templateperiodogram._engine.workers import Workers

from .. import brute_force
from ..helpers import FREQUENCY, PULSATOR, random_template, simulate, simulate_bands

METHODS = ["auto", "fast", "slow", "roots"]
MODES = ["shared", "fixed_offsets", "shared_phase", "independent"]

both_signs = pytest.mark.parametrize("negative", [False, True])


def check(t, y, dy, template, frequency, *, negative, **options):
    search = TemplatePeriodogram(
        t, y, dy, template=template, allow_negative_amplitudes=negative, **options
    )
    for method in METHODS:
        found = search.power(frequency, method=method)
        assert ((found >= 0) & (found <= 1)).all()
        brute_force.assert_exact(
            found, t, y, dy, frequency, template, negative=negative, **options
        )


@both_signs
@pytest.mark.parametrize(
    ("n_harmonics", "n_points"),
    [
        (1, 6),
        (1, 2000),
        (2, 7),
        (3, 30),
        (4, 2000),
        (6, 6),
        (6, 500),
        (10, 12),
        (16, 100),
        (32, 6),
        (32, 200),
    ],
)
def test_random_templates(n_harmonics, n_points, negative):
    template = random_template(np.random.default_rng(n_points), n_harmonics)
    t, y, dy = simulate(n_points, template, seed=n_harmonics)
    check(t, y, dy, template, FREQUENCY + 0.217 * np.arange(-3, 4), negative=negative)


@both_signs
@pytest.mark.parametrize(
    ("width", "n_harmonics", "n_points"), [(0.1, 10, 12), (0.05, 24, 9), (0.03, 32, 6)]
)
def test_narrow_eclipses_on_few_points(width, n_harmonics, n_points, negative):
    template = Template.eclipsing_binary(width, 0.4, n_harmonics=n_harmonics)
    check(
        *simulate(n_points, template), template, np.linspace(0.3, 3, 12), negative=negative
    )


@both_signs
def test_nightly_aliases(negative):
    t, y, dy = simulate(50, nightly=True)
    check(t, y, dy, PULSATOR, np.linspace(0.998, 1.002, 9), negative=negative)
    check(t, y, dy, PULSATOR, np.arange(1, 10) / 3, negative=negative)


@both_signs
def test_lowest_frequencies(negative):
    t, y, dy = simulate(60)
    check(t, y, dy, PULSATOR, (0.5 + np.arange(12)) / (25 * np.ptp(t)), negative=negative)


@both_signs
@pytest.mark.parametrize("tail", [0, 1e-16, 1e-9, 1e-5])
def test_vanishing_last_harmonics(tail, negative):
    template = Template([1, 0.4, 0, tail, tail], [0.2, -0.3, 0, 0, tail])
    check(*simulate(20, template), template, np.linspace(0.5, 2, 6), negative=negative)


@both_signs
def test_missing_fundamental(negative):
    template = Template([0, 1, 0, 0.3], [0, 0, 0, 0.2])
    check(*simulate(20, template), template, np.linspace(0.5, 2, 6), negative=negative)


@pytest.mark.parametrize("center_data", [False, True])
def test_without_fitting_the_mean(center_data):
    t, y, dy = simulate(25)
    frequency = np.linspace(0.5, 2, 6)
    check(
        t,
        y - 14.8,
        dy,
        PULSATOR,
        frequency,
        negative=False,
        fit_mean=False,
        center_data=center_data,
    )


@pytest.mark.parametrize("size", [17, 3000])
@pytest.mark.parametrize("samples_per_peak", [3, 29.2, -43.7, 500])
def test_fine_grids_whose_sums_are_interpolated(samples_per_peak, size):
    # The heaviest points are at the ends of the baseline, where the error is worst.
    t, y, dy = simulate(12)
    dy = np.where((t == t.min()) | (t == t.max()), 0.01, dy)
    frequency = 20 + np.arange(size) / (samples_per_peak * np.ptp(t))
    search = TemplatePeriodogram(t, y, dy, template=PULSATOR)
    some = np.linspace(0, size - 1, 17).astype(int)
    found = search.power(frequency, method="fast")[some]
    brute_force.assert_exact(found, t, y, dy, frequency[some], PULSATOR)

    assert_sums_are_within_their_error(search._problem, frequency)


@pytest.mark.parametrize("size", [2, 833, 40_001])
@pytest.mark.parametrize("step", [3e-4, -7e-3])
def test_fast_sums(step, size):
    problem = TemplatePeriodogram(*simulate(8), template=PULSATOR)._problem
    assert_sums_are_within_their_error(problem, 20 + step * np.arange(size))


def assert_sums_are_within_their_error(problem, frequency):
    """The proof relies on it."""
    ((t, w, y),), k = problem.bands, np.arange(1, 2 * problem.n_harmonics + 1)
    terms = np.exp(-2j * np.pi * (frequency[:, None] * t % 1)[:, None] * k[:, None])
    exact = np.hstack([terms @ w, terms[:, : len(k) // 2] @ (w * y)])
    with summed(problem.bands, problem.n_harmonics, frequency, "fast", Workers()) as block:
        pieces = [(piece.sums.copy(), *piece.errors) for piece in block.pieces()]
    sums, error = np.concatenate([each[0] for each in pieces]), pieces[0][1]
    assert error > 0
    found = np.hstack(sums[:, 0, :, 0] + 1j * sums[:, 0, :, 1]).T[: len(frequency)]
    assert_allclose(found, exact, rtol=0, atol=error)


def test_a_grid_whose_samples_do_not_fit_at_once(monkeypatch):
    monkeypatch.setattr(summer, "_MOST_BYTES", 2**16)
    search = TemplatePeriodogram(*simulate(300), template=PULSATOR)
    frequency = np.linspace(0.5, 40, 20_001)
    assert_allclose(
        search.power(frequency), search.power(frequency, method="slow"), 0, 1e-7
    )


def test_irregular_grid():
    check(*simulate(300), PULSATOR, np.geomspace(3, 0.01, 10), negative=False)


@both_signs
@pytest.mark.parametrize(("n_points", "n_harmonics"), [(8, 8), (12, 10), (400, 6)])
def test_solvers_agree_at_many_frequencies(n_points, n_harmonics, negative):
    template = Template.eclipsing_binary(0.15, 0.6, n_harmonics=n_harmonics)
    search = TemplatePeriodogram(
        *simulate(n_points, template), template=template, allow_negative_amplitudes=negative
    )
    frequency = np.linspace(0.1, 5, 30_000)
    expected = search.power(frequency[::100], method="roots")
    for method in ("auto", "fast"):
        assert_allclose(
            search.power(frequency, method=method)[::100], expected, rtol=0, atol=1e-7
        )


@pytest.mark.parametrize("method", METHODS, ids="by_{}".format)
def test_regular_sampling_and_exact_aliases(method):
    t = np.arange(40.0)
    y = np.random.default_rng(0).normal(size=40)
    frequency = np.arange(17) / 8
    found = TemplatePeriodogram(t, y, template=PULSATOR).power(frequency, method=method)
    assert_allclose(found[::8], 0, atol=1e-12)
    brute_force.assert_exact(found, t, y, 1.0, frequency, PULSATOR)


def test_clumped_sampling():
    rng = np.random.default_rng(0)
    t = np.repeat([0, 400.0, 1000], 8) + rng.uniform(0, 1e-3, 24)
    check(t, rng.normal(size=24), 1.0, PULSATOR, np.linspace(0, 3, 10), negative=False)


def test_the_best_of_a_bank_wins():
    bank = [PULSATOR, Template.sinusoid(), Template.eclipsing_binary(n_harmonics=9)]
    data, frequency = simulate(30), np.linspace(0.1, 4, 3000)
    each = [TemplatePeriodogram(*data, template=member).power(frequency) for member in bank]
    assert len(set(np.argmax(each, axis=0))) == 3
    together = TemplatePeriodogram(*data, template=bank).power(frequency)
    assert_allclose(together, np.max(each, axis=0), rtol=0, atol=1e-7)


@both_signs
@pytest.mark.parametrize("phase", np.arange(0, 1, 1 / 16))
def test_the_model_has_the_chi2_of_the_power(phase, negative):
    t, _, dy = simulate(30)
    amplitude = -0.8 if negative else 0.8
    noise = np.random.default_rng(1).normal(0, dy / 5)
    y = 12 + amplitude * brute_force.shape_at(PULSATOR, FREQUENCY * t - phase) + noise
    search = TemplatePeriodogram(
        t, y, dy, template=PULSATOR, allow_negative_amplitudes=negative
    )
    chi2_0 = np.sum(((y - np.average(y, weights=dy**-2)) / dy) ** 2)
    for frequency in (FREQUENCY, 0.37, 0.0):
        chi2 = np.sum(((y - search.model(t, frequency)) / dy) ** 2)
        assert 1 - chi2 / chi2_0 == pytest.approx(search.power(frequency), abs=1e-9)
    found = search.model_parameters(FREQUENCY)
    assert 0 <= found.phase < 1
    assert abs((found.phase - phase + 0.5) % 1 - 0.5) < 0.005
    assert (found.amplitude, found.offset) == pytest.approx((amplitude, 12), abs=0.03)


@both_signs
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("n_points", "n_harmonics"), [(13, 3), (16, 8), (300, 5)])
def test_multiband(n_points, n_harmonics, mode, negative):
    rng = np.random.default_rng(n_points)
    lengths = {"g": n_harmonics, "r": 2, "i": n_harmonics - 1, "z": 3}
    template = MultibandTemplate(
        {band: random_template(rng, n) for band, n in lengths.items()}
    )
    t, y, bands, dy = simulate_bands(n_points)
    bands[-1] = "z"  # A band with one point.
    offsets = {"g": 0, "r": 0.45, "i": 1.1, "z": 0.3} if mode == "fixed_offsets" else None
    search = TemplatePeriodogramMultiband(
        t,
        y,
        bands,
        dy,
        template=template,
        mode=mode,
        offsets=offsets,
        allow_negative_amplitudes=negative,
    )
    frequency = FREQUENCY + 0.217 * np.arange(-3, 4)
    options = {"bands": bands, "mode": mode, "offsets": offsets, "negative": negative}
    for method in METHODS:
        found = search.power(frequency, method=method)
        brute_force.assert_exact(found, t, y, dy, frequency, template, **options)

    chi2_0 = (
        search.best_fit(0.0).chi2
        if offsets is None
        else 2 * search.power(1.0, "psd") / search.power(1.0)
    )
    for f, power in zip(frequency, found, strict=True):
        model = search.model(t, f)[
            np.searchsorted(search.unique_bands, bands), np.arange(n_points)
        ]
        assert 1 - np.sum(((y - model) / dy) ** 2) / chi2_0 == pytest.approx(
            power, abs=1e-7
        )


@pytest.mark.parametrize(("n", "count"), [(5, 3), (300, 100_000), (13_000, 40_000)])
def test_the_rough_spectrum(n, count):
    random = np.random.default_rng(0)
    t, strengths = random.uniform(-500, 500, n), random.normal(size=2 * n).view(complex)
    some = random.integers(count, size=100)
    exact = abs(np.exp(2j * np.pi * np.outer(some / 3000, t)) @ strengths)
    rough = amplitudes(t, strengths, 1 / 3000, count)[some]
    assert np.linalg.norm(rough - exact) < 0.01 * np.linalg.norm(exact)


@pytest.mark.parametrize("cycles", [7.9e4, 1.9e5])
def test_an_uneven_grid_over_very_many_cycles(cycles):
    t = np.random.default_rng(0).uniform(0, 1000, 40)
    search = TemplatePeriodogram(t, np.sin(t), template=Template.sawtooth(n_harmonics=2))
    frequency = np.geomspace(1, cycles / (2 * np.ptp(t)), 100)
    fast, slow = (search.power(frequency, method=method) for method in ("fast", "slow"))
    assert abs(fast - slow).max() < 1e-7


@pytest.mark.parametrize("n_points", [12, 400])
def test_fits_with_priors_against_least_squares(n_points):
    rng, n_phases = np.random.default_rng(0), 32
    t, band = rng.uniform(-20, 20, n_points), np.arange(n_points) % 2
    y = PULSATOR(1.3 * t) + 0.3 * band + rng.normal(0, 0.1, n_points)
    weight, frequency = rng.uniform(20, 100, n_points), np.linspace(1, 2, 2000)
    mean, precision = np.array([0.1, 0.2]), np.array([[900.0, -700], [-700, 800]])
    series = PULSATOR._series
    bank = Bank.of(
        np.array([[series, 0.7 * series]]), np.array([len(series)]), np.array([n_phases])
    )
    priors = (
        Gaussian(mean[None], precision[None]),
        Gaussian(np.array([0.8]), np.array([9.0])),
    )
    fitter = PriorFitter(t, y, weight, band, bank, *priors)
    gain = fitter.fits(np.array([0]), frequency, np.array([[0, 9.0]])).gain[0]

    root = block_diag(np.linalg.cholesky(precision).T, 3)  # The priors are more rows.
    target = np.append(y * weight**0.5, root @ [*mean, 0.8])

    def chi2(f, phase):
        shape = PULSATOR(f * t - phase) * np.where(band, 0.7, 1)
        columns = np.column_stack([1 - band, band, shape]) * weight[:, None] ** 0.5
        fit, (misfit,), *_ = np.linalg.lstsq(np.vstack([columns, root]), target, rcond=None)
        return misfit if fit[2] > 0 else np.inf

    for i in (0, 599, 600, 1999):
        least = min(chi2(frequency[i], k / n_phases) for k in range(n_phases))
        # Direct sums are in single precision, whose error grows as the harmonic's square.
        error = np.finfo(np.float32).eps * len(series) ** 2 * fitter.chi2[0]
        assert fitter.chi2[0] - gain[i] == pytest.approx(least, abs=error)


@pytest.mark.parametrize(("n_points", "n_tiles"), [(1, 1), (16, 2), (37, 7)])
def test_sums_on_an_even_grid_and_rough_sums(n_points, n_tiles):
    rng, grid = np.random.default_rng(0), RegularGrid(0.3, 0.013, 16 * (n_tiles + 3))
    t, y = rng.uniform(-50, 50, (2, n_points)) * [[1], [0.02]]
    points = BandPoints(t, rng.dirichlet(np.ones(n_points)), y)
    frequency = grid[48:].reshape(n_tiles, 1, 16)
    waves = np.exp(-2j * np.pi * (frequency * np.c_[1:7])[..., None] * t)
    expected = np.hstack([waves @ points.w, waves[:, :3] @ (points.w * y)])
    even, rough = np.empty((2, n_tiles, 1, 9, 2, 16))
    sum_evenly(points, grid, 3, 0, even)
    sum_roughly(*points, frequency[:, 0], 0, rough, np.empty((18, 16), np.float32))
    # The first has 700 cycles to round, and the second six harmonics.
    for found, error in (even, 1e4 * np.finfo(float).eps), (rough, 1e-5):
        assert_allclose(
            found[:, 0, :, 0] + 1j * found[:, 0, :, 1], expected, rtol=0, atol=error
        )
