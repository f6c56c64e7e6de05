"""Search a light curve of very many bands as one of a few bands with many sources.

Each band adds three columns to every fit, and a source adds one that costs far less. The
final fit gives every band its own amplitude and lag again.
"""

import dataclasses

import numpy as np

from .._data.averages import medians_by
from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, Mask
from .._templates.bands import wavelength

_MANY, _KEPT = 12, 5  # bands


def pooled(curve: LightCurve, y: Floats) -> tuple[LightCurve, Mask | None]:
    """The largest bands stay. Each other joins the nearest in wavelength, or in scatter.

    Also returns which rows are such guests.
    """
    if curve.n_bands <= _MANY:
        return curve, None
    kept = np.sort(np.argsort(-np.bincount(curve.band), kind="stable")[:_KEPT])
    scatter = medians_by(curve.band, abs(y - curve.band_medians(y)[curve.band]))
    colour = np.log([wavelength(band) or np.nan for band in curve.bands])
    by_colour, by_scatter = (abs(x[:, None] - x[kept]) for x in (colour, scatter))
    host = np.where(
        np.isnan(by_colour).all(axis=1),
        by_scatter.argmin(axis=1),
        np.nan_to_num(by_colour, nan=np.inf).argmin(axis=1),
    )
    host[kept] = np.arange(_KEPT)
    bands = tuple(curve.bands[i] for i in kept)
    fewer = dataclasses.replace(
        curve, band=host[curve.band], bands=bands, source=curve.group
    )
    return fewer, ~np.isin(curve.band, kept)
