"""How the loops are compiled, and the lanes that they compute with.

Lanes are sixteen values as one Numba value, which LLVM keeps in any processor's vector registers.
Numba vectorises loops by itself, but won't keep several running sums in registers.

Lanes from a complex array are dual numbers: the imaginary part is a derivative, and follows the
chain rule. So the loops that give a gradient also give its derivative in any one direction.
"""

import operator
import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ZERO = _VECTOR(None)
_FREEDOM = (("contract",), ("contract", "reassoc"))
"""LLVM may fuse a product with a sum, and in a derivative also reorder sums so that it can."""
_intrinsic: Callable[..., Callable[..., Any]] = intrinsic
"""Callers leave out the first argument."""

Parts = list[ir.Value]
"""The values, and perhaps their derivatives."""


_CPU = cpu_target.target_context.codegen().magic_tuple()
"""The processor that Numba compiles for: its system, name and features."""
_CACHE_KEY = zlib.crc32(repr(_CPU).encode() + Path(__file__).read_bytes())
"""It goes into the names of a loop's cached files. Numba watches only the loop's own source, and
writes without a lock, so nodes of two kinds that shared a file could run each other's code."""


def compiled(*signatures: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on import, so that no live decision waits. Keep the result on disk if possible."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        function.__qualname__ += f"_{_CACHE_KEY:08x}"
        try:
            return njit([*signatures], fastmath={"contract"}, cache=True)(function)
        except Exception:  # a fault that isn't the cache's comes again
            uncached = njit([*signatures], fastmath={"contract"})(function)
            _warn_once()
            return uncached

    return decorate


@cache
def _warn_once() -> None:
    """Compiling makes Python forget the warnings that it has shown."""
    warnings.warn(
        "Numba's cache is damaged or cannot be written, so each start compiles anew. "
        "Set NUMBA_CACHE_DIR to an empty folder.",
        stacklevel=1,
    )


class _Lanes(types.Type):
    """`+`, `-` and `*` work lane by lane, with other lanes or with a number on the right."""

    def __init__(self, dtype: types.Number) -> None:
        self.parts = {types.float32: 1, types.complex64: 2}[dtype]
        super().__init__(f"lanes of {dtype}")


@register_model(_Lanes)
def _model(manager: Any, kind: _Lanes) -> Any:
    return models.PrimitiveModel(manager, kind, ir.ArrayType(_VECTOR, kind.parts))


def _pick(code: Any, vectors: Parts, places: Any) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(places))(list(places))
    return code.shuffle_vector(vectors[0], vectors[-1], mask)


