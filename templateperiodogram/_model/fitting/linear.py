"""A linear model under Gaussian priors, in noise that has been made white."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.simd.jit import inline, kernel
from ..._engine.simd.lanes import WIDTH, rows, splat, total
from .workspace import DATA, MEANS, NOTHING, POINTS_AT_ONCE, ROWS_AT_ONCE, Workspace


@inline
def variance_of(work: Workspace, column: int) -> float:
    return -work.matrix[column, column]


@kernel
def solve(work: Workspace, mean_precision: Floats) -> tuple[float, float]:
    """Integrate out the parameters, leaving minus their covariance in `work.matrix`.

    Return chi-squared plus the log determinant of their posterior precision, and the
    number of them that the data decide.
    """
    _normal_equations(work)
    matrix, n_bands = work.matrix, len(mean_precision)
    for k in range(work.columns):
        matrix[k, k] += work.precision[0, k]
    for a in range(n_bands):
        for b in range(n_bands):
            matrix[MEANS + a, MEANS + b] += mean_precision[a, b]
    log_determinant, product = 0.0, 1.0
    for k in range(len(work.order)):
        product *= _sweep(work, work.order[k])
        if k % 8 == 7:
            log_determinant, product = log_determinant + math.log(product), 1.0
    decided = work.columns - 1.0
    for k in range(work.columns):
        decided += matrix[k, k] * work.precision[0, k]
    for a in range(n_bands):
        for b in range(n_bands):
            decided += matrix[MEANS + a, MEANS + b] * mean_precision[a, b]
    _find_residuals(work)
    return max(matrix[DATA, DATA], 0.0) + log_determinant + math.log(product), decided


@inline
def _normal_equations(work: Workspace) -> None:
    matrix, blocks = rows(work.matrix), work.blocks
    for row in range(len(work.matrix) * blocks):
        matrix[row] = splat(0.0)
    for start in range(0, len(work.whitened), POINTS_AT_ONCE):
        part, users, listed, count = (
            work.whitened[start : start + POINTS_AT_ONCE],
            work.users,
            0,
            0,
        )
        _find_users(work, start, len(part))
        for own in range(blocks):
            for other in range(own + 1 if users[own] else 0):
                both = users[own] & users[other]
                if both and both != listed:
                    listed, count = both, _list_points(both, work.listed)
                last = min((own + 1) * WIDTH, work.columns) if both else 0
                for k in range(own * WIDTH, last, ROWS_AT_ONCE):
                    _add_products(part, work.listed[:count], k, other, blocks, work.matrix)
    for k in range(work.columns):
        for later in range((k // WIDTH + 1) * WIDTH, work.columns):
            work.matrix[k, later] = work.matrix[later, k]


@inline
def _find_users(work: Workspace, start: int, count: int) -> None:
    work.users[:] = 0
    for k in range(work.common):
        work.users[work.used[start, k]] = (1 << count) - 1
    for i in range(count if work.common < work.blocks else 0):
        for k in range(work.common, work.n_used[start + i]):
            work.users[work.used[start + i, k]] |= 1 << i


@inline
def _list_points(mask: int, listed: NDArray[np.uint64]) -> int:
    count = 0
    for i in range(POINTS_AT_ONCE):
        listed[count] = i
        count += mask >> i & 1
    return count


@inline
def _add_products(
    part: Floats, listed: NDArray[np.uint64], k: int, block: int, blocks: int, out: Floats
) -> None:
    """To one block in four rows of the matrix. Each value is then loaded once."""
    values, matrix = rows(part), rows(out)
    a = b = c = d = splat(0.0)
    for i in listed:
        own, row = values[np.intp(i) * blocks + block], part[i, k:]
        a, b, c, d = a + own * row[0], b + own * row[1], c + own * row[2], d + own * row[3]
    first = k * blocks + block
    matrix[first] += a
    matrix[first + blocks] += b
    matrix[first + 2 * blocks] += c
    matrix[first + 3 * blocks] += d


@inline
def _sweep(work: Workspace, k: int) -> float:
    """One step of Gauss-Jordan elimination that keeps the symmetry. Return the pivot."""
    matrix, blocks = rows(work.matrix), work.blocks
    pivot = max(work.matrix[k, k], 1e-30)
    inverse = 1 / pivot
    for row in range(work.columns):
        if row != k and abs(work.matrix[row, k]) > NOTHING**2:
            ratio = work.matrix[row, k] * inverse
            for block in range(blocks):
                matrix[row * blocks + block] -= matrix[k * blocks + block] * ratio
            work.matrix[row, k] = ratio
    for block in range(blocks):
        matrix[k * blocks + block] *= inverse
    work.matrix[k, k] = -inverse
    return pivot


@inline
def _find_residuals(work: Workspace) -> None:
    design, solution, blocks = rows(work.design), rows(work.solution), work.blocks
    for block in range(blocks):
        solution[block] = rows(work.matrix)[DATA * blocks + block]
    work.solution[0, DATA] = -1.0
    for i in range(len(work.residual)):
        excess = splat(0.0)
        for k in range(work.n_used[i]):
            block = work.used[i, k]
            excess += design[i * blocks + block] * solution[block]
        work.residual[i] = -total(excess)
