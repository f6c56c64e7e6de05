"""The posterior against numerical integration in data space, with dense matrices.

The reference shares the priors' tables and densities, and nothing of the integration:
it samples the frequency, phase, amplitude, lags, noise, colour tier and looseness of the
shape, and sums over the sets of outliers that differ from the true one by a point.
"""

import math

import numpy as np
import pytest
from scipy.integrate import trapezoid

from templateperiodogram import MultibandTemplate, Prior, Template
from templateperiodogram._data.lightcurve import LightCurve
from templateperiodogram._engine.threads import Workers
from templateperiodogram._leastsquares.model import Model
from templateperiodogram._posterior.integrate import evidence
from templateperiodogram._posterior.integrate.fitter import Starts
from templateperiodogram._posterior.model.assumptions import ASSUMED
from templateperiodogram._posterior.model.hypotheses import Hypotheses
from templateperiodogram._posterior.model.limits import Limits
from templateperiodogram._posterior.model.shapes import KNOTS
from templateperiodogram._templates import fourier

SHAPE = Template.sawtooth(0.3, n_harmonics=3)
N_SAMPLES = 6000
BAD, GOOD, *_ = ASSUMED.outliers


def star(seed, n_bands, outlier, n=24):
    random = np.random.default_rng(seed)
    t, band = random.uniform(0, 60, n), np.arange(n) % n_bands
    gains, means = np.array([1.3, 1, 0.8]), np.array([0.3, 0, -0.1])
    y = 17 + means[band] + 0.7 * gains[band] * SHAPE(t / 0.6) + random.normal(0, 0.05, n)
    y[5] += outlier
    prior = Prior("own", period=0.6, period_width=0.1, amplitude=0.8, amplitude_width=0.3)
    if n_bands == 1:
        return LightCurve.parse(t, y, 0.05), SHAPE.with_prior(prior)
    prior = prior.replace(
        colors=dict(zip("gri", means, strict=True)), color_covariance=0.001 * np.eye(3)
    )
    shapes = [Template(g * SHAPE.cos, g * SHAPE.sin) for g in gains]
    template = MultibandTemplate(dict(zip("gri", shapes, strict=True)), prior=prior)
    return LightCurve.parse(t, y, 0.05, np.array(list("gri"))[band]), template


def inverse_chi2(random, degrees, size):
    return degrees / random.chisquare(degrees, size)


def log_mean(values):
    return np.logaddexp.reduce(values, axis=None) - math.log(values.size)