def _address(context: Any, code: Any, signature: Any, values: Any) -> Any:
    kind, index = signature.args[0], cgutils.unpack_tuple(code, values[1])
    array = context.make_array(kind)(context, code, values[0])
    stored = ir.VectorType(ir.FloatType(), LANES * _Lanes(kind.dtype).parts)
    return code.bitcast(
        cgutils.get_item_pointer(context, code, kind, array, index), stored.as_pointer()
    )


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The values from `index` on, along the last axis of a contiguous array."""
    kind = _Lanes(array.dtype)

    def emit(context: Any, code: Any, signature: Any, values: Any) -> Any:
        stored, n = code.load(_address(context, code, signature, values), align=4), kind.parts
        return cgutils.pack_array(
            code, [_pick(code, [stored], range(k, LANES * n, n)) for k in range(n)]
        )

    return kind(array, types.UniTuple(types.intp, len(index))), emit


@_intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, code: Any, signature: Any, values: Any) -> None:
        places = [lane + LANES * k for lane in range(LANES) for k in range(lanes.parts)]
        stored = _pick(code, cgutils.unpack_tuple(code, values[2]), places)
        code.store(stored, _address(context, code, signature, values), align=4)

    return types.void(array, types.UniTuple(types.intp, len(index)), lanes), emit


@_intrinsic
def zeros(typing: Any, like: Any) -> Any:
    kind = _Lanes(like.dtype)
    return kind(like), lambda _, code, *__: cgutils.pack_array(code, [_ZERO] * kind.parts)


@_intrinsic
def several(typing: Any, value: Any, like: Any) -> Any:
    """A tuple of `value`, one for each sum of `like`'s lanes that the registers can keep going."""
    count = 8 if like.dtype == types.float32 and "+avx512f" in _CPU[2] else 4

    def emit(context: Any, code: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(code, [values[0]] * count)

    return types.UniTuple(value, count)(value, like), emit


@_intrinsic
def add_products(typing: Any, sums: Any, lanes: Any, factors: Any) -> Any:
    """sums[k] + lanes · factors[k], for each k of the two tuples."""

    def emit(context: Any, code: Any, signature: Any, values: Any) -> Any:
        totals, left, rights = (cgutils.unpack_tuple(code, value) for value in values)
        added = []
        for total, right in zip(totals, rights, strict=True):
            product = _product(code, left, _parts(context, code, right, factors.dtype))
            parts = _sum(code.fadd, cgutils.unpack_tuple(code, total), product)
            added.append(cgutils.pack_array(code, parts))
        return cgutils.pack_array(code, added)

    return sums(sums, lanes, factors), emit


def at_least(lanes: Any, limit: float) -> Any:
    """For compiled code only. NaN stays NaN."""


def at_most(lanes: Any, limit: float) -> Any:
    """Likewise."""


def _parts(context: Any, code: Any, value: Any, kind: Any) -> Parts:
    if isinstance(kind, _Lanes):
        return list(cgutils.unpack_tuple(code, value))
    if kind == types.complex64:
        numbers = cgutils.unpack_tuple(code, value, 2)
    else:
        numbers = [context.cast(code, value, kind, types.float32)]
    firsts = [code.insert_element(_ZERO, number, ir.IntType(32)(0)) for number in numbers]
    return [_pick(code, [first], [0] * LANES) for first in firsts]


def _define(function: Callable[..., Any], emit: Callable[[Any, Parts, Parts], Parts]) -> None:
    def lower(context: Any, code: Any, signature: Any, values: Any) -> Any:
        both = (_parts(context, code, *pair) for pair in zip(values, signature.args, strict=True))
        return cgutils.pack_array(code, emit(code, *both))

    type_callable(function)(lambda _: lambda a, b: a if isinstance(a, _Lanes) else None)
    for right in (_Lanes, types.Number):
        lower_builtin(function, _Lanes, right)(lower)


def _sum(operation: Any, a: Parts, b: Parts) -> Parts:
    both = zip(a, b, _FREEDOM, strict=False)
    return [operation(x, y, flags=flags) for x, y, flags in both] + a[len(b) :]


def _product(code: Any, a: Parts, b: Parts) -> Parts:
    parts = [code.fmul(x, b[0], flags=flags) for x, flags in zip(a, _FREEDOM, strict=False)]
    if len(b) > 1:
        parts[1] = code.fadd(parts[1], code.fmul(a[0], b[1], flags=_FREEDOM[1]), flags=_FREEDOM[1])
    return parts


def _limit(code: Any, beyond: str, a: Parts, limit: Parts) -> Parts:
    cut = code.fcmp_ordered(beyond, a[0], limit[0])
    return [code.select(cut, new, old) for old, new in zip(a, [limit[0], _ZERO], strict=False)]


_define(operator.add, lambda code, a, b: _sum(code.fadd, a, b))
_define(operator.iadd, lambda code, a, b: _sum(code.fadd, a, b))
_define(operator.sub, lambda code, a, b: _sum(code.fsub, a, b))
_define(operator.mul, _product)
_define(at_least, lambda code, a, b: _limit(code, "<", a, b))
_define(at_most, lambda code, a, b: _limit(code, ">=", a, b))
