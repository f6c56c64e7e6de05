"""The automatic grid of frequencies."""

import numbers
from dataclasses import dataclass

import numpy as np
from astropy import units as u

from .._data.lightcurve import LightCurve
from .._data.parsing import Data
from .._engine.search import RegularGrid
from .._model.model import Model
from .._templates.multiband import covering_range

MAX_FREQUENCIES = 1_000_000_000


@dataclass(frozen=True)
class FrequencyRange:
    """A range of frequencies, and the step with which to search it."""

    low: float
    high: float
    step: float
    from_zero: bool  # whether nothing set a lowest frequency

    @property
    def size(self) -> int:
        return 1 + round(min((self.high - self.low) / self.step, 1e300))

    @property
    def last(self) -> float:
        """As in astropy, the grid can end up to half a step beyond the limit."""
        return self.low + self.step * (self.size - 1)

    @property
    def bandwidth(self) -> float:
        return self.last - (0 if self.from_zero else self.low)

    def grid(self) -> RegularGrid:
        if self.size > MAX_FREQUENCIES:
            raise ValueError(
                f"the grid would have {self.size:.2g} frequencies, from {self.low:.3g} to "
                f"{self.high:.3g}, and the limit is {MAX_FREQUENCIES:.0e}. Check the unit "
                "of time (without one, t is taken to be in days), or lower "
                "maximum_frequency or samples_per_peak"
            )
        return RegularGrid(self.low, self.step, self.size)


def plan(
    curve: LightCurve,
    model: Model,
    samples_per_peak: float,
    nyquist_factor: float,
    frequency_limits: tuple[Data, Data],
    period_limits: tuple[Data, Data],
) -> FrequencyRange:
    """Astropy's grid, finer by the number of harmonics."""
    factors = {"samples_per_peak": samples_per_peak, "nyquist_factor": nyquist_factor}
    for name, factor in factors.items():
        if not isinstance(factor, numbers.Real) or not 0 < factor < np.inf:
            raise ValueError(f"{name} must be a positive number, not {factor!r}")
    low, low_name = _limit(
        curve, "minimum", frequency_limits[0], "maximum", period_limits[1]
    )
    high, high_name = _limit(
        curve, "maximum", frequency_limits[1], "minimum", period_limits[0]
    )

    periods = covering_range(list(model.templates))
    if periods is not None:
        usual_high, usual_low = 1 / (periods.to_value(u.day) * curve.day)
        if low is None and (high is None or usual_low < high):
            low = usual_low
        if high is None and (low is None or low < usual_high):
            high = usual_high

    step = 1 / curve.baseline / (samples_per_peak * model.shapes.shape[-1])
    from_zero = low is None
    if low is None:
        low, low_name = step / 2, "the default lowest frequency"
    if high is None:
        high = nyquist_factor * (0.5 * len(curve.t) / curve.baseline)
        high_name = "the default highest frequency"
    if low > high and "default" in low_name + high_name:
        raise ValueError(
            f"{low_name} ({low:g}) lies beyond {high_name} ({high:g}), as frequencies: "
            "give both limits"
        )
    if low > high:
        raise ValueError(
            f"the limits are reversed: {low_name} puts the lowest frequency at {low:g}, "
            f"and {high_name} puts the highest at {high:g}"
        )
    return FrequencyRange(float(low), float(high), step, from_zero)


def _limit(
    curve: LightCurve, end: str, frequency: Data, other_end: str, period: Data
) -> tuple[float | None, str]:
    """One end of the range as a frequency, and the argument that set it."""
    names = f"{end}_frequency", f"{other_end}_period"
    if frequency is not None and period is not None:
        raise ValueError(f"give {names[0]} or {names[1]}, not both")
    if period is not None:
        value = curve.durations(period, names[1])
        if value.ndim or not value > 0:
            raise ValueError(f"{names[1]} must be one positive number, not {period}")
        return 1 / float(value), names[1]
    if frequency is None:
        return None, names[0]
    value = curve.frequencies(frequency, names[0])
    if value.ndim or value < 0:
        raise ValueError(
            f"{names[0]} must be one number, and not negative, but is {frequency}"
        )
    return float(value), names[0]
