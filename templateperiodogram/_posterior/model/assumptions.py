"""Every number that the posterior assumes, beyond those in the templates' priors.

Each comment gives a number's meaning, and then its origin in brackets. A number that is
"set" was chosen by looking at the labelled stars, and no script fits it. The numbers in
`search` and `integrate` decide only how much work is done, and stand there.
"""

from typing import NamedTuple


class Signal(NamedTuple):
    """How a star may differ from its template."""

    #: The number of ways in which the shape varies (set; later ways are under 1% of it).
    n_variations: int = 16
    #: The degrees of freedom of the Student prior on those (set, as for the other priors).
    shape_degrees: float = 5.0
    #: The spread of a slow change of phase, in cycles for each unit of `scatter` (set).
    drift: float = 0.8
    #: The spread of a band's relative amplitude, if the template has that band (set).
    known_gain: float = 0.03
    #: The same, if it has not (set).
    unknown_gain: float = 0.2
    #: The same, if the user frees each band's amplitude (set).
    free_gain: float = 0.5
    #: The spread of a band's lag, in cycles of a sinusoid, over that of its gain (set).
    lag: float = 0.15
    #: The points in each band, on average, below which a lag does not show (set).
    points_for_a_lag: int = 15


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
    #: Without a prior, the amplitude is uniform in its logarithm over these decades (set),
    amplitude_decades: float = 4.0
    #: and uniform below this share of the star's standard deviation (set).
    least_amplitude: float = 0.01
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
    #: No error counts as less than this share of the usual one (set),
    least_error_share: float = 0.1
    #: or of the star's standard deviation (set).
    least_error: float = 1e-3
    #: The time scales of the extra scatter, in days. At 0 it is white (a grid).
    time_scales: tuple[float, ...] = (0, 0.03, 0.3, 3, 20, 120, 1000)
    #: The share of periodic stars that has each (set).
    shares: tuple[float, ...] = (0.5, 0.08, 0.08, 0.08, 0.1, 0.08, 0.08)
    #: The number of sizes of the scatter that are summed over (a grid).
    n_sizes: int = 16
    #: The width of the logistic prior on the logarithm of the size (set),
    width: float = 0.5
    #: and the same for a template whose amplitude has no prior (set).
    vague_width: float = 1.0
    #: The share of the scatter's variance that goes as the signal's slope squared (set).
    jitter: float = 0.45
    #: The points that it takes for a band's scatter to differ from the others' (set).
    points_for_a_gain: float = 8.0


class Outliers(NamedTuple):
    """Points that scatter about the model as widely as the whole light curve."""

    #: The counts of outliers and of good points in the beta prior on their rate (set).
    bad: float = 0.7
    good: float = 60.0
    #: The range of the light curve, over their standard deviation (set).
    spans: float = 2.5


class Rivals(NamedTuple):
    """Stars that vary with no period, and periods that are false."""

    #: An aperiodic star's typical scatter in magnitudes (set, on quasars),
    scatter: float = 0.08
    #: the least that is taken, as a share of the star's standard deviation (set),
    least_scatter: float = 1 / 3
    #: and the width of the logistic prior on its logarithm (set).
    width: float = 1.5
    #: The share of such stars that has each of the noise's time scales (set).
    shares: tuple[float, ...] = (0.03, 0.03, 0.07, 0.15, 0.22, 0.25, 0.25)
    #: The day, month and year make signals up to about this many magnitudes (set).
    systematic: float = 0.25
    #: The highest odds that a signal at such a period is false (set).
    most_false_odds: float = 30.0
    #: With this many cycles, a period is as likely to be a trend (set).
    least_cycles: float = 1.8
    #: Wandering of this share of the amplitude can pass for a few cycles (set),
    much_wander: float = 0.35
    #: up to this many, and with these odds (set).
    few_cycles: float = 4.0
    wandering_odds: float = 40.0


class Trust(NamedTuple):
    """Powers on the odds, because real stars are not quite as assumed."""

    #: Between unrelated periods (set).
    peaks: float = 0.82
    #: At the least, between kinds and between a period and its double (set).
    least: float = 0.3
    #: Up to this many points, the templates are as good as the data can tell (set).
    sparse: int = 40


class Assumptions(NamedTuple):
    signal: Signal = Signal()
    population: Population = Population()
    colours: Colours = Colours()
    noise: Noise = Noise()
    outliers: Outliers = Outliers()
    rivals: Rivals = Rivals()
    trust: Trust = Trust()


ASSUMED = Assumptions()
