import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from numpy.testing import assert_allclose
from scipy.signal import find_peaks

from templateperiodogram import Template, TemplatePeriodogram, TemplatePeriodogramMultiband
from templateperiodogram._leastsquares.model import MODES

from ..helpers import FREQUENCY, PULSATOR, simulate, simulate_bands

LIMITS = {"minimum_frequency": 0.2, "maximum_frequency": 4}


def search(**options):
    return TemplatePeriodogram(*simulate(**options), template=PULSATOR)


def assert_consistent(found, n=4, **limits):
    peaks = found.peaks(n, **limits)
    assert len(peaks) == n
    assert_allclose(peaks["power"], found.power(peaks["frequency"]), atol=1e-7)
    assert (np.diff(peaks["power"]) <= 1e-7).all()
    assert peaks["power"][0] >= found.autopower(**limits)[1].max() - 1e-7
    return peaks


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("template", [PULSATOR, "rrlyrae", "eclipsing_binary"])
@pytest.mark.parametrize(("n", "noise"), [(12, 0.05), (30, 3), (200, 0.3)])
def test_peaks_are_those_of_the_periodogram(n, noise, template, negative):
    data = simulate(n, noise=noise, nightly=True)
    options = {"template": template, "allow_negative_amplitudes": negative}
    assert_consistent(TemplatePeriodogram(*data, **options), **LIMITS)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mode", MODES)
def test_multiband_peaks(mode, seed):
    data = simulate_bands(24, seed=seed, baseline=1500 if mode == "shared" else 60)
    found = TemplatePeriodogramMultiband(*data, template="rrlyrae", mode=mode)
    peaks = assert_consistent(found)
    assert peaks["offset"].shape == (4, 3)
    assert peaks.meta["bands"] == ["g", "i", "r"]


def test_no_better_peak_is_skipped():
    found = TemplatePeriodogram(*simulate(25, baseline=1500), template="rrlyrae")
    frequency, power = found.autopower(samples_per_peak=20)
    tops = find_peaks(power, distance=20 * 6)[0]
    tops = tops[np.argsort(-power[tops])[:8]]
    assert_allclose(found.peaks(8)["frequency"], frequency[tops], atol=1e-5)


def test_peaks_are_refined_beyond_the_grid():
    (peak,) = search(noise=1e-6).peaks(1, **LIMITS)
    assert peak["frequency"] == pytest.approx(FREQUENCY, abs=1e-7)


def test_units_and_times():
    t, y, dy = simulate()
    t = Time(55000, t, format="mjd")
    found = TemplatePeriodogram(t, y * u.mag, dy * u.mag, template=["rrc", PULSATOR])
    limits = {"minimum_period": 5 * u.hour, "maximum_period": 1 * u.day}
    peak = found.peaks(1, **limits)[0]
    assert peak["template"] == PULSATOR.name
    assert abs(peak["period"] - u.day / FREQUENCY) < 3 * peak["period_error"]
    assert abs(peak["amplitude"] - 0.8 * u.mag) < 3 * peak["amplitude_error"]
    assert (FREQUENCY * (peak["epoch"].mjd - 55000)) % 1 == pytest.approx(0.3, abs=0.01)
    chance = found.false_alarm_probability(peak["power"], **limits)
    assert peak["false_alarm_probability"] == pytest.approx(chance, rel=1e-9, abs=0)


def test_a_peak_on_the_edge_stays_inside_the_limits():
    high = FREQUENCY - 1e-3
    peaks = search().peaks(2, minimum_frequency=1, maximum_frequency=high)
    assert peaks["frequency"][0] == high
    assert peaks["on_edge"].tolist() == [True, False]


@pytest.mark.parametrize(
    "excluded", [{"exclude_frequencies": [(1.7, 1.8)]}, {"exclude_periods": (0.55, 0.59)}]
)
def test_excluded_ranges(excluded):
    every, rest = search().peaks(2, **LIMITS), search().peaks(1, **LIMITS, **excluded)
    assert rest["frequency"][0] == pytest.approx(every["frequency"][1])


def test_everything_excluded():
    assert len(search().peaks(**LIMITS, exclude_frequencies=(0, 9))) == 0
    with pytest.raises(ValueError, match="exclude_periods must be"):
        search().peaks(exclude_periods=(2, 1))


def test_aliases_and_harmonics_are_flagged():
    def flags(peaks, frequency):
        (row,) = peaks[abs(peaks["frequency"] - frequency) < 0.003]
        return row["harmonic_of"], row["alias_of"]

    nightly = search(n=80, nightly=True).peaks(4, **LIMITS)
    assert flags(nightly, FREQUENCY) == (-1, -1)
    assert flags(nightly, FREQUENCY + 1) == (-1, 0)
    assert flags(search(n=400).peaks(4, **LIMITS), 2 * FREQUENCY) == (0, -1)


@pytest.mark.parametrize("errors", [True, False])
@pytest.mark.parametrize("template", [PULSATOR, Template.eclipsing_binary(0.3, 0.4)])
def test_errors_cover_the_truth(template, errors):
    covered = []
    for seed in range(400):
        t, y, dy = simulate(60, template, seed=seed, noise=0.02)
        if not errors:
            noise = np.random.default_rng([seed, 1]).normal(0, 0.02, 60)
            y, dy = 15 + 0.8 * template(FREQUENCY * t - 0.3) + noise, None
        found = TemplatePeriodogram(t, y, dy, template=template)
        fit = found.best_fit(found.peaks(1, minimum_period=0.57, maximum_period=0.58)[0][0])
        lag = ((FREQUENCY * fit.epoch - 0.3 + 0.5) % 1 - 0.5) / FREQUENCY
        misses = [fit.period - 1 / FREQUENCY, fit.amplitude - 0.8, lag, fit.offset - 15]
        sigmas = [fit.period_error, fit.amplitude_error, fit.epoch_error, fit.offset_error]
        covered.append(np.abs(misses) < sigmas)
    print("coverage of period, amplitude, epoch and offset:", np.mean(covered, axis=0))
    assert_allclose(np.mean(covered, axis=0), 0.68, atol=0.08)


def test_prewhitening():
    t, y, dy = simulate(100)
    y += 0.2 * np.sin(2 * np.pi * 0.77 * t)
    fit = TemplatePeriodogram(t, y, dy, template=PULSATOR).best_fit(FREQUENCY)
    assert_allclose(fit.residuals, y - fit.model(t))
    assert_allclose(fit.model(t), fit.offset + fit.amplitude * PULSATOR(fit.phases()))
    rest = TemplatePeriodogram(t, fit.residuals, dy, template="sinusoid")
    assert rest.peaks(1, **LIMITS)["frequency"][0] == pytest.approx(0.77, abs=1e-3)
