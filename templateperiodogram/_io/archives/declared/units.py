"""The unit of a column, as files spell it."""

import re
import warnings
from typing import Any

from astropy import units as u

from ...._data.lightcurve import scale_of
from ...._data.parsing import known_unit
from .names import BRACKETS

_SPELLINGS = {
    "secs?|seconds?": "s",
    "mins|minutes?": "min",
    "hours?|hrs?": "h",
    "days?": "d",
    "years?": "yr",
    "(ab|vega)? ?mags?|magnitudes?": "mag",
    "mmag|millimag": "mmag",
    "jy|janskys?": "Jy",
    "mjy": "mJy",
    "([uµμ]|micro ?)(jy|janskys?)": "uJy",
    "njy": "nJy",
    r"(e-?|electrons?) ?(/ ?s(ec(ond)?)?|[. ]s(\*\*|\^)?-1)": "electron/s",
    r"(cts?|counts?|adu|dn) ?/ ?s(ec(ond)?)?": "ct/s",
    "e-|electrons?": "electron",
    "cts|counts?|adu|dn|micro ?vega": "ct",
    "nanomagg(y|ies)|nmgy": "nanomaggy",
    "ppm": "1e-6",
    "ppt": "1e-3",
}


def parse_unit(text: str) -> Any:
    """The unit that a text spells, or None."""
    text = text.strip()
    if text != "MJy":
        spelled = (v for k, v in _SPELLINGS.items() if re.fullmatch(k, text, re.IGNORECASE))
        text = next(spelled, text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", u.UnitsWarning)  # As for two slashes.
        return known_unit(u.Unit(text[:100], parse_strict="silent"))


def unit_of(table: Any, name: str) -> Any:
    """A column's own unit, or the one in brackets in its name."""
    written = getattr(table[name], "unit", None)
    if (own := known_unit(written)) not in (None, u.one):
        return getattr(own, "function_unit", own)
    brackets = BRACKETS.findall(name)
    last_words = [
        *" ".join(brackets).split()[-1:],
        *re.findall(r"[_ ](ppm|ppt|\w?Jy)$", name),
    ]
    for text in [str(written or ""), *brackets, *last_words]:
        unit = None if re.match(r"[\d\s.]*$", text) else parse_unit(text)
        if unit is not None and (scale_of(unit) or unit.is_equivalent(u.day)):
            return unit
    return None
