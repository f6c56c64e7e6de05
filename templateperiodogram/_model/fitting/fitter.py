"""Set up the kernels for one star, and run them on starting points."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.workers import Workers
from .. import nulls
from ..changes import Change, Slow
from ..eclipses import FLATNESS, N_PARAMETERS, SECOND, SEPARATION, WIDTH, WIDTH_RATIO
from ..hypotheses import Hypotheses
from ..star import DIPS, PULSES, WAVES, Points
from . import eclipsing
from .climb import Maxima, Priors, climb, fill
from .workspace import Workspace

#: The hypotheses that follow the templates.
CONSTANT, APERIODIC, DIPPING, PULSING = range(4)

_BEHIND = 40.0  # in the log evidence. No prior makes up for that.
_POINTS_AT_ONCE = 2000


class Starts(NamedTuple):
    """Where fits begin, or where they ended."""

    hypothesis: NDArray[np.intp]
    frequency: Floats
    phase: Floats
    amplitude: Floats
    own: Floats  # [fit, parameter]: of eclipses
    eccentric: NDArray[np.intp]  # whether the second dip may lie anywhere
    change: NDArray[np.object_]  # a `Change`, or None for a steady signal

    @classmethod
    def plain(cls, hypothesis: Any, *place: Any) -> "Starts":
        """With a frequency, a phase and an amplitude, or with ones."""
        n = len(hypothesis)
        f, phase, amplitude = np.array(place, float) if place else np.ones((3, n))
        own, eccentric = np.zeros((n, N_PARAMETERS)), np.zeros(n, np.intp)
        hypothesis, change = np.asarray(hypothesis, np.intp), np.full(n, None)
        return cls(hypothesis, f, phase, amplitude, own, eccentric, change)

    @classmethod
    def of_row(cls, row: Floats, change: Change | None) -> "Starts":
        """One start, from its `rows`."""
        place = cls.plain(row[:1], *row[1:4, None]).changed([change])
        return place._replace(own=row[None, 4:-1], eccentric=row[-1:].astype(np.intp))

    @property
    def rows(self) -> Floats:
        """The fields side by side, but for the changes."""
        return np.column_stack(self[:-1])

    def changed(self, changes: Iterable[Change | None]) -> "Starts":
        return self._replace(change=np.fromiter(changes, object))

    def pick(self, index: Any) -> "Starts":
        return Starts(*(part[index] for part in self))


class Fitter:
    def __init__(
        self, space: Hypotheses, workers: Workers | None = None, *, pinned: bool = False
    ) -> None:
        self._space, self._workers = space, workers or Workers()
        self.priors, self._best = _priors(space, pinned), -np.inf

    def modes(self, starts: Starts, view: Points) -> tuple[Maxima, Starts]:
        """The peaks, and the starts with the changes that were found.

        Those that fall far behind the best of earlier calls are left unfinished.
        """
        modes, floor = self._modes(starts), self._best - _BEHIND
        size = max(_POINTS_AT_ONCE // self._space.star.size, 1)
        size, changes = 1 if any(starts.change) else size, starts.change.copy()

        def run(first: int) -> None:
            part = Maxima._make(each[first : first + size] for each in modes)
            work = self._run(part, changes[first], view, floor)  # It is large, so not kept.
            changes[first] = changes[first] and Change(view.t, work.delay, work.swell)

        self._workers.map(run, range(0, len(changes), size))
        self._best = np.fmax.reduce(modes.log_evidence, initial=self._best)
        return modes, starts._replace(change=changes)

    def one(self, start: Starts, view: Points) -> tuple[Maxima, Workspace]:
        """One fit, and the arrays of its last step."""
        modes = self._modes(start)
        return modes, self._run(modes, start.change[0], view, np.nan)

    def design(self, mode: Maxima, solved: Workspace, points: Points) -> Floats:
        """A fit's columns at other points, as [point, column], with no slow changes."""
        waves = np.zeros((len(points.t), solved.slow.shape[1]))
        slow = Slow(
            waves,
            solved.delays - solved.trend,
            solved.swells - solved.delays,
            solved.blocks_of,
        )
        work = Workspace.of(self._space, slow, points)
        work.solution[:], work.own[:] = solved.solution, mode.own[0]
        work.scale[:] = solved.scale
        fill(points, self._space.shapes.fit, self.priors, mode, work)
        return work.design[:, : work.columns]

    def _modes(self, starts: Starts) -> Maxima:
        n, n_bands = len(starts.phase), len(self._space.star.medians)
        assume = self._space.assume.eclipses
        prior = np.zeros((n, 2, N_PARAMETERS))
        prior[:, :, SECOND] = np.outer(starts.amplitude, [0.4, 1])
        prior[:, 0, WIDTH], prior[:, 1, WIDTH] = starts.own[:, WIDTH], 1.0
        prior[:, 1, WIDTH_RATIO] = np.take(assume.width_ratio, starts.eccentric)
        prior[:, 0, SEPARATION] = 0.5
        prior[:, 1, SEPARATION] = np.take(assume.separation, starts.eccentric)
        prior[:, :, FLATNESS] = np.log(3), 1.0
        place = (np.array(x, float) for x in (*starts[1:4], starts.amplitude, starts.own))
        return Maxima._make(
            [
                *(np.array(starts.hypothesis, np.intp), *place, prior),
                np.ones((n, N_PARAMETERS)),
                *np.full((6, n), np.nan),
                np.empty((n, n_bands)),
                np.empty((n, n_bands, n_bands)),
            ]
        )

    def _run(
        self, modes: Maxima, change: Change | None, view: Points, floor: float
    ) -> Workspace:
        space, points = self._space, self._space.star.points
        change = change and change.at(points.t)
        work = Workspace.of(
            space, space.slow(modes.hypothesis[0], modes.frequency[0], change), points
        )
        if change:
            work.delay[:] = change.delay
            work.swell[:] = change.swell if work.gains > work.swells else 1
        climb(points, view, space.noises, space.shapes.fit, self.priors, modes, floor, work)
        beyond = modes.hypothesis - len(space.ranges)
        has_signal = (beyond < CONSTANT) | (beyond > APERIODIC)
        count = np.count_nonzero(work.blocks_of[:, 0]) + bool(self.priors.source_degrees)
        modes.log_evidence[:] += space.assume.signal.shortfall * (count + has_signal)
        return work


