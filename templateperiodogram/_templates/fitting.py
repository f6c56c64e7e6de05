"""Fit Fourier series to samples and to light curves, and choose their length."""

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, as_count, as_finite, convert
from .._data.phases import wrap
from .fourier import MAX_HARMONICS, NEGLIGIBLE_VARIANCE, Series

_ROWS_AT_ONCE = 20_000


def as_cycles(phase: Data) -> Floats:
    """Phases in cycles, from numbers or angles."""
    found = as_finite(phase, "phase")
    angular = found.unit is not None and found.unit.is_equivalent("cycle")
    return np.asarray(convert(found, "cycle" if angular else None, "phase", "a cycle"))


def fit_samples(values: Data, phase: Data, n_harmonics: int | None) -> Series:
    samples = as_finite(values, "values").values
    if samples.ndim != 1 or len(samples) < 3:
        raise ValueError("values must be one-dimensional, with at least 3 samples")
    cycles = np.arange(len(samples)) / len(samples) if phase is None else as_cycles(phase)
    if cycles.shape != samples.shape:
        raise ValueError(
            "values and phase must have the same length, "
            f"but their shapes are {samples.shape} and {cycles.shape}"
        )
    if np.ptp(samples) == 0:
        raise ValueError("values is constant, so it has no shape")
    return _fit(cycles, samples, np.ones(len(samples)), n_harmonics, noisy=False)[0]


def fit_bands(
    curve: LightCurve, frequency: Data, n_harmonics: int | None
) -> list[tuple[Series, float]]:
    """Each band's series and mean, with phases counted from one time."""
    curve.require_signal(4)
    cycles_per_time = curve.one_frequency(frequency)
    if cycles_per_time <= 0:
        raise ValueError(f"frequency must be positive, not {frequency}")
    phase, weight = cycles_per_time * (curve.t - curve.centre), curve.weight
    fits = []
    for index in range(curve.n_bands):
        rows = curve.band == index
        try:
            fits.append(
                _fit(phase[rows], curve.y[rows], weight[rows], n_harmonics, noisy=True)
            )
        except ValueError as error:
            where = f"band {curve.bands[index]!r}: " if curve.bands else ""
            raise ValueError(f"{where}{error}") from None
    return fits


def _fit(
    phase: Floats, y: Floats, weight: Floats, n_harmonics: int | None, *, noisy: bool
) -> tuple[Series, float]:
    phase = wrap(phase)
    distinct = np.unique(wrap(np.round(phase, 9)))
    wanted = (
        1 if n_harmonics is None else as_count(n_harmonics, "n_harmonics", MAX_HARMONICS)
    )
    if len(distinct) < 2 * wanted + 1:
        raise ValueError(
            f"n_harmonics={wanted} needs at least {2 * wanted + 1} distinct phases, "
            f"but there are {len(distinct)}"
        )
    if n_harmonics is None:
        # Longer series would swing freely in the gaps, or follow the noise.
        gap = np.diff(distinct, append=distinct[0] + 1).max()
        supported = (len(distinct) - 1) // (4 if noisy else 2)
        wanted = max(min(MAX_HARMONICS, supported, int(0.8 / gap)), 1)

    mean = np.average(y, weights=weight)
    r = _triangle(phase, y - mean, np.sqrt(weight / weight.max()), wanted)
    size = 2 * (wanted if n_harmonics else _best_length(r[:, -1], len(y))) + 1
    solution = np.linalg.lstsq(r[:size, :size], r[:size, -1], rcond=None)[0]
    return solution[1::2] - 1j * solution[2::2], float(mean + solution[0])


def _triangle(phase: Floats, y: Floats, root_weight: Floats, n_harmonics: int) -> Floats:
    """The R of a QR decomposition of the columns 1, cos, sin, cos, sin, ..., y."""
    r = np.zeros((2 * n_harmonics + 2,) * 2)
    for start in range(0, len(y), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        waves = np.exp(2j * np.pi * np.outer(phase[rows], np.arange(1, n_harmonics + 1)))
        design = np.column_stack([np.ones(len(waves)), waves.view(float), y[rows]])
        r[:] = np.linalg.qr(np.vstack([r, design * root_weight[rows, None]]), mode="r")
    return r


def _best_length(projections: Floats, n_points: int) -> int:
    """The harmonics that the BIC prefers, or fewer if the rest are negligible."""
    chi2 = np.cumsum(projections[::-1] ** 2)[::-1][1::2]  # With 0, 1, 2, ... harmonics.
    if chi2[0] == 0:
        raise ValueError("y is constant")
    left = np.maximum(chi2[1:] / chi2[0], 1e-20)
    lengths = np.arange(1, len(chi2))
    best = np.argmin(n_points * np.log(left) + 2 * lengths * np.log(n_points))
    enough = left - left[best] <= NEGLIGIBLE_VARIANCE * (1 - left[best])
    return int(lengths[np.argmax(enough)])
