"""Each peak's share of the posterior, before it is normalized."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.threads import Workers
from ..model import rivals
from ..model.hypotheses import Hypotheses
from ..model.limits import nearest_allowed
from ..model.star import WAVES
from .climb import Modes, Priors, climb
from .workspace import Workspace

_POINTS_AT_ONCE = 2000


class Masses(NamedTuple):
    """Peaks of the posterior, each of one template."""

    template: NDArray[np.intp]
    frequency: Floats
    phase: Floats
    amplitude: Floats
    frequency_error: Floats
    wander: Floats
    log_mass: Floats

    def pick(self, index: Any) -> "Masses":
        return Masses(*(part[index] for part in self))

    def __add__(self, other: Any) -> "Masses":
        return Masses._make(map(np.concatenate, zip(self, other, strict=True)))


class Integrator:
    def __init__(self, space: Hypotheses, workers: Workers) -> None:
        self._space, self._workers = space, workers
        shapes, colours, assume = space.shapes, space.colours, space.assume
        others = rivals.noise(space.star, assume.rivals)
        n = self._n_templates = len(shapes.priors)
        vague = np.isnan(shapes.field("amplitude"))
        with np.errstate(divide="ignore"):
            time_scales = np.log(
                [assume.noise.shares] * n + [each.time_scales for each in others]
            )
        self._priors = Priors(
            shape=np.minimum(np.arange(n + len(others)), n),
            role=np.append(shapes.role, [WAVES] * len(others)),
            scatter_share=np.append(shapes.field("scatter"), [0] * len(others)),
            scatter=np.append(np.zeros(n), [each.scatter for each in others]),
            scatter_width=np.append(
                np.where(vague, assume.noise.vague_width, assume.noise.width),
                [each.width for each in others],
            ),
            time_scales=time_scales,
            drift=np.append(assume.signal.drift * shapes.field("scatter"), 0),
            jitter=np.append(np.full(n, assume.noise.jitter), 0),
            lag=assume.signal.lag,
            mean=colours.mean,
            mean_precision=colours.precision,
            log_volume=colours.log_volume,
            shape_degrees=assume.signal.shape_degrees,
        )

    def peaks(
        self,
        template: NDArray[np.intp],
        frequency: Floats,
        phase: Floats,
        amplitude: Floats,
    ) -> Masses:
        """The peak that each starting point leads to."""
        space = self._space
        modes = self._climb(template, frequency, phase, amplitude)
        allowed = nearest_allowed(modes.frequency, space.ranges[template], space.excluded)
        valid = np.isfinite(allowed + modes.log_evidence + modes.amplitude_error)
        allowed = np.where(valid, allowed, frequency)
        log_mass = (
            modes.log_evidence
            - 0.5 * ((modes.frequency - allowed) / modes.frequency_error) ** 2
            + np.log(
                space.periods.density(template, allowed) * self._window(template, modes)
            )
            + space.amplitudes.log_reweight(
                template, allowed, amplitude, modes.amplitude, modes.amplitude_error
            )
        )
        log_mass[valid] += space.colours.log_reweight(
            template[valid], modes.means[valid], modes.covariance[valid]
        )
        size = np.maximum(modes.amplitude, 0.05 * amplitude)
        log_mass = np.where(valid, log_mass, -np.inf)
        return Masses(
            template,
            allowed,
            modes.phase,
            size,
            modes.frequency_error,
            modes.wander,
            log_mass,
        )

    def rivals(self) -> Floats:
        """The log mass of each explanation without a period."""
        shares = rivals.shares(self._space.assume.population)
        ones = np.ones(len(shares))
        modes = self._climb(self._n_templates + np.arange(len(ones)), ones, ones, ones)
        flat = np.full(len(ones), self._n_templates)
        colours = self._space.colours.log_reweight(flat, modes.means, modes.covariance)
        return modes.log_evidence + colours + np.log(shares)

    def outliers(self, peak: Masses | int) -> Floats:
        """Each row's probability of being one, given one peak or the index of a rival."""
        start = (
            (self._n_templates + peak, 1.0, 1.0, 1.0) if isinstance(peak, int) else peak[:4]
        )
        work = self._run(self._modes(*(np.array([value]) for value in start)))
        probability = np.empty(len(work.odds))
        probability[self._space.star.order] = work.odds / (1 + work.odds)
        return probability

    def _window(self, template: NDArray[np.intp], modes: Modes) -> Floats:
        """The kernel's width in frequency, less what narrow limits cut off the peak."""
        low, high = self._space.ranges[template].T
        width = np.maximum(high - low, 1e-9 * high) / (
            np.sqrt(2 * np.pi) * modes.frequency_error
        )
        return np.minimum(width, 1) / self._space.star.baseline

    def _modes(self, hypothesis: NDArray[np.intp], *start: Floats) -> Modes:
        n, n_bands = len(hypothesis), len(self._space.star.medians)
        columns = [np.ascontiguousarray(hypothesis, np.intp), *np.array(start, float)]
        results = [
            *np.full((4, n), np.nan),
            np.empty((n, n_bands)),
            np.empty((n, n_bands, n_bands)),
        ]
        return Modes._make(columns + results)

    def _climb(self, hypothesis: NDArray[np.intp], *start: Floats) -> Modes:
        modes = self._modes(hypothesis, *start)
        size = max(_POINTS_AT_ONCE // self._space.star.size, 1)
        parts = [
            Modes._make(part[first : first + size] for part in modes)
            for first in range(0, len(hypothesis), size)
        ]
        for _ in self._workers.map(self._run, parts):
            pass
        return modes

    def _run(self, modes: Modes) -> Workspace:
        space, work = self._space, Workspace.of(self._space)
        climb(space.star.points, space.noises, space.shapes.fit, self._priors, modes, work)
        return work
