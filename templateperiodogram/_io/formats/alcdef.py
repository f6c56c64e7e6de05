"""Read the sessions of an ALCDEF file, the exchange format for asteroids' light curves."""

import re

import numpy as np
from astropy.table import Table

from ..._data.parsing import listing
from .lines import numbered

_START = re.compile(r"^\s*STARTMETADATA", re.IGNORECASE | re.MULTILINE)
_NAMES = ("JD", "mag", "magerr", "band", "ALCDEF session")


def is_alcdef(text: str) -> bool:
    return bool(_START.search(text, 0, 2000))


def read_alcdef(text: str) -> Table:
    """A table of strings, with a row for each DATA line."""
    rows, numbers, objects, session = [], [], set(), 0
    about: dict[str, str] = {}
    for number, line in numbered(text):
        keyword, _, value = (part.strip(' \t",;') for part in line.partition("="))
        if keyword.upper() == "STARTMETADATA":
            about, session = {}, session + 1
        elif keyword.upper() == "DATA":
            time, mag, error, *_ = (
                *re.split(r"[|\t]" if "|" in value else "[\t,]", value),
                "",
                "",
            )
            band = about.get("MAGBAND") or about.get("FILTER", "")
            rows.append((time, mag, error, band, str(session)))
            numbers.append(number)
            objects.add(about.get("OBJECTNAME", "").lower())
        else:
            about[keyword.upper()] = value
    if len(objects) > 1:
        raise ValueError(f"the file holds the objects {listing(sorted(objects))}: keep one")
    if keyword.upper() != "ENDDATA" or not rows:
        raise ValueError(
            f"line {number} is not ENDDATA after some DATA: the file looks cut short"
        )
    meta = {"line_numbers": np.array(numbers)}
    return Table(rows=rows, names=_NAMES, dtype=[object] * len(_NAMES), meta=meta)
