"""Sinusoids that are fitted together, on top of a known curve.

Each has a frequency that is a sum of whole multiples of a few free ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats
from .._data.phases import rough_waves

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
    steady: Floats  # the factor on each steady column
    # For noise as large as the weights say: of each wave's cosine and sine, of the steady
    # factors, and then of the frequencies.
    covariance: Floats

    @property
    def frequency(self) -> Floats:
        return self.multiples @ self.free

    @property
    def amplitude_error(self) -> Floats:
        turn = self.amplitude.conj() / (abs(self.amplitude) + 1e-300)
        return self._errors(turn, 0)

    @property
    def frequency_error(self) -> Floats:
        return self._errors(0 * self.amplitude, 1)

    def phase_error(self, t: float) -> Floats:
        """At a time, in cycles."""
        return self._errors(-1j / (2 * np.pi * self.amplitude + 1e-300), t)

    def _errors(self, by_amplitude: NDArray[np.complex128], by_frequency: float) -> Floats:
        """Given the derivatives by each wave's cosine, sine and frequency."""
        own = np.diag(by_amplitude).astype(complex).view(float)
        unused = np.zeros((len(own), len(self.steady)))
        slopes = np.hstack([own, unused, by_frequency * self.multiples])
        return np.sqrt(abs(np.sum(slopes @ self.covariance * slopes, axis=1)))


def fit_waves(
    data: Data,
    free: Floats,
    multiples: NDArray[np.intp],
    moving: NDArray[np.bool_],
    steps: int,
) -> Waves:
    """Least squares, with some steps of Gauss and Newton in the `moving` frequencies."""
    t, n, free, root = data.t, 2 * len(multiples), free.copy(), np.sqrt(data.weight)
    longest, steady, y = 0.25 / np.ptp(t), data.steady * root[:, None], data.y * root
    for step in range(steps + 1):
        waves = rough_waves(t, multiples @ free) * (data.gain * root)[:, None]
        design = np.hstack([waves.view(float), steady])
        inverse = _inverse(design.T @ design)
        solution = inverse @ (y @ design)
        amplitude, residuals = solution[:n].view(complex).conj(), y - design @ solution
        slopes = (waves * amplitude).imag @ multiples[:, moving].astype(float)
        slopes *= -2 * np.pi * t[:, None]
        across = inverse @ (overlap := design.T @ slopes)
        own = _inverse(slopes.T @ slopes - overlap.T @ across)
        move = own @ (residuals @ slopes)
        if step == steps or (abs(move) < 0.1 * np.sqrt(abs(np.diag(own)))).all():
            break
        free[moving] += np.clip(move, -longest, longest)
    spread = np.vstack([-across, np.eye(len(free))[:, moving]])
    covariance = spread @ own @ spread.T + np.pad(inverse, (0, len(free)))
    return Waves(free, multiples, amplitude, residuals / root, solution[n:], covariance)


def _inverse(matrix: Floats) -> Floats:
    ridge = np.diag(_RIDGE * abs(np.diag(matrix)) + 1e-200)
    return np.asarray(np.linalg.inv(matrix + ridge), float)
