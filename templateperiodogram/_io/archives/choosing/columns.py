"""Choose the columns of a table that hold a light curve, and the cuts to make."""

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from astropy import units as u
from astropy.utils.exceptions import AstropyUserWarning

from ...._data.clock import Clock
from ...._data.lightcurve import scale_of
from ...._data.parsing import check_choice, listing
from ...formats import cells, dates
from ..declared import cuts, names
from ..declared.corrections import Correction
from ..declared.cuts import Cut
from ..declared.declaration import Archive, Value
from ..declared.names import key, keys
from ..declared.units import unit_of
from .lookup import declared, find, recognize, required, was_read
from .times import TimeColumn, choose_time, lost_precision, time_column_of
from .values import choose_error, choose_values

_NO_ARCHIVE = Archive("", "", (), optional_errors=True)


class Choices(NamedTuple):
    """What a user has said of a table. None leaves the choice to us."""

    time_column: str | None = None
    value_column: str | None = None
    error_column: str | Literal[False] | None = None
    band_column: str | Literal[False] | None = None
    flag_columns: Sequence[str] | None = None
    scale: str | None = None
    time_unit: Any = None
    ignore_columns: Sequence[str] | None = None
    time_system: Any = None  # A list has one for each file.


class Series(NamedTuple):
    """One column of values, and the columns that go with it."""

    time: TimeColumn
    value: str
    error: str | None
    flux: str | None  # set where the value is a magnitude, and the error is this flux's
    band: str  # of all its rows, if it has a band of its own
    cuts: tuple[Cut, ...]
    correction: Correction | None
    unit: Any  # of the value, which shows its scale
    has_sentinels: bool
    declaration: Value

    @property
    def quantity(self) -> str | None:
        """As in `LightCurve`."""
        return self.correction.quantity if self.correction else self.declaration.quantity

    @property
    def names(self) -> list[str | None]:
        own = [self.time.name, self.time.part, self.value, self.error, self.flux]
        needed = self.correction.columns if self.correction else ()
        return [*own, *needed, *(cut.column for cut in self.cuts)]


class Columns(NamedTuple):
    """What to take from a table. It has several series if each row holds several bands."""

    archive: Archive
    series: tuple[Series, ...]
    band: str | None
    instrument: str | None  # the column that names several, if there is one
    sources: tuple[str, ...]  # the columns that name sectors or fields
    given: Clock  # what the user has said of the times

    @property
    def time(self) -> str:
        return self.series[0].time.name

    @property
    def names(self) -> list[str]:
        taken = [*(name for series in self.series for name in series.names), self.band]
        taken += self.sources
        return list(dict.fromkeys(name for name in taken if name))

    @property
    def own_bands(self) -> list[str]:
        """The bands that no column names."""
        return [series.band for series in self.series if series.band]


def choose(table: Any, choices: Choices) -> Columns:
    check_choice(choices.scale, ("mag", "flux", None), "scale")
    archive = recognize(table) or _NO_ARCHIVE
    if not table.meta.get("has_header", True) and (not archive.layout or any(choices[:3])):
        archive, choices = _NO_ARCHIVE, _by_position(table, choices)
    values = choose_values(table, choices.value_column, archive)
    series = tuple(_series(table, *item, archive, choices) for item in values.items())
    if choices.band_column is not None:
        series = tuple(each._replace(band="") for each in series[:1])
    if warning := lost_precision(table, series[0].time):
        warnings.warn(warning, AstropyUserWarning, stacklevel=3)
    band = None if series[0].band else _band(table, archive, choices)
    instrument = _instruments(table, choices) if choices.band_column is None else None
    sources, given = _sources(table, choices), Clock.given(choices.time_system)
    return Columns(archive, series, band, instrument, sources, given)


def in_own_units(table: Any, columns: Columns, choices: Choices) -> Columns:
    """The columns that were chosen in another table, with the units that this one has."""

    def own(series: Series) -> Series:
        name, part, *_ = series.time
        time = time_column_of(
            table, name, part, choices.time_unit, columns.archive.time_origin
        )
        unit = _unit(table, series.value, series.declaration, choices.scale)
        correction = series.correction
        correction = correction if correction and correction.suits(unit) else None
        return series._replace(time=time, unit=unit, correction=correction)

    return columns._replace(series=tuple(map(own, columns.series)))


def choose_id(table: Any, id_column: str | None) -> str:
    return required(table, id_column, names.IDS, "id_column")


def _series(
    table: Any, name: str, value: Value, archive: Archive, choices: Choices
) -> Series:
    ignored = _named(table, choices.ignore_columns, "ignore_columns")
    wanted = choices.time_column or declared(table, value.time)
    time = choose_time(table, wanted, choices.time_unit, archive.time, archive.time_origin)
    unit = _unit(table, name, value, choices.scale)
    error, flux = None, None
    if choices.error_column is None:
        error, flux = choose_error(table, name, value, scale_of(unit), archive)
    elif choices.error_column:
        error = find(table, choices.error_column, (), "error_column")

    if choices.flag_columns is None:
        found = _cuts(table, name, value, archive, taken=(name, error, time.name))
    else:
        found = map(cuts.flag, _named(table, choices.flag_columns, "flag_columns"))
    made = tuple(cut for cut in found if cut.column not in ignored)
    correction = _correction(table, value, unit, ignored)
    if was_read(table):
        value = value._replace(quantity=table.meta.get("quantity"))
    return Series(
        *(time, name, error, flux, value.band, made, correction, unit),
        has_sentinels=name not in ignored,
        declaration=value,
    )


