"""Rows of measurements from a file or a table, on their way to a light curve."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from .clock import Clock
from .lightcurve import LightCurve, checked_errors
from .parsing import Floats

_ARRAYS = ("time", "value", "error", "band", "source", "reason")


@dataclasses.dataclass(frozen=True, eq=False)
class Photometry:
    """Rows of plain values, with times in days."""

    time: Floats
    value: Floats
    error: Floats  # 0 where the table has none
    band: NDArray[np.str_]  # empty where the table has none
    source: NDArray[np.str_]  # the sector, field or file, or empty
    reason: NDArray[np.object_]  # why a row is no measurement, or empty
    unit: Any  # of the values and errors, or None
    quantity: str | None = None  # as in `LightCurve`

    @classmethod
    def joined(cls, parts: Sequence["Photometry"]) -> "Photometry":
        """The rows of all the parts, in the unit of the first."""
        if len(parts) == 1:
            return parts[0]
        parts = [part.to(parts[0].unit) for part in parts]
        arrays = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in _ARRAYS
        }
        return parts[0].replace(**arrays)

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Any) -> "Photometry":
        arrays = [getattr(self, name)[rows] for name in _ARRAYS]
        return Photometry(*arrays, self.unit, self.quantity)  # type: ignore[call-arg]

    def replace(self, **changes: Any) -> "Photometry":
        return dataclasses.replace(self, **changes)

    def to(self, unit: Any) -> "Photometry":
        if unit is None:
            return self
        factor = self.unit.to(unit)
        return self.replace(value=factor * self.value, error=factor * self.error, unit=unit)

    def light_curve(self, clock: Clock | None = None) -> LightCurve:
        """The light curve of clean rows, which need no parsing."""
        labels, band = _numbered(self.band)
        names, source = _numbered(self.source)
        curve = LightCurve(
            t=self.time,
            y=self.value,
            dy=checked_errors(self.error),
            band=band,
            bands=tuple(labels) if labels != [""] else (),
            start=None,
            t_unit=u.day,
            y_unit=u.one if self.unit is None else self.unit,
            source=source if len(names) > 1 else None,
            clock=clock or Clock(),
            quantity=self.quantity,
            sources=tuple(map(str.strip, names)),
        )
        return curve.with_scale(curve.implied_scale(self.unit))


def _numbered(names: NDArray[np.str_]) -> tuple[list[str], NDArray[np.intp]]:
    """The sorted names, and each row's index into them."""
    if not np.count_nonzero(names != names[0]):
        return [str(names[0])], np.zeros(len(names), np.intp)
    distinct, index = np.unique(names, return_inverse=True)
    return distinct.tolist(), index
