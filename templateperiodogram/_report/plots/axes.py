"""Pictures, drawn with matplotlib on given axes."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._data.parsing import Data, Floats, as_numbers, convert
from ..._leastsquares.model import single_band
from ..._leastsquares.parameters import Fit
from ..._templates.library import as_bank
from ..._templates.multiband import MultibandTemplate
from .style import PHASE, band_colours, label, plain, pyplot, value_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 3000


def plot_periodogram(
    frequency: Data,
    power: Data,
    *,
    peaks: Any = None,
    level: Data = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a periodogram, with its peaks and a false-alarm level.

    Of a long grid, only the highest and lowest points of narrow bins are drawn, so it
    is quick and no peak is lost. Zooming in draws more.

    Parameters
    ----------
    frequency, power : array-like or `~astropy.units.Quantity`
        As `TemplatePeriodogram.autopower` gives them.
    peaks : `~astropy.table.QTable`, optional
        The table from `TemplatePeriodogram.peaks`.
    level : float or array-like, optional
        Powers from `TemplatePeriodogram.false_alarm_level`.
    ax : `~matplotlib.axes.Axes`, optional
        By default, pyplot's current axes.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import TemplatePeriodogram, plot_periodogram
    >>> t = np.random.default_rng(0).uniform(0, 100, 40)
    >>> search = TemplatePeriodogram(t, t / 0.6 % 1, template="rrab")
    >>> level = search.false_alarm_level(0.01)
    >>> ax = plot_periodogram(*search.autopower(), peaks=search.peaks(3), level=level)
    """
    (x, unit, _), y = as_numbers(frequency, "frequency"), as_numbers(power, "power").values
    if x.ndim != 1 or x.shape != y.shape or not len(x):
        raise ValueError(
            "frequency and power must be one-dimensional, of one length and not empty, "
            f"but their shapes are {x.shape} and {y.shape}"
        )
    if (x[1:] < x[:-1]).any():
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
    ax = axes_or_current(ax)
    (line,) = ax.plot(*_outline(x, y, x[0], x[-1]), linewidth=0.6)
    ax.callbacks.connect(
        "xlim_changed", lambda ax: line.set_data(*_outline(x, y, *sorted(ax.get_xlim())))
    )
    if peaks is not None and np.size(peaks["period"]):
        at = convert(as_numbers(peaks["frequency"], "peaks"), unit, "peaks", "frequency")
        name = f"peaks (best period {np.ravel(peaks['period'])[0]:.6g})"
        ax.plot(at, np.asarray(peaks["power"]), "o", c="C3", fillstyle="none", label=name)
    for i, height in enumerate([] if level is None else np.asarray(level).ravel()):
        legend = "false-alarm level" if i == 0 else None
        ax.axhline(height, color="0.2", ls="--", lw=1, label=legend)
    if ax.get_legend_handles_labels()[0]:
        ax.margins(y=0.2)
        ax.legend(loc="upper right", ncols=2, fontsize="small")
    ax.set(xlabel=label("frequency", unit), ylabel="power", ylim=(0, None))
    return ax


def draw_fit(fit: Fit, ax: "Axes | None") -> "Axes":
    ax, curve, frequency = axes_or_current(ax), fit.curve, fit.best.frequency
    phase, template = fit.phases(curve.t), fit.model.templates[fit.best.template]
    period = 1 / frequency if frequency else np.inf
    models = [fit.predict(fit.epochs[0] + PHASE * period, b) for b in range(curve.n_bands)]
    bands = curve.bands or (None,)
    for index, (band, colour) in enumerate(zip(bands, band_colours(bands), strict=True)):
        (rows,) = np.nonzero(curve.band == index)
        repeated = rows[phase[rows] >= 0.5]
        x, rows = np.append(phase[rows], phase[repeated] - 1), np.append(rows, repeated)
        crowded = len(phase) > 300
        ax.errorbar(
            x,
            curve.y[rows],
            None if curve.dy is None or len(phase) > 3000 else curve.dy[rows],
            fmt="o",
            color=colour,
            markersize=1.5 if crowded else 3.5,
            elinewidth=0.5,
            alpha=0.5 if crowded else 1,
            label=None if band is None else plain(band),
        )
        ax.plot(PHASE, models[index], color="k" if crowded else colour, lw=1, zorder=3)
    title = f"period {curve.as_duration(period):.7g}, {template.name or 'unnamed template'}"
    ax.set_title(plain(title), fontsize="medium")
    _finish(ax, curve.scale or template.scale, curve.y_unit)
    return ax


def plot_template(template: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a template by band, or the members of a bank, with brighter upward.

    Parameters
    ----------
    template : `Template`, `MultibandTemplate`, str, or a sequence of those
        As for `TemplatePeriodogram`.
    ax : `~matplotlib.axes.Axes`, optional
        By default, pyplot's current axes.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from templateperiodogram import load_templates, plot_template
    >>> ax = plot_template(load_templates("rrab")[0])
    """
    bank, ax = as_bank(template), axes_or_current(ax)
    if len(bank) == 1 and isinstance(bank[0], MultibandTemplate):
        for (band, shape), colour in zip(
            bank[0].items(), band_colours(bank[0]), strict=True
        ):
            ax.plot(PHASE, shape(PHASE), color=colour, label=plain(band))
    else:
        for shape in map(single_band, bank):
            ax.plot(PHASE, shape(PHASE), label=shape.name and plain(shape.name))
    _finish(ax, bank[0].scale, None)
    return ax


def axes_or_current(ax: "Axes | None") -> "Axes":
    return pyplot().gca() if ax is None else ax


def _outline(x: Floats, y: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The extremes of bins that are narrow on a linear axis and on a logarithmic one."""
    first, last = np.clip(np.searchsorted(x, [low, high]) + np.array([-1, 1]), 0, len(x))
    x, y = x[first:last], y[first:last]
    if len(x) <= 4 * _BINS:
        return x, y
    edges = np.linspace(x[0], x[-1], _BINS)
    if x[1] > 0:
        edges = np.append(edges, np.geomspace(x[1], x[-1], _BINS))
    cuts = np.unique([*np.searchsorted(x, edges), len(x)])
    kept = np.unique(
        [(a + y[a:b].argmin(), a + y[a:b].argmax()) for a, b in itertools.pairwise(cuts)]
    )
    return x[kept], y[kept]


def _finish(ax: "Axes", scale: str | None, unit: Any) -> None:
    ax.set(xlabel="phase", ylabel=value_label(scale, unit), xlim=PHASE[[0, -1]])
    ax.yaxis.set_inverted(scale == "mag")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False
        )
