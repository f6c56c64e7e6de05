"""The shape of a periodic signal in one band."""

from typing import Any, Self

import numpy as np
from astropy import units as u

from .._data.lightcurve import LightCurve, scale_of
from .._data.parsing import Data, Floats, as_count, as_finite, as_numbers, check_choice
from .._io.formats.reading import PathLike, blaming
from .._migrations.pickles import public
from . import files, fitting, fourier, shapes
from .prior import Prior, checked_prior

_OPPOSITE = {"mag": "flux", "flux": "mag", None: None}


@public
class Template:
    """The shape of a periodic signal, as a Fourier series.

    The value at a phase, in cycles, is the sum over ``n = 1, 2, ...`` of
    ``cos[n-1] * cos(2 pi n phase) + sin[n-1] * sin(2 pi n phase)``. Templates are
    immutable, and can be compared, hashed and pickled.

    Parameters
    ----------
    cos, sin : array-like
        The coefficients of up to 64 harmonics. They are not rescaled.
    name : str, optional
        What tables of results call the template.
    scale : {"mag", "flux", None}, optional
        Whether larger values are fainter or brighter. A periodogram inverts the
        template where the unit of its data shows the other scale.
    period_range : pair of float or `~astropy.units.Quantity`, optional
        The shortest and longest periods to search by default. Plain numbers are days.
    prior : `Prior`, optional
        What is known of the stars that have this shape, for
        `TemplatePeriodogram.posterior`. Without one, the logarithm of the period is
        uniform, any amplitude and colours will do, and the kind is the name.

    Examples
    --------
    >>> from templateperiodogram import Template
    >>> template = Template([1.0, 0.25], [0.0, 0.5], name="skewed")
    >>> template([0.0, 0.5])
    array([ 1.25, -0.75])
    """

    __slots__ = ("_name", "_period_range", "_prior", "_scale", "_values")

    def __init__(
        self,
        cos: Data,
        sin: Data,
        *,
        name: str | None = None,
        scale: str | None = None,
        period_range: Data = None,
        prior: Prior | None = None,
    ) -> None:
        a = np.atleast_1d(as_finite(cos, "cos").values)
        b = np.atleast_1d(as_finite(sin, "sin").values)
        if a.ndim != 1 or a.shape != b.shape:
            raise ValueError(
                "cos and sin must be one-dimensional and of the same length, "
                f"but their shapes are {a.shape} and {b.shape}"
            )
        if not 1 <= len(a) <= fourier.MAX_HARMONICS:
            raise ValueError(
                f"cos and sin must have 1 to {fourier.MAX_HARMONICS} harmonics, "
                f"not {len(a)}"
            )
        if not (a.any() or b.any()):
            raise ValueError("cos and sin are all zero, so the template has no shape")
        if not isinstance(name, str | None):
            raise TypeError(f"name must be a string or None, not {name!r}")
        check_choice(scale, _OPPOSITE, "scale")
        # Arrays over bytes can never be made writable. Adding 0 turns -0 into 0.
        self._values = (np.array([a, b]) + 0.0).tobytes()
        self._name = None if name is None else str(name)
        self._scale = None if scale is None else str(scale)
        self._period_range = _checked_range(period_range)
        self._prior = checked_prior(prior)

    @classmethod
    def from_samples(
        cls,
        values: Data,
        phase: Data = None,
        *,
        n_harmonics: int | None = None,
        **kwargs: Any,
    ) -> Self:
        """Fit a template to one cycle of a shape, without rescaling or shifting it.

        Parameters
        ----------
        values : array-like
            The shape. Its mean is left out.
        phase : array-like, optional
            The phase of each value, in cycles. By default they are evenly spaced
            from 0, and stop one step short of 1.
        n_harmonics : int, optional
            By default, the fewest that leave out under 1e-4 of the shape's variance,
            but no more than the Bayesian information criterion supports.
        **kwargs
            The other arguments of `Template`.

        Returns
        -------
        Template
        """
        kwargs.setdefault("scale", scale_of(as_numbers(values, "values").unit))
        return cls._of(fitting.fit_samples(values, phase, n_harmonics), **kwargs)

    @classmethod
    def from_lightcurve(
        cls,
        t: Data,
        y: Data,
        dy: Data = None,
        *,
        frequency: Data,
        n_harmonics: int | None = None,
        **kwargs: Any,
    ) -> Self:
        """Fit a template to a light curve of known frequency.

        The result has peak-to-peak 1. Phase 0 is at maximum light or, if the curve
        falls below its mean 1.3 times as far as it rises above it, at minimum light.

        Parameters
        ----------
        t, y, dy : array-like
            The light curve, as for `TemplatePeriodogram`.
        frequency : float or `~astropy.units.Quantity`
            The frequency at which to fold it.
        n_harmonics : int, optional
            By default, chosen as in `from_samples`, with at least four points for
            each harmonic and no gap in phase wider than 0.8 of the last one's cycle.
        **kwargs
            The other arguments of `Template`. By default, the scale follows ``y``'s unit.

        Returns
        -------
        Template
        """
        return cls._fitted(LightCurve.parse(t, y, dy), frequency, n_harmonics, **kwargs)

    @classmethod
    def _fitted(
        cls, curve: LightCurve, frequency: Data, n_harmonics: int | None, **kwargs: Any
    ) -> Self:
        ((series, _),) = fitting.fit_bands(curve, frequency, n_harmonics)
        scale = kwargs.setdefault("scale", curve.scale)
        return cls._of(fourier.standardized(series, series, scale), **kwargs)

    @classmethod
    def sinusoid(cls) -> Self:
        """A sinusoid, with which the periodogram is Lomb-Scargle's.

        Returns
        -------
        Template
            In magnitudes, with peak-to-peak 1 and maximum light at phase 0.
        """
        return cls([-0.5], [0.0], name="sinusoid", scale="mag")

    @classmethod
    def sawtooth(
        cls, rise: float = 0.2, *, n_harmonics: int | None = None, **kwargs: Any
    ) -> Self:
        """A pulsator that brightens and fades at steady rates.

        Parameters
        ----------
        rise : float, optional
            The share of the cycle from minimum to maximum light.
        n_harmonics : int, optional
            By default, the fewest that leave out under 1e-4 of the variance.
        **kwargs
            ``name``, ``period_range`` and ``prior``, as for `Template`.

        Returns
        -------
        Template
            In magnitudes, with peak-to-peak 1 and maximum light at phase 0.
        """
        series = shapes.sawtooth(rise, n_harmonics)
        return cls._of(series, scale="mag", **{"name": f"sawtooth_{rise:g}"} | kwargs)

    @classmethod
    def eclipsing_binary(
        cls,
        width: float = 0.15,
        depth_ratio: float = 0.5,
        *,
        secondary_phase: float = 0.5,
        flat: float = 0.0,
        n_harmonics: int | None = None,
        **kwargs: Any,
    ) -> Self:
        """Two eclipses, each with the profile of a raised cosine.

        Parameters
        ----------
        width : float, optional
            The share of the cycle from first to last contact: about 0.1 for a
            detached binary, and 0.5 for a contact binary.
        depth_ratio : float, optional
            The secondary's depth over the primary's: 0 for a transit.
        secondary_phase : float, optional
            The phase of the secondary eclipse.
        flat : float, optional
            The share of each eclipse that is spent at its full depth.
        n_harmonics : int, optional
            By default, the fewest (up to 64) that leave out under 1e-4 of the variance.
        **kwargs
            ``name``, ``period_range`` and ``prior``, as for `Template`.

        Returns
        -------
        Template
            In magnitudes, with peak-to-peak 1 and the primary eclipse at phase 0.
        """
        series = shapes.eclipsing_binary(
            width, depth_ratio, secondary_phase, flat, n_harmonics
        )
        name = f"eclipse_{width:g}_{depth_ratio:g}"
        return cls._of(series, scale="mag", **{"name": name} | kwargs)

    @classmethod
    def read(cls, path: PathLike, *, n_harmonics: int | None = None) -> Self:
        """Read a file from `write`, or a table of phases and values.

        Parameters
        ----------
        path : path-like
            The file. A table has two columns, or one named ``phase`` and one named
            ``value``, ``mag`` or ``flux``. It is fitted as in `from_samples`.
        n_harmonics : int, optional
            The number of harmonics to fit, or the most to keep.

        Returns
        -------
        Template
        """
        with blaming(path):
            records = files.read(path, n_harmonics)
            if len(records) != 1 or None not in records[0].series:
                raise ValueError("it holds several templates or bands: use load_templates")
            template = cls._of(records[0].series[None], **records[0].description)
        return template if n_harmonics is None else template.truncated(n_harmonics)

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
    def cos(self) -> Floats:
        """The coefficients of the cosines."""
        return np.frombuffer(self._values)[: self.n_harmonics]

    @property
    def sin(self) -> Floats:
        """The coefficients of the sines."""
        return np.frombuffer(self._values)[self.n_harmonics :]

    @property
    def n_harmonics(self) -> int:
        """The number of harmonics."""
        return len(self._values) // 16

    @property
    def name(self) -> str | None:
        """What tables of results call the template."""
        return self._name

    @property
    def scale(self) -> str | None:
        """``"mag"``, ``"flux"`` or None."""
        return self._scale

    @property
    def period_range(self) -> tuple[Data, Data] | None:
        """The shortest and longest periods to search by default, or None."""
        if self._period_range is None:
            return None
        low, high, unit = self._period_range
        return (low, high) if unit is None else (low * unit, high * unit)

    @property
    def prior(self) -> Prior | None:
        """What is known of the stars that have this shape, or None."""
        return self._prior

    def with_prior(self, prior: Prior | None) -> Self:
        """The same shape with another prior.

        Parameters
        ----------
        prior : `Prior` or None
            The new one.

        Returns
        -------
        Template
        """
        return self._of(self._series, **self._description | {"prior": prior})

    def __call__(self, phase: Data) -> Floats:
        """The template's value at each phase, in cycles."""
        return fourier.evaluate(self._series, fitting.as_cycles(phase))

    def truncated(self, n: int) -> Self:
        """Keep the first harmonics, unchanged.

        Parameters
        ----------
        n : int
            The most to keep.

        Returns
        -------
        Template
        """
        return self._of(self._series[: as_count(n, "n")], **self._description)

    def inverted(self) -> Self:
        """Turn the shape upside down, from magnitudes to fluxes or back.

        Returns
        -------
        Template
        """
        return self._of(
            -self._series, **self._description | {"scale": _OPPOSITE[self.scale]}
        )

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Template) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._values)

    def __getstate__(self) -> dict[str, Any]:
        return {"cos": self.cos.tolist(), "sin": self.sin.tolist()} | self._description

    def __setstate__(self, state: dict[str, Any]) -> None:
        Template.__init__(self, **state)

    def __repr__(self) -> str:
        details = f"n_harmonics={self.n_harmonics} scale={self.scale!r}"
        return f"<Template name={self.name!r} {details}>"

    @classmethod
    def _of(cls, series: fourier.Series, **description: Any) -> Self:
        return cls(series.real, -series.imag, **description)

    @property
    def _series(self) -> fourier.Series:
        return self.cos - 1j * self.sin

    @property
    def _description(self) -> dict[str, Any]:
        names = "name", "scale", "period_range", "prior"
        return {name: getattr(self, name) for name in names}

    @property
    def _key(self) -> tuple[Any, ...]:
        return self._values, self._name, self._scale, self._period_range, self._prior

    def _record(self) -> files.Record:
        return files.Record({None: self._series}, None, self._description)


def _checked_range(period_range: Data) -> tuple[float, float, Any] | None:
    if period_range is None:
        return None
    periods, unit, _ = as_finite(period_range, "period_range")
    if periods.shape != (2,) or not 0 < periods[0] < periods[1]:
        raise ValueError(
            f"period_range must be two positive periods in rising order, not {period_range}"
        )
    if unit is not None and not unit.is_equivalent(u.day):
        raise u.UnitConversionError(f"period_range must have a unit of time, not '{unit}'")
    return float(periods[0]), float(periods[1]), unit
