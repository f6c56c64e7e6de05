"""What is fitted: a bank of templates matched to the data's bands, and its freedoms."""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from astropy import units as u

from .._data.lightcurve import LightCurve, scale_of
from .._data.parsing import BandName, Data, Floats, by_band, listing
from .._engine.inputs import Families, Problem, build_problem
from .._engine.memory import remembered
from .._templates import fourier
from .._templates.bands import match_band, nearest_band
from .._templates.library import as_bank
from .._templates.multiband import REFERENCE_BAND, AnyTemplate, MultibandTemplate
from .._templates.template import Template
from .families import group

MODES = ("shared", "fixed_offsets", "shared_phase", "independent")
#: The modes in which each band has its own amplitude, and its own phase.
FREE_AMPLITUDES, FREE_PHASES = ("shared_phase", "independent"), ("independent",)


@dataclasses.dataclass(frozen=True, eq=False)
class Model:
    templates: tuple[AnyTemplate, ...]  # on the data's scale
    shapes: fourier.Series  # [template, band, harmonic]
    colours: Floats | None  # [template, band]: the fixed offsets
    mode: str
    fit_mean: bool
    center_data: bool
    positive: bool
    band_map: dict[BandName, BandName] = dataclasses.field(default_factory=dict)
    only_band: BandName | None = None  # of data that have just one

    @classmethod
    def of(
        cls,
        curve: LightCurve,
        template: Any,
        *,
        fit_mean: bool = True,
        center_data: bool = True,
        allow_negative_amplitudes: bool = False,
        mode: str = "shared",
        offsets: Data = None,
        band_map: Mapping[Any, Any] | None = None,
    ) -> "Model":
        overrides = by_band(band_map, "band_map") if band_map else {}
        # A neighbour's shape serves for a band, but its colour does not.
        needs_colours = mode == "fixed_offsets" and offsets is None
        bank, matches, shapes = _matched(
            as_bank(template),
            curve.scale,
            curve.bands,
            tuple(overrides.items()),
            needs_colours,
        )
        colours = None
        if mode != "fixed_offsets" and offsets is not None:
            raise ValueError(f"offsets needs mode='fixed_offsets', not {mode!r}")
        if offsets is not None:
            colours = np.tile(_given_colours(curve, offsets), (len(bank), 1))
        elif mode == "fixed_offsets":
            pairs = zip(bank, matches, strict=True)
            colours = np.array([_own_colours(curve, *pair) for pair in pairs])
        return cls(
            templates=bank,
            shapes=shapes,
            colours=colours,
            mode=mode,
            fit_mean=bool(fit_mean),
            center_data=bool(center_data),
            positive=not allow_negative_amplitudes,
            band_map=overrides,
        )

    def scaled_by(self, levels: Floats, bank: tuple[AnyTemplate, ...]) -> "Model":
        """The model for whole fluxes, where one change of magnitude scales with the mean.

        `bank` is the templates as they were given. Those made from fluxes in several
        bands have the ratios already.
        """
        gains = [
            np.ones_like(levels)
            if isinstance(member, MultibandTemplate) and member.scale == "flux"
            else levels
            for member in bank
        ]
        return dataclasses.replace(self, shapes=self.shapes * np.array(gains)[..., None])

    def require_signal(self, curve: LightCurve) -> None:
        curve.require_signal(max(self.n_offsets, 1) + 3)

    def only(self, index: int) -> "Model":
        """The same, with one of the templates."""
        template = self.templates[index]
        return dataclasses.replace(
            self,
            templates=(template,),
            shapes=self.shapes[[index], :, : template.n_harmonics],
            colours=None if self.colours is None else self.colours[[index]],
        )

    @property
    def free_amplitudes(self) -> bool:
        return self.mode in FREE_AMPLITUDES

    @property
    def free_phases(self) -> bool:
        return self.mode in FREE_PHASES

    @property
    def n_offsets(self) -> int:
        """The degrees of freedom that the constant model takes."""
        if not (self.fit_mean or self.center_data):
            return 0
        return self.shapes.shape[1] if self.colours is None else 1

    @property
    def names(self) -> list[str]:
        return [member.name or f"template_{i}" for i, member in enumerate(self.templates)]

    def sharpness(self, curve: LightCurve) -> Floats:
        return sharpness(self.weighted_shapes(curve))

    def weighted_shapes(self, curve: LightCurve) -> fourier.Series:
        """The shapes, with each band scaled by how much it counts in the fit."""
        return _weighted(self.shapes, curve.band_shares)

    def build_problem(self, curve: LightCurve) -> Problem:
        comparable = not self.free_amplitudes and (
            self.colours is None or (self.colours == self.colours[0]).all()
        )
        shapes, colours = self.shapes, self.colours
        families = Families.of_one_each(len(shapes))
        if comparable and len(shapes) > 1:
            families, centres = group(self.weighted_shapes(curve))
            shapes = np.concatenate([shapes, centres / np.sqrt(curve.band_shares)[:, None]])
            colours = None if colours is None else np.tile(colours[0], (len(shapes), 1))
        return build_problem(
            curve.t - curve.centre,
            curve.y,
            curve.weight,
            curve.band,
            shapes,
            colours,
            families,
            free_amplitudes=self.free_amplitudes,
            free_phases=self.free_phases,
            fit_mean=self.fit_mean,
            center_data=self.center_data,
            positive=self.positive,
        )


