"""The parameters of the best fits, and their errors, on plain arrays.

The engine gives the paper's theta_2. `_fit_linear` adds theta_1 and theta_3.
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
from .._engine.solvers.polynomials import MIN_VARIANCE
from .._templates import fourier
from .model import Model

_VALUES_AT_ONCE = 200_000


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
    n, by_band = len(frequency), (len(frequency), curve.n_bands)
    best = BestFits(frequency, np.empty(n), np.empty(n, np.intp), *np.empty((3, *by_band)))
    with Search(problem, "slow", n_threads=None, with_phases=True) as search:
        for block, fits in search.solve(frequency):
            best.power[block], best.template[block] = fits.power, fits.template
            best.phase[block] = fits.phase
    step = max(_VALUES_AT_ONCE // len(curve.t), 1)
    for start in range(0, n, step):
        _fit_linear(curve, model, best.pick(slice(start, start + step)))
    return best


def users_phase(curve: LightCurve, fits: BestFits) -> Floats:
    """The phases with time counted from ``reference_time``, as users see them.

    Everywhere else it counts from the curve's centre, which keeps the precision.
    """
    return wrap(fits.phase + wrap(fits.frequency * curve.centre)[..., None])


def epochs(curve: LightCurve, fit: BestFits) -> Floats:
    """The times of phase 0 nearest to the data's mean time, which are the best known."""
    if fit.frequency == 0:
        return np.full(curve.n_bands, curve.centre)
    middle = np.average(curve.t - curve.centre, weights=curve.weight)
    return (
        curve.centre
        + (np.rint(fit.frequency * middle - fit.phase) + fit.phase) / fit.frequency
    )


def standard_errors(
    curve: LightCurve, model: Model, fit: BestFits, residuals: Floats, outliers: Mask
) -> StandardErrors:
    """The errors of the model linearized in all its parameters, frequency included."""
    band, t = curve.band, curve.t
    cycles = fit.frequency * (t - curve.centre) - fit.phase[band]
    shape, slope = np.empty((2, len(t)))
    for index, series in enumerate(model.shapes[fit.template]):
        rows = band == index
        shape[rows] = fourier.evaluate(series, cycles[rows])
        slope[rows] = fit.amplitude[index] * fourier.evaluate(
            fourier.derivative(series), cycles[rows]
        )

    def columns(values: Floats, *, free: bool) -> Floats:
        return values[:, None] * (np.eye(curve.n_bands)[band] if free else 1)

    blocks = [
        columns(slope * (t - epochs(curve, fit)[band]), free=False),
        columns(slope, free=model.free_phases),
        columns(shape, free=model.free_amplitudes),
    ]
    if model.fit_mean:
        blocks.append(columns(np.ones(len(t)), free=model.colours is None))
    weight = np.where(outliers, 0, curve.weight)
    jacobian = np.hstack(blocks) * np.sqrt(weight)[:, None]
    sigma = _inverse_diagonal(jacobian) ** 0.5
    freedom = np.count_nonzero(~outliers) - len(sigma)
    reduced_chi2 = float(weight @ residuals**2 / freedom) if freedom > 0 else np.nan
    if curve.dy is None:
        sigma[sigma < np.inf] *= np.sqrt(reduced_chi2) if freedom > 0 else np.inf
    elif reduced_chi2 > 1:  # A poor fit shows more scatter than dy admits.
        sigma *= np.sqrt(reduced_chi2)
    parts = np.split(sigma, np.cumsum([block.shape[1] for block in blocks]))
    phase, amplitude, offset = (np.resize(part, curve.n_bands) for part in parts[1:4])
    return StandardErrors(float(sigma[0]), phase, amplitude, offset, reduced_chi2)


def _inverse_diagonal(jacobian: Floats) -> Floats:
    """Each parameter's variance: infinite where the data leave it free."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    values, vectors = np.linalg.eigh((jacobian / norms).T @ (jacobian / norms))
    known = values > 1e-13 * values.max()
    variance = (vectors[:, known] ** 2 / values[known]).sum(axis=1) / norms**2
    return np.where((vectors[:, ~known] ** 2).sum(axis=1) > 1e-10, np.inf, variance)


def _fit_linear(curve: LightCurve, model: Model, fits: BestFits) -> None:
    """Fill in the amplitudes and offsets that go with the phases."""
    band, t = curve.band, curve.t - curve.centre
    shapes = model.shapes[fits.template]
    shape = np.empty((len(shapes), len(t)))
    for index in range(curve.n_bands):
        cycles = np.outer(fits.frequency, t[band == index]) - fits.phase[:, index, None]
        shape[:, band == index] = fourier.evaluate(shapes[:, index, None], cycles)

    # Multiplying by one of these sums over the rows that share each band's parameter.
    own = np.eye(curve.n_bands)[band] * curve.weight[:, None]
    pooled = np.broadcast_to(curve.weight[:, None], own.shape)
    same_offset = own if model.colours is None else pooled
    same_amplitude = own if model.free_amplitudes else pooled

    colours = (
        np.zeros(shapes.shape[:2])
        if model.colours is None
        else model.colours[fits.template]
    )
    y = curve.y - colours[:, band]
    averaging = same_offset / same_offset.sum(axis=0)
    y_mean = y @ averaging if model.n_offsets else np.zeros(colours.shape)
    shape_mean = shape @ averaging if model.fit_mean else np.zeros(colours.shape)
    y, shape = y - y_mean[:, band], shape - shape_mean[:, band]

    variance = shape**2 @ same_amplitude
    full_variance = 0.5 * (abs(shapes) ** 2).sum(axis=2)[:, band] @ same_amplitude
    posed = variance > 0.5 * MIN_VARIANCE * full_variance
    amplitude = np.where(posed, y * shape @ same_amplitude, 0) / np.where(
        posed, variance, 1
    )
    fits.amplitude[:] = np.maximum(amplitude, 0) if model.positive else amplitude
    fits.offset[:] = colours + y_mean - fits.amplitude * shape_mean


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

    @property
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
        return standard_errors(
            self.curve, self.model, self.best, self.residuals, self.outliers
        )
