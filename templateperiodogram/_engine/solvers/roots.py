"""The paper's solver: all stationary phases, as eigenvalues of a companion matrix.

It forms the polynomial of Eqs. 80-85, and keeps the root where Eq. 56 is highest.
It is ``method="roots"``, and the main solver's last resort.
"""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats, KernelInputs, Problem
from ..simd.jit import entry
from ..simd.lanes import WIDTH, allocate, maximum, rows, splat, where
from .polynomials import MM, YM, build
from .scan import polish
from .workspace import Scratch, Tiles, keep_better

Complexes = NDArray[np.complex128]

_NEGLIGIBLE = 1e-13


def solve_by_roots(problem: Problem, sums: Floats, n: int, out: Tiles) -> None:
    """Improve the first `n` fits in `out` with the best root of each template."""
    inputs, scratch = problem.inputs, Scratch.of(problem)
    exact = np.zeros(len(problem.bands))
    rooms = allocate(len(sums), *scratch.room.shape[1:-1])
    for template, degree in enumerate(problem.degrees):
        starts = np.zeros((len(sums), problem.n_groups, 6 * degree - 2, WIDTH))
        for group in range(problem.n_groups):
            _build_all(sums, exact, inputs, template, group, rooms)
            ym = _by_frequency(rooms[:, YM, : degree + 1])[:n]
            mm = _by_frequency(rooms[:, MM, : 2 * degree + 1])[:n]
            angles = np.zeros((len(sums) * WIDTH, 6 * degree - 2))
            angles[:n] = _root_angles(_stationarity(ym, mm))
            starts[:, group] = angles.reshape(len(sums), WIDTH, -1).swapaxes(1, 2)
        _keep_best_start(sums, exact, inputs, template, starts, scratch, out)


def _by_frequency(tiles: Floats) -> Complexes:
    poly = tiles[:, :, 0] + 1j * tiles[:, :, 1]
    return poly.swapaxes(1, 2).reshape(-1, tiles.shape[1])


def _stationarity(ym: Complexes, mm: Complexes) -> Complexes:
    """The coefficients of ``2 MM d(YM) - YM d(MM)`` (Eqs. 80-85), by rising power."""
    degree = ym.shape[1] - 1
    ym, mm = (
        np.hstack([p[:, :0:-1].conj(), 2 * p[:, :1].real, p[:, 1:]]) for p in (ym, mm)
    )
    k = np.arange(-2 * degree, 2 * degree + 1)
    product = np.zeros((len(ym), 6 * degree + 1), complex)
    for i, j in enumerate(range(-degree, degree + 1)):
        product[:, i : i + len(k)] += ym[:, i, None] * mm * (2 * j - k)
    return product[:, 1:-1]  # The outermost terms cancel exactly.


def _root_angles(poly: Complexes) -> Floats:
    """The angles of each row's roots, padded with zeros."""
    size = poly.shape[1]
    significant = abs(poly) > _NEGLIGIBLE * abs(poly).max(axis=1, keepdims=True)
    # The coefficients are symmetric in size, so both ends vanish together.
    cuts = np.where(significant.any(axis=1), significant.argmax(axis=1), size)
    angles = np.zeros((len(poly), size - 1))
    for cut in np.unique(cuts[2 * cuts < size - 1]):
        members = cuts == cut
        kept = poly[members, cut : size - cut]
        order = kept.shape[1] - 1
        companion = np.zeros((len(kept), order, order), complex)
        companion[:, 0] = -kept[:, -2::-1] / kept[:, -1:]
        companion[:, np.arange(1, order), np.arange(order - 1)] = 1
        angles[members, :order] = np.angle(np.linalg.eigvals(companion))
    return angles


@entry
def _build_all(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    template: int,
    group: int,
    rooms: Floats,
) -> None:
    for tile in range(len(sums)):
        build(sums[tile], errors, inputs, template, group, rooms[tile])


@entry
def _keep_best_start(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    template: int,
    starts: Floats,
    scratch: Scratch,
    out: Tiles,
) -> None:
    """Polish every root, since eigenvalues lose digits, and record the best."""
    thetas = rows(scratch.theta)
    reach = 0.1 / inputs.degree[template]
    for tile in range(len(sums)):
        power = splat(1.0)
        for group in range(starts.shape[1]):
            polys = build(sums[tile], errors, inputs, template, group, scratch.room[0])
            best, best_theta = splat(0.0), splat(0.0)
            for root in range(starts.shape[2]):
                value, theta = polish(polys, rows(starts[tile, group])[root], reach)
                best_theta = where(value > best, theta, best_theta)
                best = maximum(value, best)
            power += best - inputs.yy[template, group]
            thetas[group] = best_theta
        keep_better(out, tile, template, power, thetas)
