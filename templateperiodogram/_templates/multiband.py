"""The shapes of one signal in several bands."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeAlias

from astropy import units as u

from .._data.lightcurve import LightCurve, scale_of
from .._data.parsing import BandName, Data, as_band, as_finite, by_band, listing
from .._io.formats.reading import PathLike, blaming
from .._migrations.pickles import multiband_state, public
from . import files, fitting, fourier
from .prior import Prior, checked_prior
from .template import Template

#: The band in which multiband shapes have peak-to-peak 1, if they have that band.
REFERENCE_BAND = "r"


@public
class MultibandTemplate(Mapping[BandName, Template]):
    """An immutable mapping from bands to the templates of one signal.

    The shapes are used as they are, so they carry the relative amplitudes and lags.

    Parameters
    ----------
    templates : dict
        A `Template` for each band. They must not mix magnitudes and fluxes.
    offsets : dict, optional
        Each band's mean, up to a constant, for ``mode="fixed_offsets"``. For
        templates in magnitudes, these are in mag.
    name : str, optional
        What tables of results call the template.
    period_range : pair of float or `~astropy.units.Quantity`, optional
        As for `Template`. By default, the range that covers those of all the bands.
    prior : `Prior`, optional
        As for `Template`. The priors of the bands' own templates are not used.

    Examples
    --------
    >>> from templateperiodogram import MultibandTemplate, Template
    >>> r = Template.sawtooth(0.2, n_harmonics=4)
    >>> g = Template(1.4 * r.cos, 1.4 * r.sin, scale="mag")
    >>> MultibandTemplate({"g": g, "r": r}, offsets={"g": 0.25, "r": 0.0}).bands
    ('g', 'r')
    """

    __slots__ = ("_name", "_offsets", "_period_range", "_prior", "_templates")

    def __init__(
        self,
        templates: Mapping[Any, Template],
        offsets: Mapping[Any, Data] | None = None,
        *,
        name: str | None = None,
        period_range: Data = None,
        prior: Prior | None = None,
    ) -> None:
        self._templates: dict[BandName, Template] = by_band(templates, "templates")
        members = list(self._templates.values())
        if not members or not all(isinstance(member, Template) for member in members):
            raise ValueError("templates must map at least one band, each to a Template")
        if {"mag", "flux"} <= {member.scale for member in members}:
            raise ValueError("templates mixes the scales 'mag' and 'flux'")
        if period_range is None:
            period_range = covering_range(members)
        checked = Template([1], [0], name=name, period_range=period_range)
        self._name, self._period_range = checked.name, checked.period_range
        self._prior = checked_prior(prior)
        self._offsets = None
        if offsets is not None:
            given = by_band(offsets, "offsets")
            if set(given) != set(self):
                raise ValueError(
                    f"offsets must have the bands {listing(self.bands)}, "
                    f"not {listing(given)}"
                )
            self._offsets = {band: _offset(given[band]) for band in self}

    @classmethod
    def from_lightcurve(
        cls,
        t: Data,
        y: Data,
        bands: Data,
        dy: Data = None,
        *,
        frequency: Data,
        n_harmonics: int | None = None,
        **kwargs: Any,
    ) -> Self:
        """Fit each band of a light curve, keeping their ratios, lags and colours.

        Amplitude, phase and offsets refer to band r or, without one, to the first.

        Parameters
        ----------
        t, y, bands, dy : array-like
            The light curve, as for `TemplatePeriodogramMultiband`.
        frequency, n_harmonics, **kwargs
            As for `Template.from_lightcurve`.

        Returns
        -------
        MultibandTemplate
        """
        curve = LightCurve.parse(t, y, dy, bands)
        return cls._fitted(curve, frequency, n_harmonics, **kwargs)

    @classmethod
    def _fitted(
        cls, curve: LightCurve, frequency: Data, n_harmonics: int | None, **kwargs: Any
    ) -> Self:
        fits = dict(
            zip(curve.bands, fitting.fit_bands(curve, frequency, n_harmonics), strict=True)
        )
        scale = kwargs.pop("scale", curve.scale)
        reference, zero = fits[reference_band(curve.bands)]
        templates = {
            band: Template._of(fourier.standardized(series, reference, scale), scale=scale)
            for band, (series, _) in fits.items()
        }
        offsets = {
            band: curve.as_difference(mean - zero) for band, (_, mean) in fits.items()
        }
        # Differences of flux depend on the star's distance, so they do not carry over.
        return cls(templates, None if scale == "flux" else offsets, **kwargs)

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Read a file from `write`.

        Parameters
        ----------
        path : path-like
            The file.

        Returns
        -------
        MultibandTemplate
        """
        with blaming(path):
            records = files.read(path)
            if len(records) != 1 or None in records[0].series:
                raise ValueError("it is not one multiband template: use load_templates")
            return cls._of(records[0])

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the template as ECSV, at full precision.

        Parameters
        ----------
        path : path-like
            The file.
        overwrite : bool, optional
            Whether to replace a file that exists.
        """
        files.write([self._record()], path, overwrite=overwrite)

    @property
    def bands(self) -> tuple[BandName, ...]:
        """The bands, in the order given."""
        return tuple(self._templates)

    @property
    def offsets(self) -> dict[BandName, float] | None:
        """Each band's mean, up to a constant, or None."""
        return self._offsets and dict(self._offsets)

    @property
    def n_harmonics(self) -> int:
        """The most harmonics in any band."""
        return max(template.n_harmonics for template in self.values())

    @property
    def name(self) -> str | None:
        """What tables of results call the template."""
        return self._name

    @property
    def scale(self) -> str | None:
        """``"mag"``, ``"flux"`` or None."""
        return next((template.scale for template in self.values() if template.scale), None)

    @property
    def period_range(self) -> tuple[Data, Data] | None:
        """The shortest and longest periods to search by default, or None."""
        return self._period_range and (1 * self._period_range[0], 1 * self._period_range[1])

    @property
    def prior(self) -> Prior | None:
        """What is known of the stars that have this shape, or None."""
        return self._prior

    def with_prior(self, prior: Prior | None) -> Self:
        """The same shapes with another prior.

        Parameters
        ----------
        prior : `Prior` or None
            The new one.

        Returns
        -------
        MultibandTemplate
        """
        description: dict[str, Any] = self._description | {"prior": prior}
        return type(self)(self, self.offsets, **description)

    def truncated(self, n: int) -> Self:
        """Keep the first harmonics of each band, unchanged.

        Parameters
        ----------
        n : int
            The most to keep.

        Returns
        -------
        MultibandTemplate
        """
        shapes = {band: template.truncated(n) for band, template in self.items()}
        return type(self)(shapes, self.offsets, **self._description)

    def inverted(self) -> Self:
        """Turn the shapes upside down, from magnitudes to fluxes or back.

        Returns
        -------
        MultibandTemplate
            Without offsets, which do not carry over between the scales.
        """
        shapes = {band: template.inverted() for band, template in self.items()}
        return type(self)(shapes, **self._description)

    def __getitem__(self, band: Any) -> Template:
        return self._templates[as_band(band)]  # type: ignore[index]

    def __iter__(self) -> Iterator[BandName]:
        return iter(self._templates)

    def __len__(self) -> int:
        return len(self._templates)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MultibandTemplate):
            return NotImplemented
        return all(
            getattr(self, key) == getattr(other, key) for key in MultibandTemplate.__slots__
        )

    def __hash__(self) -> int:
        return hash(self._templates[min(self._templates, key=str)])

    def __getstate__(self) -> dict[str, Any]:
        return {"templates": dict(self), "offsets": self.offsets} | self._description

    def __setstate__(self, state: Any) -> None:
        MultibandTemplate.__init__(self, **multiband_state(state))

    def __repr__(self) -> str:
        details = f"bands={self.bands} scale={self.scale!r}"
        return f"<MultibandTemplate name={self.name!r} {details}>"

    @classmethod
    def _of(cls, record: files.Record) -> Self:
        shapes = {
            band: Template._of(series, **record.band_descriptions[index])
            for index, (band, series) in enumerate(record.series.items())
        }
        description = {k: v for k, v in record.description.items() if k != "scale"}
        return cls(shapes, record.offsets, **description)

    @property
    def _description(self) -> dict[str, Any]:
        return {"name": self.name, "period_range": self.period_range, "prior": self.prior}

    def _record(self) -> files.Record:
        return files.Record(
            {band: template._series for band, template in self.items()},
            self.offsets,
            self._description | {"scale": self.scale},
            [template._description for template in self.values()],
        )


AnyTemplate: TypeAlias = Template | MultibandTemplate


def reference_band(bands: tuple[BandName, ...]) -> BandName:
    return REFERENCE_BAND if REFERENCE_BAND in bands else bands[0]


def covering_range(templates: list[Any]) -> Data:
    """The range of periods that covers all the templates', if each has one."""
    return (days := covering_days(tuple(templates))) and days * u.day


@functools.lru_cache(maxsize=32)
def covering_days(templates: tuple[Any, ...]) -> tuple[float, float] | None:
    ranges = [template.period_range for template in templates]
    if any(periods is None for periods in ranges):
        return None
    days = [float(u.Quantity(p, u.day).value) for periods in ranges for p in periods]
    return min(days), max(days)


def _offset(value: Data) -> float:
    found, unit, _ = as_finite(value, "offsets")
    if found.ndim:
        raise ValueError(f"offsets must have one number for each band, not {value}")
    if scale_of(unit) == "mag":
        return float(getattr(unit, "function_unit", unit).to(u.mag, found))
    return float(found)
