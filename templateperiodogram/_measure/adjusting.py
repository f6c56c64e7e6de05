"""From a fitted template to the star's own shape, on a grid of phases.

No template is a star's exact shape. With many points the difference shows in the
residuals, where a search for a second period would find it as harmonics of the first.
"""

import itertools

import numpy as np

from .._data.parsing import Floats
from .._templates import fourier

GRID = np.arange(4096) / 4096

_RINGING_HARMONICS = 12  # Longer series stand for shapes with corners.
_RIPPLE = 0.02  # of the amplitude
_KNOTS = (4, 6, 9, 13, 18, 25, 35, 50)
_POINTS_PER_KNOT = 3
_SIZES = (0.003, 0.01, 0.03, 0.1, 0.3)  # of a correction, as shares of the amplitude
_LEVEL_SIZE = 0.3  # the same, for the mean and the amplitude
_LEAST_LOG_ODDS = 4.0
_BINS = 1024


def without_ripples(series: fourier.Series, shift: float) -> Floats:
    """The shape at ``GRID + shift``, without the ringing of a truncated series.

    Smoothing would blunt an eclipse. It only shows the true highs and lows, and between
    those the shape is made to run one way.
    """
    from scipy.optimize import isotonic_regression

    series = fourier.shifted(series, shift)
    exact, count = fourier.on_grid(series, len(GRID)), len(np.trim_zeros(series, "b"))
    if count <= _RINGING_HARMONICS:
        return exact
    lanczos = np.sinc(fourier.harmonics(series) / (count + 1))
    smooth = fourier.on_grid(series * lanczos**2, len(GRID))
    start = int(abs(smooth).argmax())
    smooth, exact = np.roll(smooth, -start), np.roll(exact, -start)
    closed, least = np.append(smooth, smooth[0]), _RIPPLE * np.ptp(smooth)
    turns = [0, *_tops(closed, least), *_tops(-closed, least), len(GRID)]
    for a, b in itertools.pairwise(np.unique(turns)):
        exact[a:b] = isotonic_regression(exact[a:b], increasing=closed[b] > closed[a]).x
    return np.roll(exact, start)


def _tops(values: Floats, least: float) -> list[int]:
    """The middle of each top that stands out by `least`. A flat top may be wide."""
    from scipy.signal import find_peaks, peak_widths

    peaks, found = find_peaks(values, prominence=least)
    depths = np.full(len(peaks), least), found["left_bases"], found["right_bases"]
    *_, left, right = peak_widths(values, peaks, 1, depths)
    return [round(middle) for middle in (left + right) / 2]


def correction(shape: Floats, phase: Floats, y: Floats, weight: Floats) -> Floats:
    """What to add to `shape`: 0, unless the points, in order of time, show the need.

    It is a change of the mean and the amplitude, and a periodic spline. The spline's knots
    and size are those with the highest Bayesian evidence.
    """
    counts = [count for count in _KNOTS if count * _POINTS_PER_KNOT <= len(y)]
    residuals = y - np.interp(phase, GRID, shape, period=1)
    if not counts or not residuals.any():
        return np.zeros(len(GRID))
    amplitude = max(np.ptp(shape), residuals.std())
    # Bins keep the cost from growing with the number of points.
    bins = np.unique((phase * _BINS).astype(int), return_inverse=True)[1]
    total = np.bincount(bins, weight)
    at, mean = (np.bincount(bins, weight * x) / total for x in (phase, residuals))
    nearest = np.rint(at * len(GRID)).astype(int) % len(GRID)
    level = np.column_stack([np.full(len(GRID), amplitude), shape - shape.mean()])
    bases = [np.hstack([level, amplitude * _spline_basis(shape, n)]) for n in counts]
    # A hopeful first correction shows how much of the scatter is noise.
    noise = 0.2 * float(np.mean(weight * residuals**2))
    for _ in range(3):
        root_weight = np.sqrt(total / max(noise, 1e-12 * amplitude**2 * total.mean()))
        best, found = _LEAST_LOG_ODDS, np.zeros(len(GRID))
        for basis in bases:
            design = basis[nearest] * root_weight[:, None]
            odds, factors = _ridge(design, mean * root_weight)
            if odds > best:
                best, found = odds, basis @ factors
        left = residuals - np.interp(phase, GRID, found, period=1)
        noise = _variance(left * np.sqrt(weight))
    return found


def _variance(z: Floats) -> float:
    """That of white noise which is as misleading: neighbours in time may err together."""
    correlation = np.clip(z[1:] @ z[:-1] / (z @ z + 1e-300), 0, 0.7)
    return float(np.mean(z**2) * (1 + correlation) / (1 - correlation))


def _spline_basis(shape: Floats, count: int) -> Floats:
    """Periodic cubic splines, as [phase, knot]. Knots crowd where the shape is steep."""
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import gaussian_filter1d

    slope = gaussian_filter1d(abs(shape - np.roll(shape, 1)), len(GRID) / 100, mode="wrap")
    length = np.cumsum(1 + 1.5 * slope / (slope.mean() or 1))
    knots = np.interp(np.arange(count) / count * length[-1], length, GRID)
    ones = np.eye(count)[np.arange(count + 1) % count]
    return CubicSpline(np.append(knots, 1), ones, bc_type="periodic")(GRID)


def _ridge(design: Floats, y: Floats) -> tuple[float, Floats]:
    """The log odds of a correction and its factors, for the spline's likeliest size."""
    gram, projection, fits = design.T @ design, design.T @ y, []
    for size in _SIZES:
        prior = np.append([_LEVEL_SIZE] * 2, np.full(len(gram) - 2, size))
        normal = gram * np.outer(prior, prior) + np.eye(len(gram))
        factors = prior * np.linalg.solve(normal, prior * projection)
        fits.append((0.5 * (projection @ factors - np.linalg.slogdet(normal)[1]), factors))
    return max(fits, key=lambda fit: fit[0])
