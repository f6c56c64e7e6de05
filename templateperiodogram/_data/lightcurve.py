"""A light curve as plain arrays, which remembers the units that it came in."""

import dataclasses
import functools
import warnings
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy.utils.exceptions import AstropyUserWarning
from numpy.typing import NDArray

from .averages import medians_by
from .clock import Clock, offline
from .parsing import (
    BandName,
    Data,
    Floats,
    Mask,
    Numbers,
    as_absolute_time,
    as_band,
    as_finite,
    as_numbers,
    check_choice,
    convert,
    index_bands,
    listing,
    unmask,
)

#: The change in magnitude for a small relative change in flux.
MAG_PER_FLUX = 2.5 / np.log(10)

#: What values can be that their unit does not show. A difference from a reference image
#: is a flux with an unknown zero.
DIFFERENCE, VELOCITY = "difference", "velocity"

_LEAST_BRIGHTNESS = 2  # A mean flux below this many times its scatter may be a difference.
_FLUX_UNITS = (u.Jy, u.W, u.W / u.m**2, u.W / u.m**3)
_COUNT_UNITS = {u.electron, u.count, u.photon, u.adu, u.DN, u.mgy}
_SHARES = (1e-2, 1e-3, 1e-6)  # per cent, parts per thousand and parts per million
# Beyond this many times the others' weight, a point has pinned the fit to itself, and any
# more would only round the others away.
_MOST_DOMINANT = 1e5
_MOST_DOMINANT_IN_TIME = 10
_TINY = 1e-150  # A smaller error's weight would overflow.


@functools.lru_cache(256)
def scale_of(unit: Any) -> str | None:
    """Whether a unit shows magnitudes ("mag"), fluxes ("flux") or neither."""
    if unit is None or isinstance(unit, u.FunctionUnitBase):
        return "mag" if isinstance(unit, u.MagUnit) else None
    if unit.is_equivalent(u.mag):
        return "mag" if unit.to(u.mag) > 0 else None
    areas = (
        dict(zip(unit.bases, unit.powers, strict=True)) if hasattr(unit, "bases") else {}
    )
    for base in filter(lambda x: x.is_equivalent((u.beam, u.pix, u.sr, u.rad)), areas):
        unit = unit / base ** min(areas[base], 0)
    if unit.is_equivalent(_FLUX_UNITS) or _COUNT_UNITS & set(unit.decompose().bases):
        return "flux"
    return "flux" if _is_share(unit) else None


@functools.lru_cache(256)
def _is_share(unit: Any) -> bool:
    if not isinstance(unit, u.UnitBase) or not unit.is_equivalent(u.one):
        return False
    return bool(np.isclose(unit.to(u.one), _SHARES, atol=0).any())


