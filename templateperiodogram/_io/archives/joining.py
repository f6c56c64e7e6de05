"""One star from several files or tables, on one clock and one scale."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._data.lightcurve import MAG_PER_FLUX, LightCurve, scale_of
from ..._data.magnitudes import as_magnitudes
from ..._data.parsing import Mask
from ..._data.photometry import Photometry
from . import clocks
from .declared.names import key
from .report import Reading

_LONGEST_GAP = 40_000  # days, between files whose times have one name and no known origin
_SAME_STAR = 0.1  # degrees, which put a barycentric time out by under a second
_MOST_CYCLES = 0.05  # by which files may be out of step


class Joined(NamedTuple):
    rows: Photometry
    meta: dict[str, Any]
    unnamed: list[str]  # bands that are named after their files, which gave them no name
    readings: list[Reading]

    def light_curve(self) -> LightCurve:
        """With the rows of the input that it holds, and dates if the input had them."""
        curve = dataclasses.replace(self.rows.light_curve(), used=self._used())
        dates = [each.dates for each in self.readings]
        if not len(curve.t) or any(each is None for each in dates):
            return curve
        like, is_converted = cast(Time, dates[0]), curve.t[0] > clocks.MJD
        form, scale = ("jd", "tdb") if is_converted else ("mjd", like.scale)
        times = Time(curve.t, format=form, scale=scale)
        times.format = like.format
        return dataclasses.replace(curve, t=(times - times[0]).jd, start=times[0])

    def _used(self) -> Mask:
        """As in `LightCurve.used`. A table's first series goes on from the last one."""
        kept = [x.tally.kept.reshape(len(x.columns.series), -1) for x in self.readings]
        lines, rows = np.cumsum(
            [(1, 0), *(np.subtract(x.shape, (1, 0)) for x in kept)], 0
        ).T
        used = np.zeros((lines[-1], rows[-1]), bool)
        for i, each in enumerate(kept):
            used[lines[i] - 1 : lines[i + 1], rows[i] : rows[i + 1]] = each
        return used


def join(readings: Mapping[str, Reading], coordinates: Any = None) -> Joined:
    """By each one's name. A lone one keeps its own times."""
    given = None if coordinates is None else clocks.as_position(coordinates)
    if len(readings) == 1:
        (only,) = readings.values()
        return Joined(only.rows, only.meta, [], [only])
    if empty := [name for name, each in readings.items() if not len(each.rows)]:
        raise ValueError(f"{empty[0]} cannot be joined: it has no usable rows")
    notes: list[str] = []
    parts, system, seconds = _on_one_clock(readings, given or _position(readings))
    if seconds:
        notes.append(
            f"the star's position is unknown, so the files may be {seconds:.0f} seconds "
            "out of step: give coordinates"
        )
    parts = _on_one_scale(parts, notes)
    stems = [Path(name).stem for name in parts]
    labels = stems if len(set(stems)) == len(stems) else list(parts)
    rows, unnamed = [], []
    for label, part in zip(labels, parts.values(), strict=True):
        unnamed += [label] * (not part.band[0])
        band = part.band if part.band[0] else np.full(len(part), label)
        rows.append(part.replace(band=band, source=np.char.add(label, part.source)))
    files = {name: each.meta for name, each in readings.items()}
    own = {"time_system": system, "clock_error": seconds, "notes": notes, "files": files}
    return Joined(
        Photometry.joined(rows),
        next(iter(files.values())) | own,
        unnamed,
        [*readings.values()],
    )


def remarks(meta: Mapping[str, Any]) -> list[str]:
    """The notes on each file, and on their joining."""
    files = meta.get("files", {}).items()
    own = [f"{Path(name).name}: {note}" for name, each in files for note in each["notes"]]
    return [*own, *meta.get("notes", ())]


def check_in_step(meta: Mapping[str, Any], days: float) -> None:
    """Refuse a period that the files' remaining disagreement would spoil."""
    if (seconds := meta.get("clock_error", 0)) > _MOST_CYCLES * 86400 * days:
        raise ValueError(
            f"the files cannot be joined without coordinates: they may be {seconds:.0f} "
            f"seconds out of step, which is too much for a period of {days:.4g} days"
        )


def _position(readings: Mapping[str, Reading]) -> tuple[float, float] | None:
    known = {name: each.position for name, each in readings.items() if each.position}
    if not known:
        return None
    first, last = min(known, key=known.__getitem__), max(known, key=known.__getitem__)
    (ra, dec), (other_ra, other_dec) = known[first], known[last]
    across = ((ra - other_ra + 180) % 360 - 180) * np.cos(np.radians(dec))
    if (apart := np.hypot(across, dec - other_dec)) > _SAME_STAR:
        raise ValueError(
            f"{first} and {last} cannot be joined: their positions are {apart:.2g} degrees "
            "apart; if they are of one star, give coordinates"
        )
    return known[first]


