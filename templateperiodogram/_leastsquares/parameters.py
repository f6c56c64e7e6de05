"""The parameters of the best fits, and their errors, on plain arrays.

The engine gives the paper's theta_2. `linear` adds theta_1 and theta_3.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, Mask
from .._data.phases import wrap
from .._engine.inputs import Problem
from .._engine.search import Search
from .._engine.simd.lanes import WIDTH
from .._templates import fourier
from . import linear
from .model import Model

_VALUES_AT_ONCE = 1_000_000


class BestFits(NamedTuple):
    """Best fits, by frequency. Shared parameters are repeated in each band."""

    frequency: Floats
    power: Floats
    template: NDArray[np.intp]
    phase: Floats  # [frequency, band], with time counted from the curve's centre
    amplitude: Floats  # [frequency, band]
    offset: Floats  # [frequency, band]

    def pick(self, index: Any) -> "BestFits":
        return BestFits(*(part[index] for part in self))


class StandardErrors(NamedTuple):
    """One fit's standard errors. All but the frequency's are by band."""

    frequency: float
    phase: Floats
    amplitude: Floats
    offset: Floats
    reduced_chi2: float  # NaN if there are no more points than parameters


def best_fits(
    curve: LightCurve, model: Model, problem: Problem, frequency: Floats
) -> BestFits:
    """The engine finds the phases, and a linear fit to the data gives the rest."""
    n, n_bands = len(frequency), curve.n_bands
    by_band, template = np.empty((3, n, n_bands)), np.empty(n, np.intp)
    best = BestFits(np.ascontiguousarray(frequency), np.empty(n), template, *by_band)
    with Search(problem, "slow", None if n > WIDTH else 1, with_phases=True) as search:
        for block, fits in search.solve(frequency):
            best.power[block], best.template[block] = fits.power, fits.template
            best.phase[block] = fits.phase
    given, step = (
        _given(curve, model, curve.weight),
        max(_VALUES_AT_ONCE // len(curve.t), 1),
    )
    colours = np.zeros(model.shapes.shape[:2]) if model.colours is None else model.colours
    room = np.empty(len(curve.t)), np.empty((n_bands, linear.N_SUMS))
    for start in range(0, n, step):
        part = best if n <= step else best.pick(slice(start, start + step))
        linear.fit(*given, colours, part.frequency, *part[2:], *room)
    return best


def _given(
    curve: LightCurve, model: Model, weight: Floats
) -> tuple[Floats, NDArray[np.intp], fourier.Series, linear.Freedom]:
    """What the kernels take first."""
    freedom = linear.Freedom(
        *(model.free_amplitudes, model.free_phases, model.colours is None),
        *(model.fit_mean, model.n_offsets > 0, model.positive),
    )
    # One type for every light curve, so that the kernels are compiled once.
    values = np.array([curve.t - curve.centre, curve.y, weight])
    return values, np.array(curve.band, np.intp), np.array(model.shapes, order="C"), freedom


def users_phase(curve: LightCurve, fits: BestFits) -> Floats:
    """The phases with time counted from ``reference_time``, as users see them.

    Everywhere else it counts from the curve's centre, which keeps the precision.
    """
    return wrap(fits.phase + wrap(fits.frequency * curve.centre)[..., None])


def epochs(curve: LightCurve, fit: BestFits) -> Floats:
    """The times of phase 0 nearest to the data's mean time, which are the best known."""
    if fit.frequency == 0:
        return np.full(curve.n_bands, curve.centre)
    return (
        curve.centre
        + (np.rint(fit.frequency * curve.mean_time - fit.phase) + fit.phase) / fit.frequency
    )


def standard_errors(fit: "Fit") -> StandardErrors:
    """The errors of the model linearized in all its parameters, frequency included."""
    curve, model, best, n_bands = fit.curve, fit.model, fit.best, fit.curve.n_bands
    given = _given(curve, model, curve.weight * ~fit.outliers)
    place = int(best.template), float(best.frequency), fit.epochs - curve.centre
    matrix, variances = np.zeros((2 + 3 * n_bands, 1 + 3 * n_bands)), np.empty((4, n_bands))
    chi2, count = linear.errors(*given, *place, np.array(best[3:]), matrix, variances)
    freedom = len(curve.t) - int(np.count_nonzero(fit.outliers)) - count
    reduced_chi2, sigma = chi2 / freedom if freedom > 0 else np.nan, np.sqrt(variances)
    if curve.dy is None:
        sigma[sigma < np.inf] *= np.sqrt(reduced_chi2) if freedom > 0 else np.inf
    elif reduced_chi2 > 1:  # A poor fit shows more scatter than dy admits.
        sigma *= reduced_chi2**0.5
    return StandardErrors(float(sigma[0, 0]), sigma[1], sigma[2], sigma[3], reduced_chi2)


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """One best fit with its data. The `outliers` have residuals, but no weight."""

    curve: LightCurve
    model: Model
    best: BestFits
    outliers: Mask

    @property
    def name(self) -> str:
        return self.model.names[self.best.template]

    @functools.cached_property
    def epochs(self) -> Floats:
        return epochs(self.curve, self.best)

    @property
    def phase_errors(self) -> Floats:
        return self.errors.phase

    @property
    def reduced_chi2(self) -> float:
        return np.nan if self.curve.dy is None else self.errors.reduced_chi2

    def phases(self, t: Floats) -> Floats:
        """The cycles since the first band's epoch, in [0, 1)."""
        return wrap(self.best.frequency * (t - self.curve.centre) - self.best.phase[0])

    def predict(self, t: Floats, band: int) -> Floats:
        best = self.best
        cycles = best.frequency * (t - self.curve.centre) - best.phase[band]
        shape = fourier.evaluate(self.model.shapes[best.template, band], cycles)
        return best.offset[band] + best.amplitude[band] * shape

    @functools.cached_property
    def residuals(self) -> Floats:
        curve, residuals = self.curve, self.curve.y.copy()
        for band in range(curve.n_bands):
            rows = curve.band == band
            residuals[rows] -= self.predict(curve.t[rows], band)
        return residuals

    @functools.cached_property
    def errors(self) -> StandardErrors:
        return standard_errors(self)
