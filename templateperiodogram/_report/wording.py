"""What a result says: the period, its rivals, and any reason to doubt it."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from .._data.lightcurve import LightCurve
from .._measure.detrending import is_like_a_trend
from .._measure.folding import Fold, Removed
from .._templates.prior import RIVALS
from .display import Answer, chance, with_error

_SURE = 0.9
_WORTH_SHOWING, _LEAST_RIVALS = 0.001, 2
_SIGNIFICANT = 0.01  # a false-alarm probability
_CLOSE_CALL = 6  # in chi-square
# A fit is poor if it misses by this many errors, and leaves this share of the variance.
_POOR_EXCESS, _POOR_SHARE = 1.7, 0.05
_RATIOS = {"1/2": "half", "2": "double", "1/3": "a third", "3": "triple"}
_NO_PERIOD = {
    "constant": "is most likely constant",
    "aperiodic": "most likely varies irregularly",
}
_AT_A_LIMIT = (
    "The period is at a limit of the search, and the true one may lie beyond it. "
    "Change minimum_period or maximum_period."
)


class Finding(NamedTuple):
    """What a posterior holds."""

    rows: QTable  # the candidates
    fold: Fold  # of the first
    kinds: dict[str, float]  # best first
    removed: Removed
    searched: tuple[float, float] | None  # the shortest and longest periods
    has_levels: bool  # of several sectors, fields or files
    has_trend: bool
    is_changing: bool  # whether the signal is like that of spots

    @property
    def kind(self) -> str:
        return next(iter(self.kinds))

    @property
    def probability(self) -> float:
        return float(self.rows["probability"][0])

    @property
    def has_period(self) -> bool:
        return self.kind not in RIVALS

    @property
    def is_given(self) -> bool:
        """Whether the user gave the period, so that there was no search."""
        return bool(np.isnan(self.probability))


def of_posterior(found: Finding) -> Answer:
    rows, fold, removed = found.rows, found.fold, found.removed
    curve, period = fold.curve, period_of(rows, 0, fold.curve)
    shown = [x for i, x in enumerate(found.kinds.items()) if i == 0 or x[1] >= 0.05]
    kinds = ", ".join(f"{kind} ({chance(p)})" for kind, p in shown[:3])
    probability = f"{chance(found.probability)} that this period is right"
    if found.is_given:
        facts = [("period", f"{period} (given, not searched for)")]
    elif found.has_period:
        facts = [("period", period), ("probability", probability)]
    else:
        subject = "what is left" if removed.periods else "the star"
        none = f"none: {subject} {_NO_PERIOD[found.kind]}"
        facts = [("period", none), ("best guess", period), ("probability", probability)]
    if not removed.periods:  # What is left of a star is of no kind.
        facts.append(("kind", kinds))
    if found.has_period or found.is_given:
        facts += _beside(fold, removed.periods) + _fitted(fold)
    if removed.window:
        facts.append(_detrended(curve, removed.window))
    elif found.has_trend:
        facts.append(("trend", "slow changes were fitted with the signal, and removed"))
    if found.has_levels:
        facts.append(("levels", "each sector, field or file has its own"))
    if found.searched and not found.is_given:
        shortest, longest = (_rounded(period, 3) for period in found.searched)
        facts.append(
            ("searched", f"periods from {shortest} to {longest} {time_unit(curve)}")
        )

    count = max(int(sum(rows["probability"][1:] >= _WORTH_SHOWING)), _LEAST_RIVALS)
    columns = {"probability": [*map(chance, rows["probability"])], "kind": rows["kind"]}
    if removed.periods:
        del columns["kind"]
    return Answer(facts, _rivals(rows[: count + 1], curve, columns), [*_doubts(found)])


def of_peaks(peaks: QTable, fold: Fold, window: float | None, *, given: bool) -> Answer:
    """The answer of least squares, which has powers in place of probabilities."""
    best, curve, period = peaks[0], fold.curve, period_of(peaks, 0, fold.curve)
    power, false_alarm = np.asarray(peaks["power"]), best["false_alarm_probability"]
    facts = [
        ("period", f"{period} (given, not searched for)" if given else period),
        ("template", str(best["template"])),
        ("power", f"{power[0]:.4f}"),
    ]
    if np.isfinite(false_alarm):
        odds = f"{false_alarm:.2g}" if false_alarm > 1e-99 else "under 1e-99"
        facts.append(("false alarm", f"{odds} that white noise gives such a power"))
    facts += _fitted(fold) + ([_detrended(curve, window)] if window else [])

    doubts = []
    if false_alarm > _SIGNIFICANT:
        doubts.append("There may be no period: noise alone can give a peak this high.")
    elif len(power) > 1 and (power[0] - power[1]) * len(curve.t) < _CLOSE_CALL * (
        1 - power[0]
    ):
        doubts.append("The period is doubtful: the next one fits almost as well.")
    doubts += [_AT_A_LIMIT] if best["on_edge"] else []
    columns = {"power": [f"{x:.4f}" for x in power], "template": peaks["template"]}
    return Answer(facts, _rivals(peaks, curve, columns), [*doubts, *_misfits(fold, window)])


def of_fit(fold: Fold, name: str, period: Any, error: Any, power: Any) -> Answer:
    period = with_error(_number(period), _number(error))
    facts = [
        ("period", f"{period} {time_unit(fold.curve)}"),
        ("template", name),
        ("power", f"{power:.4f}"),
    ]
    return Answer(facts + _fitted(fold))


def period_of(rows: QTable, row: int, curve: LightCurve) -> str:
    digits = with_error(_number(rows["period"][row]), _number(rows["period_error"][row]))
    return f"{digits} {time_unit(curve)}"


def time_unit(curve: LightCurve) -> str:
    return "days" if curve.t_unit in (None, u.one, u.day) else str(curve.t_unit)


def relation(rows: QTable, row: int, curve: LightCurve) -> str:
    """How a row's period is related to the first's, if it is."""
    best, own = np.asarray(rows["frequency"])[[0, row]]
    if rows["harmonic_of"][row] == 0:
        ratio = str(Fraction(best / own).limit_denominator(4))
        return _RATIOS.get(ratio, f"{ratio} times")
    if rows["alias_of"][row] == 0:
        return "yearly alias" if abs(own - best) * curve.day < 0.01 else "daily alias"
    return "nearby peak" if abs(own / best - 1) < 0.01 else ""


def _number(value: Any) -> float:
    return float(getattr(value, "value", value))


def _rivals(rows: QTable, curve: LightCurve, columns: dict[str, Any]) -> list[list[str]]:
    periods, errors = np.asarray(rows["period"]), np.asarray(rows["period_error"])
    others = [
        [
            with_error(periods[i], errors[i]),
            *(str(column[i]) for column in columns.values()),
            relation(rows, i, curve),
        ]
        for i in range(1, len(rows))
    ]
    return [["other periods", *columns, "relation"], *others] if others else []


def _fitted(fold: Fold) -> list[tuple[str, str]]:
    curve, epoch = fold.curve, fold.curve.as_time(fold.epoch)
    unit = getattr(curve.as_difference(1.0), "unit", u.one)
    unit = "" if unit == u.one else f" {unit}"
    sizes = [f"{_rounded(size, 3)}{unit}" for size in np.ptp(fold.shapes, axis=1)]
    if curve.bands:
        sizes = [f"{x} in {band}" for x, band in zip(sizes, curve.bands, strict=True)]
    when = np.ravel(epoch.mjd if isinstance(epoch, Time) else np.asarray(epoch))[0]
    # A ten-thousandth of a cycle is enough to fold by.
    decimals = int(np.clip(np.log10(abs(fold.frequency) + 1e-9) + 5, 0, 10))
    clock = f"MJD ({epoch.scale.upper()}) " if isinstance(epoch, Time) else ""
    scatter = f"{_rounded(fold.scatter, 2)}{unit} about the model"
    if curve.dy is not None:
        scatter += f", or {fold.excess:.1f} times the errors"
    facts = [
        ("amplitude", ", ".join(sizes)),
        ("epoch", f"{clock}{when:.{decimals}f} (phase 0)"),
        ("scatter", scatter),
    ]
    if count := np.count_nonzero(fold.outliers):
        facts.append(("outliers", f"{count} of {len(curve.t)} points, left out of the fit"))
    return facts


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def _detrended(curve: LightCurve, window: float) -> tuple[str, str]:
    return "trend", f"removed (window in {time_unit(curve)}: {window:g})"


def _beside(fold: Fold, earlier: tuple[float, ...]) -> list[tuple[str, str]]:
    """How a period that prewhitening found is related to the first one."""
    if not earlier:
        return []
    curve, first, own = fold.curve, 1 / earlier[0], fold.frequency
    text = f"{min(own / first, first / own):.4f} (the shorter period over the longer)"
    harmonic = round(own / first)
    beat = abs(own - harmonic * first)
    if harmonic and beat * curve.baseline < 1:
        text += (
            "; this may be left over from the first period, if its shape or length changes"
        )
    elif 0 < harmonic < 5 and beat < 0.1 * first:
        text += (
            "; as if the first period's signal were modulated every "
            f"{_rounded(1 / beat, 3)} {time_unit(curve)}"
        )
    return [("ratio", text)]


def _doubts(found: Finding) -> Iterator[str]:
    fold = found.fold
    if not found.has_period:
        if found.is_given:
            yield "The data do not seem to repeat with this period."
        else:
            yield "No period was found. Do not use the best guess without other evidence."
        return
    if found.probability < _SURE:
        none = sum(found.kinds[kind] for kind in RIVALS)
        mostly_none = none > (1 - found.probability) / 2
        reason = "there may be no period" if mostly_none else "other periods also fit"
        yield f"The period is doubtful: {reason}."
    if found.rows["on_edge"][0]:
        yield _AT_A_LIMIT
    if found.is_changing:
        yield "The amplitude and phase change, as those of spots do. This is a mean period."
    else:
        yield from _misfits(fold, found.removed.window)


def _misfits(fold: Fold, window: float | None) -> Iterator[str]:
    if window and is_like_a_trend(fold, window):
        yield (
            "The signal is nearly as slow as the trend, so removing the trend may have "
            "changed it or made it. Use a wider window."
        )
    if fold.excess > _POOR_EXCESS and fold.unexplained > _POOR_SHARE:
        yield (
            f"The fit is poor: the points scatter {fold.excess:.1f} times as much as their "
            "errors. The errors may be too small, or the star may have another shape or a "
            "second period (try prewhiten)."
        )