def _on_one_clock(
    readings: Mapping[str, Reading], position: tuple[float, float] | None
) -> tuple[dict[str, Photometry], str | None, float]:
    """The rows, the name of their clock, and the seconds by which they may disagree."""
    parts = {name: each.rows for name, each in readings.items()}
    systems = {each.system for each in readings.values()}
    first = next(iter(readings.values()))
    if unknown := [name for name, each in readings.items() if each.system.origin is None]:
        spellings = {key(each.columns.time) for each in readings.values()}
        gap = np.ptp([np.median(rows.time) for rows in parts.values()])
        if len(systems) > 1 or len(spellings) > 1 or gap > _LONGEST_GAP:
            raise ValueError(
                f"{unknown[0]} cannot be joined: the zero point of its times "
                f"({readings[unknown[0]].columns.time!r}) is unknown; name that column "
                "as in 'MJD' or 'HJD-2450000', or use whole Julian dates"
            )
        return parts, first.meta["time_system"], 0.0
    if len(systems) == 1 and position is None:
        return parts, str(first.system), 0.0
    for name, each in readings.items():
        times = clocks.converted(each.rows.time, each.system, position)
        parts[name] = each.rows.replace(time=times)
    places = {clocks.BARYCENTRE} if position else {system.place for system in systems}
    worst = max(places, key=clocks.LIGHT_SECONDS.__getitem__)
    seconds = clocks.LIGHT_SECONDS[worst] * (len(places) > 1)
    name = str(clocks.System(0, "tdb", worst))
    return parts, name + (f", to {seconds:.0f} s" if seconds else ""), seconds


def _on_one_scale(parts: dict[str, Photometry], notes: list[str]) -> dict[str, Photometry]:
    """Values of unlike units become magnitudes."""
    (first, lead), *others = parts.items()
    for name, rows in others:
        if lead.error.any() != rows.error.any():
            raise ValueError(
                f"{first} and {name} cannot be joined: only one has errors; give "
                "error_column none"
            )
    units = [rows.unit for rows in parts.values()]
    is_alike = all(
        unit == units[0] or (None not in (unit, units[0]) and unit.is_equivalent(units[0]))
        for unit in units
    )
    if vague := [name for name, rows in parts.items() if scale_of(rows.unit) is None]:
        if is_alike:
            return parts
        raise ValueError(
            f"{vague[0]} cannot be joined: its values are in "
            f"{parts[vague[0]].unit or 'no unit'}, and so are not known to be magnitudes "
            "or fluxes; give value_column or scale"
        )
    found = {name: as_magnitudes(rows.light_curve()) for name, rows in parts.items()}
    exact = [name for name in parts if found[name].exact]
    if is_alike and len(exact) in (0, len(parts)):
        return parts
    if not exact:
        raise ValueError("the files cannot be joined: all are differences, in unlike units")
    return _as_magnitudes(parts, found, exact, notes)


def _as_magnitudes(
    parts: dict[str, Photometry], found: dict[str, Any], exact: list[str], notes: list[str]
) -> dict[str, Photometry]:
    def replaced(name: str, y: Any, factor: Any = 1) -> Photometry:
        error = parts[name].error if found[name].dy is None else factor * found[name].dy
        return parts[name].replace(value=y, error=error, unit=u.mag)

    new = {}
    for name in sorted(exact):
        if scale_of(unit := parts[name].unit) == "mag":
            new[name] = parts[name].to(u.mag) if unit != u.mag else parts[name]
        elif unit.is_equivalent(u.Jy):  # These are magnitudes of twice the flux.
            zero = (0.5 * unit).to_value(u.ABmag)
            new[name] = replaced(name, found[name].y + zero)
            notes.append(f"the fluxes of {name} were made AB magnitudes")
    # The others take their level, and differences their size too, from the fullest file.
    known = new or {name: replaced(name, found[name].y) for name in sorted(exact)}
    model = max(known.values(), key=len)
    for name in sorted(parts.keys() - new.keys()):
        own = model.band == parts[name].band[0]
        like, y = model.value[own] if own.any() else model.value, found[name].y
        if found[name].exact:
            new[name] = replaced(name, y - np.median(y) + np.median(like))
        else:
            light = _spread(
                model, 10 ** (-0.4 * (model.value - _medians(model, model.value)))
            )
            size = light / _spread(parts[name], y)
            flux = np.maximum(1 - size * (y - _medians(parts[name], y)), 0.02)
            mag = np.median(like) - MAG_PER_FLUX * np.log(flux)
            new[name] = replaced(name, mag, MAG_PER_FLUX * size / flux)
        what = "level" if found[name].exact else "level and amplitude"
        notes.append(f"the fluxes of {name} were made magnitudes of an arbitrary {what}")
    return {name: new[name] for name in parts}


def _medians(rows: Photometry, y: Any) -> Any:
    """For each row, the median of its band in its source."""
    group = np.unique(np.char.add(rows.band, rows.source), return_inverse=True)[1]
    return np.array([np.median(y[group == k]) for k in range(group.max() + 1)])[group]


def _spread(rows: Photometry, y: Any) -> float:
    return float(np.ptp(np.quantile(y - _medians(rows, y), [0.03, 0.97]))) + 1e-300
