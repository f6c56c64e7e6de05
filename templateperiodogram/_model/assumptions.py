"""The priors of the model, beyond those of the templates.

Each comment gives a number's meaning, and then its origin in brackets. A number that is
"set" was chosen by looking at the labelled stars, and no script fits it. One that is
"fitted" comes from ``docs/scripts/fit_library.py``, which writes it to ``fitted.json``; the
value here is where that script starts. Numbers that steer the search or rank its fits stand
where they are used.
"""

import functools
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._templates.multiband import AnyTemplate


class Signal(NamedTuple):
    """How a star may differ from its template."""

    #: The number of ways in which the shape varies (set; later ways are under 1% of it).
    n_variations: int = 16  # The fitter needs at least one whole block of lanes.
    #: The same for rich data (set), which have at least this many points (set),
    n_rich_variations: int = 42
    rich_points: int = 400
    #: and a signal that is this many times the error of their mean (set).
    rich_signal: float = 300.0
    #: The degrees of freedom of the Student prior on those (set, as for the other priors).
    shape_degrees: float = 5.0
    #: The spread of a slow change of phase, in cycles for each unit of `scatter` (set).
    drift: float = 0.8
    #: The spread of a band's relative amplitude, if the template has that band (set).
    known_gain: float = 0.03
    #: The same, if it follows from the wavelength (set).
    chromatic_gain: float = 0.08
    #: The same, if nothing is known (set).
    unknown_gain: float = 0.2
    #: The same, if the user frees each band's amplitude (set).
    free_gain: float = 0.5
    #: The spread of a band's lag, in cycles of a sinusoid, over that of its gain (set).
    lag: float = 0.15
    #: The points in each band, on average, below which a lag does not show (set).
    points_for_a_lag: int = 15
    #: Over the signal's size: how much a band's first harmonic differs from the others'
    #: (set; from g to i, the second harmonic of a Cepheid turns by about 0.3 radians).
    band_misfit: float = 0.1
    #: What a log evidence lacks for each variance that is summed over without a new fit
    #: (fitted, by ``docs/scripts/simulate.py``).
    shortfall: float = 0.5


class EclipsePrior(NamedTuple):
    """The eclipses of one sort of star. Spreads are of natural logarithms."""

    #: The days from first to last contact at a period of a day. It goes as the cube root
    #: of the period, by Kepler's third law. With None, it is a share of the cycle.
    duration: float | None
    duration_width: float
    #: The exponent of the profile: 1 for a V, and 8 for a transit.
    flatness: float
    flatness_width: float
    #: The shares of stars whose second dip is absent, far shallower than the first
    #: (uniform in the logarithm), of any depth, and nearly as deep.
    second: tuple[float, float, float, float]
    #: The range of the ratio of depths, for the far shallower ones.
    shallow: tuple[float, float]
    #: Its lower end is at least this times the depth in magnitudes, because a star that is
    #: large enough to hide much light gives some of its own.
    glow: float
    #: Below this many days, tides have made the orbit a circle, which has both eclipses.
    circular: float
    #: The share of wider orbits that are plainly eccentric.
    eccentric: float


