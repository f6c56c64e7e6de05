"""What a light curve's times count: their zero point, their time scale and their place."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np
from astropy import units as u
from astropy.time import Time

from .._engine.inputs import Floats

#: Where the light is when the time is read.
EARTH, SUN, BARYCENTRE = "Earth", "Sun", "barycentre"
#: The Julian dates from which the modified ones, Kepler's and TESS's count.
MJD, BKJD, BTJD = 2400000.5, 2454833.0, 2457000.0
#: The Julian dates of the years 1585 and 2105.
CALENDAR = (2.3e6, 2.49e6)
#: A `time_system` for files that count from one unknown zero point.
RELATIVE = "relative"

_DAY = 86400
_LETTERS = {EARTH: "", SUN: "H", BARYCENTRE: "B"}
_PLACES = {
    BARYCENTRE: r"b[mtk]?jd|bary|solarsys|jd[\W_]*b(ar)?\b",
    SUN: r"hm?jd|helio|jd[\W_]*(hel|sun|h\b)",
    EARTH: r"geocent|topocent|jd[\W_]*geo",
}
_ORIGINS = {"btjd": BTJD, "bkjd": BKJD, "mh?jd": MJD}
_SCALES = "tdb|tcb|tai|utc|tt"
#: A clock's name, in lower case.
NAME = re.compile(
    rf"([bh]?m?|mh|b[tk])jd([ _]*\(?({_SCALES})\)?)?( ?- ?\d[\d.]*)?([ _]*({_SCALES}))?"
)
_ONE_AT_A_TIME = threading.RLock()


class Clock(NamedTuple):
    """None is for what is not known."""

    origin: float | None = None  # the Julian date of time 0
    scale: str | None = None
    place: str | None = None
    early: float = 0.0  # seconds before the middle of the exposure

    @classmethod
    def named(cls, text: str) -> Self:
        """What a column's name or a keyword says outright. "JD" alone says nothing."""
        text = re.sub(r"(?<=[a-z])\.", "", text.lower())
        place = next((x for x, sign in _PLACES.items() if re.search(sign, text)), None)
        origin = next((x for sign, x in _ORIGINS.items() if re.search(sign, text)), None)
        if whole := re.search(r"(?<!\d)24\d{5}(\.\d+)?", text):
            origin = float(whole[0])
        elif origin == MJD and (less := re.search(r"- ?(\d{5}(\.\d+)?)", text)):
            origin += float(less[1])
        scale = re.search(rf"(?:(?<![a-z])|jd|time)({_SCALES})(?![a-z])", text)
        early = re.search(r"([\d.]+) s before mid-exposure", text)
        return cls(origin, scale and scale[1], place, float(early[1]) if early else 0.0)

    @classmethod
    def given(cls, name: Any) -> Self:
        """From a user's ``time_system``. Its place is that of its letter, or the Earth."""
        if name is None or name == RELATIVE:
            return cls()
        if not isinstance(name, str) or not NAME.fullmatch(name.strip().lower()):
            raise ValueError(
                "time_system must be a name such as 'MJD', 'HJD-2450000', 'BJD_TDB' or "
                f"'BTJD', or else {RELATIVE!r}, not {name!r}"
            )
        clock = cls.named(name)
        return clock._replace(place=clock.place or EARTH)

    @classmethod
    def of_dates(cls, dates: Time) -> Self:
        """As MJDs. Only lightkurve's formats say that a Time is not at the Earth."""
        return cls(MJD, dates.scale, cls.named(dates.format).place)

    def completed(self, other: "Clock") -> Self:
        """With what a weaker statement adds. One of another place is of other times."""
        if self.place and other.place and self.place != other.place:
            return self
        pairs = zip(self, other, strict=True)
        fields: list[Any] = [own if own is not None else weaker for own, weaker in pairs]
        return type(self)(*fields)

    def settled(self) -> Self:
        """With the scale that is usual at its place, if none was stated."""
        usual = "tdb" if self.place == BARYCENTRE else "utc"
        return self._replace(scale=self.scale or usual)

    @property
    def name(self) -> str | None:
        if self.place is None or (self.origin is None and self.place == EARTH):
            return None
        is_modified = self.origin == MJD
        name = f"{_LETTERS[self.place]}{'M' * is_modified}JD ({str(self.scale).upper()})"
        name += f" - {self.origin:.10g}" if self.origin and not is_modified else ""
        name += " less an unknown number" * (self.origin is None)
        return name + f", {self.early:g} s before mid-exposure" * (self.early > 0)

    def to_tdb(self, times: Floats, position: Any = None) -> Floats:
        """Julian dates in TDB: at the barycentre, or with no position, where they were."""
        from astropy.coordinates import get_body_barycentric

        # Old dates, and an old table of leap seconds, are good to a second or so.
        with offline(), warnings.catch_warnings(action="ignore"):
            middle = times + self.early / _DAY
            days = Time(self.origin, middle, format="jd", scale=self.scale).tdb.jd
            if position is None or self.place == BARYCENTRE or not len(days):
                return np.asarray(days)
            # `Time.light_travel_time` would load the Earth's rotation, which its centre
            # does not need, and work at every point. Over a day, a line errs by 0.02 s.
            nodes = np.union1d(np.floor(days), np.ceil(days))
            body, when = str(self.place).lower(), Time(nodes, format="jd", scale="tdb")
            place = get_body_barycentric(body, when, "builtin")
        seconds = place.dot(position.to_cartesian()).to_value(u.lsec)
        return np.asarray(days + np.interp(days, nodes, seconds) / _DAY)


#: What a position turns any other clock into.
BJD_TDB = Clock(0.0, "tdb", BARYCENTRE)


@contextmanager
def offline() -> Iterator[None]:
    """For any arithmetic on a Time, in which astropy may try to fetch leap seconds."""
    from astropy.utils.iers import conf

    with _ONE_AT_A_TIME, conf.set_temp("auto_download", False):
        yield


def as_position(coordinates: Any) -> Any:
    """The direction of a user's ``coordinates``, in the ICRS."""
    from astropy.coordinates import SkyCoord, UnitSphericalRepresentation

    try:
        if isinstance(coordinates, str) and not re.search("[hd]", coordinates):
            words = re.split(r"[\s,:]+", coordinates.strip())
            unit = u.deg if len(words) == 2 else u.hourangle
            coordinates = SkyCoord(coordinates.replace(",", " "), unit=(unit, u.deg))
        with offline():
            place = SkyCoord(coordinates).icrs.reshape(())
        return place.represent_as(UnitSphericalRepresentation)
    except (ValueError, TypeError, u.UnitsError):
        raise ValueError(
            "coordinates must be one SkyCoord, or text such as '19:25:28 +42:47:04' or "
            f"'291.37 42.78', not {coordinates!r}"
        ) from None
