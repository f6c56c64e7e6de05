"""Input as users bring it."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import Column, MaskedColumn
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from templateperiodogram import Template, TemplatePeriodogram

from ..helpers import FREQUENCY, PULSATOR, simulate

T, Y, DY = simulate()
GRID = np.linspace(0.1, 3, 400)


def search(t=T, y=Y, dy=DY, **options):
    return TemplatePeriodogram(t, y, dy, **{"template": PULSATOR} | options)


def assert_power(found, expected=None, grid=GRID):
    assert_allclose(
        found.power(grid), (expected or search()).power(GRID), atol=1e-7, rtol=0
    )


@given(shift=st.floats(-1e4, 1e4))
def test_shifts_of_time(shift):
    assert_power(search(t=T + shift))


@given(exponent=st.floats(-20, 20), offset=st.floats(-1e3, 1e3))
def test_scalings_of_y(exponent, offset):
    assert_power(search(y=(Y + offset) * 10**exponent, dy=DY * 10**exponent, scale="mag"))


@given(order=st.permutations(range(len(T))))
def test_order_of_rows(order):
    assert_power(search(T[order], Y[order], DY[order]))


def test_full_julian_dates():
    dates = T + 2459000.5
    assert_power(search(t=dates), search(t=dates - 2459000.5))


def test_repeated_times():
    assert_power(search(*(np.tile(x, 2) for x in (T, Y, DY))))


def read_only(values):
    return np.frombuffer(values.tobytes())


@pytest.mark.parametrize(
    "kind",
    [
        *(list, Column, MaskedColumn, pd.Series, np.ma.array, read_only),
        lambda x: pd.Series(x, index=np.arange(len(x))[::-1], dtype="Float64"),
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2)[::2],
    ],
)
def test_containers(kind):
    assert_power(search(kind(T), kind(Y), kind(DY)))


@pytest.mark.parametrize("dtype", [np.float32, np.int32, np.uint16])
def test_narrow_types(dtype):
    data = [(100 * x).astype(dtype) for x in (T, Y, DY)]
    wide = [x.astype(float) for x in data]
    assert_power(search(*data, scale="mag"), search(*wide, scale="mag"))


@pytest.mark.parametrize(
    "dy", [0.1, 0, np.zeros(len(T)), np.nan * DY, np.ma.masked_all(40)]
)
def test_uniform_weights(dy):
    assert_power(search(dy=dy), search(dy=None))


def test_grids_of_any_order_and_shape():
    expected = search().power(GRID)
    assert_allclose(search().power(GRID[::-1]), expected[::-1], atol=1e-7)
    assert_allclose(search().power(GRID.reshape(4, 5, 20)), expected.reshape(4, 5, 20))
    assert search().power([]).shape == (0,)
    assert search().power(GRID[7]) == pytest.approx(expected[7])


def test_a_log_grid_in_hertz_is_not_taken_for_a_regular_one():
    grid = np.geomspace(0.1, 3, 3000)
    found = search(t=T * u.day).power((grid / u.day).to(u.Hz), method="fast")
    assert_allclose(found, search().power(grid, method="slow"), atol=1e-7)


def test_limits_in_any_unit():
    timed, expected = search(t=T * u.day), search().autofrequency(5, 5, 1, 2) / u.day
    low, high = ([1, 2] / u.day).to(u.Hz)
    assert u.allclose(timed.autofrequency(5, 5, low, high), expected)
    by_period = timed.autofrequency(minimum_period=12 * u.hour, maximum_period=1 * u.day)
    assert u.allclose(by_period, expected)


def test_the_templates_range_is_the_default():
    limits = search(template="rrlyrae").autofrequency(return_freq_limits=True)
    assert_allclose(limits, [1, 5], atol=1e-3)


@pytest.mark.parametrize("unit", [u.mag, u.ABmag])
def test_magnitudes(unit):
    found = search(T * u.day, Y * unit, DY * u.mag)
    assert_power(found, grid=GRID / u.day)
    fit = found.best_fit(FREQUENCY / u.day)
    assert (fit.amplitude.unit, fit.offset.unit) == (u.mag, unit)


@pytest.mark.parametrize("unit", [u.mJy, u.electron / u.s])
def test_fluxes_invert_the_template(unit):
    assert_power(search(T * u.day, -Y * unit, DY * unit), grid=GRID / u.day)


def test_keplers_unit_is_a_flux():
    unit = u.Unit("e-/s", parse_strict="silent")
    assert_power(search(y=Column(-Y, unit=unit), dy=Column(DY, unit=unit)))


@pytest.mark.parametrize("masked", [np.ma.array, MaskedColumn, Masked])
@pytest.mark.parametrize("name", ["t", "y", "dy"])
def test_masked_rows_are_left_out(masked, name):
    data, bad = {"t": T, "y": Y, "dy": DY}, np.arange(len(T)) % 7 == 0
    spoiled = {name: masked(np.where(bad, np.nan, data[name]), mask=bad)}
    assert_power(search(**data | spoiled), search(T[~bad], Y[~bad], DY[~bad]))


def test_a_masked_first_time():
    t = Time(55000, T, format="mjd")
    t[0] = np.ma.masked
    found = search(t=t)
    assert_power(found, search(T[1:], Y[1:], DY[1:]), grid=GRID / u.day)
    assert found.reference_time == t[1]


def test_rows_that_are_not_finite_give_one_warning():
    t, y, dy = T.copy(), Y.copy(), DY.copy()
    t[0], y[1], dy[2] = np.nan, np.inf, np.nan
    with pytest.warns(AstropyUserWarning, match="3 of 40 rows") as caught:
        found = search(t, y, dy)
    assert [warning.filename for warning in caught] == [__file__]
    assert_power(found, search(T[3:], Y[3:], DY[3:]))


def test_input_is_neither_changed_nor_shared():
    data = copy.deepcopy([T, Y, DY, GRID])
    found = search(*data[:3])
    found.power(data[3])
    for array, original in zip(data, (T, Y, DY, GRID), strict=True):
        assert_array_equal(array, original)
        array[:] = 0
    assert_power(found)


def test_pickling():
    used = search(t=Time(55000, T, format="mjd"), template="rrlyrae")
    expected = used.power(GRID / u.day, method="fast")
    found = pickle.loads(pickle.dumps(used)).power(GRID / u.day, method="fast")
    assert_array_equal(found, expected)


def test_progress_on_request(capsys):
    search().power(GRID)
    assert capsys.readouterr().err == ""
    search().power(GRID, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": Y[1:]}, "t and y must have the same length"),
        ({"dy": DY[1:]}, "t and dy must have the same length"),
        ({"t": T[:3], "y": Y[:3], "dy": None}, "too few points"),
        ({"t": [], "y": [], "dy": None}, "too few points"),
        ({"t": T.reshape(2, -1)}, "t must be one-dimensional"),
        ({"t": 0 * T}, "t is constant"),
        ({"y": 0 * Y + 0.1}, "y is constant"),
        ({"y": ["bright"] * len(T)}, "y must hold real numbers"),
        ({"dy": -DY}, "dy must not be negative"),
        ({"dy": np.where(T < 50, 0, DY)}, "dy is zero in"),
        ({"y": Y * u.mag, "dy": DY * u.Jy}, "dy has unit 'Jy', but y has unit 'mag'"),
        ({"normalization": "best"}, "normalization must be one of"),
        ({"template": "rre"}, "unknown template 'rre'"),
        ({"template": []}, "template is an empty sequence"),
    ],
)
def test_bad_data(arguments, message):
    with pytest.raises(ValueError, match=message):
        search(**arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimum_frequency": 2, "maximum_frequency": 1}, "reversed: minimum_frequency"),
        ({"minimum_period": 2, "maximum_period": 1}, "reversed: maximum_period"),
        ({"minimum_period": 1, "maximum_frequency": 1}, "not both"),
        ({"minimum_period": 0}, "minimum_period must be one positive number"),
        ({"maximum_frequency": 1 * u.Hz}, "maximum_frequency has unit 'Hz'"),
        ({"maximum_frequency": 1e9}, "Check the unit of time"),
        ({"samples_per_peak": 0}, "samples_per_peak must be a positive"),
        ({"method": "quick"}, "method must be one of"),
        ({"n_threads": 0}, "n_threads must be None or at least 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        search().autopower(**options)


def test_bad_frequencies_and_times():
    with pytest.raises(ValueError, match="frequency must be finite"):
        search().power([1, np.nan])
    with pytest.raises(ValueError, match="frequency has no unit"):
        search(t=T * u.day).power(1)
    with pytest.raises(TypeError, match="t is absolute"):
        search().model(Time(55000, format="mjd"), 1)
    with pytest.raises(ValueError, match="all zero"):
        Template([0, 0], [0, 0])
