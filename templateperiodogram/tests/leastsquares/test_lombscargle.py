"""With a sinusoid, the numbers are astropy's."""

import numpy as np
import pytest
from astropy import units as u
from astropy.tests.helper import assert_quantity_allclose
from astropy.time import Time, TimeDelta
from astropy.timeseries import LombScargle, LombScargleMultiband, TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from templateperiodogram import Template, TemplatePeriodogram, TemplatePeriodogramMultiband

from ..helpers import FREQUENCY, simulate, simulate_bands

SINE = Template.sinusoid()
normalizations = pytest.mark.parametrize(
    "normalization", ["standard", "model", "log", "psd"]
)


@pytest.fixture(params=["plain", "quantity", "hours", "time", "timedelta"])
def curve(request):
    """A light curve, and its frequency."""
    t, y, dy = simulate()
    if request.param == "plain":
        return (t, y, dy), FREQUENCY
    times = {
        "quantity": t * u.day,
        "hours": 24 * t * u.hour,
        "time": Time(55000, t, format="mjd"),
        "timedelta": TimeDelta(t * u.day),
    }
    return (times[request.param], y * u.mag, 1000 * dy * u.mmag), FREQUENCY / u.day


def pair(*data, **options):
    return TemplatePeriodogram(*data, template=SINE, **options), LombScargle(
        *data, **options
    )


def assert_same(found, expected, **tolerances):
    assert getattr(found, "unit", None) == getattr(expected, "unit", None)
    assert np.shape(found) == np.shape(expected)
    assert_allclose(np.asarray(found), np.asarray(expected), **{"rtol": 1e-9} | tolerances)


@pytest.mark.parametrize("options", [{}, {"samples_per_peak": 3, "nyquist_factor": 2}])
def test_grid(curve, options):
    ours, theirs = pair(*curve[0])
    assert_same(ours.autofrequency(**options), theirs.autofrequency(**options))


def test_grid_with_limits():
    ours, theirs = pair(*simulate())
    limits = {"minimum_frequency": 0.3, "maximum_frequency": 2.71}
    assert_same(ours.autofrequency(**limits), theirs.autofrequency(**limits))
    limits["return_freq_limits"] = True
    assert_same(ours.autofrequency(**limits), theirs.autofrequency(**limits))


@normalizations
@pytest.mark.parametrize("errors", [True, False])
def test_power(curve, normalization, errors):
    ours, theirs = pair(*curve[0][: 2 + errors], normalization=normalization)
    expected = theirs.autopower(method="cython")[1]
    assert_same(ours.autopower()[1], expected, atol=1e-7 * np.asarray(expected).max())
    assert_same(ours.power(curve[1]), theirs.power(curve[1]), rtol=1e-7)


@pytest.mark.parametrize("center_data", [True, False])
@pytest.mark.parametrize("fit_mean", [True, False])
def test_means(curve, fit_mean, center_data):
    data, frequency = curve
    ours, theirs = pair(*data, fit_mean=fit_mean, center_data=center_data)
    grid = frequency * np.linspace(0.1, 2, 50)
    assert_same(ours.power(grid), theirs.power(grid, method="cython"), atol=1e-7)
    assert_same(ours.model(data[0], frequency), theirs.model(data[0], frequency), atol=1e-6)


def test_phases_count_from_astropys_reference_time(curve):
    data, frequency = curve
    ours, theirs = pair(*data)
    amplitude, phase, _ = ours.model_parameters(frequency)
    _, sin, cos = theirs.model_parameters(frequency)
    assert_quantity_allclose(-amplitude / 2 * np.sin(2 * np.pi * phase), sin, rtol=1e-5)
    assert_quantity_allclose(-amplitude / 2 * np.cos(2 * np.pi * phase), cos, rtol=1e-5)


def test_from_timeseries():
    t, y, dy = simulate()
    series = TimeSeries(time=Time(55000, t, format="mjd"), data={"y": y, "dy": dy})
    ours = TemplatePeriodogram.from_timeseries(series, "y", "dy", template=SINE)
    theirs = LombScargle.from_timeseries(series, "y", uncertainty="dy")
    assert_same(ours.autopower()[1], theirs.autopower(method="cython")[1], atol=1e-7)


@normalizations
@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("method", ["baluev", "davies", "naive", "single"])
def test_false_alarms(curve, normalization, method, negative):
    data, frequency = curve
    theirs = LombScargle(*data, normalization=normalization)
    ours = TemplatePeriodogram(
        *data,
        template=SINE,
        normalization=normalization,
        allow_negative_amplitudes=negative,
    )
    chance = np.array([0.3, 0.01, 1e-5])
    level = theirs.false_alarm_level(chance, method)
    assert_allclose(ours.false_alarm_level(chance, method), level, rtol=1e-6)
    assert_allclose(
        ours.false_alarm_probability(level, method),
        theirs.false_alarm_probability(level, method),
        rtol=1e-8,
    )
    assert ours.false_alarm_probability(level, maximum_frequency=frequency).shape == (3,)


