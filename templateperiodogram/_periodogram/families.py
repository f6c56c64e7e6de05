"""Group the templates of a bank, so that one test can rule out several."""

import numpy as np

from .._engine.problem import Families
from .._inputs import Floats
from .._templates import fourier

# A wider family would too seldom be ruled out. The unit is the template's rms.
_MAX_RADIUS = 0.36
_MAX_TEMPLATES = 200


def group(shapes: fourier.Series) -> Families:
    """Cover the shapes, whose bands carry their weights, with few families."""
    if not 1 < len(shapes) <= _MAX_TEMPLATES:
        return Families.of_one_each(len(shapes))
    distance = _distances(shapes)
    left = np.ones(len(shapes), bool)
    order, edges, radii = [], [0], []
    while left.any():
        near = (distance <= _MAX_RADIUS) & left & left[:, None]
        radius = np.where(near, distance, 0).max(axis=1)
        head = np.argmax(near.sum(axis=1) - radius)
        order += [head, *(i for i in np.flatnonzero(near[head]) if i != head)]
        edges.append(len(order))
        radii.append(radius[head])
        left &= ~near[head]
    return Families(np.array(order, np.int64), np.array(edges, np.int64), np.array(radii))


def _distances(shapes: fourier.Series) -> Floats:
    """At [i, j], how far j can lie from i however they are sampled, once lined up."""
    shapes = shapes * (np.sqrt(2) / np.linalg.norm(shapes, axis=(1, 2), keepdims=True))
    lags = fourier.overlaps(shapes, shapes)[1]
    distance = np.empty(lags.shape)
    for i, head in enumerate(shapes):
        gaps = fourier.shifted(shapes, lags[:, i, None, None]) - head
        # On this grid, a series comes within half a percent of its extremes.
        widest = 1.005 * abs(fourier.on_grid(gaps, 32 * shapes.shape[-1])).max(axis=2)
        distance[i] = np.linalg.norm(widest, axis=1)
    np.fill_diagonal(distance, 0)
    return distance
