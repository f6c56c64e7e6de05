"""The periodogram of one band."""

from typing import Any, Self

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, listing
from .._model.model import Model
from .._stored import public
from .base import Periodogram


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
        The errors. With None or zeros, the weights are uniform.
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
        *,
        template: Any,
        normalization: str = "standard",
        fit_mean: bool = True,
        center_data: bool = True,
        allow_negative_amplitudes: bool = False,
    ) -> None:
        curve = LightCurve.parse(t, y, dy)
        model = Model.of(
            curve,
            template,
            fit_mean=fit_mean,
            center_data=center_data,
            allow_negative_amplitudes=allow_negative_amplitudes,
        )
        super().__init__(curve, model, normalization)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str,
        uncertainty: Data = None,
        **kwargs: Any,
    ) -> Self:
        """Make the periodogram of a column of a time series.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries`
            The data, or a `~astropy.timeseries.BinnedTimeSeries` at its bins' centres.
        signal_column_name : str
            The column of values.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            The column of errors, or the errors themselves.
        **kwargs
            ``template`` and the other options of the class.

        Returns
        -------
        TemplatePeriodogram
        """
        return cls(
            *timeseries_columns(timeseries, signal_column_name, uncertainty), **kwargs
        )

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


def timeseries_columns(
    timeseries: Any, signal: str, uncertainty: Data
) -> tuple[Data, Data, Data]:
    """The times, values and errors of a time series."""
    from astropy.timeseries import BinnedTimeSeries, TimeSeries  # Slow to import.

    if not isinstance(timeseries, TimeSeries | BinnedTimeSeries):
        raise TypeError(
            "timeseries must be a TimeSeries or BinnedTimeSeries, "
            f"not {type(timeseries).__name__}"
        )
    t = (
        timeseries.time
        if isinstance(timeseries, TimeSeries)
        else timeseries.time_bin_center
    )
    if isinstance(uncertainty, str):
        uncertainty = timeseries_column(timeseries, uncertainty, "uncertainty")
    return t, timeseries_column(timeseries, signal, "signal_column_name"), uncertainty


def timeseries_column(timeseries: Any, name: str, argument: str) -> Data:
    if name not in timeseries.colnames:
        raise ValueError(
            f"{argument} is {name!r}, but the columns are {listing(timeseries.colnames)}"
        )
    return timeseries[name]
