"""Group the templates of a bank, so that one test can rule out several."""

import numpy as np

from .._data.parsing import Floats
from .._engine.inputs import Families
from .._engine.memory import remembered
from .._templates import fourier

# A wider family would too seldom be ruled out. The unit is the template's rms.
_MAX_DIAMETER = 0.7
_RADIUS_FOR_SPEED = 0.07
_MAX_TEMPLATES = 200


@remembered
def group(shapes: fourier.Series) -> tuple[Families, fourier.Series]:
    """Cover the shapes, whose bands carry their weights, with few families.

    Also returns a shape at the centre of each family that has several members.
    """
    if len(shapes) > _MAX_TEMPLATES:
        return Families.of_one_each(len(shapes)), shapes[:0]
    shapes = _normalized(shapes)
    lags = fourier.overlaps(shapes, shapes)[1]
    aligned = [fourier.shifted(shapes, lag[:, None, None]) for lag in lags.T]
    distance = np.array([_distances(*pair) for pair in zip(aligned, shapes, strict=True)])
    members = _clusters(distance)
    centres: list[fourier.Series] = []
    heads, radii = [], []
    for family in members:
        head, radius = family[0], 0.0
        if len(family) > 1:
            # Halfway between the two members that lie furthest apart.
            i, j = divmod(distance[np.ix_(family, family)].argmax(), len(family))
            centre = _normalized(shapes[family[i]] + aligned[family[i]][family[j]])
            centre, radius = _shortened(centre, shapes[family])
            head = len(shapes) + len(centres)
            centres.append(centre)
        heads.append(head)
        radii.append(radius)
    edges = np.cumsum([0, *map(len, members)])
    indices = (np.array(x, np.int64) for x in (np.concatenate(members), edges, heads))
    families = Families._make([*indices, np.array(radii)])
    return families, np.reshape(centres, (-1, *shapes.shape[1:]))


def _shortened(
    centre: fourier.Series, shapes: fourier.Series
) -> tuple[fourier.Series, float]:
    """The centre with few harmonics, which is quicker to test, and the family's radius."""
    lags = fourier.overlaps(shapes, centre[None])[1]
    shapes = fourier.shifted(shapes, lags[..., None])
    radius = _distances(shapes, centre).max()
    widest = radius + _RADIUS_FOR_SPEED
    for n in range(np.flatnonzero(centre.any(axis=0))[-1], 0, -1):
        shorter = centre * (fourier.harmonics(centre) <= n)
        if not shorter.any():
            break
        shorter = _normalized(shorter)
        if (wider := _distances(shapes, shorter).max()) > widest:
            break
        centre, radius = shorter, wider
    return centre, radius


def _normalized(shapes: fourier.Series) -> fourier.Series:
    return shapes * (np.sqrt(2) / np.linalg.norm(shapes, axis=(-2, -1), keepdims=True))


def _distances(shapes: fourier.Series, other: fourier.Series) -> Floats:
    """How far each shape can lie from the other, however they are sampled."""
    # On this grid, a series comes within half a percent of its extremes.
    gaps = fourier.on_grid(shapes - other, 32 * shapes.shape[-1])
    return 1.005 * np.linalg.norm(abs(gaps).max(axis=2), axis=1)


def _clusters(distance: Floats) -> list[list[int]]:
    """Complete linkage: join the two sets whose union is narrowest, while one may."""
    members = {i: [i] for i in range(len(distance))}
    width = np.maximum(distance, distance.T)
    np.fill_diagonal(width, np.inf)
    while width.min() <= _MAX_DIAMETER:
        i, j = divmod(int(width.argmin()), len(width))
        members[i] += members.pop(j)
        width[i] = width[:, i] = np.maximum(width[i], width[j])
        width[j] = width[:, j] = np.inf
    return list(members.values())
