"""A bank's shapes as tables, and what else about it is the same for every star."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from .._data.parsing import BandName, Floats, Mask
from .._engine.priors import Bank
from .._engine.simd.references import by_reference
from .._templates import fourier
from .._templates.bands import is_same_filter, nearest_band
from .._templates.multiband import AnyTemplate, MultibandTemplate, reference_band
from .._templates.prior import NULL_KINDS, Prior
from .assumptions import Signal
from .chromatic import Slopes, blueness, factors
from .eclipses import Narrow
from .star import DIPS, PULSES, WAVES

#: The number of phases in the tables from which candidates are fitted.
KNOTS = 512

# A scan's cost goes as the square of the harmonics, so it keeps those with this share of a
# shape's power, up to a limit. It tries this many phases for a sinusoid.
_SCANNED_POWER, _MOST_SCANNED, _PHASES = 0.99, 16, 12
_LEADING_POWER = 0.85
_ROUGH_HARMONICS = (
    12  # Up to here the misfit falls as 1 / k, as for a step, then as for a corner.
)
_LIKENESS = 0.93  # A shape this like another of its kind is scanned with it.
_ROUGH_LIKENESS = 0.82  # the same, of any kind, for a brief search


@by_reference
class FitTables(NamedTuple):
    """By template, with a flat one at the end for the nulls."""

    curve: Floats  # [template, band, knot]
    rms: Floats  # [template, band]
    gain_width: Floats  # [template, band]
    variations: NDArray[np.float32]  # [template, knot, way], for a shape of rms 1
    sharpness: Floats  # the root mean square of the harmonics' numbers


class Leading(NamedTuple):
    """The few harmonics that hold most of a shape's power, in rising order."""

    numbers: NDArray[np.intp]
    sizes: NDArray[np.float32]

    @classmethod
    def of(cls, series: fourier.Series) -> "Leading":
        size = abs(series)
        order = np.argsort(-size, kind="stable")
        share = np.cumsum(size[order] ** 2) / np.sum(size**2)
        kept = np.sort(order[: np.searchsorted(share, _LEADING_POWER) + 1])
        return cls(kept + 1, size[kept].astype(np.float32))


@dataclasses.dataclass(frozen=True, eq=False)
class Shapes:
    """Templates that grow as the star fades, with a peak-to-peak amplitude of 1."""

    priors: list[Prior]
    generic: Mask  # whether the template came without a prior
    trained_as: NDArray[
        np.str_
    ]  # its kind in the library, or "". Only this steers a search.
    span: Floats  # each template's own peak-to-peak amplitude
    ranges: Floats  # [template, shortest or longest], in days, or NaN
    series: fourier.Series  # in the reference band
    role: NDArray[np.intp]  # WAVES, DIPS or PULSES
    narrow: Narrow
    two_fold: Mask  # whether it is much the same after half a cycle
    scanned_as: NDArray[np.intp]
    briefly_scanned_as: NDArray[np.intp]  # the same, for a brief search
    fit: FitTables
    scan: Bank
    leading: list[Leading]
    _fields: dict[str, Floats] = dataclasses.field(default_factory=dict, init=False)

    @functools.cached_property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(prior.kind for prior in self.priors))

    @functools.cached_property
    def kind(self) -> NDArray[np.intp]:
        return np.array([self.kinds.index(prior.kind) for prior in self.priors])

    @functools.cached_property
    def is_trained_as(self) -> Mask:
        """By [kind of the library, template]."""
        return np.asarray(np.unique(self.trained_as)[:, None] == self.trained_as)

    @functools.cached_property
    def has_amplitude(self) -> Mask:
        """Whether it is a kind of star, and not a shape for any signal."""
        return np.isfinite(self.field("amplitude"))

    def field(self, name: str) -> Floats:
        """One number of every prior, with NaN for None."""
        if name not in self._fields:
            self._fields[name] = np.array([getattr(x, name) for x in self.priors], float)
        return self._fields[name].copy()


@functools.lru_cache(maxsize=48)
def tabulate(
    bank: tuple[AnyTemplate, ...],
    signs: tuple[int, ...],
    bands: tuple[BandName | None, ...],
    assume: Signal,
    trained: tuple[tuple[str, Slopes], ...],
) -> Shapes:
    """Tables of each template times its sign.

    `trained` has the kind that each was trained as, or "", and its change with the band.
    """
    priors = [_prior(template, i) for i, template in enumerate(bank)]
    sign, trained_as = np.array(signs)[:, None], np.array([kind for kind, _ in trained])
    pairs = [
        (template, slopes) for template, (_, slopes) in zip(bank, trained, strict=True)
    ]
    series = fourier.stack([_in_band(template, None, ()) for template in bank]) * sign
    values = fourier.on_grid(series, KNOTS)
    span, high, low = np.ptp(values, axis=1), values.max(axis=1), -values.min(axis=1)
    series /= span[:, None]
    by_band = (
        fourier.stack(
            [
                fourier.stack([_in_band(t, band, slopes) for band in bands])
                for t, slopes in pairs
            ]
        )
        * (sign / span[:, None])[..., None]
    )
    power = abs(series) ** 2 / np.sum(abs(series) ** 2, axis=1, keepdims=True)
    sharpness = np.sqrt(power @ fourier.harmonics(series) ** 2)
    gain_width = np.array(
        [[_gain_width(t, band, slopes, assume) for band in bands] for t, slopes in pairs]
    )
    variations = [
        _variations(*pair, assume.n_variations) for pair in zip(series, priors, strict=True)
    ]
    alike = fourier.overlaps(series[:, None], series[:, None], 8)[0]
    fit = FitTables(
        curve=_with_flat(_closed(by_band)),
        rms=_with_flat(np.linalg.norm(by_band, axis=2) / np.sqrt(2)),
        gain_width=_with_flat(gain_width * (len(bands) > 1)),
        variations=_with_flat(np.array(variations)).astype(np.float32),
        sharpness=np.append(sharpness, 1),
    )
    return Shapes(
        priors=priors,
        generic=np.array([template.prior is None for template in bank]),
        trained_as=trained_as,
        span=span,
        ranges=np.array([_days(template) for template in bank]),
        series=series,
        role=np.select([high > 2 * low, low > 2 * high], [DIPS, PULSES], WAVES),
        narrow=Narrow.of(values / span[:, None]),
        two_fold=power[:, 1::2].sum(axis=1) > 0.6,
        scanned_as=_cover(alike, priors, trained_as, _LIKENESS),
        briefly_scanned_as=_cover(alike, priors, np.zeros(len(bank)), _ROUGH_LIKENESS),
        fit=fit,
        leading=list(map(Leading.of, series)),
        scan=_for_the_scan(by_band, power, sharpness),
    )


