"""Reduce one star of known period to its Fourier series, colours and scatter."""

from typing import NamedTuple

import numpy as np

from ..._data.lightcurve import LightCurve
from ..._data.magnitudes import as_magnitudes
from ..._data.parsing import BandName, Floats
from ..._data.phases import wrap

MOST_HARMONICS = 24
LEAST_POINTS = 12

_TESTED_HARMONICS, _LEAST_CHI2 = 4, 40.0  # Noise gives a chi-squared of about 8.
_ROUNDS = 5
_OUTLIER = 4.0  # Beyond this many standard deviations, a point's weight falls quickly.


class BandFit(NamedTuple):
    """One band's mean, and its amplitude and lead relative to the reference band."""

    mean: float
    gain: float
    lead: float


class MeasuredStar(NamedTuple):
    """The likelihood of the coefficients c is ``exp(projection c - c gram c / 2)``.

    They run cos, sin, cos, sin and so on, so that a shorter series is a leading block.
    """

    period: float
    gram: Floats
    projection: Floats
    bands: dict[BandName, BandFit]
    residual: float  # the rms about the fit, in magnitudes
    stated_error: float
    folds: bool  # whether the period explains more than it would of noise


def measure(curve: LightCurve, period: float, reference: BandName | None) -> MeasuredStar:
    """Fit one shape to all the bands, each with its own mean and amplitude."""
    curve.require_signal(LEAST_POINTS)
    y, dy, *_ = as_magnitudes(curve)
    t, band = curve.t - curve.centre, curve.band
    y = y - (medians := curve.band_medians(y))[band]
    stated = np.zeros(len(y)) if dy is None else dy**2
    variance = stated + (0.05 * y.std()) ** 2
    own = np.eye(curve.n_bands)[band]
    main = curve.bands.index(reference) if reference in curve.bands else own.sum(0).argmax()
    n = np.arange(1, MOST_HARMONICS + 1)
    ridge = np.repeat(n / y.std(), 2) ** 2
    frequency, gain = 1 / period, np.ones(curve.n_bands)
    weight = 1 / (variance + y.var() / 10)
    for _ in range(_ROUNDS):
        waves = np.exp(2j * np.pi * np.outer(wrap(frequency * t), n))
        averaging = own * weight[:, None] / (weight @ own)
        design = waves.view(float) * gain[band, None]
        design -= own @ (averaging.T @ design)
        gram, projection = (design.T * weight) @ design, design.T @ (weight * y)
        inverse = np.linalg.inv(gram + np.diag(ridge))
        coefficients = inverse @ projection
        shape = waves.view(float) @ coefficients
        slope = (2j * np.pi * n * waves).view(float) @ coefficients
        means, gain, leads = _by_band(y, weight, own, shape, slope, gain).T
        residual = y - means[band] - gain[band] * shape
        drift = gain[band] * slope * t
        frequency += (weight * drift) @ residual / (weight @ drift**2 + curve.baseline**2)
        gain /= gain[main]
        # What each point would have missed by, had it been left out of the fit.
        leverage = weight * np.sum(design @ inverse * design, axis=1)
        score = residual / np.sqrt(variance * np.maximum(1 - leverage, 0.05))
        spread = 1.48 * np.median(abs(score)) + 1e-6
        trust = 1 / (1 + (score / spread / _OUTLIER) ** 6)
        used, weight = weight, trust / (variance * spread**2)
    excess = np.average(score**2, weights=trust)
    inflation = excess * np.median(used * variance) * _redundancy(t, score * trust)
    fits = zip(means + medians, gain, leads - leads[main], strict=True)
    return MeasuredStar(
        period=period,
        gram=gram / inflation,
        projection=projection / inflation,
        bands=dict(zip(curve.bands, map(BandFit._make, fits), strict=False)),
        residual=float(np.sqrt(excess * np.median(variance[band == main]))),
        stated_error=float(np.sqrt(np.median(stated[band == main]))),
        folds=_folds(gram / inflation, projection / inflation, ridge),
    )


def _folds(gram: Floats, projection: Floats, ridge: Floats) -> bool:
    """Whether the first few harmonics together are significant."""
    own = slice(2 * _TESTED_HARMONICS)
    chi2 = projection[own] @ np.linalg.solve(
        (gram + np.diag(ridge))[own, own], projection[own]
    )
    return bool(chi2 > _LEAST_CHI2)


def _by_band(
    y: Floats, weight: Floats, own: Floats, shape: Floats, slope: Floats, gain: Floats
) -> Floats:
    """Each band's mean, gain and lead. A band with few points stays near the last."""
    design = np.column_stack([np.ones(len(y)), shape, slope])
    gram = np.einsum("ib,ij,ik->bjk", own * weight[:, None], design, design)
    target = (own.T * weight * (y - own @ gain * shape)) @ design
    looseness = np.array([1e3, 0.3, 0.03])
    step = np.linalg.solve(gram + np.diag(looseness**-2), target[..., None])[..., 0]
    gain = np.maximum(gain + step[:, 1], 0.1)
    return np.column_stack([step[:, 0], gain, step[:, 2] / gain])


def _redundancy(t: Floats, score: Floats) -> float:
    """How many points are worth one, where neighbours in time err together."""
    score = score[np.argsort(t, kind="stable")]
    correlation = np.clip(score[1:] @ score[:-1] / (score @ score + 1e-30), 0, 0.75)
    return float((1 + correlation) / (1 - correlation))
