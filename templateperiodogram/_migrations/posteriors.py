"""Posteriors up to format 3 stored no fit, and gave least-squares fits as candidates."""

from typing import Any

import numpy as np

from .._data.magnitudes import without
from .._inference.answer import Candidates, Inference
from .._inference.final import final_fit
from .._model.changes import Change
from .._model.fitting.fitter import Starts
from .._model.hypotheses import assumed_scale
from .._results import candidates
from .._results.fit import TemplateFit


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Today's state. The numbers that the stored one gave stay as they were."""
    if "verdict" not in state:
        return state
    old, curve, model = state["verdict"], state["curve"], state["model"]
    rows, t = old["candidates"], np.sort(curve.t - curve.centre) / curve.day
    changes = [_stretched(t, old.get("stretch", 0), f) for f in rows["frequency"]]
    rows = {name: rows.get(name) for name in Candidates._fields} | {"change": changes}
    found = Inference(
        candidates=Candidates(**rows),
        kinds=old["kinds"],
        outliers=old["outliers"],
        bandwidth=old["bandwidth"],
        searched=old.get("searched"),
        scanned=old.get("scanned", np.empty((2, 0)))[0],
        is_sign_unsure=old.get("is_sign_unsure", False),
    )
    slow = {name: old[name] for name in ("levels", "trend") if old.get(name) is not None}
    steady = (
        without(curve, np.sum([*slow.values()], axis=0), assumed_scale(curve, model))
        if slow
        else curve
    )
    fits = [
        candidates.least_squares(steady, model, found, row, x > 0.5, state["normalization"])
        for row, x in enumerate(rows["outliers"])
    ]
    # Format 1 stored no starts, and its false alarms compared the templates in every band.
    rough = rows["start"] is not None and old.get("has_rough_false_alarms", True)
    if rows["start"] is None:
        places = rows["template"], rows["frequency"], [x.best.phase[0] for x, _ in fits]
        start = Starts.plain(*places, np.full(len(fits), 3.0)).rows
        found = found._replace(candidates=found.candidates._replace(start=start))
    if (scales := old.get("error_scales")) is not None:
        curve = curve.with_error_scales(1 / scales)
    first = Starts.of_row(np.asarray(found.candidates.start[0]), changes[0])
    fit = final_fit(curve, model, first, has_eclipses=False, repeats=True)
    background = fit.background._replace(outliers=rows["outliers"][0], error_scales=scales)
    return (
        {"meta": {}, "removed": {}, "version": None}
        | state
        | {
            "curve": curve,
            "found": found,
            "fit": fit._replace(background=background._replace(**slow)),
            "columns": candidates.columns(fits, found, rough=rough),
            "best_fit": TemplateFit(*fits[0]),
        }
    )


def _stretched(t: Any, rate: float, frequency: float) -> Change | None:
    """The period changed at a steady `rate`, and the ends of the data were on time."""
    if not rate:
        return None
    cycles = np.log1p(np.maximum(rate * t, -0.99))
    even = t[0] + np.ptp(t) * (cycles - cycles[0]) / (cycles[-1] - cycles[0])
    return Change(t, frequency * (t - even), np.ones(len(t)))
