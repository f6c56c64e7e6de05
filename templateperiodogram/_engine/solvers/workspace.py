"""The arrays that the solvers write to. Kernels allocate nothing themselves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs import PHASES_PER_HARMONIC, Floats, Problem
from ..simd.jit import inline
from ..simd.lanes import WIDTH, Lanes, Rows, allocate, join, ramp, rows, where
from .polynomials import PhasePolynomials
from .proof import MAX_INTERVALS


class Scratch(NamedTuple):
    """Working memory for one tile."""

    room: Floats  # [group, 4] polynomials: YM, MM and two spare
    samples: Floats  # YM and MM on the grid of phases
    doubts: NDArray[np.int64]  # for each cell of that grid, the lanes in doubt
    intervals: Floats  # the start and width of each interval still to be cut
    phases: Floats  # [group]: the best phases of the template in hand

    @classmethod
    def of(cls, problem: Problem) -> "Scratch":
        n_phases = PHASES_PER_HARMONIC * problem.n_harmonics
        return cls(
            room=allocate(problem.n_groups, 4, 2 * problem.n_harmonics + 1, 2),
            samples=allocate(2, n_phases + 1),
            doubts=np.empty(n_phases, np.int64),
            intervals=np.empty((MAX_INTERVALS, 2)),
            phases=allocate(problem.n_groups),
        )


class Tiles(NamedTuple):
    """The best fits of a block of frequencies, by tile and lane."""

    power: Floats
    template: Floats  # the winner's index
    phases: Floats  # [tile, group, lane], in radians
    unproved: NDArray[np.int64]  # [tile]: one bit for each lane

    @classmethod
    def of(cls, problem: Problem, n_tiles: int) -> "Tiles":
        return cls(
            power=np.full((n_tiles, WIDTH), -np.inf),
            template=np.zeros((n_tiles, WIDTH)),
            phases=np.zeros((n_tiles, problem.n_groups, WIDTH)),
            unproved=np.zeros(n_tiles, np.int64),
        )


@inline
def keep_better(out: Tiles, tile: int, template: int, power: Lanes, phases: Rows) -> None:
    """Record a template's fits in the lanes where they beat those before."""
    powers, templates = rows(out.power), rows(out.template)
    kept_phases = rows(out.phases[tile])
    better = power > powers[tile]
    powers[tile] = where(better, power, powers[tile])
    templates[tile] = where(better, template, templates[tile])
    for group in range(out.phases.shape[1]):
        kept_phases[group] = where(better, phases[group], kept_phases[group])


@inline
def spread_lane(fit: PhasePolynomials, room: Floats, lane: int) -> PhasePolynomials:
    """Copy one frequency's polynomials to every lane of the spare ones."""
    for source, degree in ((0, fit.degree), (1, 2 * fit.degree)):
        copy = rows(room[source + 2])
        for k in range(degree + 1):
            copy[k] = join(room[source, k, 0, lane], room[source, k, 1, lane])
    return in_room(fit, room, 2)


@inline
def in_room(fit: PhasePolynomials, room: Floats, first: int) -> PhasePolynomials:
    """Like `fit`, with the polynomials ``room[first]`` and the next."""
    ym, mm = rows(room[first]), rows(room[first + 1])
    return PhasePolynomials(ym, mm, fit.degree, fit.positive, fit.ym_error, fit.mm_error)


@inline
def only(lane: int) -> Lanes:
    """The mask of one lane."""
    return abs(ramp(-lane)) < 0.5
