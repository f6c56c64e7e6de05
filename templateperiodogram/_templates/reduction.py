"""Reduce many fitted shapes to a few that represent them."""

from typing import Any

import numpy as np

from .._data.parsing import BandName, Data, as_count, listing
from . import fourier
from .library import as_bank
from .multiband import AnyTemplate, MultibandTemplate, covering_range, reference_band
from .template import Template

_MAX_TEMPLATES = 5000
_MAX_ROUNDS = 50


def reduce_templates(
    templates: Any,
    n: int,
    *,
    outliers: float = 0.0,
    name: str = "shape",
    period_range: Data = None,
) -> tuple[AnyTemplate, ...]:
    """Reduce many templates to a few, by k-means clustering of their shapes.

    Shapes are alike if they correlate well at some lag, whatever their amplitudes.
    Each result is the mean of a cluster's aligned shapes, and of their offsets. No
    random numbers are used.

    Parameters
    ----------
    templates : sequence of `Template` or of `MultibandTemplate`
        Up to 5,000, all on one scale and with the same bands.
    n : int
        How many to return. There are fewer if fewer shapes differ.
    outliers : float, optional
        The share of templates to leave out first: those least like their third-nearest
        neighbour. Without it, each bad fit to a real star tends to get a cluster.
    name : str, optional
        The results are called ``name_1``, ``name_2`` and so on.
    period_range : pair of float or `~astropy.units.Quantity`, optional
        That of the results. By default, the range that covers each cluster's.

    Returns
    -------
    tuple of `Template` or `MultibandTemplate`
        The largest cluster first, each scaled and phased as by
        `Template.from_lightcurve`.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import Template, reduce_templates
    >>> many = [Template.sawtooth(rise) for rise in np.linspace(0.1, 0.45, 30)]
    >>> [template.name for template in reduce_templates(many, 3, name="cepheid")]
    ['cepheid_1', 'cepheid_2', 'cepheid_3']
    """
    bank = as_bank(templates)
    as_count(len(bank), "the number of templates", _MAX_TEMPLATES)
    n = as_count(n, "n", len(bank))
    scales = {member.scale for member in bank} - {None}
    if len(scales) > 1:
        raise ValueError("templates mixes the scales 'mag' and 'flux'")
    scale = next(iter(scales), None)
    bands = _common_bands(bank)
    shapes = fourier.stack([_series(member, bands) for member in bank])
    if not 0 <= outliers < 1:
        raise ValueError(f"outliers must be at least 0 and less than 1, not {outliers!r}")
    if n_outliers := min(int(outliers * len(bank)), len(bank) - n):
        likeness = np.sort(fourier.overlaps(shapes, _sample(shapes, n))[0], axis=1)
        kept = np.sort(np.argsort(likeness[:, -4:][:, 0], kind="stable")[n_outliers:])
        bank, shapes = tuple(bank[i] for i in kept), shapes[kept]
    centres, labels = cluster(
        shapes / np.linalg.norm(shapes, axis=(1, 2), keepdims=True), n
    )

    results = []
    sizes = np.bincount(labels, minlength=n)
    for rank, label in enumerate(
        np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    ):
        members = [bank[i] for i in np.flatnonzero(labels == label)]
        periods = covering_range(members) if period_range is None else period_range
        description = {"name": f"{name}_{rank + 1}", "period_range": periods}
        results.append(_represent(centres[label], members, bands, scale, description))
    return tuple(results)


def _common_bands(bank: tuple[AnyTemplate, ...]) -> tuple[BandName, ...]:
    first, *others = (getattr(member, "bands", ()) for member in bank)
    for bands in others:
        if set(bands) != set(first):
            raise ValueError(
                "templates must all have the same bands, "
                f"but one has ({listing(first)}) and another ({listing(bands)})"
            )
    return first


def _series(template: AnyTemplate, bands: tuple[BandName, ...]) -> fourier.Series:
    if isinstance(template, Template):
        return template._series[None]
    return fourier.stack([template[band]._series for band in bands])


def _sample(shapes: fourier.Series, n: int) -> fourier.Series:
    """Enough of the shapes to stand for all, so that not every pair is compared."""
    return shapes[:: len(shapes) // max(300, 2 * n) + 1]


def cluster(shapes: fourier.Series, n: int) -> tuple[fourier.Series, Any]:
    """The centres of `n` clusters of unit-norm shapes, and each shape's cluster."""
    # Start from the shapes that, added one at a time, best cover all the rest.
    seeds = _sample(shapes, n)
    likeness = fourier.overlaps(seeds, shapes)[0]
    chosen, covered = [], np.zeros(len(shapes))
    for _ in range(n):
        chosen.append(np.maximum(likeness, covered).sum(axis=1).argmax())
        covered = np.maximum(covered, likeness[chosen[-1]])

    centres, labels = seeds[chosen], np.full(len(shapes), -1)
    for _ in range(_MAX_ROUNDS):
        likeness, lags = fourier.overlaps(shapes, centres)
        labels, before = likeness.argmax(axis=1), labels
        for label in np.unique(labels):
            rows = labels == label
            aligned = fourier.shifted(shapes[rows], lags[rows, label, None, None])
            centres[label] = aligned.mean(axis=0)
        if (labels == before).all():
            break
    return centres, labels


def _represent(
    centre: fourier.Series,
    members: list[Any],
    bands: tuple[BandName, ...],
    scale: str | None,
    description: dict[str, Any],
) -> AnyTemplate:
    reference = bands.index(reference_band(bands)) if bands else 0
    centre = fourier.standardized(centre, centre[reference], scale)
    if not bands:
        return Template._of(centre[0], scale=scale, **description)
    offsets = None
    if all(member.offsets for member in members):
        means = np.mean(
            [[member.offsets[band] for band in bands] for member in members], axis=0
        )
        offsets = dict(zip(bands, means - means[reference], strict=True))
    shapes = {band: Template._of(centre[i], scale=scale) for i, band in enumerate(bands)}
    return MultibandTemplate(shapes, offsets, **description)
