"""Fit the library's RR Lyrae templates to the Stripe 82 stars of Sesar et al. (2010).

Each well-observed star gets a template, and those are reduced to a few. Then every star
joins the shape that fits it best, and each shape is fitted again to its stars' pooled
points, which support more harmonics than any one star.
"""

import numpy as np
from astropy import units as u

import templateperiodogram as tp

# The number of shapes, the harmonics of one star and of a pool, and the periods in days.
KINDS = {"ab": (7, 6, 8, (0.35, 1.0)), "c": (2, 3, 4, (0.2, 0.5))}
WORST_SCATTER = 0.12  # Of the amplitude: a worse fit means modulation or a bad period.


def fit(star):
    """The star's template, after clipping outliers, or None if it fits badly."""
    t, y, bands, dy = star.full(floor=0.015)
    frequency, n_harmonics = 1 / star.period, KINDS[star.kind][1]
    if np.unique(bands, return_counts=True)[1].min() < 5 * n_harmonics:
        return None
    kept = np.ones(len(t), bool)
    for _ in range(2):
        data = t[kept], y[kept], bands[kept], dy[kept]
        template = tp.MultibandTemplate.from_lightcurve(
            *data, frequency=frequency, n_harmonics=n_harmonics, scale="mag"
        )
        best = tp.TemplatePeriodogramMultiband(*data, template=template).best_fit(frequency)
        scores = abs(best.residuals / data[3])
        kept[kept] = scores < 5 * max(1.5 * np.median(scores), 1)
    # A series can swing wildly in a gap in phase, where no residual shows it.
    phases = [np.sort(best.phases()[data[2] == band]) for band in "ugriz"]
    gap = max(np.diff(phase, append=phase[0] + 1).max() for phase in phases)
    scatter = np.std(best.residuals[np.isin(data[2], list("gri"))]) / best.amplitude
    if scatter > WORST_SCATTER or gap > 0.8 / n_harmonics:
        return None
    return tp.MultibandTemplate(
        {band: template[band] for band in "ugriz"}, template.offsets
    )


def standardized(star, bank):
    """A star's best shape; its points at phase 0, amplitude 1 and mean 0; its colours."""
    t, y, bands, dy = star.full(floor=0.015)
    search = tp.TemplatePeriodogramMultiband(t, y, bands, dy, template=bank)
    best = search.best_fit(1 / star.period)
    means = dict(zip(best.bands, best.offset, strict=True))
    y = (y - [means[band] for band in bands]) / best.amplitude
    scores = abs(best.residuals / dy)
    excess = max(1.5 * np.median(scores), 1)
    # The floor keeps a few bright stars from deciding a shape.
    dy = np.hypot(dy * excess / best.amplitude, 0.05)
    points = [column[scores < 4 * excess] for column in (best.phases(), y, bands, dy)]
    return best.template, points, [means[band] - means["r"] for band in "ugriz"]


def pooled(bank, stars, n_harmonics):
    """Each shape fitted again, to all the stars that it fits best."""
    members = [standardized(star, bank) for star in stars]
    for old in bank:
        points, colours = zip(
            *(rest for best, *rest in members if best == old), strict=True
        )
        columns = map(np.concatenate, zip(*points, strict=True))
        new = tp.MultibandTemplate.from_lightcurve(
            *columns, frequency=1, n_harmonics=n_harmonics, scale="mag"
        )
        yield tp.MultibandTemplate(
            {band: new[band] for band in "ugriz"},
            dict(zip("ugriz", np.median(colours, axis=0), strict=True)),
            name=old.name,
            period_range=old.period_range,
        )


def build(fits):
    """The banks by name, from (star, template) pairs."""
    banks = {}
    for kind, (n, _, n_harmonics, periods) in KINDS.items():
        stars, shapes = zip(*(pair for pair in fits if pair[0].kind == kind), strict=True)
        description = {"name": f"rr{kind}", "period_range": periods * u.day}
        bank = tp.reduce_templates(filter(None, shapes), n, outliers=0.1, **description)
        for _ in range(2):
            bank = tuple(pooled(bank, stars, n_harmonics))
        banks[f"rr{kind}"] = bank
    return banks
