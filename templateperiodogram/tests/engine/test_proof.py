"""The proof's bounds, against YM and MM computed from the data on a dense grid.

Each lane holds a different light curve.
"""

import functools
from typing import NamedTuple

import numba
import numpy as np
import pytest

from templateperiodogram._engine.inputs import PHASES_PER_HARMONIC
from templateperiodogram._engine.simd.lanes import WIDTH, allocate, rows
from templateperiodogram._engine.solvers.polynomials import (
    MM,
    WELL_POSED_VARIANCE,
    YM,
    PhasePolynomials,
)
from templateperiodogram._engine.solvers.proof import _limits, check_grid
from templateperiodogram._engine.solvers.scan import could_reach

PER_CELL = 64

both_signs = pytest.mark.parametrize("positive", [False, True])
sizes = pytest.mark.parametrize(
    ("degree", "n_points"), [(1, 6), (2, 5), (3, 40), (6, 8), (12, 20)]
)


@numba.njit
def _get_limits(room, degree, out):
    limits = _limits(
        PhasePolynomials(rows(room[YM]), rows(room[MM]), degree, True, 0.0, 0.0)
    )
    for index, limit in enumerate(limits):
        rows(out)[index] = limit


@numba.njit
def _could_reach(room, degree, positive, error, level, radius, circle, samples):
    polys = PhasePolynomials(rows(room[YM]), rows(room[MM]), degree, positive, error, error)
    return could_reach(polys, rows(level)[0], radius, circle, samples)


@numba.njit
def _check_grid(room, degree, positive, error, start, level, circle, samples, doubts):
    polys = PhasePolynomials(rows(room[YM]), rows(room[MM]), degree, positive, error, error)
    return check_grid(polys, rows(start)[0], rows(level)[0], circle, room, samples, doubts)


class Tile(NamedTuple):
    """YM and MM by lane and dense phase, with YY = 1."""

    degree: int
    ym: np.ndarray
    mm: np.ndarray

    @property
    def n_cells(self):
        return PHASES_PER_HARMONIC * self.degree

    def scores(self, positive):
        ym = np.maximum(self.ym, 0) if positive else self.ym
        return np.where(self.mm > WELL_POSED_VARIANCE, ym**2 / self.mm, 0)

    def room(self):
        room = allocate(4, 2 * self.degree + 1, 2)
        for place, values in ((YM, self.ym), (MM, self.mm)):
            poly = 2 * np.fft.rfft(values, norm="forward")[:, : 2 * self.degree + 1].T
            poly[0] /= 2
            room[place] = np.stack([poly.real, poly.imag], axis=1)
        return room

    def circle(self):
        return np.exp(2j * np.pi * np.arange(self.n_cells) / self.n_cells)

    def could_reach(self, level, positive, *, radius=0.0, error=0.0):
        samples = allocate(2, self.n_cells + 1)
        room, circle = self.room(), self.circle()
        return _could_reach(
            room, self.degree, positive, error, level[None], radius, circle, samples
        )

    def in_doubt(self, level, positive, start, *, error=0.0):
        """By lane and cell, for cells that begin at the dense phases `start`."""
        samples, doubts = allocate(2, self.n_cells + 1), np.zeros(self.n_cells, np.int64)
        theta = start[None] * (2 * np.pi / self.ym.shape[1])
        room, circle = self.room(), self.circle()
        union = _check_grid(
            room, self.degree, positive, error, theta, level[None], circle, samples, doubts
        )
        assert union == np.bitwise_or.reduce(doubts)
        return (doubts >> np.arange(WIDTH)[:, None] & 1).astype(bool)


@functools.cache
def simulate(degree, n_points, distortion=0.0):
    """Noise and a random template, which `distortion` moves by that much at most."""
    rng = np.random.default_rng([degree, n_points])
    x, y = rng.uniform(0, 2 * np.pi, (WIDTH, n_points)), rng.normal(size=(WIDTH, n_points))
    y = (y - y.mean(axis=1, keepdims=True)) / y.std(axis=1, keepdims=True)
    c, s = rng.normal(size=(2, degree)) / np.arange(1, degree + 1) ** 0.5
    c, s = np.array([c, s]) / np.sqrt((c @ c + s @ s) / 2)

    size = PER_CELL * PHASES_PER_HARMONIC * degree
    angle = x[:, None] - 2 * np.pi * np.arange(size)[:, None] / size
    harmonics = np.multiply.outer(angle, np.arange(1, degree + 1))
    # The data themselves are the distortion that helps a fit most.
    model = np.cos(harmonics) @ c + np.sin(harmonics) @ s + distortion * y[:, None]
    return Tile(degree, (model * y[:, None]).mean(axis=2), model.var(axis=2))


