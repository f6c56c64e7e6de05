"""A light curve and a bank of templates, scaled the way the kernels want them.

Computes what does not depend on the frequency: the template's coefficients (Eqs. 16
and 33), YY (Eq. 3), and the bands' weights and fixed offsets (Eqs. 90-92).
"""

import functools
import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .memory import remembered
from .simd.references import by_reference

Floats = NDArray[np.float64]

#: Cells of the proof, for each harmonic of the template.
PHASES_PER_HARMONIC = 8


@dataclass(frozen=True)
class RegularGrid:
    """Evenly spaced frequencies, which are only made a slice at a time."""

    first: float
    step: float
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> Floats:
        values = np.arange(*part.indices(self.size), dtype=float)
        values *= self.step
        values += self.first
        return values

    @property
    def last(self) -> float:
        return self.first + self.step * (self.size - 1)

    def part(self, part: slice) -> "RegularGrid":
        return RegularGrid(
            self.first + self.step * part.start, self.step, part.stop - part.start
        )


class BandPoints(NamedTuple):
    """One band's points: centred times, weights, and values about their mean."""

    t: Floats
    w: Floats
    y: Floats


class Families(NamedTuple):
    """Sets of templates that lie within a radius of a centre, on any sampling.

    Centres that are not templates themselves follow the templates in `KernelInputs`.
    """

    order: NDArray[np.int64]  # the templates, family by family
    edges: NDArray[np.int64]  # where each family starts, then the number of templates
    centres: NDArray[np.int64]
    radii: Floats

    @classmethod
    def of_one_each(cls, n: int) -> "Families":
        edges = np.arange(n + 1, dtype=np.int64)
        return cls(edges[:-1], edges, edges[:-1], np.zeros(n))


@by_reference
class KernelInputs(NamedTuple):
    """What the kernels know of the templates and the data, besides the sums.

    Bands that share one amplitude form a *group*. Each template is scaled to
    unit variance in each group, and the data so that chi2_0 is 1.
    """

    series: NDArray[np.complex128]  # [template, band, k]: a_k = 2 alpha_k
    square: NDArray[np.complex128]  # [template, band, k]: b_k, the same for M**2
    degree: NDArray[np.int64]  # [template]: the last harmonic that is not zero
    circle: NDArray[np.complex128]  # [template, j]: psi at the ends of the cells
    n_phases: NDArray[np.int64]  # [template]: how many those are
    shift: Floats  # [template, band]: the band's mean, where no offset absorbs it
    pooling: Floats  # [template, band]: 1 / weight of the offset whose bands end here, or 0
    # [template, band, earlier band]: how much of its mean that offset shares. It is empty
    # unless the offsets have a prior.
    coupling: Floats
    ridge: Floats  # [template, YM or MM]: what a prior on the amplitude adds
    edges: NDArray[np.int64]  # [group]: its first band, then the number of bands
    yy: Floats  # [template, group]: YY, the most that a fit could explain
    ym_gain: Floats  # [template, band]: error of YM for unit error of the sums
    mm_gain: Floats  # [template, band]: the same for MM
    families: Families
    positive: bool  # whether amplitudes must be >= 0


@dataclass(frozen=True)
class Problem:
    """Everything that the power at a frequency depends on."""

    bands: tuple[BandPoints, ...]
    inputs: KernelInputs
    shared_phase: bool  # whether the groups share one phase
    chi2_0: float

    @property
    def n_harmonics(self) -> int:
        return self.inputs.series.shape[2] - 1

    @functools.cached_property
    def degrees(self) -> list[int]:
        """Those of the templates, without the centres of their families."""
        return list(self.inputs.degree.tolist()[: len(self.inputs.families.order)])

    @property
    def n_groups(self) -> int:
        return len(self.inputs.edges) - 1


