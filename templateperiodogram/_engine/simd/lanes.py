"""Vector types for numba, so that a kernel reads like scalar code.

A `Lanes` value is `WIDTH` real numbers, complex numbers or booleans, usually one
for each frequency of a *tile*. Operators act on all lanes at once and broadcast
scalars. LLVM maps them to whatever vector registers the processor has.

`load` gives lanes in single precision, which are twice as quick. They mix with
scalars and with each other, and `widen` makes them double.

`Rows` is a view of an array whose items are `Lanes`: the array's shape is
``(n, WIDTH)`` if they are real, and ``(n, 2, WIDTH)`` if complex. A real array may be
several times as wide, and then each of its rows is several items.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from . import interpreted
from .interpreted import WIDTH

Lanes: TypeAlias = Any
Rows: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_SHORT_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FUSE = ("contract",)  # Fused multiply-adds, but none of the rest of fast-math.


def allocate(*shape: int, zeros: bool = False) -> NDArray[np.float64]:
    """An array of shape ``(*shape, WIDTH)``, aligned to cache lines."""
    size = math.prod(shape) * WIDTH
    buffer = (np.zeros if zeros else np.empty)(size + 8)
    start = -buffer.__array_interface__["data"][0] % 64 // 8
    return buffer[start : start + size].reshape(*shape, WIDTH)


class _Type(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(f"templateperiodogram.{name}")


_REAL, _COMPLEX, _MASK = _Type("real"), _Type("complex"), _Type("mask")
_SINGLE = _Type("single")
_REAL_ROWS, _COMPLEX_ROWS = _Type("real_rows"), _Type("complex_rows")
_ITEM = {_REAL_ROWS: _REAL, _COMPLEX_ROWS: _COMPLEX}
_LAYOUT = {
    _REAL: _VECTOR,
    _SINGLE: _SHORT_VECTOR,
    _COMPLEX: _PAIR,
    _MASK: ir.VectorType(ir.IntType(1), WIDTH),
    _REAL_ROWS: _VECTOR.as_pointer(),
    _COMPLEX_ROWS: _PAIR.as_pointer(),
}


@register_model(_Type)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Type) -> None:
        super().__init__(manager, numba_type, _LAYOUT[numba_type])


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, vector, indices)


def _unpack(context: Any, builder: Any, value: Any, kind: Any, real: Any = _REAL) -> Any:
    """An operand as one IR value, or as a (real, imaginary) pair of them."""

    def broadcast(scalar: Any) -> Any:
        empty = ir.Constant(_LAYOUT[real], ir.Undefined)
        first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * WIDTH)

    if kind == _COMPLEX:
        return tuple(builder.extract_value(value, i) for i in (0, 1))
    if isinstance(kind, types.Complex):
        return tuple(broadcast(builder.extract_value(value, i)) for i in (0, 1))
    if isinstance(kind, types.Number):
        precision = types.float32 if real == _SINGLE else types.float64
        return broadcast(context.cast(builder, value, kind, precision))
    return value


def _pack(builder: Any, value: Any) -> Any:
    return cgutils.pack_array(builder, value) if isinstance(value, tuple) else value


def _typed(function: Any, result: Callable[..., Any], arity: int) -> None:
    """Tell numba that `function` returns ``result(*argument types)``."""
    # numba reads the typer's signature, so each arity has its own.
    typers = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        3: lambda a, b, c: result(a, b, c),
    }
    type_callable(function)(lambda context: typers[arity])


def _define(function: Any, arity: int, result: Any, emit: Callable[..., Any]) -> Any:
    """Make `function` an operation on lanes, built by ``emit(builder, *operands)``.

    With `result` None, it is complex or single if any operand is, and real otherwise.
    """
    named = function.__module__ == __name__

    def result_type(*kinds: Any) -> Any:
        ours = [kind in (_REAL, _SINGLE, _COMPLEX, _MASK) for kind in kinds]
        if not (named or any(ours)):
            return None
        if _SINGLE in kinds and result is None:
            return _SINGLE
        is_complex = any(k == _COMPLEX or isinstance(k, types.Complex) for k in kinds)
        return result or (_COMPLEX if is_complex else _REAL)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        real = _SINGLE if _SINGLE in (*signature.args, result) else _REAL
        operands = [_unpack(context, builder, *pair, real) for pair in pairs]
        return _pack(builder, emit(builder, *operands))

    _typed(function, result_type, arity)
    lower_builtin(function, *[types.Any if named else _Type] * arity)(lower)
    if arity == 2 and not named:
        lower_builtin(function, _Type, types.Number)(lower)
        lower_builtin(function, types.Number, _Type)(lower)
    return function


def _named(name: str, arity: int, result: Any, emit: Callable[..., Any]) -> Any:
    def function(*operands: Any) -> Any:
        return interpreted.OPERATIONS[name](*operands)

    function.__name__ = function.__qualname__ = name
    return _define(function, arity, result, emit)


def _partwise(instruction: str) -> Callable[..., Any]:
    """Apply an instruction to each part of a complex left operand."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        if not isinstance(a, tuple):
            return getattr(builder, instruction)(a, b, flags=_FUSE)
        parts = b if isinstance(b, tuple) else (b, b)
        return emit(builder, a[0], parts[0]), emit(builder, a[1], parts[1])

    return emit


