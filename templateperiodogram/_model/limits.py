"""The frequencies at which each template is searched."""

from typing import NamedTuple

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, Mask
from .._leastsquares.grid import check_factors, usual_highest
from .._leastsquares.options import SearchOptions
from .._leastsquares.peaks import limits_of
from .shapes import Shapes
from .star import Star

#: The most cycles that a search may need to count over the baseline.
MAX_CYCLES = 1e7

_USUAL_CYCLES = 3e5  # Closely spaced points ask for no more than this by themselves.
_DAILY_HIGHEST, _EVERY_MINUTE = 24.0, 1440.0  # cycles a day
_SAMPLING_SHARE = 0.95  # A signal any nearer to the rate of sampling is a trend's image.
_TELLING = 0.3  # It gives a sinusoid and its image a chi-squared that differs by about 4.
_MULTIPLES = 3.0


class Limits(NamedTuple):
    """What the user asked for, in cycles a day."""

    low: float | None
    high: float | None
    excluded: Floats  # [range, low or high]
    nyquist_factor: float = 5
    samples_per_peak: float = 5

    @classmethod
    def of(cls, curve: LightCurve, options: SearchOptions) -> "Limits":
        check_factors(options.samples_per_peak, options.nyquist_factor)
        ends, excluded = limits_of(curve, options)
        low, high = (None if end.value is None else end.value * curve.day for end in ends)
        if options.period is not None:
            if low is not None or high is not None or len(excluded):
                raise ValueError(
                    "a known period is not searched for, so it takes no limits"
                )
            low = high = curve.day / curve.one_duration(options.period, "period")
        factors = options.nyquist_factor, options.samples_per_peak
        return cls(low, high, excluded * curve.day, *factors)


class Ranges(NamedTuple):
    """By [template, low or high]. They are NaN for a template that is not searched."""

    allowed: Floats
    scanned: Floats  # Higher frequencies are tried only as multiples of those in here.


def alive_ranges(
    star: Star, shapes: Shapes, limits: Limits, wanted: Mask, widths: float
) -> Ranges:
    period, width = shapes.field("period"), shapes.field("period_width")
    reach = period[:, None] * np.exp(widths * np.outer(width, [-1, 1]))
    # A template's own range says where such stars end, which a wide prior does not.
    reach = np.where(np.isnan(shapes.ranges), reach, shapes.ranges)
    low, high = (1 / reach[:, ::-1]).T
    lowest = (
        max(limits.low or 0, 1e-3 / star.baseline) if limits.low else 0.5 / star.baseline
    )
    highest, beyond = (limits.high, 1.0) if limits.high else _highest(star, limits)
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
    allowed, scanned = ranges.copy(), ranges.copy()
    if limits.high is None:
        own = free[:, 1] & (ranges[:, 1] == highest)
        allowed[own, 1] *= beyond
        # A sharp shape has harmonics that the points must resolve too.
        sharp = np.maximum(
            highest / shapes.fit.sharpness[:-1], min(highest, _DAILY_HIGHEST)
        )
        scanned[own, 1] = np.maximum(sharp, ranges[:, 0])[own]
    return Ranges(allowed, scanned)


def _highest(star: Star, limits: Limits) -> tuple[float, float]:
    """The highest frequency to scan, and how many times as far to follow multiples."""
    points = star.points
    if star.bin_width:  # Nothing faster was seen before the points were averaged.
        return 0.5 / star.bin_width, 1.0
    if step := star.step:  # Each signal has one mirror image in this range.
        most = MAX_CYCLES / star.baseline
        # Faster images count only if the times are uneven enough to tell them apart.
        can_tell = star.unevenness * np.sqrt(star.size) > _TELLING * star.white_noise
        beyond = np.clip(most * step, 1, _MULTIPLES) if can_tell else 1.0
        return min(_SAMPLING_SHARE / step, most), beyond
    order = np.argsort(points.band, kind="stable")
    gaps = np.diff(points.t[order])[np.diff(points.band[order]) == 0]
    gaps = np.sort(gaps[gaps > 0])
    rank = max(len(gaps) // 100, 2)
    closest = 1 / gaps[rank] if rank < len(gaps) else 0
    usual = usual_highest(points.t, limits.nyquist_factor)
    return max(
        usual, min(closest, _USUAL_CYCLES / star.baseline, _EVERY_MINUTE)
    ), _MULTIPLES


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
