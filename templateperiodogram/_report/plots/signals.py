"""The O-C diagram, and the spectrum of a star's modes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from ..display import with_error
from .style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 10


def draw_timings(
    rows: QTable, period: float, change: tuple[float, float], unit: str, ax: "Axes"
) -> None:
    """With the parabola of a steady change, if there are enough epochs for one."""
    cycle, late, error = (
        np.asarray(rows[x], float) for x in ("cycle", "o_minus_c", "time_error")
    )
    ax.axhline(0, color="0.6", lw=0.7)
    ax.errorbar(cycle, late, error, fmt="o", ms=3.5, color="#0072B2", elinewidth=0.8)
    if np.isfinite(change[0]):
        along, bend = np.linspace(cycle[0], cycle[-1], 200), 0.5 * period * change[0]
        line = np.polynomial.Polynomial.fit(cycle, late - bend * cycle**2, 1, w=1 / error)
        ax.plot(along, line(along) + bend * along**2, color="0.1", lw=1)
        text = plain(with_error(*change))
        ax.set_title(f"dP/dt = {text}", loc="left", fontsize="medium")
    ax.set(xlabel="cycle", ylabel=f"O \N{MINUS SIGN} C ({unit})")


def draw_modes(rows: QTable, unit: str, ax: "Axes") -> None:
    frequency, amplitude = np.asarray(rows["frequency"]), np.asarray(rows["amplitude"])
    ax.vlines(frequency, 0, amplitude, color="#0072B2", lw=1.2)
    for f, size, name in list(zip(frequency, amplitude, rows["relation"], strict=True))[
        :_MOST_NAMED
    ]:
        place: dict[str, Any] = {
            "xytext": (0, 3),
            "textcoords": "offset points",
            "ha": "center",
        }
        ax.annotate(
            name, (f, size), rotation=90 * (len(name) > 3), fontsize="small", **place
        )
    ax.set(xlabel=f"frequency (1 / {unit})", ylabel="amplitude, peak to peak")
    ax.set(
        xlim=(0, 1.1 * frequency.max(initial=1e-9)),
        ylim=(0, 1.25 * amplitude.max(initial=1e-9)),
    )