def _prior(template: AnyTemplate, index: int) -> Prior:
    name = template.name or f"template_{index}"
    return template.prior or Prior(f"{name}_template" if name in NULL_KINDS else name)


def _days(template: AnyTemplate) -> list[float]:
    return [u.Quantity(p, u.day).value for p in template.period_range or (np.nan, np.nan)]


def _in_band(
    template: AnyTemplate, band: BandName | None, slopes: Slopes
) -> fourier.Series:
    """That of the template's nearest band, carried on to this one's wavelength."""
    known = _own_bands(template)
    own = None
    if known:
        own = reference_band(known) if band is None else nearest_band(band, known, {})
    series = (
        template[own] if isinstance(template, MultibandTemplate) else template
    )._series
    if not slopes or (wanted := blueness(band)) is None:
        return series
    change = [factors(slopes, len(series), x) for x in (wanted, blueness(own) or 0)]
    return series * change[0] / change[1]


def _own_bands(template: AnyTemplate) -> tuple[BandName, ...]:
    """A light curve in one band gets one band of a template, whose prior names them all."""
    if isinstance(template, MultibandTemplate):
        return template.bands
    return tuple((template.prior and template.prior.colors) or ())


def _gain_width(
    template: AnyTemplate, band: BandName | None, slopes: Slopes, assume: Signal
) -> float:
    known = template.bands if isinstance(template, MultibandTemplate) else ()
    if band is not None and any(is_same_filter(band, own) for own in known):
        return assume.known_gain
    if len(slopes) < 2 or (x := blueness(band)) is None:
        return assume.unknown_gain
    # The slopes are uncertain, and that counts for more far from the optical.
    return float(np.hypot(assume.chromatic_gain, assume.unknown_gain * x * x))


def _closed(series: fourier.Series) -> Floats:
    values = fourier.on_grid(series, KNOTS)
    return np.concatenate([values, values[..., :1]], axis=-1)


def _with_flat(table: Floats) -> Floats:
    return np.ascontiguousarray(np.concatenate([table, np.zeros_like(table[:1])]))


def _variations(series: fourier.Series, prior: Prior, count: int) -> Floats:
    """The ways in which the shape varies most, as [knot, way]."""
    n = np.arange(1, max(_ROUGH_HARMONICS, count // 2) + 1)
    spread = prior.misfit / n * np.minimum(_ROUGH_HARMONICS / n, 1)
    ways = [*np.diag(spread + 0j), *np.diag(1j * spread)]
    if (given := prior.variations) is not None:
        ways += list(given[:, 0] - 1j * given[:, 1])
    else:
        size = prior.misfit * np.sqrt(2)
        ways += [size * way / max(np.linalg.norm(way), 1e-9) for way in _usual_ways(series)]
    _, sizes, leading = np.linalg.svd(fourier.stack(ways).view(float), full_matrices=False)
    return _closed((sizes[:, None] * leading)[:count].copy().view(complex)).T


def _usual_ways(series: fourier.Series) -> list[fourier.Series]:
    """A shape may be sharper, have more alike half-cycles, or have a wider extreme."""
    k = fourier.harmonics(series)
    distance = np.arange(KNOTS) - abs(fourier.on_grid(series, KNOTS)).argmax()
    ways, stretched = [k * series, k % 2 * series], series
    for _ in range(3):
        slope = fourier.on_grid(fourier.derivative(stretched), KNOTS)
        stretched = np.fft.rfft(slope * np.sin(2 * np.pi * distance / KNOTS))[
            1 : len(k) + 2
        ]
        ways.append(stretched)
    return ways


def _cover(
    likeness: Floats, priors: list[Prior], kinds: NDArray[Any], least: float
) -> NDArray[np.intp]:
    """For each template, one of its kind that stands for it in the scan."""
    chosen = np.full(len(priors), -1)
    for kind in np.unique(kinds):
        (own,) = np.nonzero(kinds == kind)
        alike = likeness[np.ix_(own, own)]
        weight = np.array([priors[i].weight for i in own])
        while (left := chosen[own] < 0).any():
            covers = (alike > least) & left
            best = np.argmax(left * (covers * alike @ weight))
            chosen[own[covers[best]]] = own[best]
    return chosen


def _for_the_scan(by_band: fourier.Series, power: Floats, sharpness: Floats) -> Bank:
    degree = 1 + (np.cumsum(power, axis=1) < _SCANNED_POWER).sum(axis=1)
    n_phases = 4 * np.ceil(_PHASES * sharpness / 4).astype(np.int64)
    return Bank.of(by_band, np.minimum(degree, _MOST_SCANNED), n_phases)
