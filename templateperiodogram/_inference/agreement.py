"""Whether a signal repeats from cycle to cycle, by a test that needs no model of noise."""

import numpy as np

from .._data.averages import median
from .._data.parsing import Floats
from .._data.phases import rough_waves
from .._model.star import Star

_BINS = 8  # in a cycle, which is enough for its first three harmonics


def agreement(star: Star, frequency: float) -> Floats:
    """How well the cycles agree on each of the first three harmonics. Noise gives about 1.

    It trusts no model of the noise, and cannot exceed the number of cycles. Each point
    counts by how it differs from its neighbours, which takes out slower changes.
    """
    t, y, _, _, group, gain, _ = star.averaged(1 / (_BINS * frequency)).points
    order = np.argsort(group, kind="stable")
    steps = np.diff((y / gain)[order]) * (np.diff(group[order]) == 0)
    steps /= abs(steps) + 2 * (median(abs(steps)) if len(steps) else 0) + 1e-12
    cycles = frequency * t[order]
    cycle = np.unique(np.floor(cycles), return_inverse=True)[1]
    waves = rough_waves(cycles, np.arange(1.0, 4))
    votes = np.zeros((cycle.max() + 1, 3), complex)
    np.add.at(votes, cycle, np.diff(steps, prepend=0, append=0)[:, None] * waves)
    return np.asarray(
        abs(votes.sum(axis=0)) ** 2 / (np.sum(abs(votes) ** 2, axis=0) + 1e-12)
    )
