"""The arrays that the solvers write to. Kernels allocate nothing themselves.

They hold YM and MM (Eqs. 73 and 77), and the best P (Eq. 56) with its theta_2.
"""

import functools
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats, Problem
from ..simd.jit import inline
from ..simd.lanes import WIDTH, Lanes, Rows, allocate, join, ramp, rows, where
from ..simd.references import by_reference
from .polynomials import MM, SPARE_MM, SPARE_YM, YM, PhasePolynomials
from .proof import MAX_INTERVALS


@by_reference
class Scratch(NamedTuple):
    """Working memory for one tile."""

    room: Floats  # [group, place]: the polynomials YM and MM, and a spare for each
    samples: Floats  # YM and MM on the grid of phases
    doubts: NDArray[np.int64]  # for each cell of that grid, the lanes in doubt
    intervals: Floats  # the START and LENGTH of each interval still to be cut
    theta: Floats  # [group]: the best phases of the template in hand
    speeds: Floats  # [group]: how fast its sampled template can change with the phase

    @classmethod
    def of(cls, problem: Problem) -> "Scratch":
        """That of this thread. Nothing in it outlasts a call of a kernel."""
        sizes = problem.n_groups, problem.n_harmonics, problem.inputs.circle.shape[1]
        return cls._kept(threading.get_ident(), *sizes)

    @classmethod
    @functools.lru_cache(64)
    def _kept(cls, _: int, n_groups: int, n_harmonics: int, n_phases: int) -> "Scratch":
        return cls(
            room=allocate(n_groups, 4, 2 * n_harmonics + 1, 2),
            samples=allocate(2, n_phases + 1),
            doubts=np.empty(n_phases, np.int64),
            intervals=np.empty((MAX_INTERVALS, 2)),
            theta=allocate(n_groups),
            speeds=allocate(n_groups),
        )


@by_reference
class Tiles(NamedTuple):
    """The best fits of a block of frequencies, by tile and lane."""

    power: Floats
    template: Floats  # the winner's index
    theta: Floats  # [tile, group, lane], in radians. With no groups, no phase is kept.
    unproved: NDArray[np.int64]  # [tile]: one bit for each lane

    @classmethod
    def of(cls, n_groups: int, n_tiles: int) -> "Tiles":
        (power := np.empty((n_tiles, WIDTH))).fill(-np.inf)
        return cls(
            power=power,
            template=np.zeros((n_tiles, WIDTH)),
            theta=np.zeros((n_tiles, n_groups, WIDTH)),
            unproved=np.zeros(n_tiles, np.int64),
        )


@inline
def keep_better(out: Tiles, tile: int, template: int, power: Lanes, thetas: Rows) -> None:
    """Record a template's fits in the lanes where they beat those before."""
    powers, templates = rows(out.power), rows(out.template)
    kept = rows(out.theta[tile])
    better = power > powers[tile]
    powers[tile] = where(better, power, powers[tile])
    templates[tile] = where(better, template, templates[tile])
    for group in range(out.theta.shape[1]):
        kept[group] = where(better, thetas[group], kept[group])


@inline
def spread_lane(polys: PhasePolynomials, room: Floats, lane: int) -> PhasePolynomials:
    """Copy one frequency's polynomials to every lane of the spare ones."""
    _spread(room[YM], polys.degree, lane, rows(room[SPARE_YM]))
    _spread(room[MM], 2 * polys.degree, lane, rows(room[SPARE_MM]))
    return spares(polys, room)


@inline
def _spread(poly: Floats, degree: int, lane: int, copy: Rows) -> None:
    for k in range(degree + 1):
        copy[k] = join(poly[k, 0, lane], poly[k, 1, lane])


@inline
def spares(like: PhasePolynomials, room: Floats) -> PhasePolynomials:
    """The spare polynomials of `room`, with the degree and errors of `like`."""
    ym, mm = rows(room[SPARE_YM]), rows(room[SPARE_MM])
    return PhasePolynomials(
        ym, mm, like.degree, like.positive, like.ym_error, like.mm_error
    )


@inline
def only(lane: int) -> Lanes:
    """The mask of one lane."""
    return abs(ramp(-lane)) < 0.5
