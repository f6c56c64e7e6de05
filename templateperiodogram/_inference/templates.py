"""Scan one view of a star, and fit the templates at its best peaks."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._model.fitting.fitter import Starts
from .._model.hypotheses import Hypotheses
from .._model.star import Star
from .._search.shortlist import Peaks, Shortlist, Trials
from .evidence import Integrator, Masses

RELATIVES = np.array([1 / 2, 2, 1 / 3, 3])
#: Log odds in the scan that leave no doubt.
STRONG = 30.0
#: A log mass, relative to the best.
NEGLIGIBLE = -9.0

_LEADERS = 3  # the peaks whose relatives are always weighed
_SPARSE = 40  # points, up to which the scan tells templates apart as well as a fit does
_MANY_POINTS = 2500  # With more, a shape's best peak is fitted only if it scores well.
# A peak is fitted unless it is likely to end this far behind in log mass, and has less than
# this share of the leader's log odds in the scan.
_OUT_OF_REACH, _RIVAL = 20.0, 0.7
_LEAST_FITS = 6
_BRIEF_FITS, _BRIEF_PEAKS = 3, 20
_EARLY = 4.0  # the head start of each kind's best template, in log odds


class TemplateScan:
    """The templates' peaks in one view of the star."""

    def __init__(
        self,
        space: Hypotheses,
        integrator: Integrator,
        view: Star,
        *,
        whole: "TemplateScan | None" = None,
        near: Floats | None = None,
        restored: bool = False,
    ) -> None:
        """With `near`, only those frequencies are tried. With a `whole` one, it is brief.

        The fits begin in the view too, unless it has its sources' levels `restored`.
        """
        self._space, self._integrator, self._near = space, integrator, near
        self.star, self._view = view, space.star if restored else view
        self._brief = whole is not None
        seen = dataclasses.replace(space, star=view)
        shared = whole.shortlist if whole else None
        self.shortlist: Shortlist = Shortlist(seen, integrator.workers, shared)

    def scan(self, n: int = 1) -> Masses:
        """Fit the best template at each of the best peaks, of which `n` are wanted."""
        # With more points, fewer peaks are in the running, and each fit takes longer.
        least = min(16, 15_000 / self.star.size)
        count = max(int(np.clip(3000 / self.star.size, least, 200)), n + 3)
        rescanned = max(int(min(20_000 / self.star.size, 1000)), count)
        if self._brief:
            count, rescanned = max(n, _BRIEF_FITS), max(n, _BRIEF_PEAKS)
        if len(obvious := self.shortlist.obvious if self._near is None else self._near):
            none = np.zeros(len(obvious))
            peaks, others = Peaks(obvious, none, none > 0), -np.inf
        else:
            peaks, others = self.shortlist.peaks(rescanned)
        is_hasty = self._brief or self.star.size >= _MANY_POINTS
        trials = self.shortlist.trials(
            peaks.frequency, reach=int(not (len(obvious) or is_hasty))
        )
        odds = trials.log_odds.max(axis=1)
        order = np.argsort(-odds, kind="stable")[: np.isfinite(odds).sum()]
        reserved = peaks.reserved[order] & (not is_hasty)
        kept = (np.arange(len(order)) < count) | reserved
        order, best = order[kept], trials.log_odds.argmax(axis=1)
        # The leaders come first, so that the others can be given up sooner.
        self.first = self._fit(trials, order[:2], best[order[:2]])
        count = self._in_the_running(odds[order])
        self._ceiling = self.first.top - _OUT_OF_REACH if count < len(order) else np.inf
        order = order[: max(n + 1, _LEAST_FITS, count)]
        self.first += self._fit(trials, order[2:], best[order[2:]])
        unfitted = np.setdiff1d(np.flatnonzero(np.isfinite(odds)), order)
        self._others = np.logaddexp.reduce(peaks.log_odds[unfitted], initial=others)
        self._others = -np.inf if len(obvious) else self._others
        self._trials = Trials(*(part[order] for part in trials))
        self._scanned = peaks.log_odds[order]
        return self.first

    def also(self, templates: Mask, count: int) -> Masses:
        """The best few fits of these templates, however low the scan ranks them."""
        odds = np.where(templates, self._trials.log_odds, -np.inf)
        odds[np.arange(len(odds)), self.first.template] = -np.inf
        best = np.argsort(-odds, axis=None)[: min(count, np.isfinite(odds).sum())]
        return self._fit(self._trials, *np.unravel_index(best, odds.shape))

    def others(self, *, thorough: bool) -> Masses:
        """The other templates at those peaks, and at the leaders' relatives."""
        space, first = self._space, self.first
        rows, best = np.arange(len(first.phase)), first.template
        # A period and its double are told apart only by a full fit, so they go together.
        leaders = np.argsort(-first.log_mass, kind="stable")[:_LEADERS]
        relatives = self.shortlist.trials(
            np.outer(first.frequency[leaders], RELATIVES).ravel(), reach=0
        )
        parent = np.append(rows, np.repeat(leaders, len(RELATIVES)))
        trials = Trials(*map(np.concatenate, zip(self._trials, relatives, strict=True)))
        # Shapes may vary, so on rich data the scan overstates how much templates differ.
        strongest = max(self._trials.log_odds.max(), STRONG)
        trust = min(_SPARSE / self.star.size, STRONG / strongest)
        lead = trials.log_odds - trials.log_odds[rows, best][parent, None]
        hope = (first.log_mass - first.log_mass.max())[parent, None] + trust * lead
        if self.star.is_dense:  # A mirror image must not win by its template alone.
            same = leaders, best[leaders[0]]
            hope[same] = np.where(np.isfinite(hope[same]), 0, -np.inf)
        if not self.star.in_magnitudes:  # The few shapes that are left vary widely.
            hope[leaders[0]] = np.where(np.isfinite(hope[leaders[0]]), 0, -np.inf)
        hope[rows, best] = -np.inf
        size = self.star.size
        count = int(
            np.clip(6000 / size * min(_SPARSE / size, 1), min(16, 5 + 6e3 / size), 200)
        )
        count = count if thorough else 4
        masses = self._fit(trials, *np.nonzero(_worth_fitting(space, hope, count)))

        every = first + masses
        near = every.log_mass > every.log_mass.max() + NEGLIGIBLE
        twins = every.pick(near & space.shapes.two_fold[every.template]).starts
        turned = twins._replace(phase=twins.phase + 0.5)
        return masses + self._integrator.shaped(turned, self._view)

    def rest(self) -> Floats:
        """By template, the log mass of the peaks that were not fitted.

        They are taken to be like the poorer ones that were.
        """
        shapes, first = self._space.shapes, self.first
        poorer = slice(len(self._scanned) // 2, None)
        ratio = first.log_mass[poorer] - self._scanned[poorer]
        if not len(ratio):
            return np.full(len(shapes.priors), -np.inf)
        ratio = np.minimum(ratio, np.sort(ratio)[int(0.9 * len(ratio))]) - np.log(
            len(ratio)
        )
        rest = np.full(len(shapes.priors), -np.inf)
        np.logaddexp.at(rest, first.template[poorer], ratio + self._others)
        if not np.isfinite(rest).any():
            return rest
        # However many they are, the scan must not overrule the fits.
        most = min(np.logaddexp.reduce(first.log_mass[poorer]) + 5, self._ceiling)
        return rest - np.fmax(np.logaddexp.reduce(rest) - most, 0)

    def _in_the_running(self, odds: Floats) -> int:
        """How many peaks, if the scan overstates each as much as it does the leaders."""
        if not (lead := self.first.top - self._integrator.null) > _OUT_OF_REACH:
            return len(odds)
        share = min(1 - _OUT_OF_REACH / lead, _RIVAL)
        return int(np.count_nonzero(odds > share * odds[0])) if odds[0] > 0 else len(odds)

    def _fit(self, trials: Trials, peak: NDArray[np.intp], j: NDArray[np.intp]) -> Masses:
        starts = Starts.plain(j, *(part[peak, j] for part in trials[1:]))
        return self._integrator.shaped(starts, self._view)


def _worth_fitting(space: Hypotheses, hope: Floats, count: int) -> Mask:
    """The most hopeful pairs of a peak and a template. Each kind's best comes early."""
    priority = hope.copy()
    is_of = space.shapes.is_trained_as
    best = np.where(is_of, np.maximum(hope[:, None], -1e300), -np.inf).argmax(axis=2)
    priority[np.arange(len(hope))[:, None], best] += _EARLY
    cut = np.sort(priority, axis=None)[-min(count, priority.size)]
    return priority >= max(cut, NEGLIGIBLE)
