"""Turn the clusters of one kind of star into templates and priors."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u

from ..._data.parsing import BandName, Floats
from .. import fourier
from ..multiband import AnyTemplate, MultibandTemplate, reference_band
from ..prior import Prior
from ..template import Template
from . import mixture
from .mixture import Cluster, LogNormal, Sample
from .stars import MOST_HARMONICS, MeasuredStar

_MOST_VARIATIONS = 12
_LEAST_SCATTER = 0.015
_RANGE_MARGIN = 1.5
_DECIMALS = 4  # More would be noise, and would lengthen the files.


def train_kind(
    kind: str, stars: list[MeasuredStar], n_templates: int | None, n_harmonics: int | None
) -> list[AnyTemplate]:
    """Templates whose weights add up to 1, the most common first."""
    n_harmonics = n_harmonics or Sample.of(stars, MOST_HARMONICS).supported_harmonics()
    n_templates = n_templates or int(np.clip(round(np.sqrt(len(stars)) / 4), 1, 6))
    sample = Sample.of(stars, n_harmonics)
    start = mixture.first_guess(sample, n_templates)
    clusters = mixture.fit_mixture(sample, start, move=True)
    clusters.sort(key=lambda each: -each.membership.sum())
    members = np.sum([each.membership for each in clusters], axis=0)
    periods = np.exp(np.quantile(sample.log_period[members > 0.5], [0, 1]))
    period_range = periods * [1 / _RANGE_MARGIN, _RANGE_MARGIN] * u.day
    shapes = [mixture.as_series(each.mean) for each in clusters]
    # One rule for the whole kind, so that the epochs of similar stars mean the same.
    dipping = np.average(
        [fourier.is_mostly_dips(series, "mag") for series in shapes],
        weights=[each.membership.sum() for each in clusters],
    )
    templates = []
    for rank, (each, series) in enumerate(zip(clusters, shapes, strict=True), 1):
        origin, span = fourier.origin_and_span(series, "mag", bool(dipping > 0.75))
        prior = _prior(kind, stars, each, clusters, origin, 1 / span)
        description = {"name": f"{kind}_{rank}", "period_range": period_range}
        series = fourier.shifted(series, origin) / span
        templates.append(_template(series, stars, each, prior, description))
    return templates


def with_priors(
    kind: str, bank: Sequence[AnyTemplate], stars: list[MeasuredStar]
) -> list[AnyTemplate]:
    """The same shapes, each with the prior of the stars that have it."""
    shapes = fourier.stack(
        [
            (t if isinstance(t, Template) else t[reference_band(t.bands)])._series
            for t in bank
        ]
    )
    clusters = mixture.fit_mixture(Sample.of(stars, shapes.shape[1]), shapes, move=False)
    rms = np.linalg.norm(shapes, axis=1) / np.sqrt(2)
    return [
        template.with_prior(_prior(kind, stars, each, clusters, 0.0, size))
        for template, each, size in zip(bank, clusters, rms, strict=True)
    ]


def usual_bands(bands: Sequence[Sequence[BandName]]) -> list[BandName]:
    """The bands that at least half of the stars have, the most common first."""
    counts = Counter(band for own in bands for band in own)
    return [band for band, n in counts.most_common() if 2 * n >= len(bands)]


def _prior(
    kind: str,
    stars: list[MeasuredStar],
    own: Cluster,
    clusters: list[Cluster],
    origin: float,
    rms: float,
) -> Prior:
    """`origin` and `rms` take the cluster's shape to the template's."""
    members = np.sum([each.membership for each in clusters], axis=0)
    log_period = np.log([star.period for star in stars])
    period = LogNormal.of(log_period, own.membership)
    amplitudes = own.size / rms
    amplitude = LogNormal.of(np.log(amplitudes), own.membership, log_period - period.centre)
    scatter = np.log(np.hypot(_excess(stars) / amplitudes, _LEAST_SCATTER))
    figures: dict[str, Any] = {
        "weight": (own.membership.sum() + 1) / (members.sum() + len(clusters)),
        "period": np.exp(period.centre),
        "period_width": period.width,
        "amplitude": np.exp(amplitude.centre),
        "amplitude_width": amplitude.width,
        "amplitude_slope": amplitude.slope,
        "scatter": np.exp(LogNormal.of(scatter, own.membership).centre),
    }
    figures = {name: float(f"{value:.4g}") for name, value in figures.items()}
    return Prior(
        kind,
        **figures,
        **_colours(stars, own.membership, np.array([c.membership for c in clusters])),
        misfit=mixture.LEAST_MISFIT,
        variations=_variations(own.covariance, origin),
    )


def _excess(stars: list[MeasuredStar]) -> Floats:
    """Each star's scatter beyond its errors, which are rescaled if they are too large."""
    residual, stated = np.array([(star.residual, star.stated_error) for star in stars]).T
    factor = min(np.quantile(residual / np.maximum(stated, 1e-9), 0.25), 1)
    return np.sqrt(np.maximum(residual**2 - (factor * stated) ** 2, 0))


def _variations(covariance: Floats, origin: float) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    leading = (vectors * np.sqrt(np.maximum(values, 0))).T[::-1][:_MOST_VARIATIONS]
    series = fourier.shifted(mixture.as_series(np.ascontiguousarray(leading)), origin)
    return np.stack([series.real, -series.imag], axis=1).round(_DECIMALS)


def _colours(stars: list[MeasuredStar], own: Floats, every: Floats) -> dict[str, Any]:
    """The cluster's mean colours, and the covariance within all the kind's clusters."""
    members = every.sum(axis=0)
    bands = usual_bands([list(star.bands) for star in stars])
    whole = [i for i, star in enumerate(stars) if set(bands) <= set(star.bands)]
    if len(bands) < 2 or members[whole].sum() < 3 * len(bands):
        return {}
    means = np.array([[stars[i].bands[band].mean for band in bands] for i in whole])
    colours = means - means[:, [bands.index(reference_band(tuple(bands)))]]
    spread = 1.48 * np.median(abs(colours - np.median(colours, axis=0)), axis=0)
    usual = (abs(colours - np.median(colours, axis=0)) <= 4 * spread).all(axis=1)
    weight = members[whole] * usual + 1e-9
    centre = np.average(colours, axis=0, weights=own[whole] * usual + weight / weight.sum())
    shares = every[:, whole] * usual + weight / weight.sum()
    centres = shares @ colours / shares.sum(axis=1, keepdims=True)
    miss = colours - centres[:, None]
    covariance = np.einsum("cs,csa,csb->ab", shares, miss, miss) / weight.sum()
    return {
        "colors": dict(zip(bands, centre.round(_DECIMALS), strict=True)),
        "color_covariance": ((covariance + covariance.T) / 2).round(7),
    }


def _template(
    series: fourier.Series,
    stars: list[MeasuredStar],
    own: Cluster,
    prior: Prior,
    description: dict[str, Any],
) -> AnyTemplate:
    bands = usual_bands([list(star.bands) for star in stars])
    if len(bands) < 2:
        return Template._of(series, scale="mag", prior=prior, **description)
    shapes = {}
    for band in bands:
        have = [i for i, star in enumerate(stars) if band in star.bands]
        _, gains, leads = np.array([stars[i].bands[band] for i in have]).T
        gain = np.exp(LogNormal.of(np.log(gains), own.membership[have]).centre)
        lead = LogNormal.of(leads, own.membership[have]).centre
        shapes[band] = Template._of(gain * fourier.shifted(series, lead), scale="mag")
    return MultibandTemplate(shapes, prior.colors, prior=prior, **description)
