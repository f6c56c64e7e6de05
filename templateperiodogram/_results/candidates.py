"""The table of a posterior's candidates."""

import dataclasses
from typing import Any

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Mask
from .._inference.answer import Inference
from .._leastsquares.analytic import NoiseStatistics
from .._leastsquares.model import Model
from .._leastsquares.normalization import normalize
from .._leastsquares.parameters import BestFits, Fit, best_fits
from .peak_table import describe, relations

_IGNORED = 1e4  # the factor on an outlier's error


def least_squares(
    curve: LightCurve,
    model: Model,
    found: Inference,
    row: int,
    outliers: Mask,
    normalization: str,
) -> tuple[Fit, Data]:
    """The fit of a candidate's template, and its normalized power."""
    index = found.candidates.template[row] % len(model.templates)
    trusted, alone = ignoring(curve, outliers), model.only(index)
    problem = alone.build_problem(trusted)
    best = best_fits(trusted, alone, problem, found.candidates.frequency[[row]] / curve.day)
    power = normalize(best.power.copy(), normalization, problem.chi2_0)
    fit = Fit(curve, model, best._replace(template=np.array([index])).pick(0), outliers)
    return fit, curve.as_power(power, normalization)[0]


def columns(
    fits: list[tuple[Fit, Data]], found: Inference, *, rough: bool = True
) -> dict[str, Any]:
    """Those of the first candidates, with no units. `rough` is as in `NoiseStatistics`."""
    curve, model, count = fits[0][0].curve, fits[0][0].model, len(fits)
    best = BestFits(*map(np.array, zip(*(fit.best for fit, _ in fits), strict=True)))
    rows, false_alarm = found.candidates, np.full(count, np.nan)
    if not model.free_amplitudes:
        noise = NoiseStatistics(curve, model, "standard", rough=rough)
        false_alarm = noise.probability(best.power, "baluev", found.bandwidth / curve.day)
    power, own = np.stack([power for _, power in fits]), [fit for fit, _ in fits]
    values = describe(curve, model, best, power, false_alarm, rows.on_edge[:count], own)
    return values | _own_columns(curve, found, count)


def unfitted_columns(curve: LightCurve, model: Model, found: Inference) -> dict[str, Any]:
    """Those that need no least squares, whose solver takes seconds to compile."""
    frequency = found.candidates.frequency / curve.day
    return {
        "frequency": frequency,
        "period": 1 / frequency,
        "on_edge": found.candidates.on_edge,
        **relations(curve, model, frequency),
        **_own_columns(curve, found, len(frequency)),
    }


def _own_columns(curve: LightCurve, found: Inference, count: int) -> dict[str, Any]:
    rows = found.candidates
    return {
        "period_error": (curve.day * rows.frequency_error / rows.frequency**2)[:count],
        "probability": rows.probability[:count],
        "kind": rows.kind[:count],
    }


def ignoring(curve: LightCurve, outliers: Mask) -> LightCurve:
    if not outliers.any():
        return curve
    return dataclasses.replace(
        curve, dy=curve.weight**-0.5 * np.where(outliers, _IGNORED, 1)
    )
