"""The form in which an archive is declared.

Columns are named as the archive spells them, and compared as `names.key` says. In one
string, ``a|b`` means a or else b.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .corrections import Correction
from .cuts import Cut


class Value(NamedTuple):
    """A column of measurements. Each band's first that is not empty is taken."""

    name: str
    error: str = ""  # by default, a name like <name>_err
    unit: str | None = None  # where the file gives none
    flux: str = ""  # the flux that `error` belongs to, if this is its magnitude
    corrections: Sequence[Correction] = ()  # the first that has its columns is made
    quantity: str | None = None  # as in `LightCurve`, if no correction is made
    # Where each row holds several bands:
    band: str = ""
    time: str = ""
    cuts: Sequence[Cut] = ()


class Archive(NamedTuple):
    name: str
    clock: str  # The first of its alternatives holds where a table says nothing.
    values: Sequence[Value]
    marks: str = ""  # the columns, between spaces, that together identify it
    header: Mapping[str, str] = {}  # or else, the keywords that identify it
    layout: Callable[[Any], bool] | None = None  # identifies a table with no header
    time: str = ""
    time_origin: str = ""  # the keyword of the Julian date from which TMID's seconds count
    band: str = ""
    cuts: Sequence[Cut] = ()
    harmless: str = ""  # columns that look like flags, and are not
    optional_errors: bool = False  # whether a row without an error is still a measurement
    exposure: float = 0.0  # its seconds, if times that are not corrected mark its start
    references: Sequence[float] = ()  # the MJDs at which new reference images began
    usual_unit: str | None = None  # of values that state none, where a join needs one
    numbered_bands: str = ""  # those that the numbers from 1 stand for
    favourite: Callable[[Any], str] | None = None  # the value to prefer in a table
