"""The periodogram that suits a light curve, where the user has not picked a class."""

from collections.abc import Mapping
from typing import Any

from .._data.lightcurve import LightCurve
from .._data.magnitudes import looks_like_flux
from .._model.model import Model, single_band
from .._templates.multiband import AnyTemplate
from .base import Periodogram
from .multiband import TemplatePeriodogramMultiband
from .single import TemplatePeriodogram


def periodogram_of(
    curve: LightCurve,
    bank: tuple[AnyTemplate, ...],
    *,
    mode: str = "shared",
    band_map: Mapping[Any, Any],
    allow_negative_amplitudes: bool = False,
    guess: bool = False,
) -> Periodogram:
    """One band gets the templates' nearest band. Several get a multiband search.

    With `guess`, values that look like fluxes are taken for them.
    """
    if guess and looks_like_flux(curve):
        bank = tuple(t.inverted() if t.scale == "mag" else t for t in bank)
    if curve.n_bands == 1:
        band = band_map.get(curve.bands[0], curve.bands[0]) if curve.bands else None
        curve, bank = curve.without_bands(), tuple(single_band(t, band) for t in bank)
        model = Model.of(curve, bank, allow_negative_amplitudes=allow_negative_amplitudes)
        return TemplatePeriodogram._of(curve, model)
    model = Model.of(
        curve,
        bank,
        mode=mode,
        band_map=band_map,
        allow_negative_amplitudes=allow_negative_amplitudes,
    )
    if (levels := curve.flux_levels) is not None:
        model = model.scaled_by(levels, bank)
    return TemplatePeriodogramMultiband._of(curve, model)
