"""The periodograms' `posterior` method."""

from collections.abc import Mapping

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, as_count
from .._inference import grid
from .._inference.peaks import excluded_ranges
from .._inference.posterior.hypotheses import Hypotheses
from .._inference.posterior.limits import Limits
from .._inference.posterior.verdict import Verdict
from .._inference.posterior.weigh import weigh
from .._inference.progress import progress_bar
from .._model.model import Model
from .posterior import Posterior, Removed
from .trends import one_duration, search_detrended

_MOST_CANDIDATES = 500


class Probable:
    _curve: LightCurve
    _model: Model
    normalization: str

    def posterior(
        self,
        n: int = 5,
        *,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        minimum_period: Data = None,
        maximum_period: Data = None,
        exclude_frequencies: Data = None,
        exclude_periods: Data = None,
        weights: Mapping[str, float] | None = None,
        period: Data = None,
        detrend: Data = None,
        n_threads: int | None = None,
        progress: bool = False,
    ) -> Posterior:
        """The most probable periods and kinds, given each template's `Prior`.

        The amplitude, phase, bands' means, shape, noise and outliers are integrated out.
        A template with a prior is searched where its ``period_range`` meets the limits.
        One with neither range nor limits is searched from half a cycle in the baseline
        to at least 24 cycles a day, or to the Nyquist frequency of evenly spaced times.

        Parameters
        ----------
        n : int, optional
            The most candidates to return, up to 500.
        samples_per_peak : float, optional
            How many frequencies are scanned across the width of a peak.
        nyquist_factor, minimum_frequency, maximum_frequency : optional
            As for `autofrequency`, as are ``minimum_period`` and ``maximum_period``. The
            shortest period may repeat up to 1e7 times over the baseline.
        exclude_frequencies, exclude_periods : sequence of (low, high), optional
            Ranges that the period is known not to lie in.
        weights : dict, optional
            A factor on the prior weight of each kind that it names. 0 rules a kind out.
        period : float or `~astropy.units.Quantity`, optional
            A known period, at which to fit in place of a search. The result's
            ``probability`` and ``period_error`` are then NaN.
        detrend : float or `~astropy.units.Quantity`, optional
            First remove each band's slow changes, with a sliding window this wide. It
            should be several periods. Without a unit, this and ``period`` are in that
            of the times.
        n_threads, progress : optional
            As for `power`. The result does not depend on the number of threads.

        Returns
        -------
        Posterior
        """
        curve, n = self._curve, as_count(n, "n", _MOST_CANDIDATES)
        grid.check_factors(samples_per_peak, nyquist_factor)
        ends = grid.given_limits(
            curve, (minimum_frequency, maximum_frequency), (minimum_period, maximum_period)
        )
        low, high = (None if end.value is None else end.value * curve.day for end in ends)
        excluded = excluded_ranges(curve, exclude_frequencies, exclude_periods) * curve.day
        if period is not None:
            if low is not None or high is not None or len(excluded):
                raise ValueError(
                    "a known period is not searched for, so it takes no limits"
                )
            low = high = curve.day / one_duration(curve, period, "period")
        limits = Limits(low, high, excluded, nyquist_factor)

        def search(curve: LightCurve) -> Posterior:
            space = Hypotheses.of(curve, self._model, limits, weights)
            with progress_bar(100, show=progress) as report:
                verdict = weigh(
                    space,
                    n,
                    samples_per_peak,
                    n_threads,
                    lambda share: report(int(100 * share)),
                )
            if period is not None:
                verdict = _as_given(verdict)
            return Posterior(curve, self._model, verdict, self.normalization)

        if detrend is None:
            return search(curve)
        window = one_duration(curve, detrend, "detrend")
        found = search_detrended(
            curve, window, search, lambda x: x._best_fold if x._has_period else None
        )
        found._removed = Removed(curve.y - found._curve.y, window)
        return found


def _as_given(verdict: Verdict) -> Verdict:
    """A period that was compared with no other has no probability and no error."""
    unknown = np.full(len(verdict.candidates.frequency), np.nan)
    candidates = verdict.candidates._replace(
        probability=unknown, frequency_error=unknown, on_edge=np.zeros(len(unknown), bool)
    )
    return verdict._replace(candidates=candidates)
