"""Everything that a star might be, with its priors."""

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.parsing import BandName, Floats, Mask, listing
from .._leastsquares.model import Model
from .._templates.bands import mapped
from .._templates.kinds import KINDS, parent
from .assumptions import ASSUMED, Assumptions, adapted, fingerprint
from .changes import Change, Slow, Waves, trend_waves
from .colours import ColourPrior
from .limits import Limits, alive_ranges
from .noise import Noises
from .priors import AmplitudePrior, PeriodPrior
from .shapes import Shapes, tabulate
from .star import Star


@dataclasses.dataclass(frozen=True, eq=False)
class Hypotheses:
    """Where negative amplitudes are allowed, the bank is followed by its inverses."""

    assume: Assumptions
    star: Star
    noises: Noises
    trend: Floats  # [point, wave]: most stars need none
    shapes: Shapes
    ranges: Floats  # [template, low or high]
    scanned: Floats  # the same, but for multiples
    double: (
        Mask  # [template]: whether it is weighed only by a second mode, after the search
    )
    favour: dict[str, float]  # by kind: the user's factor on its odds
    bands: tuple[BandName | None, ...]  # as the templates know them
    excluded: Floats
    samples_per_peak: float
    periods: PeriodPrior
    amplitudes: AmplitudePrior
    colours: ColourPrior

    @classmethod
    def of(
        cls,
        curve: LightCurve,
        model: Model,
        limits: Limits,
        weights: Mapping[str, float] | None = None,
        assume: Assumptions | None = None,
        widest_bin: float = np.inf,
        *,
        is_final: bool = False,
    ) -> "Hypotheses":
        assume = adapted(assume or ASSUMED, model.templates)
        if model.free_phases:
            raise ValueError(
                "a posterior needs one phase for all the bands, which mode='independent' "
                "does not have: use mode='shared' or 'shared_phase'"
            )
        bank = model.templates
        assumed = assumed_scale(curve, model)
        pool = not is_final and model.colours is None
        star = Star.of(curve, assume.noise, assumed, widest_bin, pool=pool)
        sign = -1 if (curve.scale or assumed) == "flux" else 1
        signs = (sign,) * len(bank)
        if not model.positive:
            bank, signs = 2 * bank, signs + (-sign,) * len(bank)
        bands = tuple(mapped(band, model.band_map) for band in star.bands)
        signal, precision = assume.signal, np.sqrt(star.size) / star.white_noise
        if star.size >= signal.rich_points and precision > signal.rich_signal:
            signal = signal._replace(n_variations=signal.n_rich_variations)
        signal = signal._replace(rich_points=0, rich_signal=0)  # They change no table.
        known = assume.library
        trained = tuple(
            (kind, tuple(map(tuple, known.chromatic.get(kind, ()))))
            for kind in (
                known.trained_as.get(fingerprint(template), "") for template in bank
            )
        )
        shapes = tabulate(bank, signs, seen := bands or (model.only_band,), signal, trained)
        if model.free_amplitudes:
            width = np.full_like(shapes.fit.gain_width, assume.signal.free_gain)
            shapes = dataclasses.replace(shapes, fit=shapes.fit._replace(gain_width=width))
        favour = _favour(shapes, weights or {})
        wanted = [name for kind in favour if favour[kind] for name in (kind, parent(kind))]
        weight = shapes.field("weight") * np.isin(shapes.kinds, wanted)[shapes.kind]
        any_signal = ~shapes.has_amplitude
        if sign > 0 and not star.in_magnitudes and weight[any_signal].any():
            weight *= any_signal  # These values are not a star's brightness.
        ranges, scanned = alive_ranges(
            star, shapes, limits, weight > 0, assume.population.reach
        )
        allowed = np.isfinite(ranges[:, 0])
        double = np.isin(
            shapes.trained_as, [kind for kind, *_ in assume.second_modes.ratios]
        )
        double &= allowed & (allowed & ~double).any()
        fixed = None
        if model.colours is not None and sign > 0:
            fixed = np.resize(model.colours, (len(bank), curve.n_bands))
        return cls(
            assume=assume,
            star=star,
            noises=Noises.of(star, assume),
            trend=trend_waves(star, assume.changes),
            shapes=shapes,
            ranges=ranges,
            scanned=scanned,
            double=double,
            favour=favour,
            bands=seen,
            excluded=limits.excluded,
            samples_per_peak=limits.samples_per_peak,
            periods=PeriodPrior(shapes, weight, ranges, assume.population),
            amplitudes=AmplitudePrior(shapes, star, assume.population),
            colours=ColourPrior(star, shapes, bands, fixed, assume.colours),
        )

    @property
    def alive(self) -> Mask:
        """The templates that are searched."""
        return np.isfinite(self.ranges[:, 0]) & ~self.double

    @functools.cached_property
    def irregular(self) -> Mask:
        """The templates of stars whose cycles all differ, as those of spots do."""
        return self.shapes.field("scatter") >= self.assume.changes.irregular

    @functools.cached_property
    def scatter(self) -> Floats:
        """By template. An irregular one's changes are fitted, so it has the usual."""
        steady = self.assume.changes.steady_scatter
        return np.where(self.irregular, steady, self.shapes.field("scatter"))

    def slow(self, j: int, frequency: float, start: Change | None) -> Slow:
        """The slow waves of a steady fit, or of one that begins with a change.

        Past the templates, `j` stands for free eclipses, which keep their depths.
        """
        if start is None:
            return self._steady
        assume, is_shaped = self.assume.changes, j < len(self.irregular)
        irregular, (most, knee) = int(is_shaped and self.irregular[j]), assume.giants
        walk = self.assume.wandering.of(self.shapes.trained_as[j] if is_shaped else "")
        jitter = max(walk / np.sqrt(1000), most / (1 + knee * frequency))
        jitter = assume.jitter[0] if irregular else jitter
        swell = max(assume.swell[0], assume.swell[1] * jitter) * is_shaped
        prior = jitter, swell, assume.degrees[irregular]
        return self._steady.changing(self._waves, start, frequency, *prior, assume)

    @functools.cached_property
    def _steady(self) -> Slow:
        return Slow.steady(self.star, self.trend, self.assume.changes)

    @functools.cached_property
    def _waves(self) -> Waves:
        return Waves.of(self.star, self.assume.changes)

    @property
    def resolution(self) -> float:
        """Frequencies closer than this are one candidate."""
        return 0.5 / self.star.baseline

    def density(self, template: NDArray[np.intp], f: Floats, amplitude: Floats) -> Floats:
        """The prior of the template, the frequency and the logarithm of the amplitude."""
        of_amplitude = self.amplitudes.density(template, f, amplitude)
        return self.periods.density(template, f) * of_amplitude * amplitude