class Eclipses(NamedTuple):
    """One or two dips of the profile ``(1 - |x| ** flatness) ** 1.5``, on a few harmonics.

    The power of 1.5 is that of the area that two discs share, just after they touch.
    """

    #: The share of a narrow template's stars that have such free dips (set).
    share: float = 0.3
    #: Binaries (set; two suns eclipse for 0.15 days, and giants for longer).
    binary: EclipsePrior = EclipsePrior(
        0.18, 0.6, 1.8, 0.6, (0.12, 0.3, 0.35, 0.23), (0.003, 1), 0.1, 5.0, 0.5
    )
    #: White dwarfs and hot subdwarfs (set; stars of a fifth of the Sun's radius).
    compact: EclipsePrior = EclipsePrior(
        0.02, 0.7, 3.0, 0.9, (0.4, 0.3, 0.3, 0), (0.003, 0.3), 0.0, 0.0, 0.0
    )
    #: Templates are of those if their typical period is shorter than this many days (set).
    compact_period: float = 0.2
    #: Planets (set; a transit of the Sun lasts 0.075 days).
    transit: EclipsePrior = EclipsePrior(
        0.09, 0.45, 6.0, 0.7, (0.8, 0.2, 0, 0), (0.001, 0.1), 0.0, 0.0, 0.0
    )
    #: Any other lone dip or pulse (set).
    other: EclipsePrior = EclipsePrior(
        None, 1.2, 3.0, 1.0, (1, 0, 0, 0), (0.001, 0.1), 0.0, 0.0, 0.0
    )
    #: Any other pair of dips. Two that are alike are more often one that repeats (set).
    pair: EclipsePrior = EclipsePrior(
        None, 1.2, 1.8, 0.8, (0.2, 0.35, 0.4, 0.05), (0.003, 1), 0.0, 0.0, 0.3
    )
    #: Their typical share of the cycle (set).
    other_duration: float = 0.12
    #: How much the depths of two nearly equal eclipses differ (set).
    twins: float = 0.04
    #: For circular and for eccentric orbits: the spread of the second dip's phase (set),
    separation: tuple[float, float] = (0.002, 0.17)
    #: and that of the logarithm of the ratio of the dips' widths (set).
    width_ratio: tuple[float, float] = (0.08, 0.4)
    #: The half-widths that changes to the profile reach, since an exposure does (set).
    reach: float = 1.25
    #: The spread of each of the first changes to the profile, over the depth (set).
    correction: float = 0.02
    #: The same for the shoulders that a dip has in data that were flattened (set).
    shoulder: float = 0.1
    #: The least scatter about the profile, over the depth (set).
    misfit: float = 0.02
    #: The spread of a slow change of phase, over half of the duration (set).
    drift: float = 0.03
    #: The least and the greatest size of the harmonics, over the depth (set),
    least_harmonics: float = 2e-5
    most_harmonics: float = 0.3
    #: and the degrees of freedom of the nearly flat prior between them (set).
    harmonic_degrees: float = 0.2
    #: The typical scatter beyond the errors, over the depth (set).
    scatter: float = 0.02
    #: The most that two half-widths add up to, in cycles. Two equal stars that touch have
    #: eclipses of 0.28 of the orbit (derived from Eggleton 1983).
    widest: float = 0.28


class Changes(NamedTuple):
    """Slow changes of the phase, the amplitude and the level.

    Each is a sum of slow waves with Gaussian sizes. The variance of each block of waves is
    fitted, under a scaled inverse chi-squared prior.
    """

    #: A template is irregular if its prior's `scatter` is at least a sinusoid's own root
    #: mean square, so that it does not repeat (derived).
    irregular: float = 0.35
    #: The `scatter` of such a star while it is taken to be steady (set).
    steady_scatter: float = 0.1
    #: For other and for irregular templates: the share of stars that change (set),
    shares: tuple[float, float] = (0.1, 0.7)
    #: and the degrees of freedom of the priors on how much (set).
    degrees: tuple[float, float] = (0.4, 2.0)
    #: The cycles by which an irregular star's phase strays in each cycle, and the most
    #: for any star (set). Other kinds have their `Wandering.walks`,
    jitter: tuple[float, float] = (0.06, 0.25)
    #: or at least this many cycles over the data (set).
    least_wander: float = 0.02
    #: The jitter of red giants (Percy & Colivas 1999 find 1 to 5% for Miras), and the
    #: period in days at which stars have half of it (set).
    giants: tuple[float, float] = (0.02, 100.0)
    #: The spread of the relative amplitude: the least, and over the jitter (set).
    swell: tuple[float, float] = (0.02, 5.0)
    #: The qualities of the oscillators that stand for an irregular signal, and for changes
    #: with no period. Up to 0.7 a spectrum has no peak, and up to 1 it has none that rises
    #: by a third (derived).
    qualities: tuple[float, ...] = (1.5, 2.5, 4.5, 8, 15, 30)
    aperiodic_qualities: tuple[float, ...] = (0.52, 0.7, 0.95)
    #: The share of such changes that end so steeply as to pass for the first quality (set).
    faintly_ringing: float = 0.01
    #: The visits for each wave (set), and the most waves, which bound the time taken.
    visits_for_a_wave: float = 5.0
    most_waves: int = 64
    #: The first waves of the later blocks of the phase (a grid).
    blocks: tuple[int, ...] = (4, 14)
    #: The degree of a trend (set), and the share of the variance that calls for one (set).
    trend_degree: int = 4
    trend_share: float = 0.3
    #: So does this share times the visits, which is twice its log likelihood ratio (set).
    trend_visits: float = 60.0
    #: The least size of a trend or of a source's level, in standard deviations (set).
    least_level: float = 0.03
    #: A trend that is shown is slower than this many cycles (set).
    trend_cycles: float = 3.0


