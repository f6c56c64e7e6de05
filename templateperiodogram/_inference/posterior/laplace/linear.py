"""A linear model under Gaussian priors, in white noise plus a damped random walk."""

import math

from ...._data.parsing import Floats
from ...._engine.simd.jit import inline, kernel
from ...._engine.simd.lanes import WIDTH, rows, splat, total
from ..star import Points
from .workspace import DATA, MEANS, Workspace


@inline
def item(array: Floats, first_row: int, column: int) -> float:
    return array[first_row + (column >> 4), column & (WIDTH - 1)]


@inline
def set_item(array: Floats, first_row: int, column: int, value: float) -> None:
    array[first_row + (column >> 4), column & (WIDTH - 1)] = value


@kernel
def whiten(points: Points, work: Workspace, time_scale: int, walk: float) -> float:
    """A Kalman filter over every column. Return the noise's log determinant."""
    design, whitened, state = rows(work.design), rows(work.whitened), rows(work.carried)
    for block in range(work.blocks):
        state[block] = splat(0.0)
    log_determinant, product, uncertainty = 0.0, 1.0, walk
    for i in range(len(points.t)):
        decay, gain = points.decay[time_scale, i], work.gain[i]
        uncertainty = walk + decay * decay * (uncertainty - walk)
        variance = gain * gain * uncertainty + work.variance[i]
        inverse = 1 / variance
        response, scale = uncertainty * gain * inverse, math.sqrt(inverse)
        uncertainty *= work.variance[i] * inverse
        work.error[i], work.response[i] = scale, response
        for block in range(work.blocks):
            predicted = state[block] * decay
            surprise = design[i * work.blocks + block] - predicted * gain
            state[block] = predicted + surprise * response
            whitened[i * work.blocks + block] = surprise * scale
        product *= variance
        if i % 8 == 7:
            log_determinant, product = log_determinant + math.log(product), 1.0
    return log_determinant + math.log(product)


@kernel
def solve(points: Points, work: Workspace, mean_precision: Floats) -> tuple[float, float]:
    """Integrate out the parameters, leaving minus their covariance in `work.matrix`.

    Return chi-squared plus the log determinant of their posterior precision, and the
    number of them that the data decide.
    """
    _normal_equations(len(points.t), work)
    matrix, blocks, n_bands = work.matrix, work.blocks, len(mean_precision)
    for k in range(work.columns):
        set_item(
            matrix, k * blocks, k, item(matrix, k * blocks, k) + item(work.precision, 0, k)
        )
    for a in range(n_bands):
        for b in range(n_bands):
            row = (MEANS + a) * blocks
            set_item(
                matrix, row, MEANS + b, item(matrix, row, MEANS + b) + mean_precision[a, b]
            )
    log_determinant, product = 0.0, 1.0
    for k in range(work.columns):
        if k != DATA:
            product *= _sweep(work, k)
        if k % 8 == 7:
            log_determinant, product = log_determinant + math.log(product), 1.0
    chi2, decided = item(matrix, DATA * blocks, DATA), work.columns - 1.0
    for k in range(work.columns):
        decided += item(matrix, k * blocks, k) * item(work.precision, 0, k)
    for a in range(n_bands):
        for b in range(n_bands):
            decided += item(matrix, (MEANS + a) * blocks, MEANS + b) * mean_precision[a, b]
    _find_residuals(len(points.t), work)
    return max(chi2, 0.0) + log_determinant + math.log(product), decided


@inline
def _normal_equations(n_points: int, work: Workspace) -> None:
    whitened, matrix, blocks = rows(work.whitened), rows(work.matrix), work.blocks
    for k in range(0, work.columns, 2):  # Two rows at once load each value half as often.
        other = min(k + 1, work.columns - 1)
        for block in range(k // WIDTH + 1):
            first = second = splat(0.0)
            for row in range(0, n_points * blocks, blocks):
                values = whitened[row + block]
                first += values * item(work.whitened, row, k)
                second += values * item(work.whitened, row, other)
            matrix[k * blocks + block], matrix[other * blocks + block] = first, second
    for k in range(work.columns):
        for block in range(k // WIDTH + 1, blocks):
            matrix[k * blocks + block] = splat(0.0)
        for later in range((k // WIDTH + 1) * WIDTH, work.columns):
            set_item(work.matrix, k * blocks, later, item(work.matrix, later * blocks, k))


@inline
def _sweep(work: Workspace, k: int) -> float:
    """One step of Gauss-Jordan elimination that keeps the symmetry. Return the pivot."""
    matrix, blocks = rows(work.matrix), work.blocks
    pivot = max(item(work.matrix, k * blocks, k), 1e-30)
    inverse = 1 / pivot
    for row in range(0, work.columns * blocks, blocks):
        if row != k * blocks:
            ratio = item(work.matrix, row, k) * inverse
            for block in range(blocks):
                matrix[row + block] -= matrix[k * blocks + block] * ratio
            set_item(work.matrix, row, k, ratio)
    for block in range(blocks):
        matrix[k * blocks + block] *= inverse
    set_item(work.matrix, k * blocks, k, -inverse)
    return pivot


@inline
def _find_residuals(n_points: int, work: Workspace) -> None:
    design, solution, blocks = rows(work.design), rows(work.solution), work.blocks
    for block in range(blocks):
        solution[block] = rows(work.matrix)[DATA * blocks + block]
    set_item(work.solution, 0, DATA, -1.0)
    for i in range(n_points):
        excess = splat(0.0)
        for block in range(blocks):
            excess += design[i * blocks + block] * solution[block]
        work.residual[i] = -total(excess)
