"""The tables of other packages give what their arrays give."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

from templateperiodogram import (
    TemplatePeriodogram,
    TemplatePeriodogramMultiband,
    find_period,
    search_catalog,
)

from ..helpers import FREQUENCY, PULSATOR, simulate_bands

T, Y, BANDS, DY = simulate_bands()
GAP = np.arange(len(T)) == 4
HUGE_ID = 2**60 + 1  # A float would change it.
ARROW = pa.table(
    {
        "id": np.full(len(T), HUGE_ID),
        "mjd": T + 59000,
        "mag": pa.array(Y, mask=GAP),
        "magerr": DY,
        "band": pa.array(BANDS).dictionary_encode(),
    }
)
SEARCH = {"template": PULSATOR, "minimum_period": 0.5, "maximum_period": 0.7}
EXPECTED = TemplatePeriodogramMultiband(
    T[~GAP], Y[~GAP], BANDS[~GAP], DY[~GAP], template=PULSATOR
)


def polars(table):
    return pytest.importorskip("polars").from_arrow(table)


KINDS = {
    "arrow": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "pandas": lambda table: table.to_pandas(),
    "pandas on arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas index": lambda table: table.to_pandas().set_index(table.column_names[:2]),
    "polars": polars,
    "lazy polars": lambda table: polars(table).lazy(),
    "dict": lambda table: {k: v.to_numpy() for k, v in table.to_pandas().items()},
    "records": lambda table: table.to_pandas().to_records(index=False),
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


@each_kind
def test_from_timeseries(kind):
    make = TemplatePeriodogramMultiband.from_timeseries
    named = make(kind(ARROW), "mag", "magerr", template=PULSATOR)
    unnamed = make(kind(ARROW), template=PULSATOR)
    assert named.power(FREQUENCY) == pytest.approx(EXPECTED.power(FREQUENCY))
    assert_allclose(unnamed.power(FREQUENCY / u.day), EXPECTED.power(FREQUENCY))


@each_kind
def test_search_catalog(kind):
    (row,) = search_catalog(kind(ARROW), rank="power", n_workers=1, **SEARCH)
    (peak,) = EXPECTED.peaks(1, minimum_period=0.5, maximum_period=0.7)
    assert (row["id"], row["n_points"]) == (HUGE_ID, len(T) - 1)
    assert row["power"] == pytest.approx(peak["power"])


@pytest.mark.parametrize("kind", ["arrow", "pandas", "polars"])
def test_dates_with_a_zone_and_a_gap(kind):
    dates = pa.array(Time(T + 59000, format="mjd").datetime64, mask=GAP)
    dates = dates.cast(pa.timestamp("ns", "Asia/Tokyo"))
    table = KINDS[kind](pa.table({"time": dates, "mag": Y}))
    found = TemplatePeriodogram.from_timeseries(table, "mag", template=PULSATOR)
    assert_allclose(found.t.mjd - 59000, T[~GAP], atol=1e-8)


@pytest.mark.parametrize("kind", ["arrow", "polars"])
def test_columns_serve_as_arrays(kind):
    table = KINDS[kind](ARROW.filter(~GAP))
    columns = (table[name] for name in ("mjd", "mag", "band", "magerr"))
    found = TemplatePeriodogramMultiband(*columns, template=PULSATOR)
    assert found.power(FREQUENCY) == pytest.approx(EXPECTED.power(FREQUENCY))


@pytest.mark.parametrize("binned", [False, True])
def test_a_normalized_time_series(binned):
    """Like lightkurve's, it keeps the flux that it was made from."""
    mag = Y - 0.5 * (np.arange(len(T)) % 3)
    flux, times = 10 ** (0.4 * (np.median(mag) - mag)), Time(T + 59000, format="mjd")
    data = {"flux": Masked(flux * u.one, GAP), "flux_err": DY * flux * u.one}
    data["pdcsap_flux"] = flux[::-1] * u.electron / u.s
    series = TimeSeries(time=times, data=data)
    if binned:
        start, data["quality"] = times - 1 * u.hour, np.full(len(T), 39)  # a mean of bits
        series = BinnedTimeSeries(time_bin_start=start, time_bin_size=2 * u.hour, data=data)
    found = TemplatePeriodogram.from_timeseries(series, template=PULSATOR)
    expected = TemplatePeriodogram(
        T[~GAP], -flux[~GAP], (DY * flux)[~GAP], template=PULSATOR
    ).best_fit(FREQUENCY)
    fit = found.best_fit(FREQUENCY / u.day)
    assert fit.power.value == pytest.approx(expected.power)
    assert fit.epoch.mjd - 59000 == pytest.approx(expected.epoch)


@pytest.mark.parametrize("source", ["table", "file"])
def test_outliers_have_a_value_for_each_given_row(source):
    mag = Y.copy()
    mag[[2, 5, 20]] = np.nan, 99.99, mag[20] - 3
    table = Table({"when": T, "mag": mag, "magerr": DY, "band": BANDS})
    table.write("star.csv")
    given = table if source == "table" else "star.csv"
    found = find_period(given, template="rrab", time_column="when")
    assert found.outliers.shape == T.shape
    assert_array_equal(np.flatnonzero(found.outliers > 0.5), [2, 5, 20])
    meta = pickle.loads(pickle.dumps(found)).meta
    assert (meta["columns"]["time"], sum(meta["dropped"].values())) == ("when", 2)


def test_what_is_no_table_or_no_one_band():
    with pytest.raises(TypeError, match="y is needed"):
        find_period(pd.Series(T))
    with pytest.raises(TypeError, match="'time_column' goes with a table"):
        find_period(T, Y, time_column="mjd")
    with pytest.raises(ValueError, match="has the bands 'g', 'r', 'i'"):
        TemplatePeriodogram.from_timeseries(ARROW, template=PULSATOR)