def integrated(space, peak, outlier_row, lags):
    """Monte Carlo, from a broad Gaussian about the peak and from the other priors."""
    random, points, n = np.random.default_rng(0), space.star.points, N_SAMPLES
    t, band, tables = points.t, points.band, space.shapes.fit
    widths = np.array([1.5 * peak.frequency_error, 0.03, 0.2 * peak.amplitude])
    draws = np.array([peak.frequency, peak.phase, peak.amplitude])
    z = random.normal(size=(n, 3))
    f, phase, amplitude = (draws + widths * z).T
    log_proposal = -0.5 * np.sum(z**2 + np.log(2 * np.pi * widths**2), axis=1)
    cycles = f[:, None] * t - phase[:, None]
    if lags:
        spread = ASSUMED.signal.lag * tables.gain_width[0] / tables.sharpness[0]
        cycles += random.normal(0, spread, (n, len(spread)))[:, band]
    cycles %= 1
    series = np.fft.rfft(tables.curve[0, :, :-1])[:, 1:4] * 2 / KNOTS
    shape = fourier.evaluate(series[band], cycles)
    slope = fourier.evaluate(fourier.derivative(series)[band], cycles)
    size = abs(amplitude)[:, None, None]

    def outer(columns):
        return columns @ columns.swapaxes(-1, -2)

    ways = (
        tables.variations[0, np.rint(cycles * KNOTS).astype(int)]
        * tables.rms[0, band, None]
    )
    looseness = inverse_chi2(random, ASSUMED.signal.shape_degrees, (n, 1, 1))
    own = np.eye(len(series))[band]
    covariance = looseness * outer(size * ways)
    covariance += outer(size * (shape * tables.gain_width[0, band])[..., None] * own)
    scatter = space.shapes.priors[0].scatter
    bend = ASSUMED.signal.drift * scatter * (1.5 * (t / t[-1]) ** 2 - 0.5)
    covariance += outer(size * (slope * bend)[..., None])

    steepness = slope / (2 * np.pi * tables.sharpness[0] * tables.rms[0, band])
    gain = points.gain * np.sqrt(1 + ASSUMED.noise.jitter * (steepness**2 - 1))
    extra = size * scatter * np.exp(random.logistic(0, ASSUMED.noise.width, (n, 1, 1)))
    tau = random.choice(ASSUMED.noise.time_scales, (n, 1, 1), p=ASSUMED.noise.shares) + 1e-9
    covariance += outer(extra * gain[..., None]) * np.exp(-abs(t - t[:, None]) / tau)
    factor = space.noises.error_variance * inverse_chi2(
        random, space.noises.degrees, (n, 1, 1)
    )
    covariance += factor * np.diag(points.variance)

    tier = random.choice(4, n, p=np.exp(space.colours._log_shares))
    covariance += own @ np.linalg.inv(space.colours._precisions[0])[tier] @ own.T
    residual = points.y - space.colours._means[0, tier][:, band] - size[..., 0] * shape

    def log_likelihood(marked):
        total = covariance + space.noises.outlier_variance * np.diag(
            np.isin(range(len(t)), marked)
        )
        chi2 = np.sum(
            residual * np.linalg.solve(total, residual[..., None])[..., 0], axis=1
        )
        good = len(t) - len(marked)
        rate = log_beta(BAD + len(marked), GOOD + good) - log_beta(BAD, GOOD)
        return rate - 0.5 * (chi2 + np.linalg.slogdet(2 * np.pi * total)[1])

    sets = [{*outlier_row}] + [{*outlier_row} ^ {i} for i in range(len(t))]
    likelihood = np.logaddexp.reduce([log_likelihood(list(each)) for each in sets])
    first = np.zeros(n, int)
    density = space.periods.density(first, f) * space.amplitudes.density(
        first, f, amplitude
    )
    return log_mean(likelihood + np.log(density + 1e-300) - log_proposal)


def log_beta(a, b):
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@pytest.mark.parametrize(
    ("seed", "n_bands", "outlier", "lags"),
    [(0, 1, 0, 0), (1, 1, 1.5, 0), (2, 3, 0, 0), (3, 3, -1.5, 0), (4, 2, 0, 1)],
)
def test_a_peaks_mass_is_its_integral(seed, n_bands, outlier, lags):
    curve, template = star(seed, n_bands, outlier, 30 if lags else 24)
    if lags:  # A template of one band leaves the most room for them.
        template = SHAPE.with_prior(
            template.prior.replace(colors=None, color_covariance=None)
        )
    space = Hypotheses.of(curve, Model.of(curve, template), Limits(1, 3, np.empty((0, 2))))
    start = 1 / 0.6, -curve.centre / 0.6, 0.8 / space.star.unit
    with Workers(1) as workers:
        found = evidence.Integrator(space, workers).shaped(
            Starts.plain([0], *np.c_[start].T), space.star.points
        )
    rows = space.star.point_of_row[[5]] if outlier else []
    expected = integrated(space, found.pick(0), rows, lags)
    # The approximation falls short by more where the bands' gains and lags are both loose.
    assert found.log_mass[0] == pytest.approx(expected, abs=1.2 if lags else 0.8)


def test_the_priors_are_normalized():
    curve, template = star(0, 1, 0)
    bank = [template, Template.sinusoid(), template.with_prior(Prior("rare", weight=0.1))]
    space = Hypotheses.of(curve, Model.of(curve, bank), Limits(1.6, 3, np.empty((0, 2))))
    grids = np.linspace(*space.ranges.T, 2001).T
    masses = trapezoid(space.periods.density(np.c_[:3], grids), grids)
    assert masses.sum() == pytest.approx(ASSUMED.population.periodic, rel=1e-5)
    assert masses[2] / masses[1] == pytest.approx(0.1)
    amplitude = np.geomspace(1e-6, 1e6, 5001)
    density = space.amplitudes.density(np.zeros(1, int), np.ones(1), amplitude)
    assert trapezoid(density, amplitude) == pytest.approx(1, abs=1e-3)
