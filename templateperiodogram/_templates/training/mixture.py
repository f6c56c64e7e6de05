"""Describe the stars of one kind as a mixture of Gaussians in shape, period and amplitude.

Each star's own noise is taken out, as in extreme deconvolution (Bovy, Hogg & Roweis
2011), so a cluster's covariance is how much true shapes differ. Every round also lines
each star up with each cluster, and leaves out the stars that fit worst.
"""

from typing import NamedTuple

import numpy as np

from ..._data.parsing import Floats
from .. import fourier
from ..reduction import cluster
from .stars import MeasuredStar

#: The least misfit of a cluster, as `Prior` defines it.
LEAST_MISFIT = 0.05

_ROUNDS = 15
_LEFT_OUT = 0.06  # wrong labels, wrong periods and bad fits
_GUESSED_MISFIT = 0.12
_GUESS_COUNT = 4  # Every estimate includes a guess that is worth this many stars.
_LEAST_MEMBERS = 4
_DEGREES = 5  # of the Student distributions


class Cluster(NamedTuple):
    """A shape with a root mean square of 1, and the stars that have it."""

    mean: Floats  # cos, sin, cos, sin and so on
    covariance: Floats
    membership: Floats  # [star]
    size: Floats  # [star]: the factor on the shape


class LogNormal(NamedTuple):
    """A straight line through some logarithms, and their spread about it."""

    centre: float
    slope: float
    width: float

    @classmethod
    def of(
        cls, values: Floats, membership: Floats, against: Floats | float = 0.0
    ) -> "LogNormal":
        """A fit that a few far values do not move."""
        weight, guess = membership, np.var(values) / 2 + 1e-3
        x = np.broadcast_to(against, values.shape)
        for _ in range(8):
            dx = x - np.average(x, weights=weight)
            slope = weight @ (dx * values) / (weight @ dx**2 + 0.1 * np.var(x) + 1e-2)
            centre = np.average(values - slope * x, weights=weight)
            squares = (values - centre - slope * x) ** 2
            variance = (weight @ squares + guess) / (membership.sum() + 1)
            weight = membership * (_DEGREES + 1) / (_DEGREES + squares / variance)
        return cls(float(centre), float(slope), float(np.sqrt(variance)))

    def log_density(self, values: Floats, against: Floats | float = 0.0) -> Floats:
        z = (values - self.centre - self.slope * against) / self.width
        return -(_DEGREES + 1) / 2 * np.log1p(z**2 / _DEGREES) - np.log(self.width)


class Sample(NamedTuple):
    """The stars' coefficients, with the covariances of their errors."""

    coefficients: Floats
    noise: Floats
    log_period: Floats

    @classmethod
    def of(cls, stars: list[MeasuredStar], n_harmonics: int) -> "Sample":
        size = 2 * n_harmonics
        gram = np.array([star.gram[:size, :size] for star in stars])
        projection = np.array([star.projection[:size] for star in stars])
        # A weak prior, for what gaps in phase leave free.
        power = np.sum((projection / np.einsum("sii->si", gram)) ** 2, axis=1)
        ridge = np.linalg.inv(_isotropic(n_harmonics, 2.0)) / power[:, None, None]
        noise = np.linalg.inv(gram + ridge)
        coefficients = np.einsum("sij,sj->si", noise, projection)
        return cls(coefficients, noise, np.log([star.period for star in stars]))

    def supported_harmonics(self) -> int:
        """The last harmonic that matters to a quarter of the stars, and one more."""
        power = abs(as_series(self.coefficients)) ** 2
        noise = np.einsum("sii->si", self.noise).reshape(len(power), -1, 2).sum(axis=2)
        seen = (power > 4 * noise) & (power > 3e-4 * power.sum(axis=1, keepdims=True))
        (common,) = np.nonzero(seen.mean(axis=0) >= 0.25)
        return int(np.clip(common.max(initial=0) + 2, 3, power.shape[1]))


def as_series(coefficients: Floats) -> fourier.Series:
    return coefficients[..., ::2] - 1j * coefficients[..., 1::2]


def as_coefficients(series: fourier.Series) -> Floats:
    return np.ascontiguousarray(series.conj()).view(float)


