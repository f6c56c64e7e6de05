"""Fit the library's RR Lyrae templates to the Stripe 82 stars of Sesar et al. (2010).

Run it to rewrite templateperiodogram/_templates/data.
"""

from pathlib import Path

import numpy as np
from astropy import units as u

import templateperiodogram as tp
from templateperiodogram.tests.real_data import stripe82

# The number of shapes, their harmonics, and their range of periods in days.
KINDS = {"ab": (7, 6, (0.35, 1.0)), "c": (2, 3, (0.2, 0.5))}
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


def build(fits):
    """The banks by name, from (star, template) pairs."""
    return {
        f"rr{kind}": tp.reduce_templates(
            [template for star, template in fits if star.kind == kind and template],
            n,
            outliers=0.1,
            name=f"rr{kind}",
            period_range=periods * u.day,
        )
        for kind, (n, _, periods) in KINDS.items()
    }


if __name__ == "__main__":
    fits = [(star, fit(star)) for star in stripe82()]
    folder = Path(tp.__file__).parent / "_templates" / "data"
    for name, bank in build(fits).items():
        tp.save_templates(bank, folder / f"{name}.ecsv", overwrite=True)
        used = sum(f"rr{star.kind}" == name and bool(template) for star, template in fits)
        print(f"{name}: {len(bank)} shapes from {used} stars")
