"""Choose the columns of a table that hold a light curve."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from astropy import units as u

from ..._data.lightcurve import scale_of
from ..._data.parsing import check_choice, known_unit, listing
from ..formats import cells
from . import names
from .names import Measure, key

_UNIT_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("mins", "minutes"), "min"),
    **{"hours": "h", "hrs": "h", "days": "d", "years": "yr"},
    **{unit.lower(): unit for unit in ("mag", "mmag", "Jy", "mJy", "uJy", "nJy")},
}
_LIKE_AN_ERROR = re.compile("err|sig|unc")


class Choices(NamedTuple):
    """What a user has said of a table. None leaves the choice to us."""

    time_column: str | None = None
    value_column: str | None = None
    error_column: str | Literal[False] | None = None
    band_column: str | Literal[False] | None = None
    flag_columns: Sequence[str] | None = None
    scale: str | None = None
    time_unit: Any = None


class Columns(NamedTuple):
    """The names of the columns to take, and what their numbers mean."""

    time: str
    value: str
    error: str | None
    band: str | None
    flags: tuple[str, ...]
    flux: str | None  # set where the value is a magnitude, and the error is this flux's
    scale: str | None
    unit: Any  # of the value
    days: float  # in one unit of time

    @property
    def names(self) -> list[str]:
        taken = (self.time, self.value, self.error, self.band, self.flux, *self.flags)
        return list(dict.fromkeys(name for name in taken if name))


def choose(table: Any, choices: Choices) -> Columns:
    check_choice(choices.scale, ("mag", "flux", None), "scale")
    if not table.meta.get("has_header", True):
        choices = _by_position(table, choices)
    time = _required(table, choices.time_column, _time_names(table), "time_column")
    value = _required(table, choices.value_column, _value_names(table), "value_column")
    measure, unit = _measure(value), unit_of(table, value)
    unit = u.Unit(measure.unit) if unit is None and measure.unit else unit
    scale = choices.scale or scale_of(unit) or measure.scale
    if scale_of(unit) != scale:
        unit = {"mag": u.mag, "flux": u.count, None: None}[scale]

    error, flux = None, None
    if choices.error_column is None:
        error, flux = _find_error(table, value, scale)
    elif choices.error_column:
        error = find(table, choices.error_column, (), "error_column")
    band = None
    if choices.band_column is not False:
        bands = [*names.BANDS, names.ATLAS_BAND] if "err" in measure.flags else names.BANDS
        words = [key(name) for name in table.colnames if cells.is_text(table[name])]
        like = [name for name in words if re.search("band|filt", name)]
        band = find(table, choices.band_column, [*bands, *like], "band_column")
    if choices.flag_columns is None:
        known = (*names.FLAGS, *measure.flags, names.limit_name(value))
        flags = [name for name in table.colnames if key(name) in known and name != error]
    else:
        given = np.atleast_1d(choices.flag_columns or []).tolist()
        flags = [_required(table, name, (), "flag_columns") for name in given]
    days = _days(choices.time_unit, unit_of(table, time))
    return Columns(time, value, error, band, tuple(flags), flux, scale, unit, days)


def choose_id(table: Any, id_column: str | None) -> str:
    return _required(table, id_column, names.IDS, "id_column")


def find(table: Any, given: str | None, known: Iterable[str], option: str) -> str | None:
    """The column that the user named, or else the first with a known name."""
    if given in table.colnames:
        return given
    keys = {name: key(name) for name in table.colnames}
    for wanted in known if given is None else [key(str(given))]:
        matches = [name for name in keys if keys[name] == wanted]
        if len(matches) > 1:
            raise ValueError(f"the columns {listing(matches)} are alike: give {option}")
        if matches:
            return matches[0]
    if given is not None:
        raise ValueError(f"{option} is {given!r}, but the columns are {listing(keys)}")
    return None


def unit_of(table: Any, name: str) -> Any:
    """A column's own unit, or the one in brackets in its name."""
    written = getattr(table[name], "unit", None)
    if (own := known_unit(written)) not in (None, u.one):
        return getattr(own, "function_unit", own)
    brackets = names.BRACKETS.findall(name)
    for text in [str(written or ""), *brackets, *" ".join(brackets).split()[-1:]]:
        spelled = _UNIT_SPELLINGS.get(text.strip().lower(), text)
        unit = known_unit(u.Unit(spelled, parse_strict="silent"))
        if unit is not None and (scale_of(unit) or unit.is_equivalent(u.day)):
            return unit
    return None