def first_guess(sample: Sample, n: int) -> fourier.Series:
    """Shapes to start from, by k-means on the better measured stars."""
    power = np.sum(sample.coefficients**2, axis=1)
    quality = power / np.einsum("sii->s", sample.noise)
    shapes = as_series(sample.coefficients[quality >= np.quantile(quality, 0.3)])[:, None]
    shapes = shapes / np.linalg.norm(shapes, axis=2, keepdims=True)
    return cluster(shapes, min(n, len(shapes)))[0][:, 0]


def fit_mixture(sample: Sample, shapes: fourier.Series, *, move: bool) -> list[Cluster]:
    """Expectation-maximization from `shapes`. Unless they `move`, all of them are kept."""
    n_stars = len(sample.log_period)
    guess = _isotropic(shapes.shape[1], _GUESSED_MISFIT)
    everyone = np.ones(n_stars)
    clusters = [
        Cluster(mean, guess, everyone, everyone) for mean in _unit(as_coefficients(shapes))
    ]
    for _ in range(_ROUNDS):
        matches = [_match(sample, each) for each in clusters]
        log_odds = np.array([match.log_odds for match in matches])
        membership = np.exp(log_odds - log_odds.max(axis=0))
        membership /= membership.sum(axis=0)
        distance = np.min([match.distance for match in matches], axis=0)
        membership[:, np.argsort(distance)[n_stars - int(_LEFT_OUT * n_stars) :]] = 0
        counts = membership.sum(axis=1)
        clusters = [
            _updated(each, match, members + 1e-9, guess, move=move)
            for each, match, members in zip(clusters, matches, membership, strict=True)
            if not move or members.sum() >= min(_LEAST_MEMBERS, counts.max())
        ]
    return clusters


class _Match(NamedTuple):
    """Each star as a member of one cluster."""

    log_odds: Floats
    distance: Floats
    size: Floats
    deviation: Floats  # its true shape less the cluster's
    uncertainty: Floats


def _match(sample: Sample, old: Cluster) -> _Match:
    series = as_series(sample.coefficients)
    lag = fourier.overlaps(as_series(old.mean)[None, None], series[:, None])[1][0]
    turn = _rotations(-lag, series.shape[1])
    x = np.einsum("sij,sj->si", turn, sample.coefficients)
    size = np.maximum(x @ old.mean / 2, 0.1 * np.linalg.norm(x, axis=1))
    noise = turn @ sample.noise @ turn.swapaxes(1, 2) / size[:, None, None] ** 2
    total = old.covariance + noise + _isotropic(series.shape[1], LEAST_MISFIT)
    precision, miss = np.linalg.inv(total), x / size[:, None] - old.mean
    pull = np.einsum("sij,sj->si", precision, miss)
    distance = np.sum(pull * miss, axis=1)
    periods = LogNormal.of(sample.log_period, old.membership)
    log_odds = (
        np.log(old.membership.sum())
        + periods.log_density(sample.log_period)
        + LogNormal.of(np.log(size), old.membership).log_density(np.log(size))
        - 0.5 * (distance + np.linalg.slogdet(total)[1])
        - (x.shape[1] - 1) * np.log(size)
    )
    uncertainty = old.covariance - old.covariance @ precision @ old.covariance
    return _Match(log_odds, distance, size, pull @ old.covariance, uncertainty)


def _updated(
    old: Cluster, match: _Match, membership: Floats, guess: Floats, *, move: bool
) -> Cluster:
    shift = np.average(match.deviation, axis=0, weights=membership) * move
    deviation = match.deviation - shift
    scatter = (deviation.T * membership) @ deviation
    scatter += np.einsum("s,sij->ij", membership, match.uncertainty)
    covariance = (scatter + _GUESS_COUNT * guess) / (membership.sum() + _GUESS_COUNT)
    return Cluster(_unit(old.mean + shift), covariance, membership, match.size)


def _unit(coefficients: Floats) -> Floats:
    return np.sqrt(2) * coefficients / np.linalg.norm(coefficients, axis=-1, keepdims=True)


def _isotropic(n_harmonics: int, misfit: float) -> Floats:
    return np.diag(np.repeat(misfit / np.arange(1, n_harmonics + 1), 2) ** 2)


def _rotations(lag: Floats, n_harmonics: int) -> Floats:
    """The matrices that do to coefficients what `fourier.shifted` does to a series."""
    basis = as_series(np.eye(2 * n_harmonics))
    return as_coefficients(fourier.shifted(basis, lag[:, None, None])).swapaxes(1, 2)