@functools.lru_cache(maxsize=32)
def _matched(
    given: tuple[AnyTemplate, ...],
    scale: str | None,
    bands: tuple[BandName, ...],
    overrides: tuple[tuple[BandName, BandName], ...],
    exactly: bool,
) -> tuple[tuple[AnyTemplate, ...], list[list[BandName]], fourier.Series]:
    """The bank on the data's scale, the bands of each that are used, and their shapes."""
    bank = [_on_scale(member, scale) for member in given]
    if not bands:
        bank = [single_band(member) for member in bank]
    match = match_band if exactly else nearest_band
    matches = [
        [match(band, member.bands, dict(overrides)) for band in bands]
        if isinstance(member, MultibandTemplate)
        else []
        for member in bank
    ]
    shapes = fourier.stack(
        [
            fourier.stack([member[band]._series for band in own])
            if isinstance(member, MultibandTemplate)
            else np.tile(member._series, (max(len(bands), 1), 1))
            for member, own in zip(bank, matches, strict=True)
        ]
    )
    shapes.flags.writeable = False  # Every star of a catalogue shares them.
    return tuple(bank), matches, shapes


def sampling_problem(curve: LightCurve) -> Problem:
    """A problem whose first sums are those of all the times, whatever their bands."""
    merged = curve.without_bands()
    return Model.of(merged, Template.sinusoid()).build_problem(merged)


@functools.lru_cache(maxsize=1024)
def single_band(template: AnyTemplate, band: BandName | None = None) -> Template:
    """A multiband template's shape nearest to `band`, or else in r, under its own name."""
    if isinstance(template, Template):
        return template
    if band is not None:
        found = nearest_band(band, template.bands, {})
    else:
        found = template.bands[0] if len(template) == 1 else REFERENCE_BAND
    if found not in template:
        raise ValueError(
            f"template has the bands {listing(template.bands)} and none called "
            f"{REFERENCE_BAND!r}: pass one of them, as template[{template.bands[0]!r}]"
        )
    return Template._of(
        template[found]._series,
        name=template.name,
        scale=template.scale,
        period_range=template.period_range,
        prior=template.prior,
    )


@remembered
def sharpness(shapes: fourier.Series) -> Floats:
    """Each template's q: the mean square of its harmonics' numbers."""
    power = (abs(shapes) ** 2).sum(axis=1)
    return np.asarray(power @ fourier.harmonics(shapes) ** 2 / power.sum(axis=1))


@remembered
def _weighted(shapes: fourier.Series, shares: Floats) -> fourier.Series:
    return shapes / abs(shapes).max(axis=(1, 2), keepdims=True) * np.sqrt(shares)[:, None]


def _on_scale(template: AnyTemplate, scale: str | None) -> AnyTemplate:
    return template.inverted() if {template.scale, scale} == {"mag", "flux"} else template


def _given_colours(curve: LightCurve, offsets: Data) -> Floats:
    if isinstance(offsets, Mapping):
        given = by_band(offsets, "offsets")
        if missing := [band for band in curve.bands if band not in given]:
            raise ValueError(f"offsets has {listing(given)}, and lacks {listing(missing)}")
        offsets = [given[band] for band in curve.bands]
    if not isinstance(offsets, Collection) or len(offsets) != curve.n_bands:
        raise ValueError(f"offsets must have one value for each of {listing(curve.bands)}")
    return np.array([curve.differences(value, "offsets") for value in offsets])


def _own_colours(curve: LightCurve, template: AnyTemplate, bands: list[BandName]) -> Floats:
    offsets = getattr(template, "offsets", None)
    if offsets is None:
        raise ValueError(
            "mode='fixed_offsets' needs offsets=, or multiband templates with offsets "
            "on the same scale (magnitudes or fluxes) as y"
        )
    colours = np.array([offsets[band] for band in bands])
    if scale_of(curve.y_unit) == "mag":
        return curve.differences(colours * u.mag, "offsets")
    return colours
