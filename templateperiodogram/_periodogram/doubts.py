"""What can be searched, but may not be what the user takes it for."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._data import magnitudes
from .._data.averages import median
from .._data.lightcurve import LightCurve
from .._data.parsing import BandName, Floats, listing
from .._model.assumptions import ASSUMED, fingerprint
from .._templates import fourier
from .._templates.bands import find_band, mapped, nearest_band, wavelength
from .._templates.multiband import AnyTemplate, MultibandTemplate

_COARSE = 1e-3  # days


def doubts(
    curve: LightCurve,
    bank: tuple[AnyTemplate, ...],
    band_map: Mapping[BandName, BandName],
    *,
    positive: bool = True,
    guess: bool = False,
) -> list[str]:
    """Messages with nothing of the one star in them, so that a catalogue repeats none.

    With `guess`, the search decides whether plain values are magnitudes or fluxes.
    """
    # Such a search also carries the library's shapes on to any known wavelength.
    several = (fingerprint(x) for x in bank if isinstance(x, MultibandTemplate))
    follows = guess and all(each in ASSUMED.library.trained_as for each in several)
    bands = [x for x in curve.bands if not (follows and wavelength(mapped(x, band_map)))]
    found = [*_coarse_times(curve), *_borrowed_shapes(bands, bank, band_map)]
    if positive and not guess and _may_be_upside_down(curve, bank):
        found.append(
            "the values have no unit and look like fluxes, but are fitted as magnitudes, "
            "which would be upside down: give scale='flux', or scale='mag' if they are not"
        )
    return found


def _coarse_times(curve: LightCurve) -> Iterator[str]:
    """The values are tested, because a conversion to float64 may have hidden the type."""
    if curve.start is None:
        spellings = [curve.t]
    else:
        spellings = [curve.start.jd + curve.t, curve.start.mjd + curve.t]
    for t in spellings:
        if step := _float32_step(t, _COARSE * curve.day) / curve.day:
            yield (
                f"the times seem to have been rounded to float32, in steps of {step:.2g} "
                "days, which blurs short periods: read them from their source as float64"
            )


def _float32_step(t: Floats, least: float) -> float:
    """The spacing of float32 if the times use all its digits and no more, or else 0."""
    step = 2.0 ** (math.frexp(median(abs(t)))[1] - 24)
    if step <= least:
        return 0.0
    count = np.rint(t / step)
    on_steps = (abs(t / step - count) < 0.01).all() and len(np.unique(t)) >= 5
    # Steps of 1 are more likely those of whole numbers.
    return step if on_steps and (count % 2).any() and step != 1 else 0.0


def _borrowed_shapes(
    bands: list[BandName],
    bank: tuple[AnyTemplate, ...],
    band_map: Mapping[BandName, BandName],
) -> Iterator[str]:
    sets = dict.fromkeys(t.bands for t in bank if isinstance(t, MultibandTemplate))
    for band in bands:
        if (wanted := mapped(band, band_map)) != band and not wavelength(wanted):
            continue  # It is one of the templates' bands, or else refused.
        lacking = [known for known in sets if find_band(wanted, known) is None]
        if used := list(dict.fromkeys(nearest_band(wanted, x, {}) for x in lacking)):
            yield (
                f"the templates have no band {wanted!r}, so it gets the shape of "
                f"{listing(used)}; to choose, give band_map={{{band!r}: {used[0]!r}}}"
            )


def _may_be_upside_down(curve: LightCurve, bank: tuple[AnyTemplate, ...]) -> bool:
    if curve.scale is not None or not curve.is_unitless:
        return False
    suspect = magnitudes.looks_like_flux(curve) or magnitudes.is_too_wide_for_magnitudes(
        curve
    )
    return suspect and any(t.scale == "mag" and _has_a_top(t) for t in bank)


def _has_a_top(template: AnyTemplate) -> bool:
    """With only odd harmonics, a shape upside down is itself, half a cycle later."""
    shapes = template.values() if isinstance(template, MultibandTemplate) else [template]
    return any(s._series[fourier.harmonics(s._series) % 2 == 0].any() for s in shapes)
