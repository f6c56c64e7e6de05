"""From a star's hypotheses to its candidates and their probabilities."""

from collections.abc import Callable

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, Mask, as_count
from .._engine.threads import Workers
from .._leastsquares.model import Model
from .._leastsquares.options import SearchOptions
from .integrate.evidence import Integrator, Masses
from .model.hypotheses import Hypotheses
from .model.limits import Limits
from .search.shortlist import Peaks, Shortlist, Starts
from .verdict import Verdict, normalize

_MOST_CANDIDATES = 500
_RELATIVES = np.array([1 / 2, 2, 1 / 3, 3])
_LEADERS = 3  # the peaks whose relatives are always weighed
_STRONG = 30.0  # log odds in the scan
_NEGLIGIBLE = -9.0  # a log mass, relative to the best


def verdict_of(
    curve: LightCurve, model: Model, options: SearchOptions, report: Callable[[float], None]
) -> Verdict:
    n = as_count(options.n, "n", _MOST_CANDIDATES)
    space = Hypotheses.of(curve, model, Limits.of(curve, options), options.weights)
    verdict = weigh(space, n, options.samples_per_peak, options.n_threads, report)
    if options.period is None:
        return verdict
    # A period that was compared with no other has no probability and no error.
    unknown = np.full(len(verdict.candidates.frequency), np.nan)
    candidates = verdict.candidates._replace(
        probability=unknown, frequency_error=unknown, on_edge=np.zeros(len(unknown), bool)
    )
    return verdict._replace(candidates=candidates)


def weigh(
    space: Hypotheses,
    n: int,
    samples_per_peak: float,
    n_threads: int | None,
    report: Callable[[float], None],
) -> Verdict:
    """`report` is told what share of the work is done."""
    with Workers(n_threads) as workers:
        shortlist, integrator = (
            Shortlist(space, samples_per_peak),
            Integrator(space, workers),
        )
        # With more points, fewer peaks are in the running, and each fit takes longer.
        least = min(16, 30_000 / space.star.size)
        count = max(int(np.clip(3000 / space.star.size, least, 200)), 2 * n, 8)
        rescanned = max(int(min(20_000 / space.star.size, 1000)), count)
        peaks, others = shortlist.peaks(
            rescanned, workers, lambda share: report(0.6 * share)
        )
        masses, rest = _integrate(space, shortlist, integrator, peaks, others, count)
        verdict = normalize(space, integrator, masses, rest, n)
    report(1)
    return verdict._replace(scanned=shortlist.seen)


def _integrate(
    space: Hypotheses,
    shortlist: Shortlist,
    integrator: Integrator,
    peaks: Peaks,
    others: float,
    count: int,
) -> tuple[Masses, Floats]:
    """The peaks that matter, and by kind the log mass of all those that were not fitted."""
    starts = shortlist.starts(peaks.frequency, reach=1)
    odds = starts.log_odds.max(axis=1)
    order = np.argsort(-odds, kind="stable")[: np.isfinite(odds).sum()]
    kept = (np.arange(len(order)) < count) | peaks.reserved[order]
    others = np.logaddexp.reduce(peaks.log_odds[order[~kept]], initial=others)
    starts, scanned = (
        Starts(*(part[order[kept]] for part in starts)),
        peaks.log_odds[order[kept]],
    )
    rows, best = np.arange(len(scanned)), starts.log_odds.argmax(axis=1)
    first = integrator.peaks(best, *(part[rows, best] for part in starts[1:]))
    if not np.isfinite(first.log_mass).any():
        raise ValueError("the limits and the excluded ranges leave no period to search")

    # A period and its double are told apart only by a full fit, so they go together.
    leaders = np.argsort(-first.log_mass, kind="stable")[:_LEADERS]
    relatives = shortlist.starts(
        np.outer(first.frequency[leaders], _RELATIVES).ravel(), reach=0
    )
    parent = np.append(rows, np.repeat(leaders, len(_RELATIVES)))
    starts = Starts(*map(np.concatenate, zip(starts, relatives, strict=True)))
    # Shapes may vary, so on rich data the scan overstates how much templates differ.
    trust = min(
        space.assume.trust.sparse / space.star.size, _STRONG / max(odds.max(), _STRONG)
    )
    lead = starts.log_odds - starts.log_odds[rows, best][parent, None]
    hope = (first.log_mass - first.log_mass.max())[parent, None] + trust * lead
    hope[rows, best] = -np.inf
    peak, j = np.nonzero(_worth_fitting(space, hope))
    masses = first + integrator.peaks(j, *(part[peak, j] for part in starts[1:]))

    near = masses.log_mass > masses.log_mass.max() + _NEGLIGIBLE
    twins = masses.pick(near & space.shapes.two_fold[masses.template])
    masses += integrator.peaks(
        twins.template, twins.frequency, twins.phase + 0.5, twins.amplitude
    )
    return _without_repeats(masses, space.resolution), _rest(space, first, scanned, others)


def _worth_fitting(space: Hypotheses, hope: Floats) -> Mask:
    """The most hopeful pairs of a peak and a template. Each kind's best comes early."""
    priority = hope.copy()
    for kind in range(len(space.shapes.kinds)):
        (own,) = np.nonzero(space.shapes.kind == kind)
        priority[np.arange(len(hope)), own[hope[:, own].argmax(axis=1)]] += 3
    count = int(np.clip(6000 / space.star.size, 36, 200))
    cut = np.sort(priority, axis=None)[-min(count, priority.size)]
    return priority >= max(cut, _NEGLIGIBLE)


def _rest(space: Hypotheses, first: Masses, scanned: Floats, others: float) -> Floats:
    """The peaks left off the shortlist are taken to be like the poorer ones on it."""
    poorer = slice(len(scanned) // 2, None)
    ratio = first.log_mass[poorer] - scanned[poorer]
    ratio = np.minimum(ratio, np.sort(ratio)[int(0.9 * len(ratio))]) - np.log(len(ratio))
    rest = np.full(len(space.shapes.kinds), -np.inf)
    np.logaddexp.at(rest, space.shapes.kind[first.template[poorer]], ratio + others)
    # However many they are, the scan must not overrule the fits.
    return np.minimum(rest, np.logaddexp.reduce(first.log_mass[poorer]) + 5)


def _without_repeats(masses: Masses, resolution: float) -> Masses:
    """Best first, without those that climbed to the same peak as a better one."""
    order = np.argsort(-masses.log_mass, kind="stable")
    masses = masses.pick(order[np.isfinite(masses.log_mass[order])])
    better, worse = np.nonzero(
        abs(masses.frequency - masses.frequency[:, None]) < resolution
    )
    turn = masses.phase[better] - masses.phase[worse]
    same = (better < worse) & (masses.template[better] == masses.template[worse])
    return masses.pick(
        np.setdiff1d(
            np.arange(len(masses.phase)), worse[same & (abs(turn - np.rint(turn)) < 0.2)]
        )
    )
