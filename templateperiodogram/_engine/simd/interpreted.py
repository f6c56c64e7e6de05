"""The operations of `lanes` in NumPy. They run in its place if NUMBA_DISABLE_JIT=1."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

WIDTH = 16


class Vector(np.ndarray):
    """Like a number, it is a value: ``a += b`` leaves other names for `a` alone."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__

    def __array_ufunc__(
        self, ufunc: Any, method: str, *operands: Any, **options: Any
    ) -> Any:
        # A scalar takes the precision of the lanes, as Python's own numbers do in NumPy.
        plain = (x.item() if x.ndim == 0 else x for x in map(np.asarray, operands))
        result = getattr(ufunc, method)(*plain, **options)
        return result.view(Vector) if result.ndim else result


def vector(values: Any, dtype: Any = None) -> Vector:
    return np.full(WIDTH, values, dtype).view(Vector)


class Rows:
    """Unlike the compiled view, it checks its indices."""

    def __init__(self, array: NDArray[np.float64]) -> None:
        self._array = array.reshape(-1, WIDTH) if array.ndim == 2 else array

    def __getitem__(self, index: int) -> Vector:
        row = self._array[index]
        return vector(row) if row.ndim == 1 else _join(*row)

    def __setitem__(self, index: int, item: Any) -> None:
        is_real = self._array.ndim == 2
        self._array[index] = item if is_real else (vector(item).real, vector(item).imag)


def _join(real: Any, imag: Any) -> Vector:
    z = vector(real, complex)
    z.imag = imag
    return z


OPERATIONS: dict[str, Callable[..., Any]] = {
    "splat": lambda a: vector(a, np.result_type(a, float)),
    "real": lambda z: vector(z.real),
    "imag": lambda z: vector(z.imag),
    "conj": np.conj,
    "join": _join,
    "sqrt": np.sqrt,
    "rint": np.rint,
    "where": lambda mask, a, b: vector(np.where(mask, a, b), float),
    "single": lambda a: vector(a, np.float32),
    "widen": lambda a: vector(a, float),
    "narrow": lambda a: vector(a, np.float32),
    "exponent": lambda a: vector(np.frexp(np.asarray(a))[1] - 1, float),
    "power_of_two": np.exp2,
    "maximum": lambda a, b: vector(np.where(a > b, a, b), (a + b).dtype),
    "minimum": lambda a, b: vector(np.where(a < b, a, b), (a + b).dtype),
    "bits": lambda mask: sum(1 << int(lane) for lane in np.flatnonzero(mask)),
    "largest": lambda a: np.float64(np.fmax.reduce(np.asarray(a))),
    "total": lambda a: np.float64(np.asarray(a).sum()),
    "successor": lambda a: a[[*range(1, WIDTH), WIDTH - 1]],
    "ramp": lambda a: vector(a + np.arange(WIDTH), float),
}
