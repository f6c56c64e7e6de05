"""From any light curve to its period, in one call."""

import os
from collections.abc import Mapping
from typing import Any

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, by_band
from .._io.archives.columns import Choices
from .._io.archives.reader import read_file, read_rows
from .._io.formats.frames import as_astropy
from .._templates.library import as_bank
from .choosing import periodogram_of
from .posterior import Posterior


def find_period(
    t: Data,
    y: Data = None,
    dy: Data = None,
    bands: Data = None,
    *,
    template: Any = "all",
    band_map: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Posterior:
    """Find a star's period and kind, and the probability that the period is right.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time`, table or path-like
        The times, in days if they have no unit. Or the whole light curve, as a table or
        a file that `read_lightcurve` reads.
    y : array-like or `~astropy.units.Quantity`, optional
        Magnitudes, fluxes or any other values. Without a unit they are magnitudes, unless
        their median is over 40 or within 0.03 of 1: then they are fluxes.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        The errors.
    bands : array-like, optional
        Each point's band.
    template : str, `Template`, `MultibandTemplate` or sequence of those, optional
        The kinds to consider, such as ``["rrab", "cepheid"]``, or your own templates.
    band_map : dict, optional
        The templates' band that each of yours stands for, where its name does not say.
    **options
        The arguments of `TemplatePeriodogram.posterior`: ``n``, ``minimum_period``,
        ``maximum_period``, ``weights`` and so on.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import Template, find_period
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 400, 80)
    >>> mag = 14 + 0.8 * Template.sawtooth(0.25)(t / 5.3) + rng.normal(0, 0.02, 80)
    >>> found = find_period(t, mag, 0.02, template="sawtooth")
    >>> print(f"{found.period:.2f} {found.probability:.2f}")
    5.30 1.00
    """
    curve = _light_curve(t, y, dy, bands)
    band_map = by_band(band_map or {}, "band_map")
    periodogram = periodogram_of(curve, as_bank(template), band_map=band_map, guess=True)
    return periodogram.posterior(**options)


def _light_curve(t: Data, y: Data, dy: Data, bands: Data) -> LightCurve:
    is_path = isinstance(t, str | os.PathLike)
    if y is not None and not is_path:
        return LightCurve.parse(t, y, dy, bands)
    if any(column is not None for column in (y, dy, bands)):
        raise TypeError("y, dy and bands go with an array of times, not a table or a file")
    if is_path:
        return read_file(t, Choices()).rows.light_curve()
    try:
        table = as_astropy(t)
    except TypeError:
        raise TypeError("y is needed, unless t is a table or the path of a file") from None
    return read_rows(table, Choices(), "the table").rows.light_curve()
