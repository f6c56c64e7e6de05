"""How each light curve from a file or a table is searched."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from astropy import units as u

from .._data.lightcurve import scale_of, with_unit
from .._data.parsing import Data, as_numbers, check_choice, convert, listing
from .._io.archives.columns import Choices
from .._io.archives.photometry import MAG_PER_FLUX, Photometry
from .._model.model import MODES, single_band
from .._periodogram.base import Periodogram
from .._periodogram.multiband import TemplatePeriodogramMultiband
from .._periodogram.single import TemplatePeriodogram
from .._templates.bands import match_band
from .._templates.library import as_bank
from .._templates.multiband import AnyTemplate, MultibandTemplate, by_band
from .._templates.template import Template

#: The options of `peaks`, with the unit that plain numbers have.
LIMITS = {
    **dict.fromkeys(("samples_per_peak", "nyquist_factor")),
    **dict.fromkeys(("minimum_period", "maximum_period", "exclude_periods"), u.day),
    **dict.fromkeys(
        ("minimum_frequency", "maximum_frequency", "exclude_frequencies"), u.day**-1
    ),
}
_MODEL_OPTIONS = ("error_floor", "mode", "band_map", "allow_negative_amplitudes")
OPTIONS = (*LIMITS, *_MODEL_OPTIONS, *Choices._fields)
_LEAST_BRIGHTNESS = 2  # A mean flux below this many times its scatter may be a difference.


@dataclasses.dataclass(frozen=True)
class SearchConfig:
    bank: tuple[AnyTemplate, ...]
    limits: dict[str, Any]  # plain numbers, in days
    error_floor: float = 0.0
    mode: str = "shared"
    band_map: dict[Any, Any] = dataclasses.field(default_factory=dict)
    allow_negative_amplitudes: bool = False

    @classmethod
    def of(cls, template: Any, options: dict[str, Any]) -> tuple["SearchConfig", Choices]:
        """Check a search's options once, so that no object is blamed for them."""
        if unknown := set(options) - set(OPTIONS):
            raise TypeError(f"unknown option {listing(unknown)}: use {listing(OPTIONS)}")

        def among(names: Any) -> dict[str, Any]:
            return {k: options[k] for k in names if options.get(k) is not None}

        limits = {k: _plain(v, LIMITS[k], k) for k, v in among(LIMITS).items()}
        model = among(_MODEL_OPTIONS)
        model["error_floor"] = _plain(model.get("error_floor", 0), u.mag, "error_floor")
        band_map = by_band(model.get("band_map", {}), "band_map")
        model["band_map"] = {str(band): target for band, target in band_map.items()}
        config = cls(as_bank(template), limits, **model)
        config._rehearse()
        return config, Choices(**among(Choices._fields))

    @property
    def limits_with_units(self) -> dict[str, Any]:
        return {name: with_unit(x, LIMITS[name]) for name, x in self.limits.items()}

    def measurements(self, rows: Photometry, unit: Any) -> tuple[Data, Data, Data]:
        """t, y and dy. For fluxes, the floor on dy is a share of each band's median."""
        floor = np.full(len(rows.error), self.error_floor)
        if scale_of(unit) == "flux":
            for band in np.unique(rows.band):
                own = rows.band == band
                floor[own] *= np.median(abs(rows.value[own])) / MAG_PER_FLUX
        dy = np.hypot(rows.error, floor)
        return rows.time << u.day, with_unit(rows.value, unit), with_unit(dy, unit)

    def periodogram(self, rows: Photometry, unit: Any) -> Periodogram:
        """The periodogram of clean rows, whose values are in `unit`."""
        is_flux, bands = scale_of(unit) == "flux", np.unique(rows.band).tolist()
        t, y, dy = self.measurements(rows, unit)
        options: dict[str, Any] = {
            "allow_negative_amplitudes": self.allow_negative_amplitudes
        }
        if len(bands) == 1:
            band = self.band_map.get(bands[0], bands[0])
            shapes = [single_band(template, band) for template in self.bank]
            return TemplatePeriodogram(t, y, dy, template=shapes, **options)
        options |= {"mode": self.mode, "template": self.bank, "band_map": self.band_map}
        if is_flux and (levels := _levels(rows, bands)):
            options |= {"template": self._scaled(levels), "band_map": None}
        return TemplatePeriodogramMultiband(t, y, rows.band, dy, **options)

    def _scaled(self, levels: dict[str, float]) -> list[AnyTemplate]:
        """The bank for fluxes, in which one change of magnitude scales with the mean."""
        bank: list[AnyTemplate] = []
        for template in self.bank:
            shapes = {}
            for band, level in levels.items():
                shape = template
                if isinstance(shape, MultibandTemplate):
                    shape = shape[match_band(band, shape.bands, self.band_map)]
                has_ratios = template.scale == "flux" and shape is not template
                series = shape._series * (1 if has_ratios else level)
                shapes[band] = Template._of(series, scale=shape.scale)
            name, periods = template.name, template.period_range
            bank.append(MultibandTemplate(shapes, name=name, period_range=periods))
        return bank

    def _rehearse(self) -> None:
        """Search a grid of a point or so. This also loads the kernels before a fork."""
        check_choice(self.mode, MODES, "mode")
        if not isinstance(self.error_floor, numbers.Real) or not 0 <= self.error_floor < 9:
            raise ValueError(f"error_floor must be 0 to 9 mag, not {self.error_floor}")
        if self.mode == "fixed_offsets" and not all(
            getattr(template, "offsets", None) for template in self.bank
        ):
            raise ValueError("mode 'fixed_offsets' needs multiband templates with offsets")
        for template in self.bank:
            for band in self.band_map if isinstance(template, MultibandTemplate) else ():
                match_band(band, getattr(template, "bands", ()), self.band_map)
        limits = dict(self.limits)
        if "maximum_period" not in limits:
            limits.setdefault("minimum_frequency", 0)
        t = np.linspace(0, 1e-7, 5)
        TemplatePeriodogram(t, t, template="sinusoid").peaks(1, **limits)


def _plain(value: Any, unit: Any, name: str) -> Any:
    """Numbers in `unit`, from Quantities or from numbers that are in it already."""
    if isinstance(value, list | tuple):
        return [_plain(item, unit, name) for item in value]
    found = as_numbers(value, name)
    like = f"{name}, by default,"
    values = found.values if found.unit is None else convert(found, unit, name, like)
    return np.asarray(values).tolist()


def _levels(rows: Photometry, bands: list[str]) -> dict[str, float] | None:
    """Each band's mean flux over the bands' average, if these are whole fluxes."""
    values = [rows.value[rows.band == band] for band in bands]
    means = np.array([value.mean() for value in values])
    if (means <= _LEAST_BRIGHTNESS * np.array([value.std() for value in values])).any():
        return None
    return dict(zip(bands, means / means.mean(), strict=True))
