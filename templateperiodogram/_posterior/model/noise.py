"""The noise models that every explanation is summed over, for one star's times."""

from typing import NamedTuple

import numpy as np

from ..._data.parsing import Floats
from ..._engine.simd.lanes import WIDTH
from .assumptions import Assumptions
from .star import Star


class Noises(NamedTuple):
    """A damped random walk of each time scale and size, and the outliers."""

    time_scales: Floats
    decay: Floats  # [time scale, point]: the scatter's correlation with the last point's
    sizes: Floats  # [block, lane]
    cells: Floats  # [lower or upper, size]: the logs of the sizes that each stands for
    degrees: float  # of the scaled inverse chi-squared prior on the variances' factor
    error_variance: float  # its typical value
    outlier_variance: float
    bad: float  # the counts in the beta prior on the rate of outliers
    good: float

    @classmethod
    def of(cls, star: Star, assume: Assumptions) -> "Noises":
        noise, t = assume.noise, star.points.t
        time_scales = np.array(noise.time_scales, float)
        decay = np.exp(-np.diff(t, prepend=-np.inf) / time_scales[1:, None])
        least, most = 0.2 * star.typical_error, max(4, 8 * star.typical_error)
        step = np.log(most / least) / (noise.n_sizes - 1)
        # Lanes beyond the last size repeat it, and stand for nothing.
        lanes = np.arange(-(-noise.n_sizes // WIDTH) * WIDTH)
        log_sizes = np.log(least) + step * np.minimum(lanes, noise.n_sizes - 1)
        cells = log_sizes + np.outer([-0.5, 0.5], step * (lanes < noise.n_sizes))
        cells[0, 0] = -100  # The first takes all that lies below.
        return cls(
            time_scales=time_scales,
            decay=np.vstack([np.zeros(len(t)), np.where(decay > 1e-9, decay, 0)]),
            sizes=np.exp(log_sizes).reshape(-1, WIDTH),
            cells=cells,
            degrees=noise.error_degrees if star.has_errors else noise.guessed_degrees,
            error_variance=noise.error_factor**2,
            outlier_variance=float(np.ptp(star.points.y) / assume.outliers.spans) ** 2,
            bad=assume.outliers.bad,
            good=assume.outliers.good,
        )
