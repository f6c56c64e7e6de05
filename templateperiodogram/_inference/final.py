"""Finish a candidate's fit, with all the freedom and all the points that can show."""

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.phases import wrap
from .._leastsquares.model import Model
from .._model.assumptions import ASSUMED
from .._model.eclipses import WIDTH
from .._model.fit import EVEN, Fit
from .._model.fitting.fitter import DIPPING, PULSING, Fitter, Starts
from .._model.fitting.solution import Solution
from .._model.hypotheses import Hypotheses
from .._model.limits import Limits
from .._search.views import flattened

_LEAST_FOR_A_FREE_SHAPE = 100  # points
# Bins in a cycle, and in an eclipse. They take under 1% from the amplitude of a harmonic
# up to the eighth, and from the depth of a V.
_BINS_IN_A_CYCLE, _BINS_IN_AN_ECLIPSE = 120, 30
_USUAL_WIDTH = 0.08  # half of an eclipse, in cycles
_SEEN = 5.0  # errors


def final_fit(
    curve: LightCurve, model: Model, start: Starts, *, has_eclipses: bool, repeats: bool
) -> Fit:
    """From where the search's fit ended, at the same frequency.

    Free eclipses take the place of a template of narrow ones, which rings, and of any other
    template of eclipses that they fit better. Unless the star `repeats`, its
    shape gets no more freedom.
    """
    (f,), (j,), n_templates = start.frequency, start.hypothesis, len(model.templates)
    n_templates *= 1 if model.positive else 2
    finest = 2 * np.exp(start.own[0, WIDTH]) / _BINS_IN_AN_ECLIPSE
    finest = min(finest if j >= n_templates else np.inf, 1 / _BINS_IN_A_CYCLE) / f
    # No evidence is compared with the search's, so the shape may be as free as it can be.
    free_shape = ASSUMED.signal._replace(rich_points=_LEAST_FOR_A_FREE_SHAPE, rich_signal=0)
    signal = free_shape if repeats else ASSUMED.signal
    limits, assume = Limits(f, f, np.empty((0, 2))), ASSUMED._replace(signal=signal)
    space = Hypotheses.of(curve, model, limits, None, assume, finest, is_final=True)
    narrow, fitter = space.shapes.narrow, Fitter(space, pinned=True)

    def solve(start: Starts) -> Solution:
        is_wave = start.hypothesis[0] < n_templates
        views = flattened(space, is_wave * assume.changes.trend_cycles / f)
        return Solution(space, fitter, start, [space.star, *views][-1].points)

    if j >= n_templates:
        return solve(start).fit()
    if sign := narrow.sign[j]:
        depths = start.amplitude[0] * np.array([1, narrow.second[j]])
        place = narrow.phase[j], narrow.separation[j], 1.3 * narrow.width[j]
        return solve(_eclipsing(start, n_templates, sign, *place, *depths)).fit()
    fit = (shaped := solve(start)).fit()
    if not has_eclipses or space.star.size < _LEAST_FOR_A_FREE_SHAPE:
        return fit
    values = fit.shape(EVEN, 0) / space.star.unit
    phases = EVEN[values.argmax()] + np.array([0, 0.5])
    beside = np.add.outer(phases, _USUAL_WIDTH * np.array([0, -1, 1]))
    depths = np.maximum(fit.shape(beside, 0) @ [1, -0.5, -0.5] / space.star.unit, 0.01)
    start = start._replace(phase=np.array([fit.phase]))
    free = solve(_eclipsing(start, n_templates, 1, phases[0], 0.5, _USUAL_WIDTH, *depths))
    mode = free.mode
    is_better = mode.log_evidence > shaped.mode.log_evidence
    is_better &= mode.amplitude > _SEEN * mode.amplitude_error
    is_better &= 2 * np.exp(mode.own[:, WIDTH]) < assume.eclipses.widest
    return free.fit() if is_better[0] else fit


def _eclipsing(
    start: Starts,
    n_templates: int,
    sign: int,
    phase: float,
    separation: float,
    width: float,
    depth: float,
    second: float,
) -> Starts:
    return start._replace(
        hypothesis=np.array([n_templates + (DIPPING if sign > 0 else PULSING)]),
        phase=wrap(start.phase + phase),
        amplitude=np.array([depth]),
        own=np.array([[second, np.log(width), 0, separation, 1]]),
        eccentric=np.array([abs(separation - 0.5) > 0.01], np.intp),
    )
