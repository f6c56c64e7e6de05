"""From the masses of the peaks to the probabilities of periods and kinds."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._engine.workers import Workers
from .._model.changes import Change
from .._model.fitting.fitter import Fitter, Starts
from .._model.fitting.solution import Solution
from .._templates.prior import NULL_KINDS
from .kinds import classified
from .luminosity import Luminosity
from .ranking import Ranking

_UNLIKELY = 5.0  # in log mass


class Candidates(NamedTuple):
    """Distinct periods, most probable first. Each has the fit of its likeliest kind."""

    frequency: Floats
    frequency_error: Floats
    probability: Floats
    kind: list[str]
    template: NDArray[np.intp]
    on_edge: Mask
    outliers: Floats  # [candidate, row]
    start: Floats  # [candidate, field]: the `Starts.rows` at which its fit ended
    change: list[Change | None]


class Inference(NamedTuple):
    candidates: Candidates
    kinds: dict[str, float]
    outliers: Floats | None  # [row]: under the likeliest model, if that has no period
    bandwidth: float  # the range of frequencies that was searched
    searched: tuple[float, float] | None  # the lowest and highest frequencies
    scanned: Floats  # the lowest and highest frequencies of the scan's peaks
    is_sign_unsure: bool = False  # whether the values may be magnitudes or fluxes
    epoch: float | None = None  # the user's own, in the time of the light curve
    weights: dict[str, float] | None = None  # and the user's options that change the kinds
    parsecs: float | None = None


def decide(
    ranking: Ranking, n: int, workers: Workers, luminosity: Luminosity | None = None
) -> Inference:
    """Calibrate, and only then apply the user's weights, so that they multiply the odds."""
    space, masses, fitter = ranking.space, ranking.masses, Fitter(ranking.space)
    best = ranking.leaders

    @functools.lru_cache(maxsize=2)  # Each holds arrays of every point.
    def solution_of(period: int) -> Solution:
        """That of the best fit at a period."""
        start = masses.pick([best[period]]).starts
        return Solution(space, fitter, start, ranking.view.points)

    found = classified(ranking, solution_of, luminosity)
    chosen = np.argsort(-found.log_periods, kind="stable")[:n]
    frequency = masses.frequency[best[chosen]]
    edges = np.append(space.excluded, [np.nanmin(space.ranges), np.nanmax(space.ranges)])
    if has_period(found.kinds):
        solution = solution_of(int(chosen[0]))
    else:
        null = len(space.ranges) + NULL_KINDS.index(likeliest(found.kinds))
        solution = Solution(space, fitter, Starts.plain([null]), space.star.points)

    def outliers_of(period: int) -> Floats:
        """A fit that is lost in the noise, or far behind, has those of the star."""
        is_lost = ranking.is_brief or masses.log_mass[best[period]] < masses.top - _UNLIKELY
        return (solution if is_lost else solution_of(period)).outliers

    candidates = Candidates(
        frequency=frequency,
        frequency_error=np.array([_frequency_error(ranking, i) for i in chosen]),
        probability=np.exp(np.minimum(found.log_periods[chosen], 0)),
        kind=found.kind[chosen].tolist(),
        template=found.template[chosen],
        on_edge=abs(frequency[:, None] - edges).min(axis=1) < space.resolution / 10,
        outliers=np.array(workers.map(outliers_of, chosen.tolist())),
        start=masses.pick(best[chosen]).starts.rows,
        change=list(masses.change[best[chosen]]),
    )
    return Inference(
        candidates=candidates,
        kinds=found.kinds,
        outliers=None if has_period(found.kinds) else solution.outliers,
        bandwidth=float(np.nanmax(space.scanned) - edges[-2]),
        searched=(float(edges[-2]), float(np.nanmax(space.scanned))),
        scanned=ranking.seen,
    )


def _frequency_error(ranking: Ranking, period: int) -> float:
    """Over all the fits at a period."""
    own, space = ranking.masses.pick(ranking.period == period), ranking.space
    visits = np.count_nonzero(space.noises.lasting == 0)
    unknown = 1 + space.assume.noise.visits_for_an_error / visits
    spread = unknown * own.frequency_error**2 + (own.frequency - own.frequency[0]) ** 2
    return float(np.sqrt(np.average(spread, weights=np.exp(own.log_mass - own.top))))


def periodic(kinds: dict[str, float]) -> float:
    """The probability of any period."""
    return min(sum(p for kind, p in kinds.items() if kind not in NULL_KINDS), 1.0)


def likeliest(kinds: dict[str, float]) -> str:
    """Of the periodic kinds if a period is likely, and otherwise of the others."""
    return next(kind for kind in kinds if (kind not in NULL_KINDS) == has_period(kinds))


def has_period(kinds: dict[str, float]) -> bool:
    return periodic(kinds) > 0.5
