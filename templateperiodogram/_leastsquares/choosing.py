"""The model that suits a light curve, where the user has not picked a class."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from .._data.lightcurve import LightCurve
from .._templates.multiband import AnyTemplate
from .model import Model, single_band


def model_of(
    curve: LightCurve,
    bank: tuple[AnyTemplate, ...],
    *,
    mode: str = "shared",
    band_map: Mapping[Any, Any],
    allow_negative_amplitudes: bool = False,
    as_flux: bool = False,
) -> tuple[LightCurve, Model]:
    """One band gets the templates' nearest band, and loses its name.

    With `as_flux`, values that have no scale are taken for fluxes.
    """
    if as_flux:
        bank = _as_fluxes(bank)
    if curve.n_bands == 1:
        band = band_map.get(curve.bands[0], curve.bands[0]) if curve.bands else None
        curve, bank = curve.without_bands(), tuple(single_band(t, band) for t in bank)
        model = Model.of(curve, bank, allow_negative_amplitudes=allow_negative_amplitudes)
        model = model if band is None else dataclasses.replace(model, only_band=band)
    else:
        model = Model.of(
            curve,
            bank,
            mode=mode,
            band_map=band_map,
            allow_negative_amplitudes=allow_negative_amplitudes,
        )
        if (levels := curve.flux_levels) is not None:
            model = model.scaled_by(levels, bank)
    model.require_signal(curve)
    return curve, model


@functools.lru_cache(maxsize=16)
def _as_fluxes(bank: tuple[AnyTemplate, ...]) -> tuple[AnyTemplate, ...]:
    return tuple(t.inverted() if t.scale == "mag" else t for t in bank)