@dataclasses.dataclass(frozen=True, eq=False)
class LightCurve:
    """The usable rows of a user's input. Times count from `start`, if there is one."""

    t: Floats
    y: Floats
    dy: Floats | None
    band: NDArray[np.intp]  # each row's index into `bands`
    bands: tuple[BandName, ...]  # empty for single-band input
    start: Time | None
    t_unit: Any  # Both units are None, or neither is.
    y_unit: Any
    # Which of the input's rows these are, if not all. A table has one mask for each
    # column of values.
    used: Mask | None = None
    stated_scale: str | None = None  # where the unit does not show it
    # The sector, field or file of each row, if there are several. Each has its own level.
    source: NDArray[np.intp] | None = None
    clock: Clock = Clock()  # noqa: RUF009
    quantity: str | None = None  # DIFFERENCE or VELOCITY
    sources: tuple[str, ...] = ()  # their names, where those are known

    @classmethod
    def parse(
        cls, t: Data, y: Data, dy: Data = None, bands: Data = None, scale: str | None = None
    ) -> "LightCurve":
        times, origin = _relative_times(t)
        columns = {"t": times, "y": as_numbers(y, "y")}
        if times.values.ndim != 1:
            raise ValueError(
                f"t must be one-dimensional, not of shape {times.values.shape}"
            )
        if dy is not None:
            columns["dy"] = _zero_if_absent(as_numbers(dy, "dy"))
        labels, band = ([], np.zeros((), np.intp)) if bands is None else index_bands(bands)
        if band.size and bands is not None and not labels:
            raise ValueError("bands is empty in every row: use TemplatePeriodogram")
        keep = _usable_rows(columns, band)

        def kept(values: NDArray[Any]) -> NDArray[Any]:
            return (
                values if values.shape == keep.shape else np.resize(values, keep.shape)
            )[keep]

        t_unit, y_unit = times.unit, columns["y"].unit
        if any(column.unit is not None for column in columns.values()):
            t_unit, y_unit = t_unit or u.one, y_unit or u.one
        errors = (
            None if dy is None else checked_errors(kept(_spread(columns["dy"], y_unit)))
        )
        band = kept(band)
        is_present = np.bincount(band) > 0
        present, band = np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[band]
        start, t = None, kept(times.values)
        if origin is not None and len(t):
            start, t = origin[np.argmax(keep)], t - t[0]
        curve = cls(
            t=t,
            y=kept(columns["y"].values),
            dy=errors,
            band=band,
            bands=tuple(labels[i] for i in present) if labels else (),
            start=start,
            t_unit=t_unit,
            y_unit=y_unit,
            used=None if keep.all() else keep,
            clock=Clock() if origin is None else Clock.of_dates(origin),
        )
        return curve.with_scale(
            curve.implied_scale(columns["y"].unit) if scale is None else scale
        )

    def implied_scale(self, unit: Any) -> str | None:
        """A stated unit of 1, on values near 1, is how lightkurve normalizes."""
        return "flux" if unit is not None and _is_one(unit) and self.is_normalized else None

    def with_scale(self, scale: str | None) -> "LightCurve":
        """The same, known to be magnitudes or fluxes."""
        check_choice(scale, ("mag", "flux", None), "scale")
        if scale in (None, self.scale):
            return self
        if self.scale is not None and not _is_share(self.y_unit):
            raise ValueError(f"scale is {scale!r}, but y has unit '{self.y_unit}'")
        return dataclasses.replace(self, stated_scale=scale)

    def dated(self, format: str) -> "LightCurve":
        """The same, with its days since the clock's zero point as a Time."""
        with offline():
            dates = Time(self.clock.origin, self.t, format="jd", scale=self.clock.scale)
            dates.format = format
            return dataclasses.replace(self, t=(dates - dates[0]).jd, start=dates[0])

    @property
    def n_bands(self) -> int:
        return max(len(self.bands), 1)

    @functools.cached_property
    def weight(self) -> Floats:
        if self.dy is None:
            return np.ones(len(self.t))
        return _capped(np.maximum(self.dy, _TINY) ** -2.0, self.band, _MOST_DOMINANT)

    @functools.cached_property
    def baseline(self) -> float:
        return self._ends[1] - self._ends[0]

    @functools.cached_property
    def _ends(self) -> tuple[float, float]:
        return float(self.t[self.t.argmin()]), float(self.t[self.t.argmax()])

    @functools.cached_property
    def band_shares(self) -> Floats:
        """Of the weight."""
        totals = np.bincount(self.band, self.weight)
        return totals / sum(totals.tolist())

    @functools.cached_property
    def mean_time(self) -> float:
        """The weighted one, counted from the `centre`."""
        return float(self.weight @ (self.t - self.centre) / self.weight.sum())

    @functools.cached_property
    def time_variance(self) -> float:
        """The weighted variance of the times, which sets the width of a peak."""
        # A dominant point only fixes the offset, and leaves the width to the others.
        together = np.zeros(len(self.t), np.intp)
        weight = _capped(self.weight, together, _MOST_DOMINANT_IN_TIME)
        weight = weight / weight.sum()
        return float(weight @ (self.t - weight @ self.t) ** 2)

    @functools.cached_property
    def centre(self) -> float:
        """The time from which phases are formed, so that they keep their precision."""
        return sum(self._ends) / 2

    @property
    def scale(self) -> str | None:
        return self.stated_scale or scale_of(self.y_unit)

    @property
    def is_unitless(self) -> bool:
        """Whether the values are plain numbers that may be a brightness."""
        return _is_one(self.y_unit) and self.quantity != VELOCITY

    @property
    def is_brightness(self) -> bool:
        return self.scale is not None or self.is_unitless

    @property
    def is_normalized(self) -> bool:
        """Whether each band seems to have been divided by its median or its mean."""
        if not len(self.y) or self.y.min() <= 0:
            return False
        means = np.bincount(self.band, self.y) / np.bincount(self.band)
        return any((abs(x - 1) < 0.03).all() for x in (self.medians, means))

    @property
    def whole_flux(self) -> Floats:
        """The values, with the star's light restored to changes in ppm or the like."""
        if not _is_share(self.y_unit):
            return self.y
        whole = u.one.to(self.y_unit)
        return self.y + whole * (self.medians < whole / 2)[self.band]

    @property
    def day(self) -> float:
        """One day in the unit of time. Times without a unit are taken to be days."""
        return _day(self.t_unit)

    @property
    def flux_levels(self) -> Floats | None:
        """Each band's mean over the bands' average, if the values are whole fluxes."""
        if self.scale != "flux" or self.quantity == DIFFERENCE:
            return None
        values = [self.whole_flux[self.band == band] for band in range(self.n_bands)]
        means = np.array([value.mean() for value in values])
        if (means <= _LEAST_BRIGHTNESS * np.array([value.std() for value in values])).any():
            return None
        return np.asarray(means / means.mean())

    @functools.cached_property
    def group(self) -> NDArray[np.intp]:
        """A number for each band in each source. A band's largest has the band's own."""
        return self.band if self.source is None else self.groups(self.source)

    def groups(
        self, source: NDArray[np.intp], is_guest: Mask | None = None
    ) -> NDArray[np.intp]:
        """The same for other sources. A band's guests never have its own number."""
        pairs, index, counts = np.unique(
            source * self.n_bands + self.band, return_inverse=True, return_counts=True
        )
        # Sources are numbered by their names, which must not settle a tie.
        order = np.lexsort(
            (np.bincount(index, self.y), np.bincount(index, self.t), -counts)
        )
        if is_guest is not None:
            order = order[
                np.argsort(np.bincount(index, is_guest)[order] > 0, kind="stable")
            ]
        main = order[np.unique(pairs[order] % self.n_bands, return_index=True)[1]]
        return np.argsort([*main, *np.setdiff1d(order, main)])[index]

    def source_name(self, row: int) -> str:
        number = 0 if self.source is None else self.source[row]
        return self.sources[number] if self.sources else f"source {number + 1}"

    @functools.cached_property
    def medians(self) -> Floats:
        return self.band_medians(self.y)

    def band_medians(self, values: Floats) -> Floats:
        return medians_by(self.band, values)

    def with_error_floor(
        self, magnitudes: float, assumed_scale: str | None = None
    ) -> "LightCurve":
        """Add to dy in quadrature. For fluxes, that is a share of each band's median."""
        if magnitudes == 0:
            return self
        floor = np.full(len(self.t), float(magnitudes))
        if (self.scale or assumed_scale) == "flux":
            floor *= self.band_medians(abs(self.whole_flux))[self.band] / MAG_PER_FLUX
        dy = floor if self.dy is None else np.hypot(self.dy, floor)
        return dataclasses.replace(self, dy=dy if dy.any() else None)

    def with_error_scales(self, factors: Floats | None) -> "LightCurve":
        if factors is None or self.dy is None:
            return self
        return dataclasses.replace(self, dy=self.dy * factors)

    def without_bands(self) -> "LightCurve":
        """The same points, taken for one band with no name."""
        if not self.bands:
            return self
        return dataclasses.replace(self, band=np.zeros_like(self.band), bands=())

    def require_signal(self, n_points: int) -> None:
        """Refuse data in which no period could be found."""
        if len(self.t) < n_points:
            raise ValueError(
                f"too few points: t and y have {len(self.t)} usable rows, "
                f"and at least {n_points} are needed"
            )
        if self.baseline == 0:
            raise ValueError("t is constant: all the points are at the same time")
        if self._is_constant:
            where = " in every band" if self.n_bands > 1 else ""
            raise ValueError(f"y is constant{where}")

    @functools.cached_property
    def _is_constant(self) -> bool:
        last = np.empty(self.n_bands)
        last[self.band] = self.y
        return not np.count_nonzero(self.y != last[self.band])

    # From users' arguments to plain numbers

    def frequencies(self, frequency: Data, name: str = "frequency") -> Floats:
        unit = None if self.t_unit is None else self.t_unit**-1
        return np.asarray(convert(as_finite(frequency, name), unit, name, "1/t"))

    def one_frequency(self, frequency: Data) -> float:
        values = self.frequencies(frequency)
        if values.size != 1:
            raise ValueError(f"frequency must be one number, not of shape {values.shape}")
        return values.item()

    def durations(self, duration: Data, name: str) -> Floats:
        return np.asarray(convert(as_numbers(duration, name), self.t_unit, name, "t"))

    def one_duration(self, value: Data, name: str) -> float:
        """A positive duration in the unit of time. Plain numbers are in that unit."""
        if isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be a length of time, not {value}")
        has_unit = getattr(value, "unit", None) is not None or hasattr(value, "jd")
        found = self.durations(value if has_unit else self.as_duration(value), name)
        if found.ndim or not 0 < found < np.inf:
            raise ValueError(f"{name} must be one positive number, not {value}")
        return float(found)

    def differences(self, difference: Data, name: str) -> Floats:
        return _spread(as_finite(difference, name), self.y_unit, name)

    def band_indices(self, bands_fit: Data) -> list[int]:
        """The places of some bands among `bands`, or of all for None."""
        if bands_fit is None:
            return list(range(self.n_bands))
        wanted = [as_band(band) for band in np.ravel(np.asarray(bands_fit, object))]
        if unknown := [band for band in wanted if band not in self.bands]:
            raise ValueError(
                f"bands_fit has {listing(unknown)}, "
                f"but the data have {listing(self.bands) or 'no bands'}"
            )
        return [self.bands.index(band) for band in wanted]

    def times(self, t: Data, *, lenient: bool = False) -> Floats:
        """Times on the same axis as the data's. Masked ones become NaN.

        With `lenient`, plain numbers serve for times that are in days.
        """
        absolute = as_absolute_time(t)
        if (absolute is None) != (self.start is None):
            have = "relative" if absolute is None else "absolute"
            want = "relative" if self.start is None else "absolute"
            raise TypeError(f"t is {have}, but the light curve has {want} times")
        if absolute is not None:
            with offline():
                t = absolute - self.start
        found = as_numbers(t, "t")
        if lenient and found.unit is None and self.t_unit == u.day:
            found = found._replace(unit=u.day)
        values = convert(found, self.t_unit, "t", "the light curve's time")
        return np.where(found.masked, np.nan, values)

    # From plain numbers to what users get back

    def as_quantity(self, values: Any, measures: str | None) -> Data:
        """Call ``as_<measures>``, or return the values as they are for None."""
        return values if measures is None else getattr(self, f"as_{measures}")(values)

    def as_time(self, t: Any) -> Data:
        if self.start is None:
            return self.as_duration(t)
        with offline():
            return self.start + TimeDelta(t, format="jd")

    def as_duration(self, duration: Any) -> Data:
        return with_unit(duration, self.t_unit)

    def as_frequency(self, frequency: Any) -> Data:
        return with_unit(frequency, self.t_unit and self.t_unit**-1)

    def as_value(self, y: Any) -> Data:
        return with_unit(y, self.y_unit)

    def as_difference(self, difference: Any) -> Data:
        return with_unit(difference, _difference_unit(self.y_unit))

    def as_power(self, power: Any, normalization: str) -> Data:
        if self.y_unit is not None and normalization == "psd" and self.dy is None:
            return with_unit(power, _difference_unit(self.y_unit) ** 2)
        return with_unit(power, self.y_unit and u.one)


