"""The simulated eclipsing binary of the paper's experiments."""

import numpy as np

import templateperiodogram as tp

FREQUENCY, ERROR = 1.3, 0.04
SHAPE = tp.Template.eclipsing_binary(0.17, 0.55, n_harmonics=10)
GRID = np.linspace(0.2, 4, 8000)

_rng = np.random.default_rng(0)
T = _rng.uniform(0, 40, 60)
Y = 12 + 0.6 * SHAPE(FREQUENCY * T) + _rng.normal(0, ERROR, len(T))


def periodogram(n_harmonics):
    return tp.TemplatePeriodogram(T, Y, ERROR, template=SHAPE.truncated(n_harmonics))
