"""The automatic grid of frequencies."""

import numbers
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats
from .._engine.inputs import RegularGrid
from .._templates.multiband import covering_days
from .model import Model

MAX_FREQUENCIES = 1_000_000_000

_HIGHEST = 24.0  # cycles a day
_USUAL_CYCLES = 5e5


class Limit(NamedTuple):
    """One end of the range as a frequency, and the argument that sets it."""

    value: float | None
    name: str


@dataclass(frozen=True)
class FrequencyRange:
    """A range of frequencies, and the step with which to search it."""

    low: float
    high: float
    step: float
    from_zero: bool  # whether nothing set a lowest frequency
    nudge: float = 0.0  # in steps, so that rounding errors do not decide the size

    @property
    def size(self) -> int:
        return 1 + round(min((self.high - self.low) / self.step + self.nudge, 1e300))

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
    limits: tuple[Limit, Limit],
) -> FrequencyRange:
    """Astropy's grid, finer by the number of harmonics."""
    check_factors(samples_per_peak, nyquist_factor)
    (low, low_name), (high, high_name) = limits
    if periods := covering_days(model.templates):
        usual_high, usual_low = (1 / (days * curve.day) for days in periods)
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
    if low > high:
        raise ValueError(
            f"{low_name} ({low:g}) lies beyond {high_name} ({high:g}), as frequencies: "
            "give both limits"
        )
    # The default range is a whole number of steps and a half. A sinusoid keeps astropy's
    # rounding of that, errors and all, so that the two grids have one length.
    nudge = 1e-6 if model.shapes.shape[-1] > 1 else 0.0
    return FrequencyRange(float(low), float(high), step, from_zero, nudge)


def usual_highest(t: Floats, nyquist_factor: float) -> float:
    """The highest frequency for a template with no range, from sorted times in days.

    It is no lower than astropy's default, unless evenly spaced times make it all aliases.
    """
    baseline = float(t[-1] - t[0])
    highest = max(
        min(_HIGHEST, _USUAL_CYCLES / baseline), nyquist_factor * len(t) / (2 * baseline)
    )
    step = regular_step(t)
    return float(min(highest, 0.5 / step) if step else highest)


def regular_step(t: Floats) -> float:
    """The step of sorted times that are evenly spaced but for gaps, or else 0."""
    gaps = np.diff(t)
    gaps = np.sort(gaps[gaps > 0])
    step = gaps[len(gaps) // 10]
    step = gaps[abs(gaps / step - 1) < 0.1].mean()
    step = (t[-1] - t[0]) / np.rint(gaps / step).sum()
    is_regular = abs(np.exp(2j * np.pi * t / step).mean()) > 0.95 and len(gaps) > 2
    return float(step) if is_regular else 0.0


def check_factors(samples_per_peak: float, nyquist_factor: float) -> None:
    factors = {"samples_per_peak": samples_per_peak, "nyquist_factor": nyquist_factor}
    for name, factor in factors.items():
        if not isinstance(factor, int | float | numbers.Real) or not 0 < factor < np.inf:
            raise ValueError(f"{name} must be a positive number, not {factor!r}")


def given_limits(
    curve: LightCurve, frequencies: tuple[Data, Data], periods: tuple[Data, Data]
) -> tuple[Limit, Limit]:
    """The lowest and highest frequencies that the user set, in either form."""
    low = _limit(curve, "minimum", frequencies[0], "maximum", periods[1])
    high = _limit(curve, "maximum", frequencies[1], "minimum", periods[0])
    if low.value is not None and high.value is not None and low.value > high.value:
        raise ValueError(
            f"the limits are reversed: {low.name} puts the lowest frequency at "
            f"{low.value:g}, and {high.name} puts the highest at {high.value:g}"
        )
    return low, high


def _limit(
    curve: LightCurve, end: str, frequency: Data, other_end: str, period: Data
) -> Limit:
    names = f"{end}_frequency", f"{other_end}_period"
    if frequency is not None and period is not None:
        raise ValueError(f"give {names[0]} or {names[1]}, not both")
    if period is not None:
        value = curve.durations(period, names[1])
        if value.ndim or not value > 0:
            raise ValueError(f"{names[1]} must be one positive number, not {period}")
        return Limit(1 / float(value), names[1])
    if frequency is None:
        return Limit(None, names[0])
    value = curve.frequencies(frequency, names[0])
    if value.ndim or value < 0:
        raise ValueError(
            f"{names[0]} must be one number, and not negative, but is {frequency}"
        )
    return Limit(float(value), names[0])
