"""The star's own curve: the library's shape where points are few, and free where many."""

import functools

import numpy as np
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.magnitudes import as_magnitudes
from .._data.parsing import Floats
from .._leastsquares.model import Model
from .._leastsquares.parameters import wrap
from .._posterior.integrate.solution import solve_at
from .._posterior.model.eclipses import SEPARATION, WIDTH, WIDTH_RATIO
from .._posterior.model.hypotheses import assumed_scale

_EVEN = np.arange(1024) / 1024
_ACROSS_A_DIP = np.linspace(-1.3, 1.3, 131)
_DIPPING = 1.3  # A curve that reaches this much further down than up is one of eclipses.


class OwnCurve:
    """In the light curve's time. Phase 0 is maximum light, or the deepest eclipse."""

    def __init__(
        self, curve: LightCurve, model: Model, start: Floats, trend: Floats | None
    ) -> None:
        self.curve, self.solution = curve, solve_at(curve, model, start, trend)
        self.magnitudes = as_magnitudes(curve, assumed_scale(curve, model))
        mode = self.solution.mode
        self.frequency = float(start[1]) / curve.day
        self.main = int(np.bincount(curve.band, curve.weight).argmax())
        own, phase = mode.own[0], _EVEN
        if self.solution.sign:
            widths = np.exp(own[WIDTH] + np.array([0, own[WIDTH_RATIO]]))
            dips = np.outer(widths, _ACROSS_A_DIP) + np.array([[0], [own[SEPARATION]]])
            phase = np.append(phase, dips % 1)
        values = self.solution.signal(phase, np.full(len(phase), self.main))
        self._origin = self._find_origin(phase, values)
        #: Phases that resolve the curve, in order.
        self.grid = np.unique(wrap(phase - self._origin))
        self._zero = float(mode.phase[0]) + self._origin

    def phases(self, t: Floats) -> Floats:
        return wrap(self.frequency * (t - self.curve.centre) - self._zero)

    def in_magnitudes(self, phase: Floats, band: NDArray[np.intp] | int) -> Floats:
        return self.solution.signal(phase + self._origin, np.full(len(phase), band))

    def values(self, phase: Floats, band: NDArray[np.intp] | int) -> Floats:
        """In the unit of the light curve."""
        return self.magnitudes.restore(self.in_magnitudes(phase, band), band)

    @functools.cached_property
    def epoch(self) -> float:
        """The time of phase 0 that is nearest to the data's mean time."""
        curve = self.curve
        middle = np.average(curve.t - curve.centre, weights=curve.weight)
        cycles = np.rint(self.frequency * middle - self._zero) + self._zero
        return float(curve.centre + cycles / self.frequency)

    def _find_origin(self, phase: Floats, values: Floats) -> float:
        if self.solution.sign:
            centres = np.array([0, self.solution.mode.own[0, SEPARATION]])
            depths = self.solution.sign * self.solution.signal(
                centres, np.full(2, self.main)
            )
            return float(centres[depths.argmax()])
        level = values.mean()
        dips = values.max() - level > _DIPPING * (level - values.min())
        return float(phase[values.argmax() if dips else values.argmin()])
