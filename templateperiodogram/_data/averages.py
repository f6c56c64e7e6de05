"""The median of a few values, which a search of one small star needs a hundred times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_MANY = 1000  # Fewer are as quick to sort.


def median(values: NDArray[Any]) -> float:
    """Of finite numbers in one dimension. NumPy's own takes ten times as long on so few."""
    if (count := len(values)) > _MANY:
        parted = np.partition(values, count // 2)
        return float(parted[: count // 2 + count % 2].max() / 2 + parted[count // 2] / 2)
    ordered = np.sort(values)
    return (
        float(ordered[(count - 1) // 2] / 2 + ordered[count // 2] / 2) if count else np.nan
    )


def medians_by(group: NDArray[np.intp], values: NDArray[Any]) -> NDArray[np.float64]:
    """That of each group. They are numbered from 0, and none is empty."""
    counts = np.bincount(group)
    if len(counts) == 1:
        return np.array([median(values)])
    # Small integers are sorted by their digits, which is far quicker.
    order = np.argsort(values)
    order = order[
        np.argsort(group.astype(np.min_scalar_type(len(counts)))[order], kind="stable")
    ]
    first = np.cumsum(counts) - counts
    return (
        values[order[first + (counts - 1) // 2]] / 2
        + values[order[first + counts // 2]] / 2
    )
