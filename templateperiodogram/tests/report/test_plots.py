import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import templateperiodogram as tp

from ..helpers import FREQUENCY, PULSATOR, simulate, simulate_bands


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.savefig("drawn.png")


@pytest.mark.parametrize("grid", [np.linspace, np.geomspace])
def test_a_long_periodogram_keeps_its_peaks(ax, grid):
    frequency, power = (
        grid(10, 0.01, 10**6),
        np.random.default_rng(0).uniform(0, 0.1, 10**6),
    )
    spikes = np.arange(777, 10**6, 50_001)
    power[spikes] = 0.9
    x, y = tp.plot_periodogram(frequency, power, ax=ax).lines[0].get_data()
    assert len(x) < 20_000
    assert set(x[y == 0.9]) == set(frequency[spikes])
    ax.set_xlim(frequency[2000], frequency[1000])
    assert set(frequency[1000:2001]) <= set(ax.lines[0].get_xdata())


def test_peaks_and_level(ax):
    t, y, dy = simulate()
    search = tp.TemplatePeriodogram(t * u.day, y, dy, template="rrab")
    (frequency, power), level = search.autopower(), search.false_alarm_level(0.01)
    tp.plot_periodogram(
        frequency.to(u.Hz), power, peaks=search.peaks(1), level=level, ax=ax
    )
    assert ax.lines[1].get_xdata()[0] == pytest.approx(FREQUENCY / 86400, rel=1e-3)
    assert ax.lines[2].get_ydata()[0] == level


@pytest.mark.parametrize(("unit", "downward"), [(u.mag, True), (u.mJy, False)])
def test_folded_points_lie_on_the_model_of_their_band(ax, unit, downward):
    t, y, bands, dy = simulate_bands(noise=1e-3, bands=["g", "r", "$\\x$"])
    data = Time(55000, t, format="mjd"), (y if downward else -y) * unit, bands, dy * unit
    search = tp.TemplatePeriodogramMultiband(*data, template=PULSATOR)
    tp.plot_folded(search.best_fit(FREQUENCY / u.day), ax=ax)
    assert (ax.yaxis_inverted(), len(ax.lines)) == (downward, 6)
    for points, model in zip(ax.lines[::2], ax.lines[1::2], strict=True):
        x, y = (np.asarray(values, float) for values in points.get_data())
        assert_allclose(y, np.interp(x, *model.get_data()), atol=0.01)


@pytest.mark.parametrize(
    ("template", "count"), [(PULSATOR, 1), ("rrc", 2), (tp.load_templates("rrc")[0], 5)]
)
def test_templates(ax, template, count):
    assert len(tp.plot_template(template, ax=ax).lines) == count
    assert ax.yaxis_inverted()
