"""Put one star's files on one clock, or say why that cannot be done."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._data.clock import BARYCENTRE, BJD_TDB, EARTH, SUN, Clock, as_position
from ..._data.lightcurve import scale_of
from ..._data.parsing import Floats
from .declared.names import key
from .report import Reading

#: The most seconds by which a time at each place differs from that at the barycentre. One
#: that is not stated may also be in TDB, and not in UTC.
_LIGHT_SECONDS = {None: 578.0, EARTH: 508.0, SUN: 5.0, BARYCENTRE: 0.0}
_SAME_STAR = 0.1  # degrees, which put a barycentric time out by under a second
_MOST_CYCLES = 0.05  # by which files may be out of step
_LONGEST_GAP = 500  # days: half of the least step between usual zero points
_MISSION_DAYS = (100, 10_000)  # Both BKJD and BTJD lie in this range.


class Times(NamedTuple):
    days: list[Floats]  # by file
    clock: Clock
    error: float = 0.0  # the seconds by which the files may be out of step


def on_one_clock(readings: Mapping[str, Reading], coordinates: Any) -> Times:
    """Files that share a clock keep it, unless the star's position is known."""
    clocks = {each.clock for each in readings.values()}
    own = [each.rows.time for each in readings.values()]
    if coordinates is not None:
        position = as_position(coordinates)
        for name, each in readings.items():
            require_known(each.clock, f"the times of {name} ({each.columns.time!r})")
    elif len(readings) == 1:
        return Times(own, clocks.pop())
    elif any(clock.origin is None for clock in clocks):
        return Times(own, _unknown_clock(readings))
    else:
        position = _position(readings)
        position = position if all(clock.place for clock in clocks) else None
    if position is None and len(clocks) == 1:
        return Times(own, clocks.pop())
    days = [each.clock.to_tdb(each.rows.time, position) for each in readings.values()]
    if position is not None:
        return Times(days, BJD_TDB)
    places = {clock.place for clock in clocks}
    worst = max(places, key=_LIGHT_SECONDS.__getitem__)
    error = _LIGHT_SECONDS[worst] * (len(places) > 1)
    return Times(days, Clock(0.0, "tdb", worst or EARTH), error)


def require_known(clock: Clock, times: str) -> None:
    """Refuse to move `times` to the barycentre, if they may be there already."""
    if clock.origin is None or clock.place is None:
        lack = "their zero point" if clock.origin is None else "whether they are corrected"
        raise ValueError(
            f"coordinates cannot be used, because {times} do not state {lack}: give "
            "time_system, such as 'JD', 'MJD', 'HJD-2450000' or 'BJD_TDB'"
        )


def check_in_step(meta: Mapping[str, Any], days: float) -> None:
    """Refuse a period that the files' remaining disagreement would spoil."""
    if (seconds := meta.get("clock_error", 0)) > _MOST_CYCLES * 86400 * days:
        raise ValueError(
            f"the files cannot be joined without coordinates: they may be {seconds:.0f} "
            f"seconds out of step, which is too much for a period of {days:.4g} days"
        )


def _unknown_clock(readings: Mapping[str, Reading]) -> Clock:
    """Files that are laid out alike, and follow each other, share their zero point."""
    every = list(readings.values())
    if all(each.is_relative for each in every):
        return Clock()
    first, last = np.sort([(x.rows.time.min(), x.rows.time.max()) for x in every], axis=0).T
    is_alike = len({(each.clock, key(each.columns.time)) for each in every}) == 1
    may_be_missions = every[0].clock.place in (None, BARYCENTRE) and all(
        scale_of(each.rows.unit) == "flux"
        and _MISSION_DAYS[0] < each.rows.time[0] < _MISSION_DAYS[1]
        for each in every
    )
    if is_alike and not may_be_missions and (first[1:] - last[:-1]).max() < _LONGEST_GAP:
        return every[0].clock
    name = min(name for name, each in readings.items() if each.clock.origin is None)
    raise ValueError(
        f"{name} cannot be joined: the zero point of its times "
        f"({readings[name].columns.time!r}) is unknown; give time_system, such as "
        "'HJD-2450000', 'BKJD' or 'BTJD', or 'relative' if all the files share one"
    )


def _position(readings: Mapping[str, Reading]) -> Any:
    """The one that the files give, or None."""
    known = {name: each.position for name, each in readings.items() if each.position}
    if not known:
        return None
    from astropy.coordinates import angular_separation

    one = min(known, key=known.__getitem__)
    for other in known:
        apart = np.degrees(angular_separation(*np.radians([*known[one], *known[other]])))
        if apart > _SAME_STAR:
            raise ValueError(
                f"{one} and {other} cannot be joined: their positions are {apart:.2g} "
                "degrees apart; if they are of one star, give coordinates"
            )
    return as_position("{:f} {:f}".format(*known[one]))
