"""The frequencies at which each template is searched."""

from typing import NamedTuple

import numpy as np

from ..._data.lightcurve import LightCurve
from ..._data.parsing import Floats, Mask
from ..._leastsquares.grid import check_factors, given_limits, usual_highest
from ..._leastsquares.options import SearchOptions
from ..._leastsquares.peaks import excluded_ranges
from .shapes import Shapes
from .star import Star

#: The most cycles that a search may need to count over the baseline.
MAX_CYCLES = 1e7


class Limits(NamedTuple):
    """What the user asked for, in cycles a day."""

    low: float | None
    high: float | None
    excluded: Floats  # [range, low or high]
    nyquist_factor: float = 5

    @classmethod
    def of(cls, curve: LightCurve, options: SearchOptions) -> "Limits":
        check_factors(options.samples_per_peak, options.nyquist_factor)
        get = options.limits(curve).get
        ends = given_limits(
            curve,
            (get("minimum_frequency"), get("maximum_frequency")),
            (get("minimum_period"), get("maximum_period")),
        )
        low, high = (None if end.value is None else end.value * curve.day for end in ends)
        excluded = excluded_ranges(
            curve, get("exclude_frequencies"), get("exclude_periods")
        )
        if options.period is not None:
            if low is not None or high is not None or len(excluded):
                raise ValueError(
                    "a known period is not searched for, so it takes no limits"
                )
            low = high = curve.day / curve.one_duration(options.period, "period")
        return cls(low, high, excluded * curve.day, options.nyquist_factor)


def alive_ranges(
    star: Star, shapes: Shapes, limits: Limits, wanted: Mask, widths: float
) -> Floats:
    """Each template's lowest and highest frequency. They are NaN if it has none."""
    period, width = shapes.field("period"), shapes.field("period_width")
    reach = period[:, None] * np.exp(widths * np.outer(width, [-1, 1]))
    # A template's own range says where such stars end, which a wide prior does not.
    reach = np.where(np.isnan(shapes.ranges), reach, shapes.ranges)
    low, high = (1 / reach[:, ::-1]).T
    lowest = (
        max(limits.low or 0, 1e-3 / star.baseline) if limits.low else 0.5 / star.baseline
    )
    highest = limits.high or usual_highest(star.points.t, limits.nyquist_factor)
    if limits.high is None and highest <= lowest:
        highest = np.nanmax([*high, 10 * lowest])
    if limits.low is None and highest <= lowest:
        lowest = highest / 10
    # Without a prior, a template's range is only the default for the limits.
    given = np.array([limits.low is not None, limits.high is not None])
    free = np.isnan(reach[:, ::-1]) | (shapes.generic[:, None] & given)
    low = np.where(free[:, 0], lowest, np.maximum(low, lowest))
    high = np.where(free[:, 1], highest, np.minimum(high, limits.high or np.inf))
    ranges = np.where(
        (wanted & (low <= high))[:, None], np.column_stack([low, high]), np.nan
    )
    if np.isnan(ranges).all():
        ranges[wanted] = lowest, highest
    if (cycles := np.nanmax(ranges) * star.baseline) > MAX_CYCLES:
        raise ValueError(
            f"the shortest period would repeat {cycles:.2g} times over the baseline, and "
            f"the limit is {MAX_CYCLES:.0e}. Check the unit of time (without one, t is "
            "taken to be in days), or raise minimum_period"
        )
    return ranges


def nearest_allowed(frequency: Floats, ranges: Floats, excluded: Floats) -> Floats:
    """Move each frequency into its own range, and out of the excluded ones, or give NaN."""
    frequency = np.clip(frequency, *ranges.T)
    for low, high in excluded:
        edge = np.where(frequency < (low + high) / 2, low * (1 - 1e-12), high * (1 + 1e-12))
        frequency = np.where((low <= frequency) & (frequency <= high), edge, frequency)
    inside = (ranges[:, 0] <= frequency) & (frequency <= ranges[:, 1])
    return np.where(inside & ~is_excluded(frequency, excluded), frequency, np.nan)


def is_excluded(frequency: Floats, excluded: Floats) -> Mask:
    inside = np.zeros(frequency.shape, bool)
    for low, high in excluded:
        inside |= (low <= frequency) & (frequency <= high)
    return inside
