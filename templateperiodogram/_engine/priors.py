"""Quick fits of templates whose offsets and amplitude have Gaussian priors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .inputs import (
    Families,
    Floats,
    KernelInputs,
    Problem,
    RegularGrid,
    by_band,
    circles,
    squared,
)
from .simd.lanes import WIDTH
from .solvers.estimate import estimate_each
from .solvers.workspace import Scratch
from .sums.summer import summed
from .sums.transforms import in_tiles
from .workers import Workers

_UNCOUPLED = 1e-3  # Offsets that share less are taken to share nothing, which is quicker.


class Bank(NamedTuple):
    """What does not depend on the data. The fields are as in `KernelInputs`."""

    series: NDArray[np.complex128]
    square: NDArray[np.complex128]
    degree: NDArray[np.int64]
    circle: NDArray[np.complex128]
    n_phases: NDArray[np.int64]

    @classmethod
    def of(
        cls,
        shapes: NDArray[np.complex128],
        degree: NDArray[np.int64],
        n_phases: NDArray[np.int64],
    ) -> "Bank":
        """`shapes` are as for `build_problem`, and are cut short at their `degree`."""
        series = np.zeros((*shapes.shape[:2], degree.max() + 1), complex)
        series[..., 1:] = shapes[..., : degree.max()].conj()
        series *= np.arange(degree.max() + 1) <= degree[:, None, None]
        return cls(series, squared(series), degree, circles(n_phases), n_phases)


class Gaussian(NamedTuple):
    """By template."""

    mean: Floats
    precision: Floats


class Fits(NamedTuple):
    """By [template, frequency]."""

    gain: Floats  # the fall in chi-squared, with the priors' own terms
    phase: Floats
    amplitude: Floats


class PriorFitter:
    """The offsets and the amplitude are integrated out. The phase is the best of a grid."""

    def __init__(
        self,
        t: Floats,
        y: Floats,
        weight: Floats,
        band: NDArray[np.intp],
        bank: Bank,
        offsets: Gaussian,
        amplitude: Gaussian,
    ) -> None:
        totals, self._bank = np.bincount(band, weight), bank
        means, self._total = np.bincount(band, weight * y) / totals, totals.sum()
        w, y = weight / self._total, y - means[band]
        self._bands = by_band(t, w, y, band, len(totals))

        # With no signal, the offsets' covariance is ``root.T @ root``.
        # Most templates have the prior of the one before.
        is_new = np.append(
            True, (offsets.precision[1:] != offsets.precision[:-1]).any((1, 2))
        )
        root = np.linalg.inv(
            np.linalg.cholesky(offsets.precision[is_new] + np.diag(totals))
        )
        coupling = root / np.diagonal(root, axis1=1, axis2=2)[..., None]
        coupling[abs(coupling) <= _UNCOUPLED] = 0
        own, miss = np.cumsum(is_new) - 1, means - offsets.mean
        diagonal = np.diagonal(root, axis1=1, axis2=2)[own]
        root = root[own] if len(root) > 1 else root  # One for all need not be copied.
        pull = (root @ (totals * miss)[..., None])[..., 0]
        #: With no signal: chi-squared, and half the log determinant of that precision.
        self.chi2 = weight @ y**2 + miss**2 @ totals - np.sum(pull**2, axis=1)
        self.chi2 += amplitude.precision * amplitude.mean**2
        self.log_volume = -np.log(diagonal).sum(axis=1)

        self._rms = np.sqrt(bank.square[..., 0].real @ totals / self._total)
        scale, unused = 1 / self._rms[:, None, None], np.zeros(miss.shape)
        ridge = amplitude.precision / self._total / self._rms**2
        inputs = KernelInputs(
            *(bank.series * scale, bank.square * scale**2, *bank[2:]),
            shift=miss - (pull[:, None] @ root)[:, 0],
            pooling=self._total * diagonal**2,
            coupling=coupling[
                own if np.count_nonzero(coupling) > diagonal[is_new].size else own[:0]
            ],
            ridge=np.column_stack([ridge * amplitude.mean * self._rms, ridge]),
            edges=np.array([0, len(totals)], np.int64),
            yy=unused,
            ym_gain=unused,
            mm_gain=unused,
            families=Families.of_one_each(0),
            positive=True,
        )
        self._problem = Problem(self._bands, inputs, shared_phase=False, chi2_0=np.nan)

    def fits(
        self, templates: NDArray[np.intp], frequency: Floats | RegularGrid, limits: Floats
    ) -> Fits:
        """They are meaningless beyond each template's `limits`, which are [template, 2]."""
        bank, n, tiles = self._bank, len(frequency), in_tiles(frequency[:])
        out = np.zeros((len(tiles), len(templates), 3, WIDTH))
        scratch, h = Scratch.of(self._problem), int(bank.degree[templates].max())
        with summed(self._bands, h, frequency, "rough", Workers()) as block:
            for first, sums, errors in block.pieces():
                given = (
                    self._problem.inputs,
                    templates,
                    tiles[first:],
                    limits,
                )
                estimate_each(sums, errors, *given, scratch, out[first:])
        score, phase, amplitude = out.transpose(2, 1, 0, 3).reshape(3, len(templates), -1)[
            ..., :n
        ]
        return Fits(self._total * score, phase, amplitude / self._rms[templates, None])
