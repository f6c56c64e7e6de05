"""The fast posterior against the model in plain NumPy, and against stars drawn from it."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from templateperiodogram import Prior, Template
from templateperiodogram._data.lightcurve import LightCurve
from templateperiodogram._leastsquares.model import Model
from templateperiodogram._model.assumptions import ASSUMED
from templateperiodogram._model.fitting.fitter import Fitter, Starts
from templateperiodogram._model.fitting.workspace import MEANS
from templateperiodogram._model.hypotheses import Hypotheses
from templateperiodogram._model.limits import Limits

from ..integration import CASES, shortfall, star
from ..simulation import trial


@pytest.mark.parametrize("case", CASES)
def test_a_fits_evidence_is_its_integral(case):
    """To a factor of 2, and three errors of the Monte Carlo, in the mean of three stars."""
    missing, error = np.mean([shortfall(case, seed) for seed in range(3)], axis=0)
    assert error < 0.4
    assert abs(missing) < np.log(2) + 3 * error / np.sqrt(3)


@pytest.mark.parametrize("is_final", [False, True])
@pytest.mark.parametrize("in_turn", [False, True])
@pytest.mark.parametrize("memory", [0, 0.5])
def test_the_zeros_of_many_bands_can_be_skipped(memory, in_turn, is_final):
    """Against NumPy's dense solution. Correlated noise leaves fewer zeros."""
    random = np.random.default_rng(0)
    t, bands = np.sort(random.uniform(0, 100, 800)), random.integers(50, size=800)
    bands = np.sort(bands) if in_turn else bands
    y = np.cos(2 * np.pi * t) + memory * np.sin(t) + random.normal(bands / 10, 0.05)
    curve = LightCurve.parse(t, y, 0.05, bands)
    model, limits = Model.of(curve, Template.sinusoid()), Limits(0.9, 1.1, np.empty((0, 2)))
    space = Hypotheses.of(curve, model, limits, is_final=is_final)
    start = Starts.plain([0], [1], [0.5 - curve.centre], [2 / space.star.unit])
    mode, work = Fitter(space).one(start, space.star.points)
    assert work.common < work.blocks
    assert (mode.time_scale[0] > 0) == (memory > 0)

    design = work.design[:, : work.columns]
    white = np.linalg.solve(np.linalg.cholesky(covariance_in(space, mode, work)), design)
    matrix = white.T @ white + np.diag(work.precision[0, : work.columns])
    matrix[MEANS : work.levels, MEANS : work.levels] += space.colours.precision[0]
    expected = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])
    errors = np.sqrt(np.diag(np.linalg.inv(matrix[1:, 1:])))
    # The filter forgets 1e-7 of levels that are up to 100 errors, at each of 800 points.
    assert abs((work.solution[0, 1 : work.columns] - expected) / errors).max() < 1e-2


def covariance_in(space, mode, work):
    """That of the noise in a fit's last step."""
    scale, t = mode.time_scale[0], space.star.points.t
    lag = abs(t[:, None] - t) / (scale or 1e-9)
    is_smooth = scale in space.noises.time_scales[space.noises.n_walks :]
    alike = np.exp(-lag) * (1 + lag * is_smooth)
    return (
        np.diag(work.variance)
        + mode.scatter[0] ** 2 * np.outer(work.gain, work.gain) * alike
    )


def test_the_priors_are_normalized():
    curve, template = star("plain", 0)
    bank = [template, Template.sinusoid(), template.with_prior(Prior("rare", weight=0.1))]
    space = Hypotheses.of(curve, Model.of(curve, bank), Limits(1.6, 3, np.empty((0, 2))))
    grids = np.linspace(*space.ranges.T, 2001).T
    masses = trapezoid(space.periods.density(np.c_[:3], grids), grids)
    assert masses.sum() == pytest.approx(ASSUMED.population.periodic, rel=1e-5)
    assert masses[2] / masses[1] == pytest.approx(0.1)
    amplitude = np.geomspace(1e-6, 1e6, 5001)
    density = space.amplitudes.density(np.zeros(1, int), np.ones(1), amplitude)
    assert trapezoid(density, amplitude) == pytest.approx(1, abs=1e-3)


@pytest.fixture(scope="module")
def simulated():
    return np.array([trial(seed) for seed in range(400)]).T


def test_stars_from_the_model_get_the_stated_rates(simulated):
    stated, right, _ = simulated
    # Each bound is three standard deviations of a binomial count.
    for own in stated < 0.4, (stated >= 0.4) & (stated < 0.9), stated >= 0.9:
        spread = np.sqrt(np.sum(stated[own] * (1 - stated[own])))
        assert abs(right[own].sum() - stated[own].sum()) < 3 * spread + 1


HEAVY_TAILS = pytest.mark.xfail(
    strict=True, reason="with few points, misses have long tails"
)


@pytest.mark.parametrize(
    ("errors", "rate"), [(1, 0.683), pytest.param(2, 0.954, marks=HEAVY_TAILS)]
)
def test_their_periods_lie_within_their_errors(simulated, errors, rate):
    _, right, miss = simulated
    inside = miss[right > 0] < errors
    assert abs(inside.mean() - rate) < 3 * np.sqrt(rate * (1 - rate) / len(inside))
