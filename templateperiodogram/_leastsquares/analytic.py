"""False-alarm probabilities from the volume-of-tubes formula.

Baluev's (2008) results for a sinusoid carry over to a template through q, the mean
square of its harmonics' numbers. Powers are handled as ``log(chi2_0 / chi2)``, which
keeps tiny probabilities from rounding to 0.
"""

import functools
import math

import numpy as np
from scipy.special import ndtr

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats
from .._engine.memory import remembered
from .._templates import fourier
from .._templates.multiband import AnyTemplate, MultibandTemplate, reference_band
from .model import Model, sharpness
from .normalization import from_log, to_log

METHODS = ("baluev", "davies", "naive", "single")
_LEAST, _MOST = -40.0, 20.0  # The logarithms between which a level is sought.


class NoiseStatistics:
    """The statistics of the power of Gaussian noise, for one search.

    If `rough`, the templates are compared in one band, which is the same for every star.
    """

    def __init__(
        self, curve: LightCurve, model: Model, normalization: str, *, rough: bool = False
    ) -> None:
        if model.free_amplitudes:
            raise NotImplementedError(
                f"there is no analytic false-alarm probability for mode={model.mode!r}: "
                "use method='bootstrap'"
            )
        self._normalization = normalization
        self._known_scale = normalization == "psd"
        self._null_freedom = len(curve.t) - model.n_offsets
        self._freedom = self._null_freedom - 2
        # One frequency's tail probability is exp(-rate * log).
        self._rate = 1.0 if self._known_scale else self._freedom / 2
        self._baseline = curve.baseline
        self._effective_baseline = math.sqrt(4 * np.pi * curve.time_variance)

        shapes, both_signs = model.weighted_shapes(curve), not model.positive
        if rough and len(shapes) > 1:
            likeness = _rough_likeness(model.templates, both_signs=both_signs)
        else:
            likeness = _likeness(shapes, 128, both_signs)
        self._q, self._signs, self._angles = _tree(shapes, likeness, both_signs)

    def probability(self, power: Floats, method: str, bandwidth: float) -> Floats:
        return self._probability(to_log(power, self._normalization), method, bandwidth)

    def level(self, probability: Floats, method: str, bandwidth: float) -> Floats:
        """The power with each false-alarm probability."""
        from scipy.optimize import brentq  # Slow to import, and most searches need none.

        def excess(x: float, wanted: float) -> float:
            return float(self._probability(np.exp(np.array(x)), method, bandwidth)) - wanted

        def solve(wanted: float) -> float:
            if wanted == 0 or excess(_MOST, wanted) > 0:
                return math.inf
            if excess(_LEAST, wanted) <= 0:
                return 0.0
            return math.exp(brentq(excess, _LEAST, _MOST, (wanted,), 1e-15, maxiter=500))

        log = np.vectorize(solve, otypes=[float])(probability)
        return from_log(log, self._normalization)

    def density(self, power: Floats) -> Floats:
        """The density of the power at one frequency."""
        log, rate = to_log(power, self._normalization), self._rate
        # With 1 - P = exp(-log), a change of variable shifts the exponent by one.
        exponent = rate + {"standard": -1, "model": 1}.get(self._normalization, 0)
        trials = self._trials(log, 0.5)
        # A bank's number of trials grows with the power, which takes from the density.
        step = 1e-6 * np.clip(log, 1e-6, 1e3)
        growth = (self._trials(log + step, 0.5) - trials) / step
        density = (rate * trials - growth) * np.exp(-exponent * np.minimum(log, 1e300))
        return np.where(trials * np.exp(-rate * log) > 1, 0.0, density)

    def _probability(self, log: Floats, method: str, bandwidth: float) -> Floats:
        single = np.minimum(self._trials(log, 0.5) * np.exp(-self._rate * log), 1)
        if method == "single":
            return single
        if method == "naive":
            # Peaks are narrower than a sinusoid's, by sqrt(q).
            count = bandwidth * self._baseline * math.sqrt(self._q[0]) or 1
            with np.errstate(divide="ignore"):
                return -np.expm1(count * np.log1p(-single))
        tau = (
            self._trials(log, 1)
            * bandwidth
            * self._effective_baseline
            * self._crossings(log)
        )
        return (
            single + tau if method == "davies" else -np.expm1(-tau) + single * np.exp(-tau)
        )

    def _crossings(self, log: Floats) -> Floats:
        """How often a sinusoid's power rises through a level, per unit of bandwidth."""
        log = np.minimum(log, 1e300)
        if self._known_scale:
            return np.exp(-log) * np.sqrt(log)
        # Astropy's choice of the degrees of freedom, for each normalization.
        n = self._null_freedom if self._normalization == "standard" else self._freedom
        gamma = math.exp(math.lgamma(n / 2) - math.lgamma((n - 1) / 2)) if n > 1 else 0.0
        return gamma * np.exp(-0.5 * (self._freedom - 1) * log) * np.sqrt(-np.expm1(-log))

    def _trials(self, log: Floats, exponent: float) -> Floats:
        """The sum of ``q**exponent`` over the bank, for the alarms that each adds.

        By Hunter's bound, a shape only adds those that its nearest neighbour in a
        spanning tree does not raise as well.
        """
        weights = self._signs * self._q**exponent
        if len(weights) == 1:
            return np.full(np.shape(log), weights[0])
        z = log if self._known_scale else self._freedom / 2 * np.expm1(np.minimum(log, 100))
        reach = np.sqrt(2 * np.minimum(z, 1e300))[..., None] * np.tan(self._angles / 2)
        return weights[0] + (2 * ndtr(reach) - 1) @ weights[1:]


@remembered
def _tree(shapes: fourier.Series, likeness: Floats, both_signs: bool) -> tuple[Floats, ...]:
    """Sharpest first: q, the signs that count, and the angle to the nearest one before."""
    order = np.argsort(-(q := sharpness(shapes)), kind="stable")
    # A negative amplitude is another shape, unless it is a lag of half a cycle.
    even = abs(shapes[order, :, 1::2]).max(axis=(1, 2), initial=0)
    nearest = np.tril(likeness[order][:, order], -1).max(axis=1)[1:]
    return q[order], 1.0 + both_signs * (even > 1e-9), np.arccos(nearest)


@remembered
def _likeness(shapes: fourier.Series, lags: int, both_signs: bool) -> Floats:
    if len(shapes) == 1:
        return np.ones((1, 1))
    signs = (1, -1) if both_signs else (1,)
    return np.max([fourier.overlaps(shapes, x * shapes, lags)[0] for x in signs], axis=0)


@functools.lru_cache(maxsize=16)
def _rough_likeness(bank: tuple[AnyTemplate, ...], *, both_signs: bool) -> Floats:
    plain = (
        t[reference_band(t.bands)] if isinstance(t, MultibandTemplate) else t for t in bank
    )
    shapes = fourier.stack([each._series for each in plain])[:, None]
    return _likeness(shapes, 8, both_signs)