class SecondModes(NamedTuple):
    """The other mode of a double-mode star."""

    #: By kind: the shorter period over the longer, the spread of its logarithm, and the
    #: shares of the stars in which the other mode is the longer and the shorter. The ratios
    #: are those of the fundamental and the first overtone, and of the first two overtones,
    #: in Petersen's diagram (set).
    ratios: tuple[tuple[str, float, float, float, float], ...] = (
        ("rrd", 0.744, 0.004, 0.88, 0.12),
        ("double_mode_cepheid", 0.72, 0.025, 0.2, 0.15),
        ("double_mode_cepheid", 0.803, 0.007, 0.05, 0.6),
    )
    #: Its amplitude over the stronger mode's, each as likely (set).
    amplitudes: tuple[float, ...] = (0.15, 0.35, 0.7)
    #: A far weaker wave is something else, such as a spot or an error of calibration (set).
    least_amplitude: float = 0.06
    #: The kinds that such a star passes for, when only one mode is fitted (set),
    like: tuple[str, ...] = (
        "rrab",
        "rrc",
        "cepheid",
        "cepheid_overtone",
        "anomalous_cepheid",
    )
    #: and the share of such stars that pass for any other (set).
    unlike: float = 0.05


class Modes(NamedTuple):
    """Any further waves."""

    #: A wave's power over the noise's, each as likely (set).
    powers: tuple[float, ...] = (8.0, 40.0, 400.0)
    #: The prior odds of a further frequency, and of a harmonic, sum or difference (set).
    more: float = 0.1
    tied: float = 0.3
    #: The strongest signals that have those (set).
    coupled: int = 4
    #: Modulation lies within this share of the first frequency, with this prior (set).
    nearby: float = 0.12
    nearby_share: float = 0.3
    #: The prior of a double-mode star's ratios (set).
    ratio_share: float = 0.3
    #: In magnitudes. A close neighbour of so large a pulsation is its modulation (set).
    large: float = 0.15
    #: In cycles a day. Faster stars are not RR Lyrae stars, and have close modes (set).
    fastest_modulated: float = 5.0
    #: The points of a night that make it a run (set).
    points_in_a_run: int = 8


class Population(NamedTuple):
    """How common periods and amplitudes are."""

    #: The probability that a star has a period within the limits (a convention).
    periodic: float = 0.5
    #: The share of the stars with no period that are constant (set).
    constant: float = 0.6
    #: The share of stars with any period in their template's range (set).
    odd_period: float = 0.05
    #: The share of stars with an unusual amplitude, and its logarithm's spread (set).
    odd_amplitude: float = 0.05
    odd_amplitude_width: float = 1.5
    #: Without a prior, the amplitude is uniform in its logarithm between these multiples
    #: of the star's standard deviation, and falls away outside them (set).
    amplitudes: tuple[float, float] = (0.01, 100.0)
    #: A template with no range of periods reaches this many widths of its prior (set).
    reach: float = 4.0


class Colours(NamedTuple):
    """How far the bands' means lie from a template's."""

    #: For each tier of stars: its share, its spread in every band in magnitudes, and its
    #: spread in E(B-V). The tiers are the training survey, another survey's filters, and
    #: stars behind dust. All other stars have free colours (set).
    tiers: tuple[tuple[float, float, float], ...] = (
        (0.7, 0.01, 0.02),
        (0.17, 0.035, 0.06),
        (0.05, 0.07, 0.7),
    )
    #: Magnitudes for each magnitude of E(B-V), in ugriz (Schlafly & Finkbeiner 2011).
    extinction: tuple[float, ...] = (4.24, 3.30, 2.29, 1.70, 1.26)
    #: The spread of y - z, which is near 0 in AB magnitudes for most stars (set).
    stand_in_width: float = 0.035
    #: The share of other stars that have the colours of a known kind (set).
    lookalikes: float = 0.05
    #: The least spread of a free mean, in the star's standard deviations (set).
    free_width: float = 5.0


