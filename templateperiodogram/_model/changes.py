"""Slow changes: of the level, of the signal's phase, and of its amplitude.

Each is a sum of slow waves. A `Change` holds what a fit found, and `Slow` holds the waves
and their priors for the next fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from .._data.parsing import Floats
from .assumptions import Changes
from .star import WAVES, Star

_LEAST_FOR_A_TREND = 30  # points
_ANY_LEVEL = 1e4  # the greatest variance, over that with which a fit begins
# A parabola leaves under this share of the variance of about 1 random walk in 200.
_UNSTEADY = 0.03
_CONTINUED = 2  # baselines
_FIRST_SWELL = 0.05  # the least spread of the amplitude with which a fit begins


class Change(NamedTuple):
    """At some times, in order. Beyond them, nothing changes further."""

    t: Floats
    delay: Floats  # of the phase, in cycles
    swell: Floats  # the factor on the amplitude

    @classmethod
    def none(cls) -> "Change":
        return cls(np.zeros(1), np.zeros(1), np.ones(1))

    def at(self, t: Floats) -> "Change":
        return Change(t, *(np.interp(t, self.t, x) for x in self[1:]))

    def continued(self) -> "Change":
        """With a steady change of the period carried on beyond the times, if it has one."""
        parabola = np.polynomial.Polynomial.fit(self.t, self.delay, 2)
        if np.var(self.delay - parabola(self.t)) >= _UNSTEADY * self.delay.var():
            return self
        beyond = np.ptp(self.t) * np.linspace(0, _CONTINUED, 201)[1:]
        whole = self.at(t := np.r_[self.t[0] - beyond[::-1], self.t, self.t[-1] + beyond])
        within = np.clip(t, self.t[0], self.t[-1])
        return whole._replace(delay=whole.delay + parabola(t) - parabola(within))

    def times(self, factor: float) -> "Change":
        """The same change, for a signal with this multiple of the frequency."""
        return self._replace(delay=factor * self.delay)


class Block(NamedTuple):
    """Columns whose coefficients share a variance."""

    size: int
    typical: float
    degrees: float
    most: float
    first: float  # the variance with which a fit begins


class Waves(NamedTuple):
    """Cosines, with no mean. Those of the delay have no slope either."""

    t: Floats
    covered: float  # days, without long gaps
    delays: Floats  # [point, wave]
    swells: Floats

    @classmethod
    def of(cls, star: Star, assume: Changes) -> "Waves":
        t, (place, covered) = star.points.t, star.without_gaps
        count = int(np.clip(len(t) / assume.visits_for_a_wave, 2, assume.most_waves))
        cosines = np.cos(np.pi * np.outer(place, np.arange(1, count + 1)))
        # The polynomials follow a steady change of period, which cosines do slowly.
        polynomials = legvander(2 * t / np.ptp(t), 3)
        delays, line = np.hstack([polynomials[:, 2:], cosines[:, 1:]]), polynomials[:, :2]
        delays -= line @ np.linalg.lstsq(line, delays, rcond=None)[0]
        return cls(t, covered, delays, cosines - cosines.mean(axis=0))


class Slow(NamedTuple):
    """The blocks are those of the sources' levels, and then those of the `waves`."""

    waves: Floats  # [point, wave]: of the trend, of the delay, and of the swell
    n_trend: int
    n_delays: int
    blocks: Floats  # [block, field of `Block`]

    @classmethod
    def steady(cls, star: Star, trend: Floats, assume: Changes) -> "Slow":
        least, levels = assume.least_level**2, star.levels[len(star.medians) :]
        blocks = [
            Block(count, least, assume.degrees[0], _ANY_LEVEL * (first + 1), first + 1)
            for count, first in [
                (len(levels), float(levels @ levels)),
                (trend.shape[1], 1.0),
            ]
        ]
        return cls(trend, trend.shape[1], 0, np.array(blocks, float))

    def changing(
        self,
        waves: Waves,
        start: Change,
        frequency: float,
        jitter: float,
        swell: float,
        degrees: float,
        assume: Changes,
    ) -> "Slow":
        """With a phase that walks by `jitter` in each cycle, and an amplitude that swells.

        `start` is at the star's points, and says how large the changes may be at first.
        """
        cycles = frequency * waves.covered
        # At most half a wave for each cycle, and few enough for the points to follow.
        visits = np.count_nonzero(np.diff(np.floor(8 * frequency * waves.t)))
        count = min(cycles, visits / assume.visits_for_a_wave, assume.most_waves)
        k = np.arange(1, max(int(count), 2) + 1)
        # These are the sizes of a random walk's waves (Karhunen and Loeve).
        wander = max(jitter * np.sqrt(cycles), assume.least_wander)
        sizes = np.sqrt(2) * wander / (np.pi * np.append([2, 3], k[1:]))
        delays = waves.delays[:, : len(sizes)] * sizes
        sizes = 1 / np.hypot(1, 6 * k / len(k))
        sizes = (swell * sizes / np.sqrt(sizes @ sizes / 2))[: len(k) * (swell > 0)]
        swells = waves.swells[:, : len(sizes)] * sizes

        most = (assume.jitter[1] / wander) ** 2 * cycles
        blocks, left = [], start.delay
        for own in np.split(delays, assume.blocks, axis=1):
            size = least_squares(own, left)
            left, first = left - own @ size, float(size @ size) / max(len(size), 1)
            blocks.append(Block(len(size), 1, degrees, most, min(max(first, 1), most)))
        most = 1 / max(swell, 1e-9) ** 2
        first = max(start.swell.var(), _FIRST_SWELL**2) * most
        blocks.append(Block(swells.shape[1], 1, degrees, most, first))
        return Slow(
            np.hstack([self.waves, delays, swells]),
            self.n_trend,
            delays.shape[1],
            np.vstack([self.blocks, blocks]),
        )


def trend_waves(star: Star, assume: Changes) -> Floats:
    """Polynomials, if those hold much of the variance or are sure, and otherwise none."""
    t, y, *_ = points = star.points
    degree, root = assume.trend_degree, points.soft_variance[WAVES] ** -0.5
    if star.size < _LEAST_FOR_A_TREND or (star.is_dense and not star.is_smooth):
        return np.empty((star.size, 0))
    waves = legvander(2 * t / np.ptp(t), degree) / np.append(1, np.arange(1, degree + 1))
    left = y - waves @ least_squares(waves * root[:, None], y * root)
    share = 1 - np.sum((left * root) ** 2) / np.sum((y * root) ** 2)
    is_large = star.is_smooth and share > assume.trend_share
    # A fit has one time scale of noise. Without these, any slow wave would beat a signal
    # whose noise is that of single nights.
    is_sure = not star.is_dense and share * star.visit.max() > assume.trend_visits
    return np.ascontiguousarray(waves[:, 1 : 1 + degree * (is_large or is_sure)])


def least_squares(waves: Floats, y: Floats) -> Floats:
    """The coefficients, with a little damping of waves that lie in gaps."""
    gram: NDArray[np.float64] = waves.T @ waves
    gram.flat[:: len(gram) + 1] = 1.001 * gram.diagonal() + 1e-33
    return np.asarray(np.linalg.solve(gram, y @ waves), float)
