"""The periodogram on a period axis, with the candidates marked."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._data.lightcurve import LightCurve
from ..._data.parsing import Floats
from ..._engine.inputs import RegularGrid
from ..._engine.search import Search
from ..._leastsquares.model import Model
from ..wording import time_unit
from .style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BUDGET = 4e6  # frequencies times harmonics
_REACH = 20  # times the highest candidate's frequency
_SAMPLES_PER_PEAK = 3
_CHUNK = 2**18
_BINS = 2500
_MARK = "#D55E00"


class Spectrum(NamedTuple):
    frequency: Floats
    power: Floats
    note: str  # what was fitted
    level: float | None = None  # of a false-alarm probability of 1%


def spectrum_of(
    curve: LightCurve, model: Model, scanned: Floats, candidates: Floats
) -> Spectrum:
    """One template's power over the `scanned` frequencies, as far up as is quick.

    The search for a posterior keeps only peaks, and so leaves no curve to draw.
    """
    seen = np.append(scanned, candidates)
    step = 1 / (_SAMPLES_PER_PEAK * curve.baseline * np.sqrt(model.sharpness(curve)[0]))
    low, affordable = seen.min(), _BUDGET / model.shapes.shape[-1] * step
    high = max(low + affordable, 1.2 * candidates[:2].max())
    high = min(high, seen.max(), _REACH * candidates.max())
    low, high = max(low - 3 * step, low / 2), high + 3 * step
    size = int((high - low) / step) + 1
    # Even steps of frequency are too far apart on a logarithmic axis at long periods.
    slow = np.geomspace(low, min(low + 300 * step, high), 1000)
    extra = np.append(slow, candidates[candidates < high])
    grids = [
        RegularGrid(low + i * step, step, min(_CHUNK, size - i))
        for i in range(0, size, _CHUNK)
    ]
    with Search(model.build_problem(curve), n_threads=1) as search:
        parts = [_envelope(grid[:], search.power(grid)) for grid in grids]
        parts.append((extra, search.power(extra)))
    frequency, power = np.concatenate(parts, axis=1)
    return Spectrum(frequency, power, f"template {model.names[0]}")


def draw_spectrum(
    spectrum: Spectrum, candidates: Floats, curve: LightCurve, ax: "Axes"
) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    positive = spectrum.frequency > 0
    frequency, power = _envelope(spectrum.frequency[positive], spectrum.power[positive])
    ax.fill_between(1 / frequency, power, color="0.45", lw=0)
    ax.plot(1 / frequency, power, color="0.3", lw=0.5)
    ends = 1 / np.append(frequency[[0, -1]], candidates)
    width = max(np.log(ends.max() / ends.min()), 1e-9)
    top = max(power.max(), spectrum.level or 0, 1e-9)
    ax.set(
        xscale="log" if width > 1.5 else "linear",
        xlim=np.array([ends.min(), ends.max()]) * np.exp([-width / 100, width / 100]),
        ylim=(0, 1.3 * top),
        xlabel=f"period ({time_unit(curve)})",
        ylabel="power",
    )
    if width > 1.5:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if width < 8 else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1.3 * top, 1)])
    note = spectrum.note
    if spectrum.level is not None:
        ax.axhline(spectrum.level, color="#0072B2", ls="--", lw=0.8)
        note += "; dashed: false-alarm probability 0.01"
    ax.set_title(plain(note), loc="right", fontsize="small", color="0.3")

    # Candidates that lie too close for a label each share one.
    labels: dict[float, list[str]] = {}
    for rank, period in enumerate(1 / candidates, 1):
        fill = _MARK if rank == 1 else "white"
        ax.plot(period, 1.08 * top, "v", c=_MARK, mfc=fill, ms=6, zorder=9 - rank)
        near = (x for x in labels if abs(np.log(x / period)) < 0.025 * width)
        labels.setdefault(next(near, period), []).append(str(rank))
    for period, ranks in labels.items():
        ax.text(period, 1.15 * top, ",".join(ranks), ha="center", fontsize="small")


def _envelope(frequency: Floats, power: Floats) -> tuple[Floats, Floats]:
    """The highest point in each of many narrow bins of the logarithm, in order."""
    place = np.log(frequency / frequency.min())
    bins = (place * (_BINS / (place.max() or 1))).astype(int)
    highest = np.full(_BINS + 1, -np.inf)
    np.maximum.at(highest, bins, power)
    (kept,) = np.nonzero(power == highest[bins])
    kept = kept[np.unique(bins[kept], return_index=True)[1]]
    return frequency[kept], power[kept]
