"""How each light curve from a file or a table is searched."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from astropy import units as u

from .._data.lightcurve import LightCurve, with_unit
from .._data.parsing import as_numbers, by_band, check_choice, convert, listing
from .._inference.grid import FrequencyRange, plan, usual_highest
from .._inference.peaks import Allowed
from .._io.archives.columns import Choices
from .._model.model import MODES
from .._periodogram.base import Periodogram
from .._periodogram.choosing import periodogram_of
from .._periodogram.doubts import doubts
from .._periodogram.posterior import Posterior
from .._periodogram.single import TemplatePeriodogram
from .._templates.bands import match_band
from .._templates.library import as_bank
from .._templates.multiband import AnyTemplate, MultibandTemplate, covering_range

#: The options of `peaks`, with the unit that plain numbers have.
LIMITS = {
    **dict.fromkeys(("samples_per_peak", "nyquist_factor")),
    **dict.fromkeys(("minimum_period", "maximum_period", "exclude_periods"), u.day),
    **dict.fromkeys(
        ("minimum_frequency", "maximum_frequency", "exclude_frequencies"), u.day**-1
    ),
}
_MODEL_OPTIONS = ("error_floor", "mode", "band_map", "allow_negative_amplitudes", "weights")
RANKS = ("probability", "power")
OPTIONS = (*LIMITS, *_MODEL_OPTIONS, "rank", *Choices._fields)


@dataclasses.dataclass(frozen=True)
class SearchConfig:
    bank: tuple[AnyTemplate, ...]
    limits: dict[str, Any]  # plain numbers, in days
    error_floor: float = 0.0
    mode: str = "shared"
    band_map: dict[Any, Any] = dataclasses.field(default_factory=dict)
    allow_negative_amplitudes: bool = False
    rank: str = "power"
    weights: dict[str, float] | None = None
    # A resumed run keeps its own. Revision 1 has no reduced_chi2, and searches a template
    # without a range only up to astropy's highest frequency. Before revision 3, a value had
    # either one column or one for each band, and never both.
    revision: int = 3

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
        rank = options.get("rank") or ("probability" if template is None else "power")
        config = cls(
            as_bank("all" if template is None else template), limits, rank=rank, **model
        )
        config._rehearse()
        return config, Choices(**among(Choices._fields))

    @property
    def limits_with_units(self) -> dict[str, Any]:
        return {name: with_unit(x, LIMITS[name]) for name, x in self.limits.items()}

    def periodogram(self, curve: LightCurve) -> Periodogram:
        return periodogram_of(
            curve,
            self.bank,
            mode=self.mode,
            band_map=self.band_map,
            allow_negative_amplitudes=self.allow_negative_amplitudes,
            guess=self.rank == "probability",
        )

    def doubts(self, curve: LightCurve) -> list[str]:
        return doubts(
            curve,
            self.bank,
            self.band_map,
            positive=not self.allow_negative_amplitudes,
            guess=self.rank == "probability",
        )

    def limits_for(self, search: Periodogram) -> dict[str, Any]:
        """The options of `peaks`. Astropy's default would miss most sparse stars."""
        limits = self.limits_with_units
        has_end = {"minimum_period", "maximum_frequency"} & set(limits)
        if has_end or self.revision < 2 or covering_range(list(self.bank)) is not None:
            return limits
        highest = usual_highest(np.sort(search._curve.t), limits.get("nyquist_factor", 5))
        return limits | {"maximum_frequency": highest / u.day}

    def grid(self, search: Periodogram) -> tuple[FrequencyRange, Allowed]:
        """Where `peaks` looks."""
        curve, limits = search._curve, self.limits_for(search)
        span = plan(
            curve,
            search._model,
            limits.get("samples_per_peak", 5),
            limits.get("nyquist_factor", 5),
            (limits.get("minimum_frequency"), limits.get("maximum_frequency")),
            (limits.get("minimum_period"), limits.get("maximum_period")),
        )
        excluded = limits.get("exclude_frequencies"), limits.get("exclude_periods")
        return span, Allowed.of(curve, span, *excluded)

    def posterior(self, curve: LightCurve, n: int, **effort: Any) -> Posterior:
        options = self.limits_with_units | effort
        return self.periodogram(curve).posterior(n, weights=self.weights, **options)

    def _rehearse(self) -> None:
        """Search a grid of a point or so. This also loads the kernels before a fork."""
        check_choice(self.mode, MODES, "mode")
        check_choice(self.rank, RANKS, "rank")
        if self.weights is not None and self.rank == "power":
            raise ValueError("weights needs rank='probability'")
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
        search = TemplatePeriodogram(t * u.day, t, template="sinusoid")
        grid = dataclasses.replace(self, limits=limits, revision=1).grid(search)
        if self.rank == "power":
            search._peaks(1, *grid, n_threads=1, progress=False)
        else:
            t = np.arange(9) ** 1.5
            curve = LightCurve.parse(t * u.day, t % 1, None, np.arange(9) % 2)
            bare = dataclasses.replace(
                self, limits={"minimum_period": 1, "maximum_period": 1.1}
            )
            bare.posterior(curve, 1, n_threads=1)


def _plain(value: Any, unit: Any, name: str) -> Any:
    """Numbers in `unit`, from Quantities or from numbers that are in it already."""
    if isinstance(value, list | tuple):
        return [_plain(item, unit, name) for item in value]
    found = as_numbers(value, name)
    like = f"{name}, by default,"
    values = found.values if found.unit is None else convert(found, unit, name, like)
    return np.asarray(values).tolist()