def _named(table: Any, given: Sequence[str] | None, option: str) -> list[str]:
    listed = np.atleast_1d(given or []).tolist()
    return [required(table, name, (), option) for name in listed]


def _unit(table: Any, name: str, value: Value, stated: str | None) -> Any:
    """The column's unit, or else one that shows what the values are known to be."""
    unit = unit_of(table, name)
    if unit is None and value.unit:
        unit = u.Unit(value.unit)
    by_name = next((scale for scale in ("mag", "flux") if scale in key(name)), None)
    scale = stated or scale_of(unit) or by_name
    if scale_of(unit) == scale:
        return unit
    return u.mag if scale == "mag" else u.count


def _cuts(
    table: Any, name: str, value: Value, archive: Archive, taken: tuple[str | None, ...]
) -> Iterator[Cut]:
    """The archive's cuts, then those on columns that it says nothing of."""
    own = [*archive.cuts, *value.cuts]
    covered = keys("|".join([archive.harmless, *(cut.column for cut in own)]))
    usual = [*names.CUTS, cuts.flag(names.limit_name(name))]
    for cut in [*own, *(cut for cut in usual if key(cut.column) not in covered)]:
        column = declared(table, cut.column)
        if column and (cut in own or column not in taken):
            yield cut._replace(column=column)


def _correction(
    table: Any, value: Value, unit: Any, ignored: list[str]
) -> Correction | None:
    for correction in value.corrections:
        columns = [declared(table, name) or "" for name in correction.columns]
        usable = (
            name and name not in ignored and _has_cells(table, name) for name in columns
        )
        if correction.suits(unit) and all(usable):
            return correction._replace(columns=columns)
    return None


def _has_cells(table: Any, name: str) -> bool:
    if cells.is_text(table[name]):
        return not cells.MISSING.issuperset(cells.words(table[name])[0])
    return bool(np.isfinite(cells.numbers(table, name)).any())


def _band(table: Any, archive: Archive, choices: Choices) -> str | None:
    if choices.band_column is False:
        return None
    words = [key(name) for name in table.colnames if cells.is_text(table[name])]
    like = [name for name in words if re.search("band|filt", name)]
    known = [*keys(archive.band), *names.BANDS, *like]
    return find(table, choices.band_column, known, "band_column") or _instruments(
        table, choices
    )


def _sources(table: Any, choices: Choices) -> tuple[str, ...]:
    ignored = _named(table, choices.ignore_columns, "ignore_columns")
    joined = ["source"] * was_read(table)
    found = (declared(table, name) for name in (*names.SOURCES, *joined))
    return tuple(
        name for name in found if name and name not in ignored and table[name].ndim == 1
    )


def _instruments(table: Any, choices: Choices) -> str | None:
    """The column that names more than one instrument, if there is one."""
    name = declared(table, "|".join(names.INSTRUMENTS))
    if not name or name in _named(table, choices.ignore_columns, "ignore_columns"):
        return None
    return name if len(set(cells.words(table[name])[0]) - cells.MISSING) > 1 else None


def _by_position(table: Any, choices: Choices) -> Choices:
    """Without a header, the columns are time, value, then error and band if present."""
    given = choices.time_column, choices.value_column, choices.error_column
    left = [
        name
        for name in table.colnames
        if name not in (*given, choices.band_column) and not dates.holds_clocks(table[name])
    ]
    words = [n for n in left if np.mean([*map(cells.is_word, table[n][:20])]) > 0.5]
    numeric = [name for name in left if name not in words]
    order = "time_column", "value_column", "error_column"
    roles = [role for role in order if getattr(choices, role) is None]
    if not roles:
        return choices
    found: dict[str, Any] = dict(zip(roles, numeric, strict=False))
    if len(words) == 1 and choices.band_column is None:
        found["band_column"] = words[0]
    guess = choices._replace(**found)
    if len(numeric) > len(roles) or len(words) > 1 or not _plausible(table, guess, roles):
        raise ValueError(
            f"the file has no header above line {table.meta['line_numbers'][0]}, and its "
            "columns are not just time, value and error: give time_column, value_column "
            f"and error_column from {listing(table.colnames)}"
        )
    return guess


def _plausible(table: Any, guess: Choices, guessed: list[str]) -> bool:
    if not (guess.time_column and guess.value_column):
        return False
    if "error_column" not in guessed or not guess.error_column:
        return True
    value, error = (
        np.nan_to_num(cells.numbers(table, required(table, name, (), "value_column"), {}))
        for name in (guess.value_column, guess.error_column)
    )
    counter = cells.texts(table.columns[0][:3]).tolist() in (list("012"), list("123"))
    return not counter and bool(0 <= np.median(error) < abs(value).max())
