"""What a user should know about an answer, and what to do about it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from .._data.parsing import Floats
from .._inference.answer import likeliest, periodic
from .._measure.folding import Fold, Removed
from .._signals.modes import Mode
from .._templates.prior import NULL_KINDS
from .display import with_error

_SURE = 0.9
_FEW_CYCLES = 3
_WANDERING = 0.02  # cycles
_CHANGING, _LEAST_MOVED = 4.0, 0.002  # errors, and cycles
# A fit is poor if it misses by this many errors, and leaves this share of the variance.
_MANY_CYCLES = 30  # With fewer, the beat of two modes can pass for a change of period.
_POOR_EXCESS, _POOR_SHARE = 1.7, 0.05
AT_A_LIMIT = (
    "The period is at a limit of the search, and the true one may lie beyond it. "
    "Change minimum_period or maximum_period."
)


class Finding(NamedTuple):
    """What a posterior holds."""

    rows: QTable  # the candidates, without the columns of least squares
    fold: Fold  # of the first
    kinds: dict[str, float]  # best first
    families: dict[str, float]  # the same
    removed: Removed
    searched: tuple[float, float] | None  # the shortest and longest periods
    has_levels: bool  # of several sectors, fields or files
    error_scales: Floats | None
    has_trend: bool
    is_sign_unsure: bool  # whether the values fit as magnitudes and as fluxes
    is_irregular: bool  # whether its cycles all differ, as those of spots do

    @property
    def kind(self) -> str:
        return likeliest(self.kinds)

    @property
    def probability(self) -> float:
        return float(self.rows["probability"][0])

    @property
    def has_period(self) -> bool:
        return self.kind not in NULL_KINDS

    @property
    def is_given(self) -> bool:
        """Whether the user gave the period, so that there was no search."""
        return bool(np.isnan(self.probability))


def notes_on(
    found: Finding, other: Mode | None, change: tuple[float, float]
) -> Iterator[tuple[str, str]]:
    """Each note's name and sentence. `change` is dP/dt and its error."""
    fold = found.fold
    if found.is_sign_unsure:
        yield guessed_scale(fold.scale)
    if found.probability < _SURE:
        mostly_none = 1 - periodic(found.kinds) > (1 - found.probability) / 2
        yield "doubtful", _doubt(found, mostly_none=mostly_none)
    if (cycles := fold.frequency * fold.curve.baseline) < _FEW_CYCLES:
        yield (
            "few_cycles",
            f"The data cover only {cycles:.1f} cycles, so the star may not repeat. Add "
            "earlier or later data.",
        )
    if found.rows["on_edge"][0]:
        yield "at_limit", AT_A_LIMIT
    if found.is_irregular:
        yield (
            "changing",
            "The amplitude and phase change from cycle to cycle. Use this as a mean "
            "period, and not to predict epochs.",
        )
        return
    # The cycles by which that change moves the ends of the data from the middle.
    moved = change[0] * cycles**2 / 8
    is_drifting = abs(change[0]) > _CHANGING * change[1]
    is_drifting = is_drifting and abs(moved) > _LEAST_MOVED and cycles > _MANY_CYCLES
    # Another mode moves the timings too.
    is_drifting = is_drifting and not (other and other.kind != "modulation")
    if is_drifting:
        yield (
            "period_change",
            f"The period changes, by dP/dt = {with_error(*change)}. The period given is "
            "the mean one. See timings() before you predict an epoch.",
        )
    elif fold.wander > _WANDERING and not (other and other.probability > _SURE):
        yield (
            "changing",
            f"The phase strays from a steady period by {fold.wander:.2f} cycles (rms). The "
            "period given is the mean one. See timings() before you predict an epoch.",
        )
    if other and other.probability > _SURE:
        period = f"{fold.curve.as_duration(fold.curve.day / other.frequency):.6g}"
        what = (
            "The signal is modulated every"
            if other.kind == "modulation"
            else "There is another period, of"
        )
        yield "second_period", f"{what} {period}. See modes() for all the signals."
    elif not is_drifting:
        yield from misfits(fold, found.removed.window)


def _doubt(found: Finding, *, mostly_none: bool) -> str:
    if mostly_none:
        return (
            "The period is doubtful: there may be no period. Check in a plot that the "
            "cycles repeat, or add data from another season."
        )
    text = "The period is doubtful: other periods also fit."
    if len(periods := np.asarray(found.rows["period"])) < 2:
        return f"{text} Add data."
    if abs(abs(np.log2(periods[1] / periods[0])) - 1) < 0.01:
        advice = "The longer one is right if its two minima differ, or if this is a binary."
    else:
        advice = "To tell them apart, add data from another time of night or of the year."
    return f"{text} Look at the next with at({periods[1]:.6g}). {advice}"


def guessed_scale(scale: str | None) -> tuple[str, str]:
    taken, other = ("fluxes", "mag") if scale == "flux" else ("magnitudes", "flux")
    return (
        "guessed_scale",
        f"The values have no unit, and were taken for {taken}. The curve fits about as "
        f"well upside down. If they are not {taken}, give scale={other!r}.",
    )


def no_period(*, is_given: bool) -> dict[str, str]:
    text = (
        "No period was found. Do not use the best guess without other evidence. If you "
        "know the kind of star or a range of periods, search again with those."
    )
    if is_given:
        text = "The data do not seem to repeat with this period. Search for one."
    return {"no_period": text}


def misfits(fold: Fold, window: float | None) -> Iterator[tuple[str, str]]:
    if window and fold.is_like_a_trend(window):
        yield (
            "like_the_trend",
            "The signal is nearly as slow as the trend, so removing the trend may have "
            "changed it or made it. Use a wider window.",
        )
    if fold.excess > _POOR_EXCESS and fold.unexplained > _POOR_SHARE:
        yield (
            "poor_fit",
            f"The fit is poor: the points scatter {fold.excess:.1f} times as much as their "
            "errors. The errors may be too small, or the star may have another shape or a "
            "second period (try prewhiten).",
        )
