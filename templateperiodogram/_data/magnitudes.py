"""A light curve in magnitudes, which is what priors describe."""

from typing import NamedTuple

import numpy as np

from .lightcurve import MAG_PER_FLUX, LightCurve
from .parsing import Floats

_FAINTEST, _WIDEST = 40, 4  # No star has such a magnitude, or usually strays so far.
_LEAST_SIGNAL_TO_NOISE = 3  # A lower median flux may be a difference of fluxes.


class Magnitudes(NamedTuple):
    """Values that grow as the star fades."""

    y: Floats
    dy: Floats | None
    exact: bool  # False where no conversion is known, so that only the sign is right


def looks_like_flux(curve: LightCurve) -> bool:
    """Whether values with no unit are too large for magnitudes, or normalized to 1."""
    medians = curve.band_medians(curve.y)
    normalized = (abs(medians - 1) < 0.03).all() and curve.y.min() > 0
    return curve.is_unitless and bool(normalized or medians.min() > _FAINTEST)


def as_magnitudes(curve: LightCurve, assumed_scale: str | None = None) -> Magnitudes:
    """Convert the values. Those without a unit are taken to have `assumed_scale`."""
    if curve.scale == "mag":
        factor = getattr(curve.y_unit, "function_unit", curve.y_unit).to("mag")
        dy = None if curve.dy is None else factor * curve.dy
        return Magnitudes(factor * curve.y, dy, exact=True)
    if (curve.scale or assumed_scale) != "flux":
        spread = float(np.median(abs(curve.y - curve.band_medians(curve.y)[curve.band])))
        return Magnitudes(curve.y, curve.dy, exact=curve.is_unitless and spread < _WIDEST)
    median = curve.band_medians(curve.y)
    noise = 1e-3 * abs(median) if curve.dy is None else curve.band_medians(curve.dy)
    if (median <= _LEAST_SIGNAL_TO_NOISE * noise).any() or np.mean(curve.y <= 0) > 0.05:
        return Magnitudes(-curve.y, curve.dy, exact=False)
    # Unlike the logarithm, asinh allows the odd flux at or below zero.
    softening = 0.5 * noise[curve.band]
    y = -MAG_PER_FLUX * (np.arcsinh(curve.y / softening) + np.log(softening))
    level = np.hypot(np.maximum(curve.y, 0), 2 * softening)
    dy = None if curve.dy is None else MAG_PER_FLUX * curve.dy / level
    return Magnitudes(y, dy, exact=True)