class Noise(NamedTuple):
    """The stated errors times a factor, plus extra scatter that may wander."""

    #: The factor's typical value, and the degrees of freedom of its square (set).
    error_factor: float = 0.75
    error_degrees: float = 4.0
    #: Without errors: a guess, in the star's standard deviations, and its degrees (set).
    guessed_error: float = 0.003
    guessed_degrees: float = 0.2
    #: Errors count as absent if neighbouring points differ by under this share of them. For
    #: true errors and 12 points, that happens to about 1 star in 50 (derived).
    disproved_errors: float = 0.4
    #: No error counts as less than this share of the usual one (set),
    least_error_share: float = 0.1
    #: or of the star's standard deviation (set).
    least_error: float = 1e-3
    #: The time scales of the extra scatter, in days. At 0 it is white (a grid).
    time_scales: tuple[float, ...] = (0, 0.03, 0.3, 3, 20, 120, 1000)
    #: The share of periodic stars that has each (fitted).
    shares: tuple[float, ...] = (0.5, 0.08, 0.08, 0.08, 0.1, 0.08, 0.08)
    #: The time scales of smooth scatter (Matern 3/2), where the points resolve them (a
    #: grid).
    smooth_scales: tuple[float, ...] = (0.04, 0.3, 2.5, 18, 140)
    #: The share of stars that has each, of those that are not constant (set).
    smooth_share: float = 0.1
    #: The share of periodic stars whose noise is that of an aperiodic star (set).
    aperiodic_share: float = 0.05
    #: The same for a level in each night, where nights have this many points (set).
    points_in_a_night: int = 10
    #: The width of the logistic prior on the logarithm of the size (set),
    width: float = 0.5
    #: and the same for a template whose amplitude has no prior (set).
    vague_width: float = 1.0
    #: The share of the scatter's variance that goes as the signal's slope squared (set).
    jitter: float = 0.45
    #: The spread of that share between stars (set).
    jitter_spread: float = 0.2
    #: Its greatest value, which leaves some scatter where the curve is flat (set).
    most_jitter: float = 0.8
    #: That share is halved where the scatter is this large, over the amplitude (set).
    jitter_reach: float = 0.5
    #: A fit's error is for the likeliest noise. With this many visits, the noise being
    #: unknown doubles the frequency's variance (set, on the stars of ``simulate.py``).
    visits_for_an_error: float = 8.0
    #: The points that it takes for a band's scatter to differ from the others' (set).
    points_for_a_gain: float = 8.0
    #: The degrees of freedom of each source's own factor on its variances (set).
    source_degrees: float = 2.0
    #: Those factors are shown if the errors' are this far apart (set).
    unlike_errors: float = 2.0


class Outliers(NamedTuple):
    """Points that scatter about the model as widely as the whole light curve."""

    #: The counts of outliers and of good points in the beta prior on their rate (fitted).
    bad: float = 0.7
    good: float = 60.0
    #: The range of the light curve, over their standard deviation (set).
    spans: float = 2.5
    #: A visit's widest gap and greatest length, in days (set).
    visit: tuple[float, float] = (0.03, 0.1)
    #: The probability that the next point of a visit shares an outlier's offset (set).
    lasting: float = 0.8


class Nulls(NamedTuple):
    """Stars that vary with no period, and periods that are false."""

    #: An aperiodic star's typical scatter in magnitudes (set, on quasars),
    scatter: float = 0.08
    #: the least that is taken, as a share of the star's standard deviation (set),
    least_scatter: float = 1 / 3
    #: and the width of the logistic prior on its logarithm (set).
    width: float = 1.5
    #: The share of such stars that has each of the noise's time scales (fitted).
    shares: tuple[float, ...] = (0.03, 0.03, 0.07, 0.15, 0.22, 0.25, 0.25)
    #: The day, month and year make signals up to about this many magnitudes (set).
    systematic: float = 0.25
    #: The same for other values, as a multiple of their errors (set).
    systematic_errors: float = 30.0
    #: The highest odds that a signal at such a period is false (set).
    most_false_odds: float = 30.0
    #: With this many cycles, a period is as likely to be a trend (set).
    least_cycles: float = 1.8
    #: The share of aperiodic stars that have one brightening, and nothing else (set).
    event: float = 0.1


