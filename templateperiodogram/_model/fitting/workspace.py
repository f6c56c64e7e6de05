"""The arrays in which one fit is worked out, and the order of its parameters."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.simd.jit import inline
from ..._engine.simd.lanes import WIDTH, allocate
from ..._engine.simd.references import by_reference
from ..changes import Slow
from ..eclipses import N_PARAMETERS
from ..hypotheses import Hypotheses
from ..star import Points

# The columns: these, then each band's mean, the other sources' levels, the slow waves, each
# band's gain and lag, and then the shape's variations.
DATA, AMPLITUDE, PHASE, FREQUENCY, DRIFT, MEANS = range(6)
ROWS_AT_ONCE = 4  # of the matrix, which has that many to spare
POINTS_AT_ONCE = 48  # so that their rows stay in the cache, and each has a bit in a mask

NOTHING = 1e-9  # in units of the noise
_BY_POINT = (
    *("delay", "signal", "stated", "steep", "variance", "misfit", "depth", "gain"),
    *("error", "residual", "pull", "sureness", "odds"),
)


@by_reference
class Workspace(NamedTuple):
    """A row of columns is padded to a whole number of `blocks` of lanes."""

    blocks: int
    levels: int  # the first column of each sort
    trend: int
    delays: int
    swells: int
    gains: int
    lags: int
    variations: int
    columns: int
    # That in which the columns are eliminated. Those of one source or band come first,
    # because they touch few others.
    order: NDArray[np.intp]
    # Of the columns of many sources or bands, a point has its own, and those that the noise
    # still remembers. So its row uses only some blocks, of which the `common` come first.
    common: int
    used: NDArray[np.uint32]  # [point, count]
    n_used: NDArray[np.uint32]
    n_kept: NDArray[np.uint32]  # [point]: so many are used by the point before too
    own_blocks: NDArray[np.intp]  # [point, count]: those that are not common, or -1
    users: NDArray[np.int64]  # [block]: a mask of some `POINTS_AT_ONCE`
    listed: NDArray[np.uint64]  # the points of such a mask
    design: Floats  # [point, column]
    whitened: Floats  # the same, less what earlier points predict, over its error
    matrix: Floats  # the normal equations, and then minus their inverse
    precision: Floats  # [0, column]: of its prior
    solution: Floats  # [0, column]: times a row of `design`, it gives minus the residual
    carried: Floats  # [value or slope, column]: what the filter carries from point to point
    smoothed: Floats  # [0, column]
    own: Floats  # the parameters of eclipses
    scale: Floats  # [0]: the amplitude by which a template's other columns were multiplied
    slow: Floats  # as in `Slow.waves`
    blocks_of: Floats  # as in `Slow.blocks`
    looseness: Floats  # [block]: the variance of its columns
    delay: Floats  # [point]: as in `Change`
    swell: Floats
    signal: Floats  # [point]: a template's, before it swells
    source_factor: Floats  # [group]: on its stated variances
    source_sums: Floats  # [group, 2]
    stated: Floats  # [point]: its stated variance, times that factor
    variance: Floats  # [point]: the white noise, as the next fit takes it
    misfit: Floats  # [point]: the part of that which an eclipse adds
    depth: Floats  # [point]: the square of that of the eclipse there
    gain: Floats  # [point]: the factor on the extra scatter
    steep: Floats  # [point]: the derivative of its logarithm by the jitter
    error: Floats  # [point]: the inverse of that of the prediction from earlier points
    response: Floats  # [point, value or slope]: the Kalman gain
    residual: Floats
    pull: Floats  # [point]: minus the residuals times the inverse of their covariance
    sureness: Floats  # [point]: the diagonal of that inverse
    alone: Floats  # [quantity, point]: for its odds, padded to whole tiles
    outlier: NDArray[np.bool_]
    odds: Floats  # [point]: that it is an outlier
    noise: Floats  # [time scale, size]: each noise model's log evidence
    factor: Floats  # [time scale, size]: and its factor on the variances
    moved: Floats  # [time scale]: how far the evidence has moved since it was weighed

    @classmethod
    def of(cls, space: Hypotheses, slow: Slow, points: Points) -> "Workspace":
        n_bands, n_groups = len(space.star.medians), len(space.star.levels)
        n_points = len(slow.waves)
        has_lags = space.star.size >= space.assume.signal.points_for_a_lag * n_bands
        levels, trend = MEANS + n_bands, MEANS + n_groups
        delays, gains = trend + slow.n_trend, trend + slow.waves.shape[1]
        lags = gains + n_bands * (n_bands > 1)
        variations = lags + n_bands * (n_bands > 1 and has_lags)
        columns = variations + space.shapes.fit.variations.shape[-1]
        blocks = -(-columns // WIDTH)
        heights = {
            "design": n_points,
            "whitened": n_points,
            "matrix": columns + ROWS_AT_ONCE,
        }
        heights |= {"precision": 1, "solution": 1, "smoothed": 1, "carried": 2}
        whole, start = allocate(sum(heights.values()), blocks, zeros=True), 0
        arrays: dict[str, Any] = {}
        for name, height in heights.items():
            arrays[name] = whole[start : (start := start + height)].reshape(height, -1)
        arrays |= zip(_BY_POINT, np.zeros((len(_BY_POINT), n_points)), strict=True)
        noise, factor = np.empty((2, len(space.noises.time_scales), WIDTH))
        local = [*range(levels, trend), *range(gains, variations), *range(MEANS, levels)]
        common = [
            *range(DATA + 1, MEANS),
            *range(trend, gains),
            *range(variations, columns),
        ]
        own = [MEANS + points.group, MEANS + points.band]
        own += [x + points.band for x in range(gains, variations, n_bands)]
        return cls(
            blocks=blocks,
            levels=levels,
            trend=trend,
            delays=delays,
            swells=delays + slow.n_delays,
            gains=gains,
            lags=lags,
            variations=variations,
            columns=columns,
            order=np.array(local + common, np.intp),
            **_sparsity(blocks, local, own),
            **arrays,
            own=np.empty(N_PARAMETERS),
            scale=np.ones(1),
            slow=slow.waves,
            blocks_of=slow.blocks,
            looseness=np.empty(len(slow.blocks)),
            swell=np.ones(n_points),
            source_factor=np.ones(n_groups),
            source_sums=np.empty((n_groups, 2)),
            response=np.empty((n_points, 2)),
            alone=np.ones((4, -(-n_points // WIDTH) * WIDTH)),
            outlier=np.empty(n_points, bool),
            noise=noise,
            factor=factor,
            moved=np.empty(len(noise)),
        )


def _sparsity(blocks: int, local: list[int], own: list[NDArray[np.intp]]) -> dict[str, Any]:
    """The fields that say which blocks are in use. A point has its `own` columns."""
    is_common = np.bincount(np.array(local) // WIDTH, minlength=blocks) < WIDTH
    (common,), own_blocks = is_common.nonzero(), np.empty((len(own[0]), 0), np.intp)
    used = np.empty((len(own_blocks), blocks), np.uint32)
    used[:, : len(common)] = common
    if len(common) < blocks:
        own_blocks = np.column_stack(own) // WIDTH
        own_blocks[is_common[own_blocks]] = -1
    n_used, n_kept = np.full((2, len(used)), len(common), np.uint32)
    return {
        "common": len(common),
        "used": used,
        "n_used": n_used,
        "n_kept": n_kept,
        "own_blocks": own_blocks,
        "users": np.empty(blocks, np.int64),
        "listed": np.empty(POINTS_AT_ONCE + 1, np.uint64),
    }


@inline
def count_outliers(work: Workspace) -> int:
    """Numba's own sum would make every process import SciPy, to load a cached kernel."""
    count = 0
    for i in range(len(work.outlier)):
        count += work.outlier[i]
    return count
