"""Keep what the stars of a catalogue have in common, such as the terms of a bank."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_MOST_BYTES = 2**16  # Larger arrays are of many bands, whose weights differ for each star.


def remembered(function: F) -> F:
    """`functools.lru_cache` that takes arrays too. Results must not be changed."""

    @functools.lru_cache(8)
    def of_keys(*keys: Any) -> Any:
        return function(*(_array(*key) if type(key) is tuple else key for key in keys))

    @functools.wraps(function)
    def of_arrays(*given: Any) -> Any:
        if any(type(x) is np.ndarray and x.nbytes > _MOST_BYTES for x in given):
            return function(*given)
        keys = [
            (x.tobytes(), x.dtype, x.shape) if type(x) is np.ndarray else x for x in given
        ]
        return of_keys(*keys)

    return cast(F, of_arrays)


def _array(data: bytes, dtype: Any, shape: tuple[int, ...]) -> Any:
    return np.frombuffer(data, dtype).reshape(shape).copy()