def _priors(space: Hypotheses, pinned: bool) -> Priors:
    shapes, colours, assume, noises = (
        space.shapes,
        space.colours,
        space.assume,
        space.noises,
    )
    star = space.star
    n, noise, dips = len(shapes.priors), assume.noise, assume.eclipses
    usual, wandering = (
        noises.shares(x.shares, noise.smooth_share) for x in (noise, assume.nulls)
    )
    shares = np.tile(
        [(1 - noise.aperiodic_share) * usual, noise.aperiodic_share * wandering],
        (n + 4, 1, 1),
    )
    shares[n + CONSTANT], shares[n + APERIODIC] = 0, [0 * usual, wandering]
    shares[n + CONSTANT, 0, 0] = 1
    widths = np.where(shapes.has_amplitude, noise.width, noise.vague_width)
    negligible = 2e-4 * space.star.typical_error  # far below the least size
    scatter = space.scatter
    return Priors(
        shape=np.minimum(np.arange(n + 4), n),
        role=np.append(shapes.role, [WAVES, WAVES, DIPS, PULSES]),
        sign=np.append(np.zeros(n), [0, 0, 1, -1]),
        scatter_share=np.append(scatter, [0, 0, dips.scatter, dips.scatter]),
        scatter=np.append(np.zeros(n), [negligible, 1, 0, 0]),
        scatter_width=np.append(widths, [0.1, 1, noise.vague_width, noise.vague_width]),
        shares=shares,
        aperiodic=(float(nulls.scatter(space.star, assume.nulls)), assume.nulls.width),
        drift=np.append(assume.signal.drift * scatter, 0),
        jitter=np.append(np.full(n, noise.jitter), 0),
        jitter_spread=noise.jitter_spread,
        jitter_reach=noise.jitter_reach,
        lag=assume.signal.lag,
        mean=colours.mean,
        mean_precision=colours.precision,
        log_volume=colours.log_volume,
        levels=star.levels,
        source_degrees=noise.source_degrees * (len(star.levels) > len(star.medians)),
        pinned=pinned,
        shape_degrees=assume.signal.shape_degrees,
        eclipses=eclipsing.Freedom(
            correction=dips.correction,
            shoulder=dips.shoulder * space.star.is_dense,
            misfit=dips.misfit,
            drift=dips.drift,
            harmonics=dips.least_harmonics,
            most_looseness=(dips.most_harmonics / dips.least_harmonics) ** 2,
            degrees=dips.harmonic_degrees,
            gain=assume.signal.unknown_gain,
        ),
    )
