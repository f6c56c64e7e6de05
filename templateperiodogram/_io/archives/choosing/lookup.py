"""Find a table's archive, and its columns and keywords by their names."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from ...._data.parsing import listing
from ..declared.declaration import Archive
from ..declared.known import ARCHIVES
from ..declared.names import key, keys

_NAMED = {key(name) for archive in ARCHIVES for name in archive.header.values()}


def was_read(table: Any) -> bool:
    """Whether `read_lightcurve` made the table, so that its meta says what it holds."""
    return {"archive", "time_system"} <= table.meta.keys()


def recognize(table: Any) -> Archive | None:
    if not table.meta.get("has_header", True):
        return next((each for each in ARCHIVES if each.layout and each.layout(table)), None)
    present = set(map(key, table.colnames))

    def matches(archive: Archive) -> bool:
        if any(key(str(keyword(table, k))) == key(v) for k, v in archive.header.items()):
            return True
        if any(key(str(keyword(table, name))) in _NAMED for name in archive.header):
            return False  # The header is surer than the names of columns.
        marks = archive.marks.split()
        return bool(marks) and all(present.intersection(keys(mark)) for mark in marks)

    return next(filter(matches, ARCHIVES), None)


def keyword(table: Any, name: str) -> Any:
    """The value of a keyword in the header of a FITS or IPAC file, or None."""
    ipac = table.meta.get("keywords")
    if isinstance(ipac, dict) and isinstance(ipac.get(name), dict):
        return ipac[name].get("value")
    return table.meta.get(name)


def find(table: Any, given: str | None, known: Iterable[str], option: str) -> str | None:
    """The column that the user named, or else the first with a known name."""
    if given in table.colnames:
        return given
    by_key: dict[str, list[str]] = {}
    for name in table.colnames:
        by_key.setdefault(key(name), []).append(name)
    for wanted in known if given is None else [key(str(given))]:
        matches = by_key.get(wanted, [])
        if len(matches) > 1:
            raise ValueError(f"the columns {listing(matches)} are alike: give {option}")
        if matches:
            return matches[0]
    if given is not None:
        raise ValueError(
            f"{option} is {given!r}, but the columns are {listing(table.colnames)}"
        )
    return None


def declared(table: Any, names: str) -> str | None:
    """The first column that has one of a declaration's names."""
    return _declared(tuple(table.columns), names)


@lru_cache(maxsize=4096)
def _declared(columns: tuple[str, ...], names: str) -> str | None:
    found = (name for wanted in keys(names) for name in columns if key(name) == wanted)
    return next(found, None)


def required(table: Any, given: str | None, known: Iterable[str], option: str) -> str:
    if name := find(table, given, known, option):
        return name
    raise cannot_tell(table, option)


def cannot_tell(table: Any, option: str, hint: str = "") -> ValueError:
    role = option.removesuffix("_column")
    lines = table.meta.get("line_numbers", ())
    where = f" (above line {lines[0]})" if len(lines) else ""
    return ValueError(
        f"cannot tell which column holds the {role}: give {option}{hint}; "
        f"the columns are {listing(table.colnames)}{where}"
    )


def if_alone(candidates: list[str]) -> list[str]:
    return candidates if len(candidates) == 1 else []
