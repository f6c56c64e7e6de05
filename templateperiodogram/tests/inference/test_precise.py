"""Precise and dense light curves: eclipses, transits, spots, trends and short periods."""

import dataclasses

import numpy as np
import pytest
from astropy.table import Table

import templateperiodogram as tp
from templateperiodogram._data.lightcurve import LightCurve
from templateperiodogram._model.assumptions import ASSUMED
from templateperiodogram._model.star import Star

from ..made_up import KINDS, MINUTE, dip, has_period, observed, sector, survey, wave


@pytest.mark.parametrize("cadence", ["survey", "space"])
@pytest.mark.parametrize("kind", KINDS)
def test_less_noise_never_loses_the_period(kind, cadence):
    period, amplitude, shape = KINDS[kind]
    t = survey(250, seed=len(kind), days=600) if cadence == "survey" else sector()
    if period > np.ptp(t):
        t = 20 * t
    signal = amplitude * shape(t / period + 0.3)
    right = [
        has_period(tp.find_period(*observed(t, signal, share * amplitude), n=1), period, t)
        for share in (0.1, 0.01, 1e-3, 1e-4)
    ]
    assert right == sorted(right)
    assert right[-1]


def test_both_eclipses_of_an_eccentric_orbit_are_signal():
    t = survey(700, seed=1)
    signal = 0.6 * dip(t / 11.3, 0, 0.012) + 0.3 * dip(t / 11.3, 0.31, 0.02)
    found = tp.find_period(*observed(t, signal, 0.01))
    assert has_period(found, 11.3, t)
    assert found.kind == "detached_binary"
    assert found.outliers[signal > 0].max() < 0.5


def test_deep_eclipses_are_found_beneath_a_sure_but_small_wave():
    t = survey(900, seed=3)
    signal = 0.5 * dip(t / 1.77, 0, 0.04) + 0.3 * dip(t / 1.77, 0.5, 0.04)
    found = tp.find_period(*observed(t, signal + 0.03 * wave(t / 3.1), 0.02))
    assert has_period(found, 1.77, t)


def test_one_eclipse_and_two_equal_ones_share_the_probability():
    t = survey(300, seed=2)
    found = tp.find_period(*observed(t, 0.3 * dip(t / 2.1, 0, 0.08), 0.03))
    rows = found.candidates[:2]
    assert sorted(rows["period"]) == pytest.approx([2.1, 4.2], rel=1e-4)
    assert rows["probability"].min() > 0.02
    assert rows["probability"].sum() > 0.95


def test_a_brief_transit_is_found_among_spots():
    t = sector(2 * MINUTE)
    spots = 0.004 * wave(t / 7.3) * (1 + 0.4 * wave(t / 19))
    transit = 0.002 * dip(t / 5.21, 0.2, 0.012, flat=0.7)
    found = tp.find_period(*observed(t, spots + transit, 0.001))
    assert has_period(found, 5.21, t)
    assert found.kind == "planet_candidate"
    rows = found.folded()
    assert np.std(rows["subtracted"] - spots) < 0.001 / 4
    assert np.std(rows["residual"]) == pytest.approx(0.001, rel=0.05)
    assert found.prewhiten().period == pytest.approx(7.3, rel=0.1)


def test_changing_spots_get_an_error_to_match():
    t, misses = sector(), []
    for seed in range(8):
        random = np.random.default_rng(seed)
        centres, phases = random.uniform(1995, 2032, 12), random.uniform(size=12)
        lives = np.exp(-0.5 * ((t[:, None] - centres) / 4) ** 2)
        signal = 0.004 * np.sum(lives * wave(t[:, None] / 2.6 + phases), axis=1)
        found = tp.find_period(*observed(t, signal, 3e-4, seed))
        assert found.kind == "rotational"
        misses.append((found.period - 2.6) / found.period_error)
    assert 0.3 < np.sqrt(np.mean(np.square(misses))) < 2.5


def test_smooth_wandering_is_not_spots():
    t, likely = sector(), 0
    for seed in range(8):
        random = np.random.default_rng(seed)
        f = np.arange(1, 300) / 200
        waves = wave(np.outer(t, f) + random.uniform(size=len(f)))
        signal = 0.001 * waves @ (random.rayleigh(size=len(f)) / (1 + (f / 0.2) ** 2))
        likely += tp.find_period(*observed(t, signal, 3e-4, seed)).probability > 0.5
    assert likely <= 1


