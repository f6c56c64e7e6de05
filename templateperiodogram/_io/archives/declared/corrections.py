"""Turn what an archive lists into the brightness of the star."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ...._data.lightcurve import MAG_PER_FLUX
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

    def __str__(self) -> str:
        return self.note.format(*self.columns)

    def apply(self, value: Floats, error: Floats, table: Any) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            return self.function(value, error, table, *self.columns)


def zero_point(column: str, unit: Any = None) -> Correction:
    note = f"fluxes brought from {{}} to a zero point of {_MICROJANSKY}"
    return Correction([column], note, _on_one_zero_point, "flux", unit)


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
    mag: Floats, error: Floats, table: Any, sign: str, reference: str, distance: str = ""
) -> tuple[Floats, Floats]:
    """The reference's own error is left out, because all the points share it."""
    flux, error = _signed_flux(mag, error, table, sign)
    base = cells.numbers(table, reference, faults={})
    absent = base <= 0
    if distance:
        absent |= cells.numbers(table, distance, faults={}) > _NEAREST_SOURCE
    if absent.mean() < 0.5:  # The star is in the reference, and a few alerts missed it.
        flux = np.where(absent, np.nan, flux)
    flux = flux + np.where(absent, 0, _flux(base))
    return _MICROJANSKY - 2.5 * np.log10(flux), MAG_PER_FLUX * error / flux


_REBUILT = "the star's magnitude rebuilt with {} and {}"

#: For a magnitude of the difference from a reference image, the best that can be done.
FROM_DIFFERENCE = (
    Correction(["isdiffpos", "magnr", "distnr"], _REBUILT, _with_reference, "mag"),
    Correction(["isdiffpos", "magnr"], _REBUILT, _with_reference, "mag"),
    Correction(
        ["isdiffpos"], "made a flux with the sign of {}", _signed_flux, "mag", u.uJy
    ),
)
