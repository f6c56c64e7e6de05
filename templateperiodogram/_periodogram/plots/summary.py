"""One figure that shows a posterior: the search, the fit and the runner-up."""

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u

from ..._data.parsing import Floats
from ..._templates import fourier
from ..fit import TemplateFit
from .style import BAND_MARKERS, PHASE, band_colours, label, plain, pyplot, value_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..posterior import Posterior

_MOST_DRAWN = 5000  # Beyond this, points are drawn as an image even in a PDF.
_RINGING_HARMONICS = 16


def draw_summary(
    posterior: "Posterior", figure: "Figure | None", title: str | None
) -> "Figure":
    if figure is None:
        figure = pyplot().figure(figsize=(9, 7), layout="constrained")
    axes = figure.subplot_mosaic(
        [["search", "search"], ["best", "second"], ["residuals", "second residuals"]],
        height_ratios=[2, 3.2, 1.1],
        width_ratios=[1.6, 1],
    )
    _draw_search(posterior, axes["search"])
    rows, found = posterior.candidates, posterior._verdict.candidates
    for row, names in enumerate([("best", "residuals"), ("second", "second residuals")]):
        top, bottom = (axes[name] for name in names)
        if row == len(rows):
            top.set_axis_off()
            bottom.set_axis_off()
            break
        _draw_fold(posterior._fit(row), found.outliers[row] > 0.5, top, bottom)
        top.set_title(
            f"{row + 1}: {rows['period'][row]:.7g}, {plain(rows['kind'][row])}, "
            f"probability {rows['probability'][row]:.3f}",
            fontsize="medium" if row == 0 else "small",
        )
    axes["second"].set_ylabel("")
    axes["second residuals"].set_ylabel("")
    handles, labels = axes["best"].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside lower center", ncols=8, frameon=False)
    kind = f"{posterior.kind} ({posterior.kinds[posterior.kind]:.2f})"
    figure.suptitle(plain(f"{title}: {kind}" if title else kind))
    return figure


def _draw_search(posterior: "Posterior", ax: "Axes") -> None:
    curve, verdict = posterior._curve, posterior._verdict
    frequency, score = verdict.scanned
    score = (score - score.min()) / np.log(10)
    ax.vlines(curve.day / frequency, 0, score, color="0.45", linewidth=0.6)
    for rank, own in enumerate(verdict.candidates.frequency[:5], 1):
        near = abs(frequency - own) < curve.day / curve.baseline
        point = curve.day / own, score[near].max(initial=0)
        ax.plot(*point, "o", color="#D55E00", fillstyle="full" if rank == 1 else "none")
        side = 7 if rank % 2 else -7
        ax.annotate(str(rank), point, (side, 4), textcoords="offset points", ha="center")
    unit = u.day if curve.t_unit is None else curve.t_unit
    ax.set(xscale="log", xlabel=label("period", unit), ylabel="log$_{10}$ odds in the scan")
    ax.set_ylim(0, 1.15 * score.max() + 0.1)
    ax.xaxis.set_major_formatter("{x:g}")


def _draw_fold(fit: TemplateFit, outlier: Any, top: "Axes", bottom: "Axes") -> None:
    curve, best, phase = fit._curve, fit._best, fit.phases()
    bands, crowded = curve.bands or (None,), len(phase) > 300
    style: dict[str, Any] = {"ls": "", "rasterized": len(phase) > _MOST_DRAWN}
    style |= {"ms": 1.8, "alpha": 0.6, "mew": 0} if crowded else {"ms": 4}

    def draw(chosen: Any, **options: Any) -> None:
        (rows,) = np.nonzero(chosen)
        repeated = rows[phase[rows] >= 0.5]
        x, rows = np.append(phase[rows], phase[repeated] - 1), np.append(rows, repeated)
        errors = None if curve.dy is None or crowded else curve.dy[rows]
        top.errorbar(x, curve.y[rows], errors, elinewidth=0.5, **options)
        del options["label"]
        bottom.plot(x, fit._residuals[rows], **options)

    for index, (band, colour) in enumerate(zip(bands, band_colours(bands), strict=True)):
        marker = BAND_MARKERS[index % len(BAND_MARKERS)]
        name = None if band is None else plain(band)
        draw(
            (curve.band == index) & ~outlier,
            color=colour,
            marker=marker,
            label=name,
            **style,
        )
        shape = _smooth(
            fit._model.shapes[best.template, index], best.phase[0] - best.phase[index]
        )
        model = best.offset[index] + best.amplitude[index] * shape
        top.plot(PHASE, model, color="k" if crowded else colour, lw=1, zorder=3)
    if outlier.any():
        # The axes keep the range of the good points, give or take its own length.
        limits = [ax.get_ylim() for ax in (top, bottom)]
        draw(outlier, color="k", marker="x", ls="", ms=4, mew=0.7, label="outlier")
        for ax, (low, high) in zip((top, bottom), limits, strict=True):
            ax.set_ylim(*np.clip(ax.get_ylim(), 2 * low - high, 2 * high - low))
    scale = curve.scale or fit.template.scale
    bottom.axhline(0, color="k", lw=0.6)
    top.set(ylabel=value_label(scale, curve.y_unit), xlim=PHASE[[0, -1]], xticklabels=[])
    bottom.set(xlabel="phase", ylabel="residual", xlim=PHASE[[0, -1]])
    for ax in (top, bottom):
        ax.yaxis.set_inverted(scale == "mag")


def _smooth(series: fourier.Series, shift: float) -> Floats:
    """The shape at `PHASE`. Lanczos factors keep a long series from ringing."""
    count = np.flatnonzero(series)[-1] + 1
    if count > _RINGING_HARMONICS:
        series = series * np.sinc(fourier.harmonics(series) / (count + 1))
    return fourier.evaluate(series, PHASE + shift)
