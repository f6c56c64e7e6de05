"""A quick score for a template at many frequencies, in single precision.

The bands' means and the amplitude are integrated out under Gaussian priors. That leaves
the paper's YM and MM, with the weights W replaced by ``K = W - W B H B' W``, where B marks
each point's band and H is the means' posterior covariance. The lanes are trial phases.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.simd.jit import entry, inline
from ..._engine.simd.lanes import WIDTH, Lanes, largest, load, maximum, single, store
from ..._engine.threads import Workers
from ..model.hypotheses import Hypotheses
from ..model.shapes import SUBSTEPS, ScanTables
from .bounds import Singles

_AMPLITUDE_WIDTH = 0.4  # about the amplitude that is likely before the period is known
_DEGREES = 3.0
_JOB = 200_000  # points times trials


class Scores(NamedTuple):
    log_odds: Floats  # against the bands' means alone
    phase: Floats
    amplitude: Floats


class _Terms(NamedTuple):
    """The points in order of band, and what does not depend on the frequency."""

    t: Floats
    ends: NDArray[np.intp]  # of each band
    role: NDArray[np.intp]  # [template]
    weight: Singles  # [role, point]
    pull: Singles  # [role, point]: W times the data
    level: Singles  # [template, band]: the posterior mean without a signal
    covariance: Singles  # [template, band, band]: H
    amplitude: Floats  # [template]


class Scanner:
    def __init__(self, space: Hypotheses) -> None:
        star, shapes, colours = space.star, space.shapes, space.colours
        points, self._tables = star.points, shapes.scan
        order = np.argsort(points.band, kind="stable")
        band, y = points.band[order], points.y[order]
        weight, n_bands = 1 / points.soft_variance[:, order], len(star.medians)
        totals, sums, squares = (
            np.array([np.bincount(band, w * y**k) for w in weight])[shapes.role]
            for k in range(3)
        )
        mean = colours.mean[:-1]
        precision = colours.precision[:-1] + totals[:, None] * np.eye(n_bands)
        covariance, miss = np.linalg.inv(precision), sums - totals * mean
        shift = (covariance @ miss[..., None])[..., 0]
        implied = star.signal[shapes.role] / np.sqrt(
            shapes.fit.rms[:-1] ** 2 @ (np.bincount(band) / len(band))
        )
        self.amplitude = space.amplitudes.likely(implied, star.signal_error)
        self._terms = _Terms(
            t=points.t[order],
            ends=np.cumsum(np.bincount(band)),
            role=shapes.role,
            weight=np.ascontiguousarray(weight, np.float32),
            pull=np.ascontiguousarray(weight * y, np.float32),
            level=np.ascontiguousarray(mean + shift, np.float32),
            covariance=np.ascontiguousarray(covariance, np.float32),
            amplitude=self.amplitude,
        )
        self._chi2 = np.sum(squares - sums * mean - miss * (mean + shift), axis=1)
        self._chi2 += _AMPLITUDE_WIDTH**-2
        self._power = (_DEGREES + len(y) - n_bands) / 2
        flat = np.sum(squares - sums**2 / totals, axis=1)
        volume = colours.log_volume[:-1] + 0.5 * np.linalg.slogdet(precision)[1]
        free = colours.log_volume[-1] + 0.5 * np.log(totals).sum(axis=1)
        self._constant = self._power * np.log(_DEGREES + flat) + free - volume

    def gains(self, template: int, frequency: Floats) -> Floats:
        """The fall in chi-squared at the best trial phase."""
        return self._run(np.full(1, template), frequency, np.empty((2, 0)))

    def log_odds(self, template: int | NDArray[np.intp], gain: Floats) -> Floats:
        chi2 = np.maximum(self._chi2[template] - gain, 0)
        return self._constant[template] - self._power * np.log(_DEGREES + chi2)

    def scores(
        self, template: NDArray[np.intp], frequency: Floats, workers: Workers
    ) -> Scores:
        """Of pairs of a template and a frequency."""

        def run(part: NDArray[np.intp]) -> Floats:
            details = np.empty((2, len(part)))
            return np.vstack([self._run(template[part], frequency[part], details), details])

        n_jobs = 1 + len(frequency) * len(self._terms.t) // _JOB
        parts = np.array_split(np.arange(len(frequency)), n_jobs)
        gain, phase, amplitude = np.hstack(workers.map(run, parts))
        return Scores(self.log_odds(template, gain), phase, amplitude)

    def _run(
        self, template: NDArray[np.intp], frequency: Floats, details: Floats
    ) -> Floats:
        gain, terms = np.empty(len(frequency)), self._terms
        scratch = np.empty(WIDTH * (len(terms.ends) + 2), np.float32)
        places = np.empty(len(terms.t), np.int32)
        _scan(terms, self._tables, template, frequency, places, scratch, gain, details)
        return gain


@entry
def _scan(
    terms: _Terms,
    tables: ScanTables,
    template: NDArray[np.intp],
    frequency: Floats,
    places: NDArray[np.int32],
    scratch: Singles,
    gain: Floats,
    details: Floats,
) -> None:
    """`template` may have one value for all. `details` may be empty."""
    spare = len(scratch) - 2 * WIDTH
    for i in range(len(frequency)):
        j = template[min(i, len(template) - 1)]
        n_phases, best = tables.n_phases[j], -1.0
        _place(terms.t, frequency[i], np.int32(n_phases), places)
        for first in range(0, n_phases, WIDTH):
            gains, amplitudes = _try_phases(terms, tables, j, first, places, scratch)
            top = largest(gains)
            if details.shape[1] and top > best:
                store(scratch, spare, gains)
                store(scratch, spare + WIDTH, amplitudes)
                for lane in range(WIDTH):
                    if scratch[spare + lane] == top:
                        details[0, i] = -(first + lane) / n_phases
                        details[1, i] = scratch[spare + WIDTH + lane]
            best = max(best, top)
        gain[i] = best


@inline
def _place(t: Floats, frequency: float, n_phases: np.int32, out: NDArray[np.int32]) -> None:
    """Where each point's phase lies in one band's table."""
    size = np.int32(n_phases * SUBSTEPS)
    for i in range(len(t)):
        cycles = frequency * t[i]
        knot = np.int32(np.int32((cycles - np.floor(cycles)) * size) & (size - 1))
        out[i] = np.int32(knot & (SUBSTEPS - 1)) * np.int32(2 * n_phases) + (knot >> 3)


@inline
def _try_phases(
    terms: _Terms,
    tables: ScanTables,
    j: int,
    first: int,
    places: NDArray[np.int32],
    means: Singles,
) -> tuple[Lanes, Lanes]:
    precision = 1 / (_AMPLITUDE_WIDTH * terms.amplitude[j]) ** 2
    ym, mm = single(precision * terms.amplitude[j]), single(precision)
    table, start, role = tables.start[j] + first, 0, terms.role[j]
    for band in range(len(terms.ends)):
        mean = single(0.0)
        for i in range(np.uint64(start), np.uint64(terms.ends[band])):
            shape = load(tables.values, table + places[i])
            weighted = shape * terms.weight[np.uint64(role), i]
            ym += shape * terms.pull[np.uint64(role), i]
            mm += weighted * shape
            mean += weighted
        ym -= mean * terms.level[j, band]
        store(means, WIDTH * band, mean)
        across = mean * terms.covariance[j, band, band]
        for other in range(band):
            across += load(means, WIDTH * other) * (2 * terms.covariance[j, band, other])
        mm -= mean * across
        table, start = table + 2 * SUBSTEPS * tables.n_phases[j], terms.ends[band]
    amplitude = maximum(ym, 0.0) / maximum(mm, precision)
    return amplitude * ym, amplitude
