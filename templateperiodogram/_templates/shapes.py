"""Parametric light curves, in magnitudes, as Fourier series with peak-to-peak 1."""

import numbers

import numpy as np

from .._data.parsing import Floats, as_count
from .._data.phases import wrap
from .fourier import MAX_HARMONICS, NEGLIGIBLE_VARIANCE, Series, maximum, shifted

_PHASE = np.arange(16384) / 16384


def sawtooth(rise: float, n_harmonics: int | None) -> Series:
    _check(rise, "rise", 0.001, 0.999)
    series = _series(np.interp(_PHASE, [0, 1 - rise, 1], [0, 1, 0]), n_harmonics)
    return shifted(series, maximum(-series)[0])


def eclipsing_binary(
    width: float,
    depth_ratio: float,
    separation: float,
    flat: float,
    n_harmonics: int | None,
) -> Series:
    _check(width, "width", 0.005, 1)
    _check(depth_ratio, "depth_ratio", 0, 1)
    _check(separation, "secondary_phase", 0, 1)
    _check(flat, "flat", 0, 0.99)

    def eclipse(centre: float) -> Floats:
        distance = abs(wrap(_PHASE - centre, -0.5)) / (width / 2)
        egress = np.clip((distance - flat) / (1 - flat), 0, 1)
        return np.cos(np.pi / 2 * egress) ** 2

    curve = eclipse(0) + depth_ratio * eclipse(separation)
    if np.ptp(curve) < 1e-6:
        raise ValueError("with this width and depth_ratio, the two eclipses cancel")
    return _series(curve, n_harmonics)


def _check(value: float, name: str, low: float, high: float) -> None:
    if not isinstance(value, numbers.Real) or not low <= value <= high:
        raise ValueError(f"{name} must be a number from {low} to {high}, not {value!r}")


def _series(curve: Floats, n_harmonics: int | None) -> Series:
    series = np.fft.rfft(curve)[1:] * (2 / len(curve))
    if n_harmonics is None:
        kept = np.cumsum(abs(series) ** 2)
        enough = np.searchsorted(kept, (1 - NEGLIGIBLE_VARIANCE) * kept[-1]) + 1
        n_harmonics = min(int(enough), MAX_HARMONICS)
    series = series[: as_count(n_harmonics, "n_harmonics", MAX_HARMONICS)]
    span = maximum(series)[1] + maximum(-series)[1]
    if span < 1e-9:
        raise ValueError(f"n_harmonics={n_harmonics} leaves nothing of this shape")
    return series / span
