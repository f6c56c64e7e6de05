"""Turn what an archive lists into the brightness of the star."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ...._data.lightcurve import DIFFERENCE, MAG_PER_FLUX, scale_of
from ...._data.parsing import Floats
from ...formats import cells
from . import cuts

_MICROJANSKY = 23.9  # in AB magnitudes
_NEAREST_SOURCE = 1.4  # Beyond this many arcseconds, the reference source is another star.


class Correction(NamedTuple):
    columns: Sequence[str]  # that it needs
    note: str  # for the user, with a {} for each column
    function: Callable[..., tuple[Floats, Floats]]  # of value, error, table and columns
    scale: str  # of the values that it takes
    unit: Any = None  # of those that it gives, if another
    quantity: str | None = None  # of those, as in `LightCurve`

    def __str__(self) -> str:
        return self.note.format(*self.columns)

    def suits(self, unit: Any) -> bool:
        """A flux in janskys needs none, whatever zero point is listed."""
        return self.scale == scale_of(unit) and not unit.is_equivalent(u.Jy)

    def apply(self, value: Floats, error: Floats, table: Any) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            return self.function(value, error, table, *self.columns)


def zero_point(column: str, unit: Any = None, quantity: str | None = None) -> Correction:
    note = f"fluxes brought from {{}} to a zero point of {_MICROJANSKY}"
    return Correction([column], note, _on_one_zero_point, "flux", unit, quantity)


def _on_one_zero_point(
    flux: Floats, error: Floats, table: Any, name: str
) -> tuple[Floats, Floats]:
    zero = cells.numbers(table, name, faults={})
    factor = np.where(abs(zero) < 90, _flux(zero), np.nan)
    return factor * flux, factor * error


def _flux(magnitude: Floats) -> Floats:
    return 10 ** (-0.4 * (magnitude - _MICROJANSKY))


def _signed_flux(
    mag: Floats, error: Floats, table: Any, sign: str
) -> tuple[Floats, Floats]:
    negative = cuts.among(sign, "f", "false", "0", "-1").bad_rows(table)
    flux = np.where(abs(mag) < 90, _flux(mag), np.nan)
    return np.where(negative, -flux, flux), flux * error / MAG_PER_FLUX


def _with_reference(
    mag: Floats, error: Floats, table: Any, sign: str, *reference: str
) -> tuple[Floats, Floats]:
    flux, error = _signed_flux(mag, error, table, sign)
    flux = flux + _reference_flux(table, *reference)
    return _MICROJANSKY - 2.5 * np.log10(flux), MAG_PER_FLUX * error / flux


def _whole_flux(
    flux: Floats, error: Floats, table: Any, zero: str, *reference: str
) -> tuple[Floats, Floats]:
    flux, error = _on_one_zero_point(flux, error, table, zero)
    return flux + _reference_flux(table, *reference), error


def _reference_flux(table: Any, reference: str, distance: str = "") -> Floats:
    """Its own error is left out, because all the points share it."""
    base = cells.numbers(table, reference, faults={})
    absent = base <= 0
    if distance:
        absent |= cells.numbers(table, distance, faults={}) > _NEAREST_SOURCE
    # If the star is in the reference, the few rows that missed it are of no use.
    return np.where(absent, np.nan if absent.mean() < 0.5 else 0, _flux(base))


_REBUILT = "the star's magnitude rebuilt with {} and {}"

#: For a magnitude of the difference from a reference image, the best that can be done.
FROM_DIFFERENCE = (
    Correction(["isdiffpos", "magnr", "distnr"], _REBUILT, _with_reference, "mag"),
    Correction(["isdiffpos", "magnr"], _REBUILT, _with_reference, "mag"),
    Correction(
        ["isdiffpos"],
        "made a flux with the sign of {}",
        _signed_flux,
        "mag",
        u.uJy,
        DIFFERENCE,
    ),
)
#: The same for ZTF's forced photometry.
FROM_FORCED = (
    Correction(
        ["zpdiff", "nearestrefmag", "dnearestrefsrc"],
        "the star's flux rebuilt with {} and {}",
        *(_whole_flux, "flux", u.uJy),
    ),
    zero_point("zpdiff", u.uJy, DIFFERENCE),
)
