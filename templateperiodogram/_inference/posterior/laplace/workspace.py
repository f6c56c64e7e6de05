"""The arrays in which one fit is worked out, and the order of its parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._data.parsing import Floats
from ...._engine.simd.lanes import WIDTH, allocate
from ..star import TIME_SCALES

# The columns: the shape's variations, these, and each band's mean, gain and lag.
DATA, AMPLITUDE, PHASE, FREQUENCY, DRIFT, MEANS = range(WIDTH, WIDTH + 6)

_POINTS_FOR_A_LAG = 15  # in a band, on average. Fewer do not show one, and it costs time.


class Workspace(NamedTuple):
    """Arrays of lanes hold one row for each point or column, in `blocks` items."""

    blocks: int
    columns: int
    design: Floats  # each column's value at each point
    whitened: Floats  # the same, less what earlier points predict, over its error
    matrix: Floats  # the normal equations, and then their inverse
    precision: Floats  # of each column's prior
    solution: Floats  # times a row of `design`, it gives minus the residual
    carried: Floats  # one row, which the filter carries from point to point
    smoothed: Floats  # one row
    variance: Floats  # [point]: the white noise
    gain: Floats  # [point]: the factor on the extra scatter
    error: Floats  # [point]: of the prediction from earlier points
    response: Floats  # [point]: the Kalman gain
    residual: Floats
    outlier: NDArray[np.bool_]
    odds: Floats  # [point]: that it is an outlier
    noise: Floats  # [time scale, lane]: each noise model's log evidence
    factor: Floats  # [time scale, lane]: and its factor on the variances

    @classmethod
    def of(cls, n_points: int, n_bands: int) -> "Workspace":
        each_band = 3 if n_points >= _POINTS_FOR_A_LAG * n_bands else 2
        columns = MEANS + (each_band * n_bands if n_bands > 1 else 1)
        blocks = -(-columns // WIDTH)
        lanes = {"design": n_points, "whitened": n_points, "matrix": columns}
        lanes |= dict.fromkeys(("precision", "solution", "carried", "smoothed"), 1)
        arrays = {name: allocate(rows * blocks) for name, rows in lanes.items()}
        arrays["design"][:] = 0
        arrays |= {name: allocate(len(TIME_SCALES)) for name in ("noise", "factor")}
        for name in ("variance", "gain", "error", "response", "residual", "odds"):
            arrays[name] = np.empty(n_points)
        return cls(blocks, columns, outlier=np.empty(n_points, bool), **arrays)