def with_unit(values: Any, unit: Any) -> Data:
    """Attach a unit, if there is one, without copying an array."""
    values = np.asarray(values)
    return values[()] if unit is None else values << unit


@functools.lru_cache(256)
def _is_one(unit: Any) -> bool:
    return unit is None or bool(unit == u.one)


@functools.lru_cache(256)
def _day(unit: Any) -> float:
    return float(u.day.to(unit)) if unit is not None and unit.is_equivalent(u.day) else 1.0


def _difference_unit(unit: Any) -> Any:
    """The unit of a difference of two values: mag for ABmag."""
    return getattr(unit, "function_unit", unit)


def _spread(found: Numbers, y_unit: Any, name: str = "dy") -> Floats:
    found = found._replace(unit=_difference_unit(found.unit))
    if found.unit is None and not found.values.any():
        return found.values  # Zero is zero in any unit.
    return np.asarray(convert(found, _difference_unit(y_unit), name, "y"))


def _relative_times(t: Data) -> tuple[Numbers, Time | None]:
    absolute = as_absolute_time(t)
    if absolute is None:
        return as_numbers(t, "t"), None
    absolute, masked = unmask(absolute)
    if absolute.ndim != 1 or masked.all():
        return Numbers(np.zeros(absolute.shape), u.day, masked), None
    with offline():
        days = (absolute - absolute[np.argmin(masked)]).to_value(u.day)
    return Numbers(np.asarray(days), u.day, masked), absolute


