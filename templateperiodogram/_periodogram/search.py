"""One search with all its options, for `find_period`, catalogues and the command."""

import dataclasses
import difflib
import functools
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypedDict

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.magnitudes import looks_like_flux
from .._data.parsing import Data, Floats, by_band, check_choice
from .._io.archives.choosing.columns import Choices
from .._leastsquares.choosing import model_of
from .._leastsquares.grid import FrequencyRange, Limit, plan, usual_highest
from .._leastsquares.model import MODES, Model
from .._leastsquares.options import OPTIONS, SearchOptions
from .._leastsquares.peaks import Allowed, Trace, limits_of
from .._results.detrending import search_detrended
from .._results.posterior import Posterior, posterior_of
from .._templates.library import as_bank
from .._templates.multiband import REFERENCE_BAND, AnyTemplate, covering_days
from .base import Periodogram
from .doubts import doubts
from .ranked import RankedPeaks

RANKS = ("probability", "power")
#: The options that the classes take when they are made.
MODEL_OPTIONS = ("mode", "band_map", "allow_negative_amplitudes")
ALL_OPTIONS = (*OPTIONS, *MODEL_OPTIONS, *Choices._fields)


class MoreOptions(TypedDict, total=False):
    """The options that are not in the signatures, for editors and type checkers."""

    samples_per_peak: float | None
    nyquist_factor: float | None
    minimum_frequency: Data
    maximum_frequency: Data
    exclude_frequencies: Data
    allow_negative_amplitudes: bool | None
    time_column: str | None
    value_column: str | None
    error_column: str | Literal[False] | None
    band_column: str | Literal[False] | None
    flag_columns: Sequence[str] | None
    ignore_columns: Sequence[str] | None
    time_unit: Any


def options_in(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A search's options, from the `locals` of a function that names some of them."""
    named = {name: value for name, value in arguments.items() if name in ALL_OPTIONS}
    return {**named, **arguments["options"]}


@dataclasses.dataclass(frozen=True)
class PeriodSearch:
    bank: tuple[AnyTemplate, ...]
    options: SearchOptions
    rank: str = "probability"
    mode: str = "shared"
    band_map: dict[Any, Any] = dataclasses.field(default_factory=dict)
    allow_negative_amplitudes: bool = False

    @classmethod
    def of(
        cls, template: Any, given: dict[str, Any], rank: str | None = None
    ) -> tuple[Self, Choices]:
        """The search, and the choices for the reader. An option of None is not set."""
        _check_names(given)

        def among(names: tuple[str, ...]) -> dict[str, Any]:
            return {name: given[name] for name in names if given.get(name) is not None}

        model = among(MODEL_OPTIONS)
        model["band_map"] = by_band(model.get("band_map", {}), "band_map")
        search = cls(
            as_bank("all" if template is None else template),
            SearchOptions(**among(OPTIONS)),
            rank or RANKS[0],
            **model,
        )
        check_choice(search.mode, MODES, "mode")
        check_choice(search.rank, RANKS, "rank")
        for name in "weights", "distance":
            if given.get(name) is not None and search.rank == "power":
                raise ValueError(f"{name} needs rank='probability'")
        return search, Choices(**among(Choices._fields))

    def replace(self, **changes: Any) -> Self:
        """A copy with other fields or options."""
        options = {name: changes.pop(name) for name in OPTIONS if name in changes}
        changes.setdefault("options", self.options.replace(**options))
        return dataclasses.replace(self, **changes)

    def with_unnamed(self, bands: list[str]) -> Self:
        """For data in which these bands' names say nothing of their colours."""
        return self.replace(band_map=dict.fromkeys(bands, REFERENCE_BAND) | self.band_map)

    def doubts(self, curve: LightCurve) -> list[str]:
        return doubts(
            curve,
            self.bank,
            self.band_map,
            positive=not self.allow_negative_amplitudes,
            guess=self.rank == "probability",
        )

    def posterior(self, curve: LightCurve) -> Posterior:
        is_flux = looks_like_flux(curve)
        is_guess = curve.is_unitless and curve.scale is None
        is_guess &= not self.allow_negative_amplitudes and any(
            t.scale == "mag" for t in self.bank
        )
        turned = (lambda: self._model(curve, as_flux=not is_flux)[1]) if is_guess else None
        return posterior_of(
            *self._model(curve, as_flux=is_flux), self.options, turned=turned
        )

    def peaks(self, curve: LightCurve, *, traced: bool = False) -> RankedPeaks:
        """The best fits by least squares. With `traced`, they can be drawn."""
        options = self.options
        curve = curve.with_error_floor(options.error_floor)
        if options.detrend is None:
            return self._peaks(curve, traced)
        window = curve.one_duration(options.detrend, "detrend")
        found = search_detrended(
            curve, window, lambda x: self._peaks(x, traced), RankedPeaks.fold
        )
        return found.without(curve.y - found.periodogram._curve.y, window)

    def periodogram(self, curve: LightCurve) -> Periodogram:
        return Periodogram(*self._model(curve), "standard")

    def grid(self, periodogram: Periodogram) -> tuple[FrequencyRange, Allowed]:
        """Where `peaks` looks. Astropy's default end would miss most sparse stars."""
        curve, options = periodogram._curve, self.options
        if curve.t_unit not in self._given:
            self._given[curve.t_unit] = limits_of(curve, options)
        (low, high), excluded = self._given[curve.t_unit]
        if high.value is None and not covering_days(self.bank):
            highest = usual_highest(np.sort(curve.t), options.nyquist_factor)
            high = Limit(highest, high.name)
        factors = options.samples_per_peak, options.nyquist_factor
        span = plan(curve, periodogram._model, *factors, (low, high))
        return span, Allowed(span.low, span.high, excluded)

    @functools.cached_property
    def _given(self) -> dict[Any, tuple[tuple[Limit, Limit], Floats]]:
        """By the unit of time. A small star's search is as quick as reading Quantities."""
        return {}

    def _model(
        self, curve: LightCurve, *, as_flux: bool = False
    ) -> tuple[LightCurve, Model]:
        options = {name: getattr(self, name) for name in MODEL_OPTIONS}
        return model_of(curve, self.bank, as_flux=as_flux, **options)

    def _peaks(self, curve: LightCurve, traced: bool) -> RankedPeaks:
        periodogram, options = self.periodogram(curve), self.options
        if options.period is not None:
            return RankedPeaks.at(periodogram, curve.one_duration(options.period, "period"))
        span, allowed = self.grid(periodogram)
        trace = Trace(span.grid()) if traced else None
        columns = periodogram._peaks(
            options.n,
            span,
            allowed,
            trace=trace,
            n_threads=options.n_threads,
            progress=options.progress,
        )
        if not len(columns["frequency"]):
            raise ValueError("no peak within the limits")
        return RankedPeaks(periodogram, columns, span, trace)


def _check_names(given: dict[str, Any]) -> None:
    if name := min(given.keys() - ALL_OPTIONS, default=None):
        close = difflib.get_close_matches(name, [*ALL_OPTIONS, "bands", "template"], 1)
        hint = f". Did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"unknown option {name!r}{hint}")
