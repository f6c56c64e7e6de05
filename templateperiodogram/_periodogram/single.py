"""The periodogram of one band."""

from typing import Any, Self

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, listing
from .._leastsquares.model import Model
from .._migrations.pickles import public
from .base import Periodogram
from .lombscargle import ignore_shape_options
from .timeseries import arguments_of


@public
class TemplatePeriodogram(Periodogram):
    """The periodogram of a signal of known shape.

    At each frequency it finds the global least-squares fit of
    ``offset + amplitude * template(frequency * (t - reference_time) - phase)``. It is
    used like `astropy.timeseries.LombScargle`.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
        The times, in any order. A `~astropy.time.TimeDelta` serves too.
    y : array-like or `~astropy.units.Quantity`
        The values. Masked rows are left out. So are rows that are not finite, with a
        warning. At least four must remain.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        The errors. With None, or zero or NaN in every row, the weights are uniform.
    template : `Template`, str, or a sequence of those
        The shape, the name of a bank in the library (see `load_templates`), or a bank,
        of which the best wins at each frequency. Of a multiband template, such as the
        library's RR Lyrae stars, the r band is used.
    normalization : {"standard", "model", "log", "psd"}, optional
        As in astropy. The standard power is ``1 - chi2 / chi2_0``.
    fit_mean : bool, optional
        Whether to fit the offset at each frequency.
    center_data : bool, optional
        Whether to subtract the weighted mean first. It only matters without
        ``fit_mean``.
    allow_negative_amplitudes : bool, optional
        Whether the template may also be fitted upside down.
    scale : {"mag", "flux"}, optional
        What ``y`` is, where its unit does not show it. A template on the other scale is
        inverted. By default, ``y`` is taken to be on the template's scale.
    nterms : int, optional
        As in astropy's signature. Any value but 1 is ignored, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import Template, TemplatePeriodogram
    >>> rng = np.random.default_rng(0)
    >>> shape = Template.sawtooth(0.15, n_harmonics=6)
    >>> t = rng.uniform(0, 300, 25)
    >>> y = 17 + 0.8 * shape(t / 0.567) + rng.normal(0, 0.03, 25)
    >>> periodogram = TemplatePeriodogram(t, y, 0.03, template=shape)
    >>> frequency, power = periodogram.autopower(minimum_period=0.2, maximum_period=1)
    >>> print(f"{1 / frequency[power.argmax()]:.3f}")
    0.567
    """

    def __init__(
        self,
        t: Data,
        y: Data,
        dy: Data = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: str = "standard",
        *,
        template: Any,
        allow_negative_amplitudes: bool = False,
        scale: str | None = None,
    ) -> None:
        ignore_shape_options({"nterms": nterms})
        curve = LightCurve.parse(t, y, dy, scale=scale)
        model = Model.of(
            curve,
            template,
            fit_mean=fit_mean,
            center_data=center_data,
            allow_negative_amplitudes=allow_negative_amplitudes,
        )
        super().__init__(curve, model, normalization)
        self._warn_of_doubts()

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | None = None,
        uncertainty: Data = None,
        **kwargs: Any,
    ) -> Self:
        """Make the periodogram of a column of a time series.

        Parameters
        ----------
        timeseries : table
            A `~astropy.timeseries.TimeSeries`, a `~astropy.timeseries.BinnedTimeSeries`
            (at its bins' centres), a lightkurve ``LightCurve``, or any other table that
            `find_period` takes.
        signal_column_name : str, optional
            The column of values. Its rows are used unless they are NaN or masked. By
            default, columns are found, and bad rows dropped, as by `read_lightcurve`.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            The column of errors, or the errors themselves.
        **kwargs
            ``template`` and the other options of the class, and ``time_column``.
            Without ``signal_column_name``, also the other options of `read_lightcurve`.

        Returns
        -------
        TemplatePeriodogram
        """
        t, y, dy, bands = arguments_of(
            timeseries, signal_column_name, uncertainty, None, kwargs
        )
        if bands is not None and len(labels := dict.fromkeys(bands)) > 1:
            raise ValueError(
                f"timeseries has the bands {listing(labels)}: use "
                "TemplatePeriodogramMultiband, or band_column=False to take them for one"
            )
        return cls(t, y, dy, **kwargs)

    def model(self, t: Data, frequency: Data) -> Data:
        """The best-fitting model at one frequency.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times, of the same kind as the data's.
        frequency : float or `~astropy.units.Quantity`
            In cycles per unit of time.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of the shape of ``t``.
        """
        return self.best_fit(frequency).model(t)

    def offset(self) -> Data:
        """The weighted mean that ``center_data`` subtracts, or else 0, as in astropy.

        The fitted offset, in `model_parameters`, includes it.

        Returns
        -------
        float or `~astropy.units.Quantity`
        """
        return self._curve.as_value(self._subtracted_means()[0])

    def design_matrix(self, frequency: Data, t: Data = None) -> Floats:
        """Astropy's design matrix. Only a sinusoid has one, since no other fit is linear.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            In cycles per unit of time.
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            By default, the data's times, and then each row is divided by its ``dy``.

        Returns
        -------
        ndarray
            A row for each time: 1 (with ``fit_mean``), the sine and the cosine.
        """
        if self._model.shapes.shape[-1] > 1:
            raise NotImplementedError(
                "a template with several harmonics has no design matrix, because its "
                "fit is not linear in the phase: use model or best_fit"
            )
        curve = self._curve
        times = curve.t if t is None else np.ravel(curve.times(t))
        angle = 2 * np.pi * curve.one_frequency(frequency) * times
        columns = [np.ones_like(angle)] * self.fit_mean + [np.sin(angle), np.cos(angle)]
        errors = curve.dy if t is None and curve.dy is not None else 1
        return (np.array(columns) / errors).T
