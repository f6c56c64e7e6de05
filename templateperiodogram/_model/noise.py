"""The noise models that every explanation is summed over, for one star's times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._engine.simd.lanes import WIDTH
from .._engine.simd.references import by_reference
from .assumptions import Assumptions
from .star import Star

#: The time scale, in days, that stands for a level in each night.
NIGHT = 0.5

_DAYLIGHT = 0.25  # days: the shortest gap between nights


@by_reference
class Noises(NamedTuple):
    """Extra scatter of each time scale and size, and the outliers.

    The state of the scatter is its value and its slope. From one point to the next, it is
    multiplied by ``[[a, b], [-b, c]]``. A damped random walk has only a.
    """

    time_scales: Floats
    n_walks: int  # The time scales after these are smooth.
    steps: Floats  # [time scale, point, a b or c]
    sizes: Floats  # [0, lane]
    cells: Floats  # [lower or upper, size]: the logs of the sizes that each stands for
    degrees: float  # of the scaled inverse chi-squared prior on the variances' factor
    error_variance: float  # its typical value
    outlier_variance: float
    bad: float  # the counts in the beta prior on the rate of outliers
    good: float
    lasting: (
        Floats  # [point]: the probability that it shares the offset of an outlier before it
    )

    @classmethod
    def of(cls, star: Star, assume: Assumptions) -> "Noises":
        noise, t = assume.noise, star.points.t
        gaps = np.diff(t, prepend=t[0] - 1e9)
        smooth = [
            scale
            for scale in noise.smooth_scales
            if star.resolved < 5 * scale < 1500 * star.resolved
            and (star.is_dense or star.is_smooth)
        ]
        is_night = np.diff(cls.nights(t), prepend=-1) == 0
        nights = len(t) - np.count_nonzero(is_night)
        by_night = 1 < nights <= len(t) / noise.points_in_a_night and nights > _days(t) / 2
        walks = [*noise.time_scales, *[NIGHT] * int(by_night)]
        time_scales, n_walks = np.array([*walks, *smooth]), len(walks)
        x = gaps / time_scales[1:, None]
        decay = np.where(x < 20, np.exp(-np.minimum(x, 20)), 0)
        steps = np.zeros((len(time_scales), len(t), 3))
        steps[1:, :, 0] = decay
        steps[len(noise.time_scales) : n_walks, :, 0] = is_night
        x, decay = x[n_walks - 1 :], decay[n_walks - 1 :]
        steps[n_walks:] = np.stack([1 + x, x, 1 - x], axis=-1) * decay[..., None]
        least, most = 0.2 * star.typical_error, max(4, 8 * star.typical_error)
        log_sizes, step = np.linspace(np.log(least), np.log(most), WIDTH, retstep=True)
        cells = log_sizes + step * np.array([[-0.5], [0.5]])
        cells[0, 0] = -100  # The first takes all that lies below.
        return cls(
            time_scales=time_scales,
            n_walks=n_walks,
            steps=steps,
            sizes=np.exp(log_sizes)[None],
            cells=cells,
            degrees=noise.error_degrees if star.has_errors else noise.guessed_degrees,
            error_variance=noise.error_factor**2,
            outlier_variance=float(np.ptp(star.points.y) / assume.outliers.spans) ** 2,
            bad=assume.outliers.bad,
            good=assume.outliers.good,
            lasting=np.where(
                _within_a_visit(t, *assume.outliers.visit), assume.outliers.lasting, 0.0
            ),
        )

    @staticmethod
    def nights(t: Floats) -> NDArray[np.intp]:
        """The number of each point's night."""
        return np.cumsum(np.diff(t, prepend=t[0]) >= _DAYLIGHT)

    def with_oscillators(self, t: Floats, frequency: Floats, quality: Floats) -> "Noises":
        """With damped oscillators as further smooth noises (Foreman-Mackey et al. 2017)."""
        gaps, point = np.unique(np.diff(t, prepend=t[0] - 1e9), return_inverse=True)
        damping = 1 / np.sqrt(4 * quality[:, None] ** 2 - 1)  # over the angular frequency
        z = np.exp(2 * np.pi * np.minimum(np.outer(frequency, gaps), 1e4) * (1j - damping))
        turn = damping * z.imag
        steps = np.stack([z.real + turn, np.hypot(1, damping) * z.imag, z.real - turn], -1)
        return self._replace(
            time_scales=np.append(self.time_scales, 1 / frequency),
            steps=np.concatenate([self.steps, steps[:, point]]),
        )

    def shares(self, of_walks: tuple[float, ...], of_smooth: float) -> Floats:
        """The probability of each time scale."""
        smooth = np.full(len(self.time_scales) - len(of_walks), of_smooth)
        return np.append(np.multiply(of_walks, 1 - smooth.sum()), smooth)


def _days(t: Floats) -> int:
    """The days that have points."""
    return int(np.count_nonzero(np.diff(np.floor(t))) + 1)


def _within_a_visit(t: Floats, widest_gap: float, longest: float) -> Mask:
    """Whether each point closely follows another, in a short run of such points."""
    follows = np.diff(t, prepend=-np.inf) < widest_gap
    (first,) = np.nonzero(~follows)
    lengths = t[np.append(first[1:], len(t)) - 1] - t[first]
    return follows & (lengths < longest)[np.cumsum(~follows) - 1]
