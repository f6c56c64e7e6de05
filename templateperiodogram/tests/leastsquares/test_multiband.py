"""Bands as they come. The accuracy of the modes is tested with the other methods'."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from templateperiodogram import (
    TemplatePeriodogram,
    TemplatePeriodogramMultiband,
    load_templates,
)
from templateperiodogram._leastsquares.model import MODES

from ..helpers import FREQUENCY, PULSATOR, simulate_bands

T, Y, BANDS, DY = simulate_bands()
GRID = np.linspace(1, 3, 200)


def search(bands=BANDS, **options):
    return TemplatePeriodogramMultiband(T, Y, bands, DY, **{"template": "rrc"} | options)


def renamed(*names):
    return list(names) * (len(T) // 3)


@pytest.mark.parametrize(
    "bands",
    [
        BANDS.astype("S"),
        pd.Series(BANDS, dtype="category"),
        pd.Categorical(BANDS, categories=list("zirgu")),
        renamed("zg", "ztfr", "lsst_i"),
        renamed("g_PS1", "G", "I "),
        renamed("V", "R", "sdss-i"),
    ],
)
def test_spellings(bands):
    assert_allclose(search(bands).power(GRID), search().power(GRID), atol=1e-7)


def test_integer_bands_and_overrides():
    numbered = search(renamed(1, 2, 3), band_map={1: "g", 2: "r", 3: "i"})
    assert_allclose(numbered.power(GRID), search().power(GRID), atol=1e-7)
    found = search(renamed("V", "r", "i"), band_map={"V": "u"}).power(GRID)
    assert_allclose(found, search(renamed("u", "r", "i")).power(GRID), atol=1e-7)


def test_case_matters():
    upper, lower = (search(renamed(band, "u", "z")).power(GRID) for band in "Gg")
    assert_allclose(upper, search(renamed("r", "u", "z")).power(GRID), atol=1e-7)
    assert abs(upper - lower).max() > 0.01


@pytest.mark.parametrize(
    ("band", "nearest"),
    [("Ks", "z"), ("W1", "z"), ("wise_W2", "z"), ("Vis.", "g"), ("NUV", "u"), (7, "r")],
)
def test_a_band_that_the_template_lacks_gets_the_nearest_shape(band, nearest):
    labels = np.array([{"g": band, "r": "i", "i": "I"}[b] for b in BANDS], object)
    with pytest.warns(AstropyUserWarning, match=f"no band {band!r}.* of {nearest!r}"):
        found = search(labels)
    expected = search(np.where(labels == band, nearest, labels))
    assert_allclose(found.power(GRID), expected.power(GRID), atol=1e-7)


def test_a_borrowed_shape_brings_no_colour():
    with pytest.raises(ValueError, match=r"unknown band 'Ks'.*'u', 'g', 'r', 'i', 'z'"):
        search(renamed("g", "r", "Ks"), mode="fixed_offsets")


@pytest.mark.parametrize("mode", ["shared", "shared_phase", "independent"])
def test_a_band_of_one_point_changes_nothing(mode):
    rest = TemplatePeriodogramMultiband(
        T[1:], Y[1:], BANDS[1:], DY[1:], template="rrc", mode=mode
    )
    found = search(["z", *BANDS[1:]], mode=mode)
    assert_allclose(found.power(GRID), rest.power(GRID), atol=1e-7)
    assert found.peaks(1, maximum_period=1)[0][0] == pytest.approx(FREQUENCY, abs=1e-3)


def test_one_band_is_the_single_band_search_in_r():
    single = TemplatePeriodogram(T, Y, DY, template="rrc")
    assert_allclose(search(["r"] * len(T)).power(GRID), single.power(GRID), atol=1e-7)


@pytest.mark.parametrize("mode", MODES)
def test_models_and_parameters(mode):
    offsets = {"g": 0, "r": 0.5, "i": 1} if mode == "fixed_offsets" else None
    found = search(template=PULSATOR, mode=mode, offsets=offsets)
    amplitude, phase, offset = found.model_parameters(FREQUENCY)
    assert_allclose(amplitude, 0.8, atol=0.15)
    assert_allclose(phase, 0.3, atol=0.03)
    assert_allclose(offset, [15, 16, 15.5], atol=0.05)
    model = found.model(T, FREQUENCY)
    assert_allclose(found.model(T, FREQUENCY, bands_fit=["r", "g"]), model[[2, 0]])
    own = model[np.searchsorted(found.unique_bands, BANDS), np.arange(len(T))]
    assert_allclose(found.best_fit(FREQUENCY).residuals, Y - own, atol=1e-12)


def test_the_library_has_its_own_offsets():
    template = load_templates("rrab")[0]
    own = search(template=template, mode="fixed_offsets")
    given = search(template=template, mode="fixed_offsets", offsets=template.offsets)
    assert_allclose(own.power(GRID), given.power(GRID), atol=1e-7)
    with pytest.raises(ValueError, match="needs offsets="):
        search(template=PULSATOR, mode="fixed_offsets")


def test_from_timeseries():
    columns = {"y": Y, "dy": DY, "band": BANDS}
    columns |= {band: np.where(band == BANDS, Y, np.nan) for band in "gri"}
    series = TimeSeries(time=Time(55000, T, format="mjd"), data=columns)
    for signal in ("y", list("gri")):
        found = TemplatePeriodogramMultiband.from_timeseries(
            series, signal, "dy", template="rrc"
        )
        assert_allclose(found.power(GRID / u.day), search().power(GRID), atol=1e-7)