def steepest(values, order):
    """The largest size of a derivative in each lane."""
    spectrum = np.fft.rfft(values)
    k = np.arange(spectrum.shape[1])
    spectrum[:, len(k) // PER_CELL :] = 0  # Only rounding is there, which k**4 would swell.
    return abs(np.fft.irfft(spectrum * (1j * k) ** order)).max(axis=1)


def copies(tile, lane):
    return Tile(tile.degree, tile.ym[[lane] * WIDTH], tile.mm[[lane] * WIDTH])


@sizes
def test_the_derivative_bounds_hold_and_are_not_wild(degree, n_points):
    tile, limits = simulate(degree, n_points), np.empty((5, WIDTH))
    _get_limits(tile.room(), degree, limits)
    cases = [(tile.ym, 0), (tile.ym, 2), (tile.mm, 2), (tile.mm, 4), (tile.ym**2, 4)]
    for limit, (values, order) in zip(limits, cases, strict=True):
        largest = steepest(values, order)
        assert (limit >= largest * (1 - 1e-9)).all()
        assert np.median(limit / largest) < 5


@both_signs
@sizes
def test_could_reach_never_denies_a_level_that_is_reached(degree, n_points, positive):
    tile = simulate(degree, n_points)
    for lane, best in enumerate(tile.scores(positive).max(axis=1)):
        level = np.full(WIDTH, best * (1 - 1e-9))
        assert copies(tile, lane).could_reach(level, positive)


@both_signs
@pytest.mark.parametrize("radius", [0.05, 0.3])
def test_could_reach_allows_for_a_family(radius, positive):
    centre, member = simulate(2, 300), simulate(2, 300, distortion=radius)
    for lane, best in enumerate(member.scores(positive).max(axis=1)):
        level = np.full(WIDTH, best * (1 - 1e-9))
        assert copies(centre, lane).could_reach(level, positive, radius=radius)
    assert not centre.could_reach(np.full(WIDTH, 0.6), positive, radius=radius)


@both_signs
@pytest.mark.parametrize("degree", [1, 3, 6])
def test_could_reach_denies_a_level_far_above_the_noise(degree, positive):
    tile = simulate(degree, 200)
    level = 4 * tile.scores(positive=False).max(axis=1)
    assert not tile.could_reach(level, positive)
    assert tile.could_reach(level, positive, error=0.3)
    for lane in range(WIDTH):  # One lane is enough.
        lowered = np.where(np.arange(WIDTH) == lane, 1e-6, level)
        assert tile.could_reach(lowered, positive)


@both_signs
@sizes
@pytest.mark.parametrize("fraction", [0.3, 0.9, 1 - 1e-7])
def test_no_cell_is_cleared_where_q_is_negative(degree, n_points, fraction, positive):
    tile, rng = simulate(degree, n_points), np.random.default_rng(0)
    scores = tile.scores(positive)
    level, size = fraction * scores.max(axis=1), scores.shape[1]
    for start in rng.integers(size, size=(20, WIDTH)):
        moved = np.take_along_axis(scores, (start[:, None] + np.arange(size)) % size, 1)
        beaten = moved.reshape(WIDTH, -1, PER_CELL).max(axis=2) > level[:, None]
        assert tile.in_doubt(level, positive, start)[beaten].all()


@both_signs
@pytest.mark.parametrize("degree", [1, 3, 6])
def test_cells_are_cleared_just_above_the_optimum(degree, positive):
    tile = simulate(degree, 200)
    scores = tile.scores(positive)
    level, start = 1.001 * scores.max(axis=1), scores.argmax(axis=1)
    assert tile.in_doubt(level, positive, start).mean() < 0.01
    # Unless the sums are too rough to tell.
    assert tile.in_doubt(level, positive, start, error=1e-3)[:, 0].all()