def build_problem(
    t: Floats,
    y: Floats,
    weight: Floats,
    band: NDArray[np.intp],
    shapes: NDArray[np.complex128],
    colours: Floats | None,
    families: Families,
    *,
    free_amplitudes: bool,
    free_phases: bool,
    fit_mean: bool,
    center_data: bool,
    positive: bool,
) -> Problem:
    """Prepare a fit.

    `shapes` holds ``cos - i sin`` by template, band and harmonic. `colours` holds
    fixed offsets by template and band; with None, each band has its own offset.
    The members of a family must share their colours, and have one amplitude.
    """
    n_templates, n_bands, _ = shapes.shape
    totals = np.bincount(band, weight, n_bands)
    w, band_weight = weight / (total := totals.sum()), totals / total
    mean = np.bincount(band, w * y, n_bands) / band_weight
    y = y - mean[band]
    # A second pass removes the rounding error of a large mean.
    y -= (np.bincount(band, w * y, n_bands) / band_weight)[band]

    shift, pooling = np.zeros((2, n_templates, n_bands))
    if colours is not None or not (fit_mean or center_data):
        shift += mean - (0 if colours is None else colours)
        shift -= (shift @ band_weight)[:, None] * (fit_mean or center_data)
    if fit_mean and colours is None:
        pooling += 1 / band_weight
    elif fit_mean:
        pooling[:, -1] = 1

    variance = np.bincount(band, w * y * y, n_bands) + band_weight * shift * shift
    reference = min(map(sum, variance.tolist()))
    if reference > 0:
        variance /= reference
        shift /= reference**0.5
        y /= reference**0.5

    edges = np.arange(0, n_bands + 1, 1 if free_amplitudes else n_bands, dtype=np.int64)
    inputs = KernelInputs(
        **_shape_terms(shapes.conj(), band_weight, variance, edges),
        shift=shift,
        pooling=pooling,
        coupling=np.empty((0, 0, 0)),
        ridge=np.zeros((n_templates, 2)),
        edges=edges,
        yy=np.add.reduceat(variance, edges[:-1], axis=1),
        families=families,
        positive=bool(positive),
    )
    return Problem(
        bands=by_band(t, w, y, band, n_bands),
        inputs=inputs,
        shared_phase=len(edges) > 2 and not free_phases,
        chi2_0=float(reference * total),
    )


def by_band(
    t: Floats, w: Floats, y: Floats, band: NDArray[np.intp], n_bands: int
) -> tuple[BandPoints, ...]:
    if n_bands == 1:
        return (BandPoints(np.ascontiguousarray(t), w, y),)
    order, ends = np.argsort(band, kind="stable"), np.bincount(band).cumsum().tolist()
    t, w, y = t[order], w[order], y[order]
    return tuple(
        BandPoints(t[a:b], w[a:b], y[a:b]) for a, b in itertools.pairwise([0, *ends])
    )


def with_shapes(
    problem: Problem, templates: NDArray[np.int64], series: NDArray[np.complex128]
) -> Problem:
    """The same data, with other `series` (from k = 1) in the place of some templates."""
    old, weight = problem.inputs, np.array([band.w.sum() for band in problem.bands])
    shift = old.shift[templates]
    variance = [band.w @ band.y**2 for band in problem.bands] + weight * shift**2
    inputs = old._replace(
        **_shape_terms(series, weight, variance, old.edges),
        shift=shift,
        pooling=old.pooling[templates],
        ridge=old.ridge[templates],
        yy=old.yy[templates],
        families=Families.of_one_each(len(series)),
    )
    return replace(problem, inputs=inputs)


@remembered
def _shape_terms(
    shapes: NDArray[np.complex128],
    band_weight: Floats,
    variance: Floats,
    edges: NDArray[np.int_],
) -> dict[str, Any]:
    """The fields of `KernelInputs` that depend on the shapes."""
    series, degree = _scaled_series(shapes, band_weight, edges)
    square = squared(series)
    reach = abs(series).sum(axis=2)
    n_phases = PHASES_PER_HARMONIC * degree
    return {
        "series": series,
        "square": square,
        "degree": degree,
        "circle": circles(n_phases),
        "n_phases": n_phases,
        "ym_gain": 2 * reach * np.sqrt(band_weight * variance),
        "mm_gain": band_weight * (abs(square).sum(axis=2) + 2 * reach**2),
    }


def _scaled_series(
    shapes: NDArray[np.complex128], band_weight: Floats, edges: NDArray[np.int_]
) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
    """Coefficients with unit variance in each group, and their true degrees."""
    degree = np.array([np.flatnonzero(s.any(axis=0))[-1] + 1 for s in shapes])
    series = np.zeros((*shapes.shape[:2], degree.max() + 1), complex)
    series[..., 1:] = shapes[..., : degree.max()]
    series /= abs(series).max(axis=(1, 2), keepdims=True)
    variance = 0.5 * band_weight * (abs(series) ** 2).sum(axis=2)
    by_group = np.add.reduceat(variance, edges[:-1], axis=1)
    series /= np.sqrt(np.repeat(by_group, np.diff(edges), axis=1))[..., None]
    return series, degree.astype(np.int64)


def circles(counts: NDArray[np.int64]) -> NDArray[np.complex128]:
    """For each count, that many roots of unity."""
    return np.exp(2j * np.pi * np.arange(counts.max()) / counts[:, None])


def squared(series: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The coefficients of each trigonometric polynomial's square, from k = 0."""

    def square(poly: NDArray[np.complex128]) -> NDArray[np.complex128]:
        two_sided = np.concatenate([poly[:0:-1].conj(), poly]) / 2
        product = 2 * np.convolve(two_sided, two_sided)[len(two_sided) - 1 :]
        product[0] /= 2
        return product

    return np.array([[square(poly) for poly in template] for template in series])
