"""The reference: least squares on the data themselves, over a fine grid of phases.

It uses no sums, polynomials or derivatives, and only a template's coefficients.
"""

import numpy as np

# The package promises nothing at phases where less of the template's variance is left.
WELL_POSED = 1e-6


def shape_at(template, phase):
    angles = (
        2 * np.pi * np.multiply.outer(phase % 1, np.arange(1, template.n_harmonics + 1))
    )
    return np.cos(angles) @ template.cos + np.sin(angles) @ template.sin


def _highest(function, n_harmonics):
    """The maximum of a function of phase, by zooming in on the best local maxima."""
    grid = np.arange(0, 1, 1 / (400 + 200 * n_harmonics))
    values, step = function(grid), grid[1]
    tops = np.flatnonzero((values >= np.roll(values, 1)) & (values >= np.roll(values, -1)))
    phases = grid[tops[np.argsort(-values[tops])[:12]]]
    for _ in range(9):
        trials = phases[:, None] + step * np.linspace(-1, 1, 13)
        values = function(trials.ravel()).reshape(trials.shape)
        phases, step = trials[np.arange(len(phases)), values.argmax(axis=1)], step / 6
    return values.max()


def power(
    t,
    y,
    dy,
    frequency,
    template,
    *,
    bands=None,
    mode="shared",
    offsets=None,
    negative=False,
    fit_mean=True,
    center_data=True,
    threshold=WELL_POSED,
):
    """The best power over the phases that keep `threshold` of the template's variance."""
    t = t - (t.min() + t.max()) / 2
    w = np.broadcast_to(dy, t.shape) ** -2.0
    bands = np.zeros(len(t), int) if bands is None else np.asarray(bands)
    members = {band: bands == band for band in np.unique(bands)}
    shapes = {b: template if hasattr(template, "cos") else template[b] for b in members}
    everything = [np.ones(len(t), bool)]
    if mode == "fixed_offsets":
        y = y - np.array([offsets[band] for band in bands])

    def centred(values):
        values = values.copy()
        for rows in everything if mode == "fixed_offsets" else members.values():
            values[..., rows] -= (values[..., rows] @ w[rows] / w[rows].sum())[..., None]
        return values

    y = centred(y) if fit_mean or center_data else y
    own_variance, waves = np.empty(len(t)), {}
    for band, rows in members.items():
        shape = shapes[band]
        own_variance[rows] = (shape.cos @ shape.cos + shape.sin @ shape.sin) / 2
        # The template at each point, a lag of 0 and a quarter of each harmonic's cycle.
        n = np.arange(1, shape.n_harmonics + 1)
        angles = 2 * np.pi * np.outer(n, frequency * t[rows] % 1)
        cos, sin = shape.cos[:, None], shape.sin[:, None]
        waves[band] = (
            n,
            cos * np.cos(angles) + sin * np.sin(angles),
            cos * np.sin(angles) - sin * np.cos(angles),
        )

    def gain(phases, groups):
        model = np.empty((len(phases), len(t)))
        for band, (n, in_phase, quadrature) in waves.items():
            lags = 2 * np.pi * np.outer(phases, n)
            model[:, members[band]] = np.cos(lags) @ in_phase + np.sin(lags) @ quadrature
        model = centred(model) if fit_mean else model
        total = 0
        for rows in groups:
            m, weights = model[:, rows], w[rows]
            norm = m**2 @ weights
            posed = norm > threshold * (own_variance[rows] @ weights)
            amplitude = posed * (m @ (weights * y[rows])) / np.where(posed, norm, 1)
            amplitude = amplitude if negative else np.maximum(amplitude, 0)
            chi2 = (y[rows] - amplitude[:, None] * m) ** 2 @ weights
            total = total + y[rows] ** 2 @ weights - chi2
        return total

    h = max(shape.n_harmonics for shape in shapes.values())
    if mode == "independent":
        best = sum(_highest(lambda x, r=rows: gain(x, [r]), h) for rows in members.values())
    else:
        groups = list(members.values()) if mode == "shared_phase" else everything
        best = _highest(lambda x: gain(x, groups), h)
    return best / (y**2 @ w)


def assert_exact(found, t, y, dy, frequencies, template, **options):
    """Each power is within 1e-7 of the optimum, wherever that is well posed."""
    for value, frequency in zip(found, frequencies, strict=True):
        expected = power(t, y, dy, frequency, template, **options)
        if abs(value - expected) < 1e-7:
            continue
        # Only an ill-posed optimum, with a higher power, excuses a difference.
        loose = power(t, y, dy, frequency, template, **options, threshold=1e-13)
        assert loose > expected + 5e-8, (frequency, value, expected)
        assert expected - 1e-7 <= value <= loose + 1e-5, (frequency, value, expected, loose)
