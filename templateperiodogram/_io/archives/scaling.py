"""Put the values of one star's files in one unit."""

from typing import Any

import numpy as np
from astropy import units as u

from ..._data.lightcurve import MAG_PER_FLUX, scale_of
from ..._data.magnitudes import Magnitudes, as_magnitudes
from ..._data.parsing import Floats
from ..._data.photometry import Photometry

#: What had to be made up, to turn a file's fluxes into magnitudes.
LEVEL, AMPLITUDE = "level", "level and amplitude"

_FAINTEST = 0.02  # of the usual flux, for a difference that noise takes below zero

Parts = dict[str, Photometry]


def on_one_scale(parts: Parts) -> tuple[Parts, dict[str, str | None]]:
    """Values of unlike units become magnitudes. Also says what each of those lacks."""
    fullest = max(parts, key=lambda name: _fullness(parts[name]))
    lead = parts[fullest]
    for name, rows in parts.items():
        if lead.error.any() != rows.error.any():
            raise ValueError(
                f"{fullest} and {name} cannot be joined: only one has errors; give "
                "error_column none"
            )
    is_alike = all(
        rows.quantity == lead.quantity
        and (rows.unit == lead.unit or _converts(rows.unit, lead.unit))
        for rows in parts.values()
    )
    if is_alike:
        return {name: rows.to(lead.unit) for name, rows in parts.items()}, {}
    if vague := [name for name, rows in parts.items() if scale_of(rows.unit) is None]:
        raise ValueError(
            f"{vague[0]} cannot be joined: its values are in "
            f"{parts[vague[0]].unit or 'no unit'}, and so are not known to be magnitudes "
            "or fluxes; give value_column or scale"
        )
    found = {name: as_magnitudes(rows.light_curve()) for name, rows in parts.items()}
    whole = {name: _whole(parts[name], x) for name, x in found.items() if x.exact}
    if not whole:
        raise ValueError("the files cannot be joined: all are differences, in unlike units")
    calibrated = {name: rows for name, rows in whole.items() if _has_a_zero(parts[name])}
    models = sorted((calibrated or whole).values(), key=_fullness, reverse=True)
    new: Parts = {}
    lacks: dict[str, str | None] = {}
    for name, rows in parts.items():
        if name in calibrated:
            new[name] = whole[name]
            lacks |= {} if scale_of(rows.unit) == "mag" else {name: None}
        elif name in whole:
            shift = _level(rows, models) - _levels(rows, whole[name].value)
            new[name], lacks[name] = (
                whole[name].replace(value=whole[name].value + shift),
                LEVEL,
            )
        else:
            new[name], lacks[name] = _of_differences(rows, models, bool(calibrated))
    return new, lacks


def _fullness(rows: Photometry) -> tuple[float, ...]:
    """Neither the files' names nor their order may settle a tie."""
    return len(rows), rows.time.min(), rows.value.sum()


def _converts(unit: Any, other: Any) -> bool:
    return unit is not None and other is not None and unit.is_equivalent(other)


def _has_a_zero(rows: Photometry) -> bool:
    return scale_of(rows.unit) == "mag" or rows.unit.is_equivalent(u.Jy)


def _whole(rows: Photometry, found: Magnitudes) -> Photometry:
    # `as_magnitudes` gives those of twice the flux.
    zero = (0.5 * rows.unit).to_value(u.ABmag) if rows.unit.is_equivalent(u.Jy) else 0
    error = rows.error if found.dy is None else found.dy
    return rows.replace(value=found.y + zero, error=error, unit=u.mag)


def _of_differences(
    rows: Photometry, models: list[Photometry], are_calibrated: bool
) -> tuple[Photometry, str]:
    """The other files give the star's light. Without that, they give its amplitude."""
    level = _level(rows, models)
    change = rows.value - _medians(rows, rows.value)
    known = {band for model in models for band in model.band.tolist()}
    if are_calibrated and _has_a_zero(rows) and known.issuperset(rows.band.tolist()):
        size, lack = 1 / (level * u.ABmag).to_value(rows.unit), LEVEL
    else:
        light = 10 ** (-0.4 * (models[0].value - _medians(models[0], models[0].value)))
        size, lack = _spread(light) / _spread(change), AMPLITUDE
    flux = np.maximum(1 + size * change, _FAINTEST)
    value, error = (
        level - MAG_PER_FLUX * np.log(flux),
        MAG_PER_FLUX * size / flux * rows.error,
    )
    return rows.replace(value=value, error=error, unit=u.mag, quantity=None), lack


def _level(rows: Photometry, models: list[Photometry]) -> Floats:
    """For each row, its band's median in the fullest file that has it, or in any."""
    level = np.full(len(rows), np.median(models[0].value))
    for model in reversed(models):
        for band in np.intersect1d(rows.band, model.band):
            level[rows.band == band] = np.median(model.value[model.band == band])
    return level


def _levels(rows: Photometry, y: Floats) -> Floats:
    """For each row, the median of its band."""
    return _medians(rows.replace(source=rows.band), y)


def _medians(rows: Photometry, y: Floats) -> Floats:
    """For each row, the median of its band in its source."""
    group = np.unique(np.char.add(rows.band, rows.source), return_inverse=True)[1]
    return np.array([np.median(y[group == k]) for k in range(group.max() + 1)])[group]


def _spread(y: Floats) -> float:
    return float(np.ptp(np.quantile(y, [0.03, 0.97]))) + 1e-300