@pytest.mark.parametrize("column", ["sector", "Quarter"])
def test_each_sector_has_its_own_level(column):
    t = survey(150, seed=3)
    part = np.arange(len(t)) % 3
    signal = 0.02 * wave(t / 3.217)
    flux = np.array([900, 1000, 1400])[part] * 10 ** (
        -0.4 * observed(t, signal, 0.005)[1] + 5.6
    )
    found = tp.find_period(
        Table({"mjd": t, "flux": flux, "flux_err": 0.005 * flux, column: part})
    )
    assert abs(1 / found.period.value - 1 / 3.217) * np.ptp(t) < 0.25
    rows = found.folded()
    assert np.std(rows["residual"] / rows["model"]) < 0.006
    np.testing.assert_allclose((rows["value"] + rows["subtracted"]).value, flux)


def test_a_small_signal_is_found_on_a_large_trend():
    t = survey(400, seed=4)
    signal = 0.02 * wave(t / 0.73) + 0.8 * np.sin((t - t[0]) / 400)
    assert has_period(tp.find_period(*observed(t, signal, 0.01)), 0.73, t)


@pytest.mark.parametrize(("cadence", "minutes"), [("survey", 22.3), ("space", 7.7)])
def test_periods_of_minutes_are_found_and_the_range_is_stated(cadence, minutes):
    t = survey(400, seed=5, days=500) if cadence == "survey" else sector(2 * MINUTE)[:6000]
    found = tp.find_period(*observed(t, 0.02 * wave(t / MINUTE / minutes), 0.01))
    assert has_period(found, minutes * MINUTE, t)
    shortest = float(str(found).partition("periods from ")[2].split()[0])
    assert shortest < minutes * MINUTE


def test_an_exact_mirror_image_is_a_candidate():
    t = sector()[:400]
    rows = tp.find_period(*observed(t, 0.002 * wave(21 * t), 0.001)).candidates[:2]
    assert sorted(rows["frequency"]) == pytest.approx([21, 48 - 21], abs=0.02)
    assert rows["probability"].min() > 0.02


def test_counts_of_cycles_across_a_gap_share_the_probability():
    night = 0.2 + 2 * MINUTE * np.arange(200)
    t = np.append(night, night + 300)
    found = tp.find_period(*observed(t, 0.05 * wave(t / 0.0702), 0.005), n=12)
    rows = found.candidates
    assert found.probability < 0.5
    assert rows["probability"].sum() > 0.7
    assert abs(rows["frequency"] - 1 / 0.0702).min() < 0.25 / 300


def test_a_bad_visit_is_one_event():
    likely = 0
    for seed in range(6):
        t = (survey(70, seed)[:, None] + 8 * MINUTE * np.arange(4)).ravel()
        offsets = np.zeros(70)
        offsets[[9, 31, 58]] = 0.5, 0.35, 0.42
        likely += (
            tp.find_period(*observed(t, np.repeat(offsets, 4), 0.02, seed)).probability
            > 0.5
        )
    assert likely <= 1


@pytest.mark.filterwarnings("ignore:the templates have no band")
def test_very_many_bands_keep_their_own_amplitudes():
    t, bands = survey(1500, seed=1), np.arange(1500) % 30
    amplitude = np.linspace(0.3, 0.45, 30)
    t, y, dy = observed(t, amplitude[bands] * wave(t / 0.73) + bands / 10, 0.01)
    found = tp.find_period(t, y, dy, bands)
    assert has_period(found, 0.73, t)
    rows = found.measurements
    assert (
        abs((rows["amplitude"].value - 2 * amplitude) / rows["amplitude_error"].value).max()
        < 4
    )


@pytest.mark.parametrize("n_fields", [1, 4, 130])
def test_pooled_bands_keep_their_levels_and_colours(n_fields):
    t, bands = survey(130, seed=2), np.arange(130) % 13
    curve = LightCurve.parse(*observed(t, 0.01 * wave(t / 0.73) - bands, 0.001), bands)
    source = np.arange(130) % n_fields * ((bands < 5) | (n_fields == 130))
    curve = dataclasses.replace(curve, source=source)
    star = Star.of(curve, ASSUMED.noise, None, np.inf, pool=True)
    assert len(star.bands) < 13
    # No point lies further than the signal's range from its own band's median.
    assert abs(star.unit * star.medians - curve.medians[list(star.bands)]).max() < 0.025
    assert star.unit < 0.025
