"""The table of peaks, and how its rows are related."""

import itertools
from typing import Any

import numpy as np
from astropy.table import QTable
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, Mask
from .._leastsquares.model import Model
from .._leastsquares.parameters import BestFits, Fit
from .._migrations.versions import release
from .._report.columns import PEAK_COLUMNS
from .fit import plain_parameters

_YEAR = 365.256
_RELATIONS = ("harmonic_of", "alias_of")
_RATIOS = np.array([p / q for p, q in itertools.permutations(range(1, 5), 2)])


def tabulate(curve: LightCurve, values: dict[str, Any]) -> QTable:
    """The table of `describe`'s values, and of any more."""
    measures = {column.name: column.measures for column in PEAK_COLUMNS}
    columns = {name: curve.as_quantity(x, measures.get(name)) for name, x in values.items()}
    bands = {"bands": list(curve.bands)} if curve.bands else {}
    return QTable(columns, meta={**bands, "version": release()})


def describe(
    curve: LightCurve,
    model: Model,
    best: BestFits,
    power: Data,
    false_alarm: Floats,
    on_edge: Mask,
    fits: list[Fit] | None = None,
) -> dict[str, Any]:
    """Each of `PEAK_COLUMNS`, with no unit. The `fits` are by default those of `best`."""
    none = np.zeros(len(curve.t), bool)
    fits = fits or [Fit(curve, model, best.pick(i), none) for i in range(len(power))]
    amplitude, phase, offset = plain_parameters(curve, model, best)
    frequency_error = np.array([fit.errors.frequency for fit in fits])
    amplitude_error = _like(amplitude, [fit.errors.amplitude for fit in fits])
    epoch = _like(phase, [fit.epochs for fit in fits])
    return {
        "frequency": best.frequency,
        "period": 1 / best.frequency,
        "period_error": frequency_error / best.frequency**2,
        "power": power,
        "false_alarm_probability": false_alarm,
        "template": np.array(model.names)[best.template],
        "amplitude": amplitude,
        "amplitude_error": amplitude_error,
        "phase": phase,
        "epoch": epoch,
        "offset": offset,
        "on_edge": on_edge,
        **relations(curve, model, best.frequency),
        "reduced_chi2": np.array([fit.reduced_chi2 for fit in fits]),
    }


def relations(curve: LightCurve, model: Model, frequency: Floats) -> dict[str, Any]:
    """The columns that name an earlier row of which each is a harmonic, or an alias."""
    if len(frequency) < 2:
        return {name: np.array([-1] * len(frequency), np.int64) for name in _RELATIONS}
    frequency, resolution = frequency * curve.day, curve.day / curve.baseline
    aliases = _alias_of(frequency, resolution, model.shapes.shape[-1])
    return dict(
        zip(_RELATIONS, (_harmonic_of(frequency, resolution), aliases), strict=True)
    )


def _like(column: Floats, by_band: list[Floats]) -> Floats:
    """Rows of values by band, cut to one value if `column` has one."""
    return np.array([x if column.ndim > 1 else x[0] for x in by_band]).reshape(column.shape)


def _harmonic_of(frequency: Floats, resolution: float) -> NDArray[np.int64]:
    return _first_relative(
        frequency, lambda f, better: abs(f - better * _RATIOS) < resolution / 2
    )


def _alias_of(frequency: Floats, resolution: float, n_harmonics: int) -> NDArray[np.int64]:
    """Frequencies are in cycles a day. A cadence must repeat to cause aliases."""
    days = range(4) if resolution < 1 else [0]
    years = range(-2, 3) if resolution < 1 / _YEAR else [0]
    # Nights repeat every solar day and, for one star, every sidereal day.
    shifts = {abs(k + m / _YEAR) for k in days for m in (*years, k)} - {0}
    # Two similar eclipses put the signal, and so its aliases, at twice the frequency.
    halves = {shift / 2 for shift in shifts} if n_harmonics > 1 else set()
    offsets = np.array(sorted(shifts | halves))

    def related(f: float, better: Floats) -> Mask:
        miss = np.minimum(abs(abs(f - better) - offsets), abs(f + better - offsets))
        return miss < resolution / 4

    return _first_relative(frequency, related)


def _first_relative(frequency: Floats, related: Any) -> NDArray[np.int64]:
    """For each row, the first row above it that it is related to, or -1."""
    parents = np.full(len(frequency), -1, np.int64)
    for row, f in enumerate(frequency):
        (matches,) = related(f, frequency[:row, None]).any(axis=1).nonzero()
        if len(matches):
            parents[row] = matches[0]
    return parents
