"""Find narrow dips by a box search (Kovacs, Zucker & Mazeh 2002).

Durations are hours, and grow as the cube root of the period. Over a long baseline, the
faintest points alone first choose the frequencies at which they line up.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median
from .._data.parsing import Floats
from .._data.phases import wrap
from .._engine.workers import Workers
from .._model.limits import is_excluded
from .._model.star import DIPS, PULSES, Star
from .bounds import highest
from .folding import SHORT, best_boxes, line_up

_STEPS_PER_SHORT = 1.5  # over the baseline
_HIGHEST = 1 / 0.03  # cycles a day: that of the most compact binaries in the library
_BUDGET, _BUDGET_PER_POINT = 5e6, 2e4  # additions to a bin, the second for dense data
_FOR_THE_BINS = 500  # Trying the boxes at a frequency costs as much as this many additions.
_JOB = 1e6  # additions to a bin
_FOLDED = 8  # Close frequencies share their additions, which cuts them about this much.
_CLIP, _TAME = 6.0, 3.0  # standard deviations
_SKEWED = 0.7  # the third moment, in units of the noise
_STANDING_OUT = 3.5  # standard deviations
_LEAST_EVENTS = 4
_CHECKED, _PEAKS = 40, 4
_SAME = 3  # steps, within which two peaks are one
_LEVEL = 0.9  # of the best peak's ratio. With that, another has its multiples tried too.
_LONE_EVENTS = 2  # the most that are set aside
_MULTIPLES = np.array([1, 1 / 2, 2, 1 / 3, 3, 2 / 3, 3 / 2, 1 / 4, 1 / 5])
_HOPEFUL = 0.65  # of the best score
_NEARBY, _NARROWER = np.linspace(-0.5, 0.5, 9), 1.15  # in widths, and in the score
_TIE = 0.02  # Of a regular cadence's equal images, the slowest must come first.
_OBVIOUS = 40.0  # the ratio of signal to noise beyond which no other view is needed
_SECOND = 4.0  # the same, for a second dip at any phase


class Effort(NamedTuple):
    screened: int  # the frequencies that a screen passes
    # The least ratio of signal to noise without the strongest eclipse, if sparse or dense.
    convincing: tuple[float, float]


WHOLE, BRIEF = Effort(1500, (2.5, 2.5)), Effort(150, (6.5, 4.5))


class Boxes(NamedTuple):
    """One or two boxes. Widths and phases are in cycles."""

    score: float  # the fall in chi-squared
    frequency: float
    phase: float
    depth: float
    width: float
    separation: float  # NaN if no second box stands out
    second_depth: float
    second_width: float


def likely_dips(
    views: list[Star],
    sign: int,
    low: float,
    high: float,
    excluded: Floats,
    hints: Floats,
    workers: Workers,
    effort: Effort | None,
) -> Iterator[tuple[Star, list[Boxes]]]:
    """In the clearest view: the best boxes, the `hints`, and their multiples.

    Without an `effort`, there is no search.
    """
    searches, peaks = (
        [BoxSearch(view, sign, workers, effort or WHOLE) for view in views],
        [],
    )
    for each in searches:
        peaks.append(each.peaks(low, high, excluded) if effort else (hints[:0], hints[:0]))
        if peaks[-1][1].max(initial=0) > _OBVIOUS:
            break
    # The stiffest view keeps long eclipses whole, so another must be clearly better.
    best = int(
        np.argmax([sure.max(initial=0) / 1.2**i for i, (_, sure) in enumerate(peaks)])
    )
    frequency, sure = peaks[best]
    is_rival = (sure >= _LEVEL * sure[:1].sum()) & (
        abs(frequency / frequency[:1] - 1) > 0.01
    )
    leaders = np.concatenate([frequency[:1], frequency[is_rival][:1], hints])
    trials = np.append(
        np.outer(leaders, _MULTIPLES), frequency[1:][sure[1:] > 0.7 * sure[:1].sum()]
    )
    trials = trials[(low <= trials) & (trials <= high) & ~is_excluded(trials, excluded)]
    found: list[Boxes] = []
    for trial in trials:
        if all(
            abs(trial - each.frequency) > 2 * searches[best].step(trial) for each in found
        ):
            found.append(searches[best].dips(trial, low, high))
    top = max((each.score for each in found), default=0)
    if found := [each for each in found if each.score > _HOPEFUL * top]:
        yield views[best], found


class BoxSearch:
    """For dips if `sign` is 1, and for pulses if it is -1."""

    def __init__(self, star: Star, sign: int, workers: Workers, effort: Effort) -> None:
        points, self._star, self._sign, self._workers = star.points, star, sign, workers
        y, self._effort = sign * points.y / points.gain, effort
        self._noise = max(1.48 * float(median(abs(y))), 0.5 * star.white_noise)
        weight = 1 / points.soft_variance[DIPS if sign > 0 else PULSES]
        # Neighbours in time would wait for each other to be added to their bin.
        mixed = np.argsort(np.arange(len(y)) % 64, kind="stable")
        self._t, self._y = points.t[mixed], y[mixed]
        # Any one point may be an outlier, so many faint ones count for more than a very
        # faint one. The tamed values still show which of two dips is the deeper.
        self._clipped = np.clip(self._y, -_CLIP * self._noise, _CLIP * self._noise)
        self._tamed = _TAME * self._noise * np.arcsinh(self._y / (_TAME * self._noise))
        self._weight = weight[mixed] / median(weight)

    def peaks(self, low: float, high: float, excluded: Floats) -> tuple[Floats, Floats]:
        """The frequencies of the best boxes, and their ratios of signal to noise."""
        if self._sign < 0 and np.mean((self._clipped / self._noise) ** 3) < _SKEWED:
            return np.empty(0), np.empty(0)  # Pulses are too rare to search every star for.
        # With under four even points a cycle, the images of a trend would pass for dips.
        high = min(high, _HIGHEST, 0.24 / (self._star.step + 1e-30))
        frequency = self._grid(max(low, 1 / self._star.baseline), high)
        frequency = frequency[~is_excluded(frequency, excluded)]
        if not len(frequency):
            return frequency, frequency
        for _ in range(_LONE_EVENTS + 1):
            score = self._scan(frequency, self._clipped, rough=True)[0]
            apart = np.diff(frequency, append=np.inf) > 2 * self.step(frequency)
            rising = np.append(True, np.diff(score) > 0) & np.append(
                np.diff(score) <= 0, True
            )
            (tops,) = np.nonzero(rising | apart)
            tops = tops[np.argsort(-score[tops], kind="stable")[:_CHECKED]]
            near = frequency[np.clip(tops[:, None] + [-1, 0, 1], 0, len(score) - 1)].ravel()
            boxes = np.vstack([near, self._scan(near, self._clipped)])
            best = 3 * np.arange(len(tops)) + boxes[1].reshape(-1, 3).argmax(axis=1)
            found, score, phase, width = boxes[
                :, best[np.argsort(-boxes[1, best], kind="stable")]
            ]
            checked = list(map(self._repeated, found, phase, width))
            sure = np.array([ratio for ratio, _ in checked])
            if sure.max() > 0.5 * np.sqrt(score.max()) / self._noise:
                break
            # One deep event is the best box at every period, and hides those that repeat.
            self._clipped[checked[0][1]] = 0
        # The strongest stays in, because the noise may be less than it seems.
        order = np.argsort(-sure * found**-_TIE, kind="stable")
        ranked = found[order]
        is_close = abs(ranked[:, None] - ranked) < _SAME * self.step(ranked)
        order = order[~np.tril(is_close, -1).any(axis=1) | (order == 0)]
        order = order[(np.arange(len(order)) < _PEAKS) | (order == 0)]
        order = order[sure[order] > self._effort.convincing[self._star.is_dense]]
        return found[order], sure[order]

    def dips(self, frequency: float, low: float, high: float) -> Boxes:
        """The best box near a frequency, and the best that is left without it."""
        trials = frequency + self.step(frequency) * np.linspace(-1.5, 1.5, 13)
        boxes = self._scan(trials := np.clip(trials, low, high), self._tamed)
        frequency = trials[best := boxes[0].argmax()]
        score, phase, width = boxes[:, best]
        if width < 1.2 * SHORT * frequency ** (2 / 3):
            score, frequency, phase, width = self._narrowed(score, frequency, phase, width)
            frequency = np.clip(frequency, low, high)
        outside = _distance(frequency * self._t, phase) > 0.5 * width + min(
            0.6 * width, 0.05
        )
        level, tamed = (
            median(x[outside]) if outside.any() else 0 for x in (self._y, self._tamed)
        )
        rest = np.where(outside, self._tamed - tamed, 0)
        more, other, other_width = self._scan(np.array([frequency]), rest)[:, 0]
        depth = self._depth(self._y - level, frequency, phase, width)
        first = frequency, phase, depth, width
        if more < (_SECOND * self._noise) ** 2:
            return Boxes(score, *first, np.nan, 0.0, width)
        depth = self._depth((self._y - level) * outside, frequency, other, other_width)
        return Boxes(score + more, *first, float(wrap(other - phase)), depth, other_width)

    def _narrowed(self, *box: float) -> tuple[float, ...]:
        """A score, frequency, phase and width, with the width halved while that gains."""
        score, frequency, phase, width = box
        y = self._tamed - self._weight @ self._tamed / self._weight.sum()
        while True:
            near = _distance(frequency * self._t, phase) < 1.25 * width
            turn, shift = (x.ravel() * width for x in np.meshgrid(_NEARBY, _NEARBY))
            shift *= 2 / self._star.baseline
            cycles = np.outer(frequency + shift, self._t[near]) - turn[:, None]
            inside = self._weight[near] * (_distance(cycles, phase) < width / 4)
            scores = np.maximum(inside @ y[near], 0) ** 2 / (inside.sum(axis=1) + 0.1)
            best = scores.argmax()
            if scores[best] < _NARROWER * score or inside[best].sum() < _LEAST_EVENTS:
                return score, frequency, phase, width
            score, width = scores[best], width / 2
            frequency, phase = frequency + shift[best], phase + turn[best]

    def step(self, frequency: Any) -> Any:
        return SHORT * frequency ** (2 / 3) / (_STEPS_PER_SHORT * self._star.baseline)

    def _grid(self, low: float, high: float) -> Floats:
        """Even steps in the cube root, or those of them that a screen passes."""
        star, step = self._star, self.step(1) / 3
        size = max(math.ceil((np.cbrt(high) - np.cbrt(low)) / step + (low <= high) / 2), 0)
        is_dense = star.is_dense
        budget = _BUDGET + is_dense * _BUDGET_PER_POINT * star.size

        def at(index: NDArray[np.intp]) -> Floats:
            roots = np.cbrt(low) + step * index
            return np.minimum(roots * roots * roots, high)

        if size * (star.size + _FOR_THE_BINS) <= budget:
            return at(np.arange(size))
        z = self._y * np.sqrt(np.minimum(self._weight, 1)) / self._noise
        # Outliers lie on both sides, and eclipses on one.
        faint, bright = np.sum(z > _STANDING_OUT), np.sum(z < -_STANDING_OUT)
        is_even = faint - bright <= np.sqrt(faint + bright)
        if self._effort is BRIEF and is_even and not is_dense:
            return np.empty(0)
        t, z = (self._t[z > 0], z[z > 0]) if is_dense else _faint_visits(self._t, z)
        t = np.sort(t[np.argsort(-z, kind="stable")[: max(int(2 * budget / size), 24)]])
        if len(t) < _LEAST_EVENTS:
            return np.empty(0)

        coarse = at(np.arange(0, size, 2))
        surprise = self._in_jobs(functools.partial(line_up, t), coarse, len(t))
        best = 2 * highest(surprise, self._effort.screened)
        return at(np.unique(np.clip(best[:, None] + [-1, 0, 1], 0, size - 1)))

    def _scan(self, frequency: Floats, y: Floats, *, rough: bool = False) -> Floats:
        """The score, the phase and the width of the best box, as [which, frequency]."""
        pull = self._weight * (y - self._weight @ y / self._weight.sum())
        scan = functools.partial(best_boxes, self._t, self._weight, pull, rough=rough)
        return self._in_jobs(
            scan, frequency, len(y) // (_FOLDED if rough else 1) + _FOR_THE_BINS
        )

    def _in_jobs(self, job: Callable[[Floats], Any], frequency: Floats, cost: int) -> Any:
        if (count := min(int(len(frequency) * cost / _JOB), len(frequency))) < 2:
            return job(frequency)
        return np.concatenate(
            self._workers.map(job, np.array_split(frequency, count)), axis=-1
        )

    def _repeated(self, frequency: float, phase: float, width: float) -> tuple[float, Any]:
        """Signal over noise without a box's strongest eclipse, and that one's points."""
        cycles = frequency * self._t - phase
        (inside,) = np.nonzero(_distance(cycles, 0) < width / 2)
        if not len(inside):
            return 0.0, inside
        cycle = np.rint(cycles[inside] - cycles[inside].min()).astype(np.intp)
        pull = np.bincount(cycle, self._weight[inside] * self._clipped[inside])
        weight, strongest = np.bincount(cycle, self._weight[inside]), pull.argmax()
        rest = (pull.sum() - pull[strongest]) / np.sqrt(
            weight.sum() - weight[strongest] + 1e-9
        )
        near = abs(cycles - np.rint(cycles[inside].min()) - strongest) < width
        return float(rest / self._noise), near

    def _depth(self, y: Floats, frequency: float, phase: float, width: float) -> float:
        """The mean, without what lies far beyond most of the points in the box."""
        inside = _distance(frequency * self._t, phase) <= width / 2
        y, weight = y[inside], self._weight[inside]
        most = 2 * max(median(y) if len(y) else 0, 0) + _CLIP * self._noise
        depth = weight @ np.clip(y, -most, most) / (weight.sum() + 1e-9)
        return max(float(depth), 0.1 * self._noise)


def _faint_visits(t: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The times and strengths of those that stand out. One outlier makes a weak one."""
    (faint,) = np.nonzero(z > _STANDING_OUT)
    t, z = t[order := faint[np.argsort(t[faint])]], z[order]
    visit = np.cumsum(np.diff(t, prepend=-np.inf) > SHORT) - 1
    count = np.bincount(visit)
    return np.bincount(visit, t) / count, np.bincount(visit, np.log(z)) / np.sqrt(count)


def _distance(cycles: Floats, phase: float) -> Floats:
    return abs(wrap(cycles - phase, -0.5))
