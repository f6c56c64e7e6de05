"""What a fit found. It is plain arrays, so that it can be stored and needs no fitter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats
from .changes import Change

#: Phases from which means and Fourier series are formed.
EVEN = np.arange(512) / 512
#: The errors of a curve are smooth, so they are kept at fewer phases.
ERROR_STEP = 2


class Background(NamedTuple):
    """All but the signal, for each row. Values are those of `as_magnitudes`."""

    outliers: Floats  # its probability of being one
    levels: Floats  # how far its source, or its night, lies from its band's level
    trend: Floats  # the slow changes and steps beneath the signal
    error_scales: Floats | None  # the factor that its source's errors need, if they differ


class Fit(NamedTuple):
    """Times are in days from the light curve's centre."""

    frequency: float
    phase: float
    change: Change
    grid: Floats  # phases that resolve the curve, in order
    shapes: Floats  # [band, phase]: the level plus the signal, in its mean cycle
    # How each band's may err, for independent standard normal k, as [band, phase, k].
    errors: NDArray[np.float32]
    phase_errors: Floats  # [phase 0 or the eclipses' separation, k]
    sign: int  # 1 for free eclipses, -1 for pulses, and 0 for a template's shape
    eclipses: Floats  # [phase or half-width, eclipse]: those that are free
    width_error: float  # of the logarithm of their widths
    drift: float  # the likely size of a steady change of period, in cycles
    delay_error: float  # the usual error of `change.delay`
    background: Background

    def cycles(self, t: Floats) -> Floats:
        return self.frequency * t - self.phase - self.change.at(t).delay

    def shape(self, phase: Floats, band: NDArray[np.intp] | int) -> Floats:
        before, after, share = _between(phase, self.grid)
        below = self.shapes[band, before]
        return np.asarray(below + share * (self.shapes[band, after] - below))

    def shape_errors(self, phase: Floats, band: int) -> Floats:
        """As [phase, k]."""
        before, after, share = _between(phase, self.grid[::ERROR_STEP])
        below = self.errors[band, before]
        return np.asarray(below + share[:, None] * (self.errors[band, after] - below))

    @property
    def means(self) -> Floats:
        """Each band's, over a cycle."""
        return self.shapes[:, self.grid.searchsorted(EVEN)].mean(axis=1)

    def signal(self, t: Floats, band: NDArray[np.intp] | int) -> Floats:
        """The level plus the signal, as it was at these times."""
        mean, swell = self.means[band], self.change.at(t).swell
        return mean + swell * (self.shape(self.cycles(t), band) - mean)


def _between(
    phase: Floats, grid: Floats
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The knots on each side of each phase, and how far it lies from the first."""
    place = np.interp(phase % 1, np.append(grid, 1), np.arange(len(grid) + 1))
    before = np.fmax(place, 0).astype(np.intp)
    return before % len(grid), (before + 1) % len(grid), place - before