def _required(table: Any, given: str | None, known: Iterable[str], option: str) -> str:
    if name := find(table, given, known, option):
        return name
    raise _cannot_tell(table, option)


def _cannot_tell(table: Any, option: str, hint: str = "") -> ValueError:
    role = option.removesuffix("_column")
    return ValueError(
        f"cannot tell which column holds the {role}: give {option}{hint}; "
        f"the columns are {listing(table.colnames)}"
    )


def _time_names(table: Any) -> list[str]:
    """The names of times in order of preference, without those that are largely empty."""
    keys = {key(name): name for name in table.colnames}
    like = [name for name in keys if "jd" in name and name not in names.TIMES]
    order = [*names.TIMES, *_if_alone(like), *names.VAGUE_TIMES]
    filled = {name: cells.count_filled(table[keys[name]]) for name in order if name in keys}
    return [name for name in filled if filled[name] >= 0.9 * max(filled.values())]


def _value_names(table: Any) -> list[str]:
    """The known names, then the one name like ``Vmag``, if there is just one."""
    keys = [key(name) for name in table.colnames]
    owned = {name for value in keys for name in names.error_names(value)}
    owned.update(map(names.limit_name, keys))
    like = [
        name
        for name in keys
        if re.search("mag|flux", name)
        and name not in owned
        and not re.search(f"{_LIKE_AN_ERROR.pattern}|lim|zp|image", name)
    ]
    return [*names.VALUES, *(_if_alone(like) if like else names.VAGUE_VALUES)]


def _if_alone(candidates: list[str]) -> list[str]:
    return candidates if len(candidates) == 1 else []


def _measure(value: str) -> Measure:
    scale = next((scale for scale in ("mag", "flux") if scale in key(value)), None)
    known = next((m for m in names.MEASURES if key(value) in m.names), Measure((), None))
    return known._replace(scale=known.scale or scale)


def _find_error(table: Any, value: str, scale: str | None) -> tuple[str | None, str | None]:
    """The column of errors and, if they are those of another column's flux, that one."""

    def error_of(name: str) -> str | None:
        return find(table, None, names.error_names(name), "error_column")

    if error := error_of(value):
        return error, None
    known = (*names.VALUES, *names.VAGUE_VALUES)
    others = [n for n in table.colnames if n != value and key(n) in known]
    if all(map(error_of, others)) and (
        error := find(table, None, names.ERRORS, "error_column")
    ):
        return error, None
    flux = find(table, None, [key(value).replace("mag", "flux")], "error_column")
    if scale == "mag" and flux and error_of(flux):
        return error_of(flux), flux
    owned = {error for name in table.colnames for error in names.error_names(name)}
    if any(_LIKE_AN_ERROR.search(n) and n not in owned for n in map(key, table.colnames)):
        raise _cannot_tell(table, "error_column", " (False for none)")
    return None, None


def _by_position(table: Any, choices: Choices) -> Choices:
    """Without a header, the columns are time, value, then error and band if present."""
    given = choices.time_column, choices.value_column, choices.error_column
    left = [name for name in table.colnames if name not in (*given, choices.band_column)]
    words = [n for n in left if any(map(cells.is_word, cells.texts(table[n][:1])))]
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
            "the file has no header, and its columns are not just time, value and error: "
            "give time_column, value_column and error_column "
            f"from {listing(table.colnames)}"
        )
    return guess


def _plausible(table: Any, guess: Choices, guessed: list[str]) -> bool:
    if not (guess.time_column and guess.value_column):
        return False
    if "error_column" not in guessed or not guess.error_column:
        return True
    value, error = (
        np.nan_to_num(cells.numbers(table, _required(table, name, (), "value_column")))
        for name in (guess.value_column, guess.error_column)
    )
    counter = cells.texts(table.columns[0][:3]).tolist() in (list("012"), list("123"))
    return not counter and bool(0 <= np.median(error) < abs(value).max())


def _days(given: Any, own: Any) -> float:
    if given is None:
        return own.to(u.day) if own is not None and own.is_equivalent(u.day) else 1.0
    unit = u.Unit(_UNIT_SPELLINGS.get(str(given), given), parse_strict="silent")
    if not unit.is_equivalent(u.day):
        raise ValueError(f"time_unit must be a unit of time, such as 's', not {given!r}")
    return unit.to(u.day)
