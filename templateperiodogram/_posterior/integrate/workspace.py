"""The arrays in which one fit is worked out, and the order of its parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.simd.lanes import WIDTH, allocate
from ..model.hypotheses import Hypotheses

# The columns: these, then each band's mean, gain and lag, and then the shape's variations.
DATA, AMPLITUDE, PHASE, FREQUENCY, DRIFT, MEANS = range(6)


class Workspace(NamedTuple):
    """A row of columns is padded to a whole number of `blocks` of lanes."""

    blocks: int
    gains: int  # the first column of each sort
    lags: int
    variations: int
    columns: int
    design: Floats  # [point, column]
    whitened: Floats  # the same, less what earlier points predict, over its error
    matrix: Floats  # the normal equations, and then minus their inverse
    precision: Floats  # [0, column]: of its prior
    solution: Floats  # [0, column]: times a row of `design`, it gives minus the residual
    carried: Floats  # [0, column]: what the filter carries from point to point
    smoothed: Floats  # [0, column]
    variance: Floats  # [point]: the white noise
    gain: Floats  # [point]: the factor on the extra scatter
    error: Floats  # [point]: the inverse of that of the prediction from earlier points
    response: Floats  # [point]: the Kalman gain
    residual: Floats
    outlier: NDArray[np.bool_]
    odds: Floats  # [point]: that it is an outlier
    noise: Floats  # [time scale, size]: each noise model's log evidence
    factor: Floats  # [time scale, size]: and its factor on the variances

    @classmethod
    def of(cls, space: Hypotheses) -> "Workspace":
        n_points, n_bands = space.star.size, len(space.star.medians)
        has_lags = n_points >= space.assume.signal.points_for_a_lag * n_bands
        gains = MEANS + n_bands
        lags = gains + n_bands * (n_bands > 1)
        variations = lags + n_bands * (n_bands > 1 and has_lags)
        columns = variations + space.shapes.fit.variations.shape[-1]
        blocks = -(-columns // WIDTH)
        heights = {"design": n_points, "whitened": n_points, "matrix": columns}
        heights |= dict.fromkeys(("precision", "solution", "carried", "smoothed"), 1)
        arrays: dict[str, Floats] = {
            name: allocate(n, blocks).reshape(n, -1) for name, n in heights.items()
        }
        arrays["design"][:] = 0
        grid = len(space.noises.time_scales), space.noises.sizes.size
        arrays |= {name: np.empty(grid) for name in ("noise", "factor")}
        for name in ("variance", "gain", "error", "response", "residual", "odds"):
            arrays[name] = np.empty(n_points)
        outlier = np.empty(n_points, bool)
        return cls(blocks, gains, lags, variations, columns, outlier=outlier, **arrays)
