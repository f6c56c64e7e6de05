"""A posterior in words, within 80 columns."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np

from .._periodogram.posterior import Posterior
from .._templates.prior import RIVALS

_WIDTH = 80
_SURE = 0.9
_WORTH_SHOWING = 0.001
_RELATIONS = {1 / 2: "half", 2: "double", 1 / 3: "a third", 3: "triple"}


def answer(posterior: Posterior) -> str:
    rows = posterior.candidates
    periods, errors = rows["period"].value, rows["period_error"].value
    kinds = [f"{kind} ({p:.2f})" for kind, p in posterior.kinds.items() if p >= 0.05]
    lines = [
        f"period       {with_error(periods[0], errors[0])} days",
        f"probability  {_probability(posterior.probability)} that this period is right",
        f"kind         {', '.join(kinds[:2])}",
    ]
    (rivals,) = np.nonzero(rows["probability"][1:] >= _WORTH_SHOWING)
    if len(rivals):
        lines += ["", f"{'other periods':26} probability  {'kind':18} relation"]
    for i in rivals + 1:
        relation = _relation(periods[i], periods[0], is_alias=rows["alias_of"][i] == 0)
        probability = _probability(rows["probability"][i])
        period = with_error(periods[i], errors[i])
        lines.append(
            f"{period:26} {probability:12} {rows['kind'][i]:18} {relation}".rstrip()
        )
    for doubt in _doubts(posterior):
        lines += ["", *textwrap.wrap(doubt, _WIDTH)]
    return "\n".join(lines)


def with_error(value: float, error: float) -> str:
    """Two digits of the error, and the value to the same place."""
    decimals = int(np.clip(1 - math.floor(math.log10(error)), 0, 12))
    return f"{value:.{decimals}f} +/- {error:.{decimals}f}"


def _probability(value: float) -> str:
    return "over 0.999" if value > 0.999 else f"{value:.3f}"


def _relation(period: float, best: float, *, is_alias: bool) -> str:
    for ratio, name in _RELATIONS.items():
        if abs(period / best / ratio - 1) < 1e-3:
            return name
    if not is_alias:
        return ""
    return "yearly alias" if abs(1 / period - 1 / best) < 0.01 else "daily alias"


def _doubts(posterior: Posterior) -> Iterator[str]:
    if posterior.kind in RIVALS:
        yield f"The star is most likely {posterior.kind}: do not use this period."
    elif posterior.probability < _SURE:
        yield "The period is doubtful: the data allow other periods, or none."
    if posterior.candidates["on_edge"][0]:
        yield "The period is at a limit of the search: try --min-period or --max-period."
    if count := np.count_nonzero(posterior.outliers > 0.5):
        yield f"Likely outliers: {count} of {len(posterior.outliers)} points."
