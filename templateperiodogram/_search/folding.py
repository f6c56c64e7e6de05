"""Fold points into bins at many frequencies, and try boxes on the bins.

Close frequencies share most of the work, as in fast folding (Staelin 1969). Stretches of
the data are folded once, and each frequency adds them up with its own shifts.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats
from .._engine.simd.jit import entry, inline
from .._engine.simd.lanes import WIDTH, Lanes, bits, largest, load, maximum, single, store

Singles: TypeAlias = NDArray[np.float32]

#: The days that a short eclipse lasts, at a period of a day.
SHORT = 0.045

_BINS_PER_SHORT = 3
_LEAST_BINS, _MOST_BINS = 40, 6000
_WIDEST, _MOST_WIDTH = 0.2, 16 * _BINS_PER_SHORT  # of a cycle, and in bins
_MOST_STRETCHES = 24
_SMEAR = 0.5  # bins, by which the ends of a stretch may be misplaced
_WEIGHT, _PULL = range(2)


def best_boxes(
    t: Floats, weight: Floats, pull: Floats, frequency: Floats, *, rough: bool
) -> Floats:
    """The score, the phase and the width of the best box, as [which, frequency].

    The pulls are weighted values, and add up to 0. If `rough`, the frequencies must rise,
    and share their folds, which may put a point in the next bin.
    """
    sizes = _BINS_PER_SHORT / (SHORT * np.cbrt(frequency) ** 2)
    sizes = sizes.clip(_LEAST_BINS, _MOST_BINS).astype(np.intp)
    count = _MOST_STRETCHES if rough else 1
    most, found = sizes.max(), np.empty((3, len(frequency)))
    room = (
        np.empty(len(t), np.int32),
        np.empty((count * most, 2)),
        np.empty((count + 1, 2, 2 * most + _MOST_WIDTH + 3 * WIDTH), np.float32),
    )
    _boxes(
        t, t.min(), t.max(), np.column_stack([weight, pull]), frequency, sizes, *room, found
    )
    return found


def line_up(t: Floats, frequency: Floats) -> Singles:
    """How unlikely the most times in two neighbouring bins are, by Poisson's law."""
    counts, places = np.zeros(_MOST_BINS + 1, np.int32), np.empty(len(t), np.int32)
    logs, found = np.log(np.arange(len(t)) + 0.01), np.empty(len(frequency), np.float32)
    _line_up(t, frequency, counts, places, logs, found)
    return found


@inline
def _place(t: Floats, frequency: float, size: int, out: NDArray[np.int32]) -> None:
    for i in range(len(t)):
        cycles = frequency * t[i]
        out[i] = np.int32((cycles - np.floor(cycles)) * (size - 1e-9))


@entry
def _boxes(
    t: Floats,
    start: float,
    end: float,
    pairs: Floats,
    frequency: Floats,
    sizes: NDArray[np.intp],
    places: NDArray[np.int32],
    bins: Floats,
    sums: Singles,
    found: Floats,
) -> None:
    """`sums` are the running ones of each stretch's bins, and last of them all together."""
    first, span = 0, (end - start) * (1 + 1e-9) + 1e-9
    while first < len(frequency):
        size, last = sizes[first], first + 1
        # The points' additions fall with this count, and those of the stretches rise.
        count = min(max(int(math.sqrt(WIDTH * len(t) / size)), 1), len(sums) - 1)
        reach = frequency[first] + 4 * _SMEAR * count / (span * size)
        while last < len(frequency) and frequency[last] <= reach:
            last += 1
        if count == 1 or (last - first - 1) * len(t) < 3 * count * size:
            count, last = 1, first + 1
        middle = (frequency[first] + frequency[last - 1]) / 2
        _place(t, middle, size, places)
        for i in range(len(t) if count > 1 else 0):
            places[i] += size * np.int32((t[i] - start) * (count / span))
        widest = min(int(_WIDEST * size), _MOST_WIDTH)
        whole = _fold(
            pairs, places, size, count, size * (1 + (count > 1)) + widest, bins, sums
        )
        for k in range(first, last):
            if count > 1:
                rate = (frequency[k] - middle) * size
                _add_stretches(sums, count, size, widest, rate * start, rate * span / count)
            best = _best_box(sums[-1 if count > 1 else 0], size, widest, whole)
            found[0, k], found[1, k], found[2, k] = best
        first = last