_add, _subtract, _scale, _divide = map(_partwise, ("fadd", "fsub", "fmul", "fdiv"))


def _multiply(builder: Any, a: Any, b: Any) -> Any:
    if not isinstance(b, tuple):
        return _scale(builder, a, b)
    if not isinstance(a, tuple):
        return _scale(builder, b, a)
    (rr, ir_), (ri, ii) = _scale(builder, a, b[0]), _scale(builder, a, b[1])
    return _subtract(builder, rr, ii), _add(builder, ri, ir_)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        size = 64 if a.type == _VECTOR else 32
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(a.type, [a.type]),
            f"llvm.{name}.v{WIDTH}f{size}",
        )
        return builder.call(function, [a])

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choose(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_compare(symbol)(builder, a, b), a, b)


def _across(combine: Callable[..., Any]) -> Callable[..., Any]:
    """Reduce the lanes to one double, by halves."""

    def emit(builder: Any, a: Any) -> Any:
        while (n := a.type.count // 2) > 0:
            halves = [list(range(n)), list(range(n, 2 * n))]
            a = combine(builder, *(_shuffle(builder, a, half) for half in halves))
        return builder.fpext(builder.extract_element(a, ir.IntType(32)(0)), ir.DoubleType())

    return emit


def _exponent(builder: Any, a: Any) -> Any:
    # The exponent's bits become the last bits of 2**52, which needs no conversion.
    field = builder.lshr(builder.bitcast(a, _INTEGERS), _INTEGERS([52] * WIDTH))
    field = builder.or_(field, _INTEGERS([0x433 << 52] * WIDTH))
    return builder.fsub(builder.bitcast(field, _VECTOR), _VECTOR([2.0**52 + 1023] * WIDTH))


def _power_of_two(builder: Any, n: Any) -> Any:
    field = builder.bitcast(builder.fadd(n, _VECTOR([2.0**52 + 1023] * WIDTH)), _INTEGERS)
    return builder.bitcast(builder.shl(field, _INTEGERS([52] * WIDTH)), _VECTOR)


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


for _operator, _emit in {
    operator.add: _add,
    operator.iadd: _add,
    operator.sub: _subtract,
    operator.isub: _subtract,
    operator.mul: _multiply,
    operator.imul: _multiply,
    operator.truediv: _divide,
}.items():
    _define(_operator, 2, None, _emit)
_define(operator.lt, 2, _MASK, _compare("<"))
_define(operator.le, 2, _MASK, _compare("<="))
_define(operator.gt, 2, _MASK, _compare(">"))
_define(operator.ge, 2, _MASK, _compare(">="))
_define(operator.and_, 2, _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, 2, _MASK, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, 1, _MASK, lambda builder, a: builder.not_(a))
_define(operator.neg, 1, _REAL, lambda builder, a: builder.fneg(a))
_define(abs, 1, _REAL, _llvm("fabs"))

splat = _named("splat", 1, None, lambda builder, a: a)
real = _named("real", 1, _REAL, lambda builder, z: z[0])
imag = _named("imag", 1, _REAL, lambda builder, z: z[1])
conj = _named("conj", 1, _COMPLEX, lambda builder, z: (z[0], builder.fneg(z[1])))
join = _named("join", 2, _COMPLEX, lambda builder, re, im: (re, im))
sqrt = _named("sqrt", 1, None, _llvm("sqrt"))
rint = _named("rint", 1, _REAL, _llvm("rint"))
where = _named("where", 3, _REAL, lambda builder, mask, a, b: builder.select(mask, a, b))
single = _named("single", 1, _SINGLE, lambda builder, a: a)
widen = _named("widen", 1, _REAL, lambda builder, a: builder.fpext(a, _VECTOR))
narrow = _named("narrow", 1, _SINGLE, lambda builder, a: builder.fptrunc(a, _SHORT_VECTOR))
# The floor of the logarithm to base 2, and 2**n for a whole n. Neither checks its range.
exponent = _named("exponent", 1, _REAL, _exponent)
power_of_two = _named("power_of_two", 1, _REAL, _power_of_two)
# Both return their second operand if either is NaN.
maximum = _named("maximum", 2, None, _choose(">"))
minimum = _named("minimum", 2, None, _choose("<"))
# Across lanes: a mask as an integer, the largest value, the sum, each lane's
# right-hand neighbour, and the ramp a, a + 1, a + 2, ...
bits = _named("bits", 1, types.int64, _bits)
largest = _named("largest", 1, types.float64, _across(_choose(">")))
total = _named("total", 1, types.float64, _across(_add))
successor = _named(
    "successor",
    1,
    _REAL,
    lambda builder, a: _shuffle(builder, a, [*range(1, WIDTH), WIDTH - 1]),
)
ramp = _named(
    "ramp",
    1,
    _REAL,
    lambda builder, a: builder.fadd(a, _VECTOR([float(i) for i in range(WIDTH)])),
)


def rows(array: NDArray[np.float64]) -> Rows:
    """View a C-contiguous array as `Rows`. Indices are not checked."""
    return interpreted.Rows(array)


@lower_builtin(rows, types.Array)
def _lower_rows(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(array.data, _LAYOUT[signature.return_type])


def _address(builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(values[0], [values[1]], inbounds=True)


@lower_builtin(operator.getitem, _Type, types.Integer)
def _lower_get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(builder, signature, values), align=8)


@lower_builtin(operator.setitem, _Type, types.Integer, types.Any)
def _lower_set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    item = _pack(builder, _unpack(context, builder, values[2], signature.args[2]))
    builder.store(item, _address(builder, signature, values), align=8)
    return context.get_dummy_value()


_typed(rows, lambda array: {2: _REAL_ROWS, 3: _COMPLEX_ROWS}[array.ndim], 1)
_typed(operator.getitem, lambda view, index: _ITEM.get(view), 2)
_typed(operator.setitem, lambda view, i, item: types.none if view in _ITEM else None, 3)


def load(array: NDArray[np.float32], start: int) -> Lanes:
    """The `WIDTH` values from `start` on, counted through a C-contiguous array."""
    return interpreted.vector(array.reshape(-1)[start : start + WIDTH])


def store(array: NDArray[np.float32], start: int, values: Lanes) -> None:
    """The reverse of `load`. Neither checks its index."""
    array.reshape(-1)[start : start + WIDTH] = values


def _short_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [start]), _SHORT_VECTOR.as_pointer())


@lower_builtin(load, types.Array, types.Integer)
def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_short_address(context, builder, signature, values), align=4)


@lower_builtin(store, types.Array, types.Integer, _Type)
def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _short_address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


_typed(load, lambda array, start: _SINGLE if array.dtype == types.float32 else None, 2)
_typed(store, lambda array, start, values: types.none if values == _SINGLE else None, 3)