def _usable_rows(columns: dict[str, Numbers], band: NDArray[np.intp]) -> NDArray[np.bool_]:
    shape = columns["t"].values.shape
    shapes = {name: column.values.shape for name, column in columns.items()}
    for name, found in (shapes | {"bands": band.shape}).items():
        if found != shape and (name == "y" or found not in ((), (1,))):
            raise ValueError(
                f"t and {name} must have the same length, "
                f"but their shapes are {shape} and {found}"
            )
    masked, finite = band < 0, np.ones(shape, bool)
    for column in columns.values():
        masked, finite = masked | column.masked, finite & np.isfinite(column.values)
    if count := np.count_nonzero(~masked & ~finite):
        warnings.warn(
            f"left out {count} of {len(finite)} rows with a non-finite t, y or dy",
            AstropyUserWarning,
            stacklevel=4,
        )
    return ~masked & finite


def _zero_if_absent(dy: Numbers) -> Numbers:
    """Errors that are missing in every row are no errors."""
    if (dy.masked | np.isnan(dy.values)).all():
        return Numbers(np.zeros(dy.values.shape), None, np.zeros(dy.values.shape, bool))
    return dy


def _capped(weight: Floats, group: NDArray[np.intp], most: float) -> Floats:
    """Weights of which none is over `most` times that of its group's others."""
    if weight[weight.argmax()] <= most * weight[weight.argmin()]:
        return weight
    members = [np.flatnonzero(group == each) for each in np.unique(group)]
    best = [rows[weight[rows].argmax()] for rows in members]
    if not len(others := np.delete(weight, best)):
        return weight
    rest = np.bincount(np.delete(group, best), others, group.max() + 1)[group[best]]
    weight = weight.copy()
    weight[best] = np.minimum(weight[best], most * np.where(rest > 0, rest, others.sum()))
    return weight


def checked_errors(dy: Floats) -> Floats | None:
    if len(dy) and dy[dy.argmin()] > 0:
        return dy
    if (dy < 0).any():
        raise ValueError(f"dy must not be negative, but its least value is {dy.min():g}")
    if not dy.any():
        return None
    if not dy.all():
        raise ValueError(
            f"dy is zero in {np.count_nonzero(dy == 0)} of {len(dy)} rows: "
            "it must be positive in all, or zero in all for uniform weights"
        )
    return dy
