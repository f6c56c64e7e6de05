"""Choose the columns that hold the measurements and their errors."""

import re
from typing import Any

import numpy as np

from ...._data.lightcurve import DIFFERENCE, scale_of
from ...formats import cells
from ..declared import names
from ..declared.declaration import Archive, Value
from ..declared.names import key, keys
from ..declared.units import unit_of
from .lookup import cannot_tell, declared, find, if_alone, required

_LIKE_AN_ERROR = re.compile("err|sig|unc")


def choose_values(table: Any, given: str | None, archive: Archive) -> dict[str, Value]:
    """The columns of values and their declarations: several if each band has its own."""
    if given is not None:
        name = required(table, given, (), "value_column")
        value = _declaration(name, archive)
        # Whoever asks for a difference magnitude by name gets just that.
        kept = [each for each in value.corrections if each.scale == "flux"]
        return {name: value._replace(corrections=kept)}

    values = list(archive.values)
    if archive.favourite:
        favourite = archive.favourite(table)
        values.sort(key=lambda value: value.name != favourite)
    by_band: dict[str, tuple[str, Value]] = {}
    for value in values:
        if value.band not in by_band and (not value.time or declared(table, value.time)):
            found = find(table, None, keys(value.name), "value_column")
            if found and is_filled(table, found):
                by_band[value.band] = found, value
    if by_band:
        return dict(by_band.values())

    present = set(map(key, table.colnames))
    known = [name for value in values for name in keys(value.name)] + _usual_names(table)
    known = [name for name in known if name in present]
    filled = (
        n for n in known if is_filled(table, required(table, None, [n], "value_column"))
    )
    name = required(table, None, [next(filled, ""), *known], "value_column")
    return {name: _declaration(name, archive)}


def is_filled(table: Any, name: str) -> bool:
    """Whether a column holds anything but blanks and zeros."""
    return bool(np.nan_to_num(cells.numbers(table, name, faults={})).any())


def choose_error(
    table: Any, name: str, value: Value, scale: str | None, archive: Archive
) -> tuple[str | None, str | None]:
    """The column of errors and, if they are those of another column's flux, that one."""

    def error_of(name: str) -> str | None:
        return find(table, None, names.error_names(name), "error_column")

    if value in archive.values:
        flux = declared(table, value.flux)
        if flux and error_of(name):
            return error_of(name), None
        if (flux or not value.flux) and (error := declared(table, value.error)):
            return error, flux
    if error := error_of(name):
        return error, None
    taken = {k for cut in archive.cuts for k in keys(cut.column)}
    others = [n for n in table.colnames if n != name and key(n) in names.VALUE_NAMES]
    if all(map(error_of, others)):
        unowned = [error for error in names.ERRORS if error not in taken]
        if error := find(table, None, unowned, "error_column"):
            return error, None
    flux = find(table, None, [key(name).replace("mag", "flux")], "error_column")
    if scale == "mag" and flux and error_of(flux):
        return error_of(flux), flux
    owned = {error for name in table.colnames for error in names.error_names(name)}
    if any(_LIKE_AN_ERROR.search(n) and n not in owned for n in map(key, table.colnames)):
        raise cannot_tell(table, "error_column", " (False for none)")
    return None, None


def _declaration(name: str, archive: Archive) -> Value:
    values = (*archive.values, *names.VALUES, *names.VAGUE_VALUES)
    other = Value(
        name, quantity=DIFFERENCE if re.search("diff(?!erential)", key(name)) else None
    )
    return next((value for value in values if key(name) in keys(value.name)), other)


def photometric(table: Any) -> list[str]:
    """The columns that seem to hold a star's magnitudes or fluxes."""
    other = re.compile("flag|bkg|back|sky|ref|nr$|sig|chi|snr|over")
    keyed = ((name, key(name)) for name in _free(table))
    return [name for name, k in keyed if re.search("mag|flux", k) and not other.search(k)]


def _free(table: Any) -> list[str]:
    """The columns that are no errors, limits or zero points."""
    owned = {error for name in table.colnames for error in names.error_names(name)}
    owned.update(map(names.limit_name, table.colnames))
    return [
        name
        for name in table.colnames
        if key(name) not in owned
        and not re.search(
            f"{_LIKE_AN_ERROR.pattern}|lim|zp|image", key(name).replace("signal", "")
        )
    ]


def _usual_names(table: Any) -> list[str]:
    """The known names, then the one like ``Vmag`` or with a fitting unit, if just one."""
    free = _free(table)
    like = [key(name) for name in free if re.search("mag|flux", key(name))]
    known = [name for value in names.VALUES for name in keys(value.name)]
    if like:
        return known + if_alone(like)
    vague = [name for value in names.VAGUE_VALUES for name in keys(value.name)]
    scaled = [key(name) for name in free if scale_of(unit_of(table, name))]
    present = set(map(key, table.colnames))
    with_errors = [  # As in V and V_err.
        key(name)
        for name in free
        if present.intersection(names.error_names(name)) and not names.is_time(name)
    ]
    return known + vague + (if_alone(scaled) or if_alone(with_errors))
