"""From the masses of the peaks to the probabilities of periods and kinds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._templates.prior import RIVALS
from .integrate.evidence import ECLIPSING, SHAPED, SPOTTED, Integrator, Masses, log_totals
from .integrate.fitter import Starts
from .integrate.solution import Solution
from .model import rivals
from .model.eclipses import WIDTH
from .model.hypotheses import Hypotheses
from .model.star import Points


class Candidates(NamedTuple):
    """Distinct periods, most probable first. Each has the fit of its likeliest kind."""

    frequency: Floats
    frequency_error: Floats
    probability: Floats
    kind: list[str]
    template: NDArray[np.intp]
    on_edge: Mask
    outliers: Floats  # [candidate, row]
    start: Floats | None = None  # [candidate, field]: the `Starts` of its fit
    form: NDArray[np.intp] | None = None


class Verdict(NamedTuple):
    candidates: Candidates
    kinds: dict[str, float]
    outliers: Floats
    bandwidth: float  # the range of frequencies that was searched
    searched: tuple[float, float] | None = None  # the lowest and highest frequencies
    levels: Floats | None = None  # [row]: how far its source lies from its band's main one
    trend: Floats | None = None  # [row]: the slow changes beneath the signal
    scanned: Floats = np.empty((2, 0))  # the frequencies and log odds of the scan's peaks


def _roots(linked: Mask) -> NDArray[np.intp]:
    """For each peak, best first, the best one that links lead to."""
    group = linked.argmax(axis=1)
    while (group != group[group]).any():
        group = group[group]
    return group


def normalize(
    space: Hypotheses,
    integrator: Integrator,
    masses: Masses,
    others: Floats,
    rest: Floats,
    n: int,
    view: Points,
) -> Verdict:
    shapes = space.shapes
    group = _roots(abs(masses.frequency - masses.frequency[:, None]) < space.resolution)
    masses = _tempered(space, masses, group)
    false = rivals.false_odds(
        space.star,
        masses.frequency,
        masses.frequency_error,
        masses.amplitude,
        masses.repeats,
        space.assume.rivals,
    )
    turns = masses.frequency * space.star.baseline * shapes.fit.sharpness[masses.template]
    wander = masses.wander / masses.amplitude
    wandering = (masses.form == SHAPED) * rivals.wandering_odds(
        turns, wander, space.assume.rivals
    )
    if (masses.form == SPOTTED).any():  # Better rivals than a random walk were weighed.
        masses = masses._replace(log_mass=masses.log_mass - np.log1p(wandering))
    else:
        false += wandering
    free = masses.repeats - masses.eccentric
    duty = 2 * np.exp(masses.own[:, WIDTH])
    false += (masses.form == ECLIPSING) * rivals.chance_odds(
        space.star, masses.frequency, duty, free
    )
    masses = masses._replace(log_mass=masses.log_mass - np.log1p(false))
    others[1] = np.logaddexp.reduce(
        [others[1], *(masses.log_mass + np.log(false + 1e-300))]
    )
    log_total = np.logaddexp.reduce(np.concatenate([masses.log_mass, rest, others]))
    share, kind = np.exp(masses.log_mass - log_total), shapes.kind[masses.template]
    by_kind = np.bincount(kind, share, len(rest)) + np.exp(rest - log_total)
    by_kind = np.append(by_kind, np.exp(others - log_total))
    names = [*shapes.kinds, *RIVALS]
    kinds = {
        names[k]: float(by_kind[k] / by_kind.sum())
        for k in np.argsort(-by_kind, kind="stable")
    }

    log_mass = np.where(
        group == np.arange(len(group)), log_totals(group, masses.log_mass), -np.inf
    )
    chosen = np.argsort(-log_mass, kind="stable")[: min(n, np.isfinite(log_mass).sum())]
    best, errors = np.empty(len(chosen), np.intp), np.empty(len(chosen))
    for row, leader in enumerate(chosen):
        (own,) = np.nonzero(group == leader)
        weight = np.exp(masses.log_mass[own] - log_mass[leader])
        best[row] = own[np.argmax(kind[own] == np.bincount(kind[own], weight).argmax())]
        spread = masses.frequency[own] - masses.frequency[best[row]]
        errors[row] = np.sqrt(weight @ (masses.frequency_error[own] ** 2 + spread**2))
    frequency = masses.frequency[best]
    edges = np.append(space.excluded, [np.nanmin(space.ranges), np.nanmax(space.ranges)])
    solutions = [
        Solution(space, integrator.fitter, masses.pick([i]).starts, view) for i in best
    ]
    candidates = Candidates(
        frequency=frequency,
        frequency_error=errors,
        probability=np.minimum(np.exp(log_mass[chosen] - log_total), 1),
        kind=[names[k] for k in kind[best]],
        template=masses.template[best],
        on_edge=abs(frequency[:, None] - edges).min(axis=1) < space.resolution / 10,
        outliers=np.array([each.outliers for each in solutions]),
        start=np.column_stack(masses.pick(best).starts),
        form=masses.form[best],
    )
    solution = solutions[0]
    has_trend = masses.form[best[0]] != SPOTTED
    if (likeliest := next(iter(kinds))) in RIVALS:
        rival = Starts.plain([len(shapes.priors) + RIVALS.index(likeliest)])
        solution, has_trend = (
            Solution(space, integrator.fitter, rival, space.star.points),
            False,
        )
    return Verdict(
        candidates=candidates,
        kinds=kinds,
        outliers=solution.outliers,
        bandwidth=float(np.nanmax(space.scanned) - edges[-2]),
        searched=(float(edges[-2]), float(np.nanmax(space.scanned))),
        levels=solution.levels if solution.levels.any() else None,
        trend=solution.trend if has_trend and solution.trend.any() else None,
    )


def _tempered(space: Hypotheses, masses: Masses, group: NDArray[np.intp]) -> Masses:
    """Soften the odds between peaks, as real stars show to be needed. The total is kept.

    Those between kinds, or a period and its double, are softened most: with many points
    they rest on fine details of the shapes, which the templates know only roughly. The
    priors of the period and the amplitude are better known, so there they count in full.
    """
    assume = space.assume.trust
    trust = assume.least + (1 - assume.least) * min(assume.sparse / space.star.size, 1)
    f, kind = masses.frequency[group], space.shapes.kind[masses.template]
    doubled = abs(2 * f - f[:, None]) < 2 * space.resolution
    family = _roots(doubled | doubled.T | (group == group[:, None]))
    cell = group * len(space.shapes.kinds) + kind
    own = log_totals(cell, masses.log_mass)
    density = space.density(masses.template, masses.frequency, masses.amplitude)
    log_prior = np.log(density * masses.frequency + 1e-300)
    log_prior = np.bincount(cell, np.exp(masses.log_mass - own) * log_prior)[cell]
    log_mass = masses.log_mass + (trust - 1) * (own - log_prior)
    whole = log_totals(family, masses.log_mass)
    log_mass += assume.peaks * whole - log_totals(family, log_mass)
    log_mass += np.logaddexp.reduce(masses.log_mass) - np.logaddexp.reduce(log_mass)
    return masses._replace(log_mass=log_mass)
