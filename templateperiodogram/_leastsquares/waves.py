"""Sinusoids that are fitted together, on top of a known curve.

Each has a frequency that is a sum of whole multiples of a few free ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats

_RIDGE = 1e-9  # Waves that the data cannot tell apart would make the fit singular.


class Data(NamedTuple):
    """Times are in days from the centre."""

    t: Floats
    y: Floats  # less the known curve
    weight: Floats
    gain: Floats  # how large a wave is in the point's band
    steady: Floats  # [point, column]: what else is fitted, such as each band's level


class Waves(NamedTuple):
    free: Floats  # the frequencies
    multiples: NDArray[np.intp]  # [wave, free frequency]
    amplitude: NDArray[np.complex128]  # [wave]
    residuals: Floats
    free_covariance: Floats  # for noise as large as the weights say
    amplitude_error: Floats
    first_steady: tuple[float, float]  # the factor on that column, and its error

    @property
    def frequency(self) -> Floats:
        return self.multiples @ self.free


def fit_waves(
    data: Data,
    free: Floats,
    multiples: NDArray[np.intp],
    moving: NDArray[np.bool_],
    steps: int,
) -> Waves:
    """Least squares, with some steps of Gauss and Newton in the `moving` frequencies."""
    t, n, free = data.t, 2 * len(multiples), free.copy()
    covariance, longest = np.zeros((len(free), len(free))), 0.25 / np.ptp(t)
    for step in range(steps + 1):
        waves = np.exp(2j * np.pi * np.outer(t, multiples @ free)) * data.gain[:, None]
        design = np.hstack([waves.view(float), data.steady])
        gram = (design.T * data.weight) @ design
        inverse = _inverse(gram)
        solution = inverse @ (design.T @ (data.weight * data.y))
        amplitude, residuals = solution[:n].view(complex).conj(), data.y - design @ solution
        slopes = (-2 * np.pi * t)[:, None] * (
            (waves * amplitude).imag @ multiples[:, moving]
        )
        across = design.T @ (slopes * data.weight[:, None])
        own = _inverse((slopes.T * data.weight) @ slopes - across.T @ inverse @ across)
        covariance[np.ix_(moving, moving)] = own
        move = own @ (slopes.T @ (data.weight * residuals))
        if step == steps or (abs(move) < 0.05 * np.sqrt(abs(np.diag(own)))).all():
            break
        free[moving] += np.clip(move, -longest, longest)
    error = np.sqrt(abs(np.diag(inverse)[:n]).reshape(-1, 2).mean(axis=1))
    first = float(solution[n]), float(np.sqrt(abs(inverse[n, n])))
    return Waves(free, multiples, amplitude, residuals, covariance, error, first)


def _inverse(matrix: Floats) -> Floats:
    ridge = np.diag(_RIDGE * abs(np.diag(matrix)) + 1e-200)
    return np.asarray(np.linalg.inv(matrix + ridge), float)
