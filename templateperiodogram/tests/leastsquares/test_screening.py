"""A screened search gives the peaks of a search that solves every frequency."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from templateperiodogram import Template, TemplatePeriodogram, TemplatePeriodogramMultiband
from templateperiodogram._leastsquares.grid import given_limits, plan
from templateperiodogram._leastsquares.peaks import Allowed, Trace
from templateperiodogram._leastsquares.screen import Screen

from ..helpers import PULSATOR, simulate, simulate_bands

LIMITS = {"minimum_frequency": 1, "maximum_frequency": 3}
ECLIPSE = Template.eclipsing_binary(0.08, 0.4)


@pytest.fixture
def screens(monkeypatch):
    """The screens that searches make."""
    made, make = [], Screen.of
    monkeypatch.setattr(Screen, "of", lambda *args: made.append(make(*args)) or made[-1])
    return made


def assert_same_peaks(search, screens):
    screened, solved = (search.peaks(method=m, **LIMITS) for m in ("auto", "slow"))
    assert [screen is None for screen in screens] == [False, True]
    assert_allclose(screened["frequency"], solved["frequency"], atol=1e-7)
    assert_allclose(screened["power"], solved["power"], atol=1e-7)


@pytest.mark.parametrize(("n", "noise"), [(14, 0.05), (40, 3), (150, 0.05)])
@pytest.mark.parametrize(
    ("shape", "bank"), [(PULSATOR, "rrlyrae"), (ECLIPSE, "eclipsing_binary")]
)
def test_one_band(shape, bank, n, noise, screens):
    data = simulate(n, shape, baseline=400, noise=noise, nightly=True)
    assert_same_peaks(TemplatePeriodogram(*data, template=bank), screens)


@pytest.mark.parametrize("mode", ["shared", "fixed_offsets"])
def test_several_bands(mode, screens):
    data = simulate_bands(25, baseline=2000, nightly=True)
    search = TemplatePeriodogramMultiband(*data, template="rrlyrae", mode=mode)
    assert_same_peaks(search, screens)


def test_a_screen_that_promises_too_much_is_overruled(screens, monkeypatch):
    monkeypatch.setattr(Screen, "lowest", lambda self, power: 1.0)
    search = TemplatePeriodogram(*simulate(25, baseline=2000), template="rrlyrae")
    assert_same_peaks(search, screens)


@pytest.mark.parametrize("method", ["auto", "slow"])
def test_a_trace_follows_the_periodogram(method):
    search = TemplatePeriodogram(*simulate(40, baseline=2000), template="rrlyrae")
    span = plan(
        search._curve,
        search._model,
        5,
        5,
        given_limits(search._curve, (1, 3), (None, None)),
    )
    trace, allowed = Trace(span.grid()), Allowed.of(search._curve, span, None, None)
    search._peaks(1, span, allowed, method, n_threads=1, progress=False, trace=trace)

    def highest(frequency, power):
        tops = np.zeros(51)
        np.maximum.at(tops, ((frequency - 1) * 25).astype(int), power)
        return tops[:50]

    traced, exact = highest(*trace.curve()), highest(*search.autopower(**LIMITS))
    assert traced.max() == pytest.approx(exact.max(), abs=1e-7)
    assert_allclose(traced, exact, rtol=0.25)  # Low peaks are the screen's estimates.