def assumed_scale(curve: LightCurve, model: Model) -> str | None:
    """Values without a unit are on the scale of the templates."""
    are_fluxes = curve.is_unitless and all(t.scale == "flux" for t in model.templates)
    return "flux" if are_fluxes else None


def _favour(shapes: Shapes, weights: Mapping[str, float]) -> dict[str, float]:
    """A kind within another has that one's weight, unless it has its own."""
    within = [x for x in KINDS if x not in shapes.kinds and parent(x) in shapes.kinds]
    if not isinstance(weights, Mapping):
        raise TypeError(f"weights must be a dict of kinds, not {type(weights).__name__}")
    for kind, weight in weights.items():
        if kind not in shapes.kinds + within:
            raise ValueError(
                f"weights names the kind {kind!r}, "
                f"but the templates have {listing(shapes.kinds)}"
            )
        if not (isinstance(weight, int | float | np.number) and 0 <= weight < np.inf):
            raise ValueError(f"the weight of {kind!r} must be 0 or more, not {weight!r}")
    factors = {kind: weights.get(kind, 1.0) for kind in shapes.kinds}
    factors |= {kind: weights.get(kind, factors[parent(kind)]) for kind in within}
    if not any(factors.values()):
        raise ValueError("weights must not be 0 for every kind")
    return factors
