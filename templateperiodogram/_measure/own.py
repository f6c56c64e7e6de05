"""The star's own curve: its fit, in the time and the values of its light curve."""

import copy
import functools

import numpy as np
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.magnitudes import as_magnitudes
from .._data.parsing import Floats, Mask
from .._data.phases import wrap
from .._leastsquares.model import Model, single_band
from .._model.changes import Change
from .._model.fit import EVEN, Fit
from .._model.hypotheses import assumed_scale
from .._templates import fourier

_TIP = 0.3  # the share of an eclipse's depth that gives its middle
_DRAWS = 400  # They give an error to 4%.


class OwnCurve:
    """Phase 0 is maximum light, or the deepest eclipse."""

    def __init__(
        self,
        curve: LightCurve,
        model: Model,
        template: int,
        fit: Fit,
        given_epoch: float | None = None,
    ) -> None:
        """`template` is of the star's kind, and says which of the two phase 0 is."""
        self.curve, self.fit, self.frequency = curve, fit, fit.frequency / curve.day
        self.template, self.given_epoch = template, given_epoch
        self.magnitudes = as_magnitudes(curve, assumed_scale(curve, model))
        self.main = int(np.bincount(curve.band, curve.weight).argmax())
        self.has_eclipses = has_eclipses(model, template) and fit.sign >= 0
        self._origin, self._is_at_an_eclipse = self._find_origin()
        phases = wrap(fit.eclipses[0] - self._origin)
        #: The phases of free eclipses, the deeper first, and their half-widths.
        self.eclipses = np.array([phases, fit.eclipses[1]])[:, np.argsort(phases)]
        #: Phases that resolve the curve, in order.
        self.grid = np.union1d(EVEN, wrap(np.setdiff1d(fit.grid, EVEN) - self._origin))

    def without_changes(self) -> "OwnCurve":
        """With a steady phase and amplitude, and the same epoch."""
        steady = copy.copy(self)
        steady.fit, steady.given_epoch = self.fit._replace(change=Change.none()), self.epoch
        steady.wander = 0.0
        return steady

    def days(self, t: Floats) -> Floats:
        """The times as the fit counts them."""
        return (t - self.curve.centre) / self.curve.day

    def cycles(self, t: Floats) -> Floats:
        """Since a time of phase 0."""
        return self.fit.cycles(self.days(t)) - self._origin

    def times(self, cycles: Floats) -> Floats:
        """The inverse of `cycles`."""
        fit, (t, delay, _) = self.fit, self.fit.change
        steady = cycles + self._origin + fit.phase
        days = (
            steady + np.interp(steady, fit.frequency * t - delay, delay)
        ) / fit.frequency
        return self.curve.centre + self.curve.day * days

    def phases(self, t: Floats) -> Floats:
        """For folding. With an epoch that the user gave, they follow that ephemeris."""
        if self.given_epoch is None:
            return wrap(self.cycles(t))
        return wrap(self.frequency * (t - self.given_epoch))

    @property
    def lag(self) -> float:
        """The value of `phases` at the star's own phase 0."""
        return (
            0.0
            if self.given_epoch is None
            else float(self.phases(self.times(self._middle)))
        )

    def in_magnitudes(self, phase: Floats, band: NDArray[np.intp] | int) -> Floats:
        """In the mean cycle."""
        return self.fit.shape(phase + self._origin, band)

    def values(self, phase: Floats, band: NDArray[np.intp] | int) -> Floats:
        """The same, in the unit of the light curve."""
        return self.magnitudes.restore(self.in_magnitudes(phase, band), band)

    def at(self, t: Floats, band: NDArray[np.intp] | int) -> Floats:
        """The values of the signal as it was at these times."""
        return self.magnitudes.restore(self.fit.signal(self.days(t), band), band)

    def trend(self, t: Floats, band: int) -> Floats:
        """What the trend adds to a band's mean value."""
        order, mean = np.argsort(self.curve.t, kind="stable"), self.fit.means[band]
        trend = np.interp(t, self.curve.t[order], self.fit.background.trend[order])
        return self.magnitudes.restore(mean + trend, band) - self.magnitudes.restore(
            mean, band
        )

    def draws(self, phase: Floats, band: int) -> Floats:
        """`in_magnitudes`, then other curves that the data allow, as [curve, phase]."""
        errors = self.fit.shape_errors(phase + self._origin, band).astype(np.float32)
        return self.in_magnitudes(phase, band) + _deviates(errors.shape[1]) @ errors.T

    @property
    def changes(self) -> Floats:
        """What the signal adds to each row, in magnitudes."""
        band = self.curve.band
        return self.fit.signal(self.days(self.curve.t), band) - self.fit.means[band]

    @functools.cached_property
    def wander(self) -> float:
        """The root mean square of the delay of the phase, in cycles."""
        return float(self.fit.change.at(self.days(self.curve.t)).delay.std())

    @functools.cached_property
    def _middle(self) -> Floats:
        """The number of the cycle that is nearest to the data's mean time."""
        middle = np.average(self.curve.t - self.curve.centre, weights=self.curve.weight)
        return np.rint(self.cycles(np.array(self.curve.centre + middle)))

    @property
    def epoch(self) -> float:
        return (
            float(self.times(self._middle))
            if self.given_epoch is None
            else self.given_epoch
        )

    @property
    def zero(self) -> float:
        """The number of the cycle that is nearest to `epoch`."""
        return float(
            np.rint(self._middle + self.frequency * (self.epoch - self.times(self._middle)))
        )

    @functools.cached_property
    def phase_error(self) -> float:
        """That of phase 0, in cycles. For a maximum, it includes the shape's error."""
        if self._is_at_an_eclipse:
            first, separation = self.fit.phase_errors
            error = np.linalg.norm(first + separation * (self._origin != 0))
        else:
            draws = self.draws(EVEN, self.main) * (1 if self.has_eclipses else -1)
            # Of two nearly equal minima, the epoch is still that of the chosen one.
            far = abs(EVEN - 0.5) < 0.25
            phase = middle(draws, ~far) if self.has_eclipses else top(draws)[0]
            error = np.sqrt(np.mean(wrap(phase[1:] - phase[0], -0.5) ** 2))
        return float(np.hypot(error, self.fit.delay_error))

    def _find_origin(self) -> tuple[float, bool]:
        """From the fit's own phase 0, and whether it lies in a free eclipse or pulse."""
        fit = self.fit
        if fit.sign and self.has_eclipses == (fit.sign > 0):
            depths = fit.sign * fit.shape(fit.eclipses[0], self.main)
            return float(fit.eclipses[0, depths.argmax()]), True
        values = fit.shape(EVEN, self.main)
        if not self.has_eclipses:
            return float(top(-values[None])[0][0]), False
        near = abs(wrap(EVEN - EVEN[values.argmax()], -0.5)) < 0.25
        return float(middle(values[None], near)[0]), False


