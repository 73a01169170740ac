"""Sixteen float32 values as one Numba value, which LLVM keeps in any processor's vector registers.

Numba vectorises loops by itself, but won't keep several running sums in registers. Its cache
doesn't notice an edit here: touch `loops.py` too.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_intrinsic: Callable[..., Callable[..., Any]] = intrinsic
"""Callers leave out the first argument."""


class _Lanes(types.Type):
    """`+`, `-` and `*` work lane by lane, with other lanes or with a number on the right."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = cgutils.unpack_tuple(builder, values[1])
    item = cgutils.get_item_pointer(context, builder, signature.args[0], array, index)
    return builder.bitcast(item, _VECTOR.as_pointer())


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The values from `index` on, along the last axis of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _LANES(array, types.UniTuple(types.intp, len(index))), emit


@_intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.UniTuple(types.intp, len(index)), lanes), emit


@_intrinsic
def zeros(typing: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR(None)


def _define(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _LANES if a == _LANES else None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, values[0], _spread(context, builder, values[1], signature.args[1]))

    for right in (_Lanes, types.Number):
        lower_builtin(function, _Lanes, right)(lower)


def at_least(lanes: Any, limit: float) -> Any:
    """For compiled code only. NaN stays NaN."""


def at_most(lanes: Any, limit: float) -> Any:
    """Likewise."""


_FUSE = ("contract",)
for _add in (operator.add, operator.iadd):
    _define(_add, lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_define(operator.sub, lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_define(operator.mul, lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_define(at_least, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), b, a))
_define(at_most, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), b, a))