@inline
def _fold(
    pairs: Floats,
    places: NDArray[np.int32],
    size: int,
    count: int,
    length: int,
    bins: Floats,
    sums: Singles,
) -> float:
    """Each stretch's running sums, which go on for `length`. Return the whole weight."""
    for b in range(np.uint64(count * size)):
        bins[b, _WEIGHT] = bins[b, _PULL] = 0.0
    for i in range(np.uint64(len(places))):
        place = np.uint64(places[i])
        bins[place, _WEIGHT] += pairs[i, _WEIGHT]
        bins[place, _PULL] += pairs[i, _PULL]
    whole = 0.0
    for stretch in range(count):
        own, weights, pulls = (
            bins[stretch * size :],
            sums[stretch, _WEIGHT],
            sums[stretch, _PULL],
        )
        weight = pull = 0.0
        for b in range(np.uint64(size)):
            weights[b], pulls[b] = weight, pull
            weight, pull = weight + own[b, _WEIGHT], pull + own[b, _PULL]
        for b in range(0, length - size + WIDTH, WIDTH):
            store(weights, size + b, load(weights, b) + weight)
            store(pulls, size + b, load(pulls, b) + pull)
        whole += weight
    return whole


@inline
def _add_stretches(
    sums: Singles, count: int, size: int, widest: int, start: float, step: float
) -> None:
    """Each is moved on by the bins that its middle has gained."""
    for stretch in range(count):
        cycles = (0.5 - start - step * (stretch + 0.5)) / size
        shift = int((cycles - math.floor(cycles)) * (size - 1e-9))
        for which in range(2):
            own, out = sums[stretch, which], sums[-1, which]
            for b in range(0, size + widest, WIDTH):
                store(
                    out,
                    b,
                    load(own, b + shift) + (load(out, b) if stretch else single(0.0)),
                )


@inline
def _best_box(
    sums: Singles, size: int, widest: int, whole: float
) -> tuple[float, float, float]:
    best, best_width, width = 0.0, 2, 2
    while width <= widest:
        top = single(0.0)
        for b in range(0, size, WIDTH):
            top = maximum(_scores(sums, min(b, size - WIDTH), width, whole), top)
        if largest(top) > best:
            best, best_width = largest(top), width
        width = (3 * width + 1) // 2
    for b in range(0, size if best else 0, WIDTH):
        first = min(b, size - WIDTH)
        lanes = bits(_scores(sums, first, best_width, whole) >= best * (1 - 1e-6))
        for lane in range(WIDTH if lanes else 0):
            if lanes >> lane & 1:
                return best, (first + lane + best_width / 2) / size, best_width / size
    return best, 0.0, best_width / size


@inline
def _scores(sums: Singles, first: int, width: int, whole: float) -> Lanes:
    """The fall in chi-squared for the boxes that begin at some bins, or 0 for a rise."""
    weight = load(sums[_WEIGHT], first + width) - load(sums[_WEIGHT], first)
    pull = maximum(load(sums[_PULL], first + width) - load(sums[_PULL], first), 0.0)
    return pull * pull / (maximum(weight * (1 - weight * (1 / whole)), 0.0) + 0.1)


@entry
def _line_up(
    t: Floats,
    frequency: Floats,
    counts: NDArray[np.int32],
    places: NDArray[np.int32],
    logs: Floats,
    surprise: Singles,
) -> None:
    size, last, log_usual = 0, -1.0, 0.0
    for k in range(len(frequency)):
        if frequency[k] > 1.01 * last:
            last = frequency[k]
            size = int(min(max(1 / (1.5 * SHORT * last ** (2 / 3)), 8), _MOST_BINS))
            log_usual = math.log(2 * (len(t) - 1) / size)
        _place(t, frequency[k], size, places)
        for i in range(np.uint64(len(t))):
            counts[np.uint64(places[i])] += 1
        counts[size], most = counts[0], 1
        for i in range(np.uint64(len(t))):
            most = max(
                most, counts[np.uint64(places[i])] + counts[np.uint64(places[i] + 1)]
            )
        for i in range(np.uint64(len(t))):
            counts[np.uint64(places[i])] = 0
        counts[size], usual = 0, 2 * (len(t) - 1) / size
        surprise[k] = (most - 1) * (logs[most - 1] - log_usual - 1) + usual