def top(curves: Floats) -> tuple[Floats, Floats]:
    """The phase and the value of each curve's highest point, from its values at `EVEN`."""
    rows, best = np.arange(len(curves)), curves.argmax(axis=1)
    before, at, after = (curves[rows, (best + k) % len(EVEN)] for k in (-1, 0, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        shift = np.nan_to_num(
            0.5 * (before - after) / (before - 2 * at + after), posinf=0, neginf=0
        )
    return wrap((best + shift) / len(EVEN)), at


def middle(curves: Floats, near: Mask) -> Floats:
    """The centre of each curve's peak among some of `EVEN`. A flat top has no one point."""
    own = curves[:, near]
    cut = own.max(axis=1) - _TIP * np.ptp(own, axis=1)
    weight = np.maximum(own - cut[:, None], 0)
    return wrap(np.angle(weight @ np.exp(2j * np.pi * EVEN[near])) / (2 * np.pi))


def has_eclipses(model: Model, template: int) -> bool:
    """Whether a template's phase 0 is an eclipse, or else whether it is mostly dips."""
    shape = single_band(model.templates[template % len(model.templates)], "r")
    light = shape._series * (1 if shape.scale == "flux" else -1)
    light = light * (1 if template < len(model.templates) else -1)
    values = fourier.on_grid(light, len(EVEN))
    # A template that begins at its faintest says so itself.
    if values[0] < values.min() + 0.2 * np.ptp(values) and len(light) > 1:
        return True
    return values[0] < values.max() - 0.2 * np.ptp(values) and fourier.is_mostly_dips(
        light, "flux"
    )


@functools.cache
def _deviates(size: int) -> NDArray[np.float32]:
    """Always the same, so that an answer does not change from one call to the next."""
    deviates = np.random.default_rng(0).normal(size=(size, _DRAWS // 2)).T
    return np.vstack([np.zeros(size), deviates, -deviates], dtype=np.float32)