class Library(NamedTuple):
    """What is known of the library's templates beyond their priors."""

    #: By `fingerprint`, the kind that each was trained as. Its name today does not matter.
    trained_as: dict[str, str]
    #: By kind: the `Slopes` of its first harmonics (fitted). With one, only the change of
    #: the amplitude is known.
    chromatic: dict[str, list[list[float]]]


class Calibration(NamedTuple):
    """The last step, as real stars are not quite as assumed (fitted). See `calibrate`."""

    #: The power on the odds between unrelated periods, and the points that need none.
    peaks: tuple[float, float] = (1.0, 1.0)
    #: The factors on `doubts` in the log odds that a signal truly repeats.
    repeating: Any = None
    #: The factors on `softened` odds between kinds, and between a period and its double:
    #: without the networks, and with them.
    plain: Any = None
    informed: Any = None
    #: The powers on the odds of those periods and of the kinds, for a survey that had no
    #: part in training.
    caution: tuple[float, float] = (1.0, 1.0)
    #: The log odds that a period gains against its double, because catalogues double many
    #: plain waves by convention (set, as the most that loses no right periods).
    shorter: float = 0.4
    #: The networks' kinds, and each one's layers. A layer's last row is its constant.
    kinds: Any = ()
    networks: Any = ()

    @classmethod
    def of(cls, numbers: dict[str, Any]) -> "Calibration":
        """From lists."""
        networks = [list(map(np.asarray, each)) for each in numbers.get("networks", ())]
        return cls(**numbers)._replace(networks=networks)


class Wandering(NamedTuple):
    """How real stars leave their ephemeris. See ``docs/scripts/errors.py`` (fitted)."""

    #: The factor on the fit's own slow change of phase, carried on beyond the data.
    drift: float = 1.0
    #: By kind: the cycles by which the phase walks at random in 1,000 cycles.
    walks: Any = None
    #: The same for any other kind.
    walk: float = 0.02

    def of(self, kind: str) -> float:
        return float((self.walks or {}).get(kind, self.walk))


class Assumptions(NamedTuple):
    signal: Signal = Signal()
    eclipses: Eclipses = Eclipses()
    changes: Changes = Changes()
    second_modes: SecondModes = SecondModes()
    modes: Modes = Modes()
    population: Population = Population()
    colours: Colours = Colours()
    noise: Noise = Noise()
    outliers: Outliers = Outliers()
    nulls: Nulls = Nulls()
    library: Library = Library({}, {})
    calibration: Calibration = Calibration()
    wandering: Wandering = Wandering()

    def with_fitted(self, fitted: dict[str, dict[str, Any]]) -> "Assumptions":
        """With the numbers that a script has fitted, by part and by name."""
        parts = {
            part: getattr(self, part)._replace(
                **{k: tuple(v) if isinstance(v, list) else v for k, v in numbers.items()}
            )
            for part, numbers in fitted.items()
        }
        found = self._replace(**parts)
        return found._replace(calibration=Calibration.of(found.calibration._asdict()))


@functools.lru_cache(maxsize=1024)
def fingerprint(template: AnyTemplate) -> str:
    """It is the same in every band and on either scale, whatever the kind or the weight."""
    prior = template.prior
    numbers = prior and (prior.period, prior.amplitude, prior.scatter, prior.misfit)
    return str(numbers)


def adapted(assume: Assumptions, bank: tuple[AnyTemplate, ...]) -> Assumptions:
    """With what training learned of a bank, if all its templates carry the same."""
    texts = {template.prior and template.prior.calibration for template in bank}
    if len(texts) > 1 or not (text := texts.pop()):
        return assume
    own = _learned(text)
    return assume._replace(library=own.library, calibration=own.calibration)


@functools.lru_cache(maxsize=8)
def _learned(text: str) -> Assumptions:
    try:
        return Assumptions().with_fitted(json.loads(text))
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"the templates' calibration is damaged ({error})") from None


ASSUMED = Assumptions().with_fitted(
    json.loads(Path(__file__).with_name("fitted.json").read_text("utf-8"))
)
