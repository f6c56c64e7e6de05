import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from templateperiodogram import Template, TemplatePeriodogram, TemplatePeriodogramMultiband
from templateperiodogram._leastsquares.model import MODES

from ..helpers import FREQUENCY, PULSATOR, simulate, simulate_bands

ECLIPSE = Template.eclipsing_binary(0.2, 0.5, n_harmonics=8)
LIMITS = {"minimum_frequency": 1, "maximum_frequency": 2}


def search(template=PULSATOR, **options):
    return TemplatePeriodogram(*simulate(), template=template, **options)


def bootstrap(n, seed=0):
    return {"method": "bootstrap", "method_kwds": {"n_bootstraps": n, "random_seed": seed}}


@pytest.mark.parametrize(
    ("template", "negative", "n_bands", "n"),
    [
        (PULSATOR, False, 1, 40),
        (ECLIPSE, True, 1, 100),
        (PULSATOR, False, 5, 40),
        ("sawtooth", False, 1, 40),
    ],
)
def test_the_analytic_rate_is_that_of_simulated_noise(template, negative, n_bands, n):
    """Within the manual's factor of 2, which for an eclipse needs 100 points."""
    rng = np.random.default_rng(0)
    t, bands = rng.uniform(0, 30, n), np.arange(n) % n_bands
    options = {"template": template, "allow_negative_amplitudes": negative}
    highest = []
    for _ in range(800):
        noise = TemplatePeriodogramMultiband(t, rng.normal(size=n), bands, **options)
        highest.append(noise.autopower(**LIMITS)[1].max())
    analytic = noise.false_alarm_probability(np.quantile(highest, 0.95), **LIMITS)
    assert 0.6 < analytic / 0.05 < 2


@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
@pytest.mark.parametrize("method", ["baluev", "davies", "naive", "single"])
def test_levels_invert_probabilities(normalization, method):
    bank, chance = search("sawtooth", normalization=normalization), [0.2, 1e-3, 1e-40]
    level = bank.false_alarm_level(chance, method, **LIMITS)
    assert_allclose(
        bank.false_alarm_probability(level, method, **LIMITS), chance, rtol=1e-6
    )


@pytest.mark.parametrize("template", [PULSATOR, "sawtooth"])
def test_the_density_is_the_slope_of_the_cumulative_distribution(template):
    power, step, found = np.linspace(0.15, 0.5, 8), 1e-5, search(template)
    rise = found.distribution(power + step, True) - found.distribution(power - step, True)
    assert_allclose(found.distribution(power), rise / (2 * step), rtol=1e-4)


@pytest.mark.parametrize("method", ["baluev", "davies", "naive"])
def test_rare_alarms_grow_with_the_bandwidth(method):
    wide, narrow = (
        search().false_alarm_probability(0.9999, method, 5, 5, low, 5) for low in (1, 4)
    )
    assert 0 < narrow < 1e-60
    assert wide / narrow == pytest.approx(4, rel=0.01)


def test_a_bank_counts_only_shapes_that_differ():
    one, twins, distinct = (
        search(bank).false_alarm_probability(0.7)
        for bank in (ECLIPSE, [ECLIPSE] * 10, [ECLIPSE, ECLIPSE.inverted()])
    )
    assert twins == pytest.approx(one, rel=1e-3)
    assert 1.9 * one < distinct <= 2 * one


def test_the_bootstrap_is_seeded_and_never_0():
    powers = [0.05, 0.3, 0.35, 0.999]
    first, again, other = (
        search().false_alarm_probability(powers, **bootstrap(49, seed), **LIMITS)
        for seed in (0, 0, 1)
    )
    assert_array_equal(first, again)
    assert (first != other).any()
    assert (first[0], first[-1]) == (1, 1 / 50)


def test_the_bootstrap_repeats_the_search_within_the_limits():
    t, noise = np.random.default_rng(0).normal(size=(2, 60))
    found = TemplatePeriodogram(20 * t, noise, template=PULSATOR)
    for high in (1.05, 3):
        limits = {"minimum_frequency": 1, "maximum_frequency": high}
        level = found.false_alarm_level(0.2, **bootstrap(300), **limits)
        assert level == pytest.approx(found.false_alarm_level(0.2, **limits), rel=0.1)


@pytest.mark.parametrize("mode", MODES)
def test_the_bootstrap_resamples_within_bands(mode):
    t, y, bands, dy = simulate_bands()
    levels = []
    for shift in (0, 100):
        offsets = {"g": shift, "r": 0.5, "i": 1} if mode == "fixed_offsets" else None
        data = t, y + shift * (bands == "g"), bands, dy
        found = TemplatePeriodogramMultiband(
            *data, template=PULSATOR, mode=mode, offsets=offsets
        )
        levels.append(found.false_alarm_level(0.1, **bootstrap(9), **LIMITS))
    assert levels[0] == pytest.approx(levels[1], abs=1e-6)
    assert 0.1 < levels[0] < found.power(FREQUENCY)


def test_too_few_bootstraps_warn(capsys):
    with pytest.warns(AstropyUserWarning, match="raise n_bootstraps"):
        search().false_alarm_level(0.01, **bootstrap(5), progress=True)
    assert "100%" in capsys.readouterr().err


def test_bad_requests():
    with pytest.raises(ValueError, match="power must be from 0 to 1"):
        search().false_alarm_probability(1.5)
    with pytest.raises(ValueError, match="false_alarm_probability must be from 0 to 1"):
        search().false_alarm_level(5)
    with pytest.raises(ValueError, match="method_kwds takes"):
        search().false_alarm_level(0.1, "bootstrap", method_kwds={"trials": 3})
    free = TemplatePeriodogramMultiband(
        *simulate_bands(), template="rrc", mode="independent"
    )
    with pytest.raises(NotImplementedError, match="bootstrap"):
        free.false_alarm_probability(0.5)


def test_the_spectral_window():
    t, y, dy = simulate(nightly=True)
    grid, weight = np.linspace(0, 3, 5000), dy**-2 / (dy**-2).sum()
    expected = abs(np.exp(2j * np.pi * np.outer(grid, t)) @ weight) ** 2
    found = TemplatePeriodogram(t, y, dy, template=PULSATOR).spectral_window(grid)
    assert_allclose(found, expected, atol=1e-7)
