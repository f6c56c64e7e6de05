"""The periodogram of several bands."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._data.lightcurve import LightCurve, with_unit
from .._data.parsing import BandName, Data, Numbers, as_numbers, check_choice, convert
from .._model.model import MODES, Model
from .._stored import public
from .base import Periodogram
from .single import timeseries_column, timeseries_columns


@public
class TemplatePeriodogramMultiband(Periodogram):
    """The periodogram of a signal of known shape in several bands.

    The standard power is ``1 - chi2 / chi2_0``, with both summed over all the bands.

    Parameters
    ----------
    t, y, dy : array-like
        As for `TemplatePeriodogram`. There must be three more rows than offsets.
    bands : array-like
        Each row's band, as a string or an integer. Letter case matters.
    template : `MultibandTemplate`, `Template`, str, or a sequence of those
        As for `TemplatePeriodogram`. A plain `Template` serves for every band.
    mode : {"shared", "fixed_offsets", "shared_phase", "independent"}, optional
        With ``"shared"``, the bands share an amplitude and a phase, and each has its
        own offset. ``"fixed_offsets"`` also fixes the differences of the offsets.
        ``"shared_phase"`` gives each band its own amplitude, and ``"independent"`` its
        own phase too.
    offsets : dict, optional
        For ``"fixed_offsets"``: each band's mean, up to a constant. By default, the
        templates' own.
    band_map : dict, optional
        The template's band to use for a band of the data. By default it is the one of
        the same name or, for common survey filters, the nearest of ugriz.
    normalization, fit_mean, center_data, allow_negative_amplitudes : optional
        As for `TemplatePeriodogram`.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import TemplatePeriodogramMultiband, load_templates
    >>> rng = np.random.default_rng(0)
    >>> star = load_templates("rrab")[0]
    >>> t, bands = rng.uniform(0, 300, 24), list("gri" * 8)
    >>> y = [18 + 0.7 * star[band](time / 0.567) for time, band in zip(t, bands)]
    >>> search = TemplatePeriodogramMultiband(t, y, bands, 0.02, template="rrlyrae")
    >>> print(f"{search.peaks(1)['period'][0]:.4f}")
    0.5670
    """

    def __init__(
        self,
        t: Data,
        y: Data,
        bands: Data,
        dy: Data = None,
        *,
        template: Any,
        mode: str = "shared",
        offsets: Data = None,
        band_map: Mapping[Any, Any] | None = None,
        normalization: str = "standard",
        fit_mean: bool = True,
        center_data: bool = True,
        allow_negative_amplitudes: bool = False,
    ) -> None:
        check_choice(mode, MODES, "mode")
        if bands is None:
            raise ValueError("bands is None: for one band, use TemplatePeriodogram")
        curve = LightCurve.parse(t, y, dy, bands)
        model = Model.of(
            curve,
            template,
            fit_mean=fit_mean,
            center_data=center_data,
            allow_negative_amplitudes=allow_negative_amplitudes,
            mode=mode,
            offsets=offsets,
            band_map=band_map,
        )
        super().__init__(curve, model, normalization)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | Sequence[str],
        uncertainty: Data = None,
        *,
        bands: Data = None,
        **kwargs: Any,
    ) -> Self:
        """Make the periodogram of a time series with a column of bands, or for each.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries`
            The data, or a `~astropy.timeseries.BinnedTimeSeries` at its bins' centres.
        signal_column_name : str or list of str
            The column of values, or one for each band with NaN or a mask in its gaps.
        uncertainty : str, list of str, float or `~astropy.units.Quantity`, optional
            The column or columns of errors, or the errors themselves.
        bands : str or array-like, optional
            With one column of values: the column of bands (by default ``"band"``), or
            each row's band. With several: their bands (by default, their names).
        **kwargs
            ``template`` and the other options of the class.

        Returns
        -------
        TemplatePeriodogramMultiband
        """
        if isinstance(signal_column_name, str):
            t, y, dy = timeseries_columns(timeseries, signal_column_name, uncertainty)
            if isinstance(bands, str | None):
                bands = timeseries_column(timeseries, bands or "band", "bands")
            return cls(t, y, bands, dy, **kwargs)

        names = list(signal_column_name)
        labels = names if bands is None else list(bands)
        errors = (
            uncertainty
            if isinstance(uncertainty, list | tuple)
            else [uncertainty] * len(names)
        )
        if not 0 < len(names) == len(labels) == len(errors):
            raise ValueError(
                "signal_column_name, uncertainty and bands must have the same length"
            )
        parts = [
            timeseries_columns(timeseries, *pair)
            for pair in zip(names, errors, strict=True)
        ]
        t, y, dy, rows = _end_to_end(parts)
        return cls(t, y, np.array(labels, object)[rows], dy, **kwargs)

    @property
    def bands(self) -> Data:
        """The band of each row that is used."""
        return np.array(self.unique_bands)[self._curve.band]

    @property
    def unique_bands(self) -> tuple[BandName, ...]:
        """The bands in sorted order, which is that of results by band."""
        return self._curve.bands

    def model(self, t: Data, frequency: Data, bands_fit: Data = None) -> Data:
        """The best-fitting model at one frequency.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times, of the same kind as the data's.
        frequency : float or `~astropy.units.Quantity`
            In cycles per unit of time.
        bands_fit : band or sequence of bands, optional
            By default, `unique_bands`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of shape ``(n_bands, n_times)``.
        """
        return self.best_fit(frequency).model(t, bands_fit)


def _end_to_end(parts: list[tuple[Data, Data, Data]]) -> tuple[Data, Data, Data, Data]:
    """One band's column after another, without their gaps, and each row's column."""
    values = [as_numbers(y, "y") for _, y, _ in parts]
    present = np.array([~found.masked & ~np.isnan(found.values) for found in values])
    column, row = np.nonzero(present)

    def joined(columns: list[Numbers], name: str) -> Data:
        unit, shape = columns[0].unit, present.shape[1:]
        each = [
            np.where(found.masked, np.nan, convert(found, unit, name, "the first band"))
            for found in columns
        ]
        return with_unit(np.array([np.broadcast_to(x, shape) for x in each])[present], unit)

    dy = None
    if parts[0][2] is not None:
        dy = joined(
            [as_numbers(errors, "uncertainty") for *_, errors in parts], "uncertainty"
        )
    return parts[0][0][row], joined(values, "y"), dy, column