@normalizations
@pytest.mark.parametrize("cumulative", [False, True])
def test_distribution(normalization, cumulative):
    ours, theirs = pair(*simulate(), normalization=normalization)
    power = np.linspace(0.01, 0.9, 20)
    assert_same(
        ours.distribution(power, cumulative), theirs.distribution(power, cumulative)
    )


@pytest.mark.parametrize(("mode", "terms"), [("shared", (1, 0)), ("independent", (0, 1))])
def test_multiband(mode, terms):
    # Astropy's model mixes up the means of bands that do not appear in sorted order.
    data, grid = simulate_bands(bands="gir"), np.linspace(0.2, 3, 60)
    ours = TemplatePeriodogramMultiband(*data, template=SINE, mode=mode)
    theirs = LombScargleMultiband(
        *data, nterms_base=terms[0], nterms_band=terms[1], reg_band=1e-13
    )
    assert_allclose(ours.power(grid), theirs.power(grid, method="flexible"), atol=1e-7)
    t = np.linspace(0, 2, 7)
    assert_allclose(ours.model(t, FREQUENCY), theirs.model(t, FREQUENCY), atol=1e-4)


@pytest.mark.parametrize("method", LombScargle.available_methods)
def test_astropys_methods(method):
    ours, theirs = pair(*simulate()[:2], fit_mean=False)
    is_fast = method in ("auto", "fast", "fastchi2")
    options = {"trig_sum_kwds": {"oversampling": 20}} if is_fast else None
    frequency, expected = theirs.autopower(method, options)
    assert_same(ours.autopower(method, options)[1], expected, atol=1e-4)
    assert_same(ours.power(frequency, None, method, True, options), expected, atol=1e-4)


def test_positional_options_and_attributes():
    arguments = *simulate(), False, True, 1, "log"
    ours, theirs = TemplatePeriodogram(*arguments, template=SINE), LombScargle(*arguments)
    assert_same(ours.power(0.01), theirs.power(0.01), atol=1e-7)
    ours.fit_mean = theirs.fit_mean = True
    assert_same(ours.power(0.01), theirs.power(0.01), atol=1e-7)


@pytest.mark.parametrize("options", [{}, {"fit_mean": False, "center_data": False}])
def test_offset_and_design_matrix(curve, options):
    data, frequency = curve
    ours, theirs = pair(*data, **options)
    assert_same(ours.offset(), theirs.offset())
    frequency = frequency if np.isscalar(frequency) else frequency.to(theirs._trel.unit**-1)
    for t in (None, data[0][3:9]):
        expected = theirs.design_matrix(frequency, t)
        assert_allclose(ours.design_matrix(frequency, t), expected, atol=1e-7)


def test_a_program_for_lombscarglemultiband():
    t, y, _, dy = simulate_bands(bands="g")
    gappy = np.where(np.arange(len(t)) % 4, dy, np.nan)
    columns = {"a": y, "b": y[::-1] + 1, "da": gappy, "db": 2 * dy}
    series = TimeSeries(time=Time(55000, t, format="mjd"), data=columns)
    names = {"signal_column": ["a", "b"], "uncertainty_column": ["da", "db"]}
    names |= {"band_labels": ["g", "r"]}
    theirs = LombScargleMultiband.from_timeseries(
        series, **names, nterms_band=0, reg_band=1e-13
    )
    grid = np.linspace(0.2, 3, 20) / u.day
    for ours in (
        TemplatePeriodogramMultiband.from_timeseries(series, **names, template=SINE),
        TemplatePeriodogramMultiband.from_timeseries(
            series, *names.values(), template=SINE
        ),
    ):
        assert_allclose(ours.offset(), theirs.offset())
        for found in (
            ours.power(grid, method="flexible", sb_method="cython"),
            ours.power(grid, "flexible", "auto", "standard"),
        ):
            assert_allclose(found, theirs.power(grid), atol=1e-6)
    assert_allclose(ours.offset(series.time[:2], ["r"]), theirs.offset()[-2:])
    assert_allclose(ours.autopower("fast", "slow")[1], ours.autopower()[1], atol=1e-7)


def test_what_cannot_apply_says_so():
    with pytest.warns(AstropyUserWarning, match="ignored 'nterms': the template"):
        search = TemplatePeriodogram(*simulate(), nterms=3, template="rrab")
    with pytest.raises(NotImplementedError, match="not linear"):
        search.design_matrix(1)
    with pytest.raises(ValueError, match=r"method_kwds takes .* not 'speed'"):
        search.power(1, method_kwds={"speed": 2})
    with pytest.warns(AstropyUserWarning, match="ignored 'nterms_band', 'reg_band'"):
        TemplatePeriodogramMultiband(
            *simulate_bands(), nterms_band=1, reg_band=0.1, template=SINE
        )
    with pytest.raises(TypeError, match="'modes'"):
        TemplatePeriodogramMultiband(*simulate_bands(), modes="shared", template=SINE)
