"""Drop one star's rows that are no measurements, and give errors to those with none."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._data.lightcurve import scale_of
from ..._data.parsing import Floats, Mask
from ..._data.photometry import Photometry
from .extraction import MISSING, SENTINEL, UNREADABLE

FLAGGED = "flagged"
_NO_ERROR, _NO_BAND = "without an error", "without a band"
_REASONS = (UNREADABLE, MISSING, SENTINEL, FLAGGED, _NO_ERROR, _NO_BAND)
_VISUAL_ERROR = 0.2  # mag; no common way to measure a star is worse than the eye
_CAUTIOUS_PERCENTILE = 90
_FEW_COUNTS = 10  # With more in the emptiest bins, under 1 bin in 20,000 has none.
_SIGMA_PER_MEDIAN_STEP = 1.048  # for the differences of Gaussian noise

# Programs look up the reasons in `meta` by these names, so only the message can be plainer.
_PLAIN_WORDS = {
    SENTINEL: "with a placeholder like 99.99",
    MISSING: "with no measurement or only a limit",
}


class RowCounts(NamedTuple):
    """Numbers of rows."""

    dropped: dict[str, int]  # by reason
    cuts: dict[str, int]  # those that were flagged, by the first cut that they failed
    estimated: int  # those that were kept, and given an error
    kept: Mask  # which ones were kept
    are_counts: bool  # so few that the errors were made from the mean rate

    def __str__(self) -> str:
        words = _PLAIN_WORDS | {FLAGGED: f"{FLAGGED} ({_counts(self.cuts)})"}
        return _counts({words.get(reason, reason): n for reason, n in self.dropped.items()})


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in counts.items())


def cleaned(rows: Photometry, *, optional_errors: bool) -> tuple[Photometry, RowCounts]:
    """The rows that are measurements. With `optional_errors`, those need no error."""
    stated, n_named = (rows.error > 0) & (rows.error < np.inf), np.count_nonzero(rows.band)
    is_whole = 0 < len(rows) == np.count_nonzero(stated) and n_named in (0, len(rows))
    if is_whole and not np.count_nonzero(rows.reason):
        return rows, RowCounts({}, {}, 0, stated, are_counts=False)
    reason = rows.reason.copy()
    counted = _with_empty_bins(rows)
    rows = rows if counted is None else rows.replace(error=counted)
    stated = (rows.error > 0) & (rows.error < np.inf)
    if (stated & (reason == "")).any():
        # Zeros in both columns are padding, and a negative error marks a limit.
        blank = np.isnan(rows.error) | ((rows.error == 0) & (rows.value != 0))
        reason[(reason == "") & ~stated & ~(blank & optional_errors)] = _NO_ERROR
    if (rows.band != "").any():
        reason[(reason == "") & (rows.band == "")] = _NO_BAND

    keep = reason == ""
    counts = Counter(reason[~keep].tolist())
    cuts = {cut: count for cut, count in counts.most_common() if cut not in _REASONS}
    counts[FLAGGED] = sum(cuts.values())
    rows, stated = rows.take(keep), stated[keep]
    estimated = int((~stated).sum()) if stated.any() else 0
    found = RowCounts(
        {name: counts[name] for name in _REASONS if counts[name]},
        cuts,
        estimated,
        keep,
        counted is not None,
    )
    if not len(rows):
        hint = (
            f" (to keep flagged rows, give flag_columns=[]): {_counts(cuts)}"
            if cuts
            else ""
        )
        raise ValueError(
            f"no usable rows: {_counts(found.dropped) or 'there are none'}{hint}"
        )
    rows = rows.replace(error=np.where(stated, rows.error, 0.0))
    return rows.replace(error=_filled(rows)) if estimated else rows, found


def _with_empty_bins(rows: Photometry) -> Floats | None:
    """The errors, if bins with a rate and an error of 0 are what few counts give.

    The root of a bin's own counts would give the low bins most of the weight. So each
    gets the error that its band's mean rate would have.
    """
    empty = (rows.value == 0) & (rows.error == 0)
    if not empty.any() or scale_of(rows.unit) == "mag":
        return None
    error, usable, found = rows.error.copy(), rows.reason == "", False
    for band in np.unique(rows.band[empty & usable]):
        own = usable & (rows.band == band)
        full, none = own & (rows.value > 0) & (rows.error > 0), own & empty
        counts = (rows.value[full] / rows.error[full]) ** 2
        is_whole = len(counts) and np.median(abs(counts - np.rint(counts))) < 0.1
        if is_whole and 0.5 < counts.min() < _FEW_COUNTS:
            one = rows.value[full] / counts  # the rate of one count
            mean, found = rows.value[full | none].mean(), True
            error[full], error[none] = np.sqrt(mean * one), np.sqrt(mean * np.median(one))
    return error if found else None


def _filled(rows: Photometry) -> Floats:
    """Errors for every row, from the others in its band, or else from its scatter."""
    error, stated = rows.error.copy(), rows.error > 0
    usual = np.median(error[stated])
    most = _VISUAL_ERROR if scale_of(rows.unit) == "mag" else np.inf
    order = np.lexsort((rows.time, rows.band))
    _, starts = np.unique(rows.band[order], return_index=True)
    for own in np.split(order, starts[1:]):
        known = error[own[stated[own]]]
        guess = float(np.percentile(known, _CAUTIOUS_PERCENTILE) if len(known) else usual)
        if len(own) > max(2 * len(known), 1):  # Too few are known to speak for the rest.
            step = float(np.median(abs(np.diff(rows.value[own]))))
            guess = max(guess, min(_SIGMA_PER_MEDIAN_STEP * step, most))
        error[own[~stated[own]]] = guess
    return error
