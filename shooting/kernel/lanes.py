"""Lanes: one number at each of an element's eight stages, held in the processor's vector registers.

They add, multiply and divide like floats, and with floats. In an array, they are the last axis.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from shooting.kernel.gauss import STAGES

Lanes = Any

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, STAGES)
_ZEROS = ir.Constant(_VECTOR, [0.0] * STAGES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, STAGES), order))


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The arguments, with each number repeated across the lanes."""

    def repeated(kind: Any, value: Any) -> Any:
        number = context.cast(builder, value, kind, types.float64)
        return _shuffled(builder, builder.insert_element(_ZEROS, number, _INDEX(0)), [0] * STAGES)

    return [
        x if kind == _LANES else repeated(kind, x) for kind, x in zip(kinds, values, strict=True)
    ]


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: build(
        builder, *_vectors(context, builder, signature.args, values)
    )


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{STAGES}f64")
        return builder.call(function, [x])

    return call


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _folded(combine: Callable[..., Any]) -> Callable[..., Any]:
    def fold(builder: Any, x: Any) -> Any:
        for distance in (4, 2, 1):
            x = combine(builder, x, _shuffled(builder, x, [i ^ distance for i in range(STAGES)]))
        return builder.extract_element(x, _INDEX(0))

    return fold


def _define(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    lowering = _lowering(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(symbol, *kinds)(lowering)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of the lanes at an index: one for each axis but the last, or one number for all of them."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    indices = [(values[1], kinds[1])]
    if isinstance(kinds[1], types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True))
    offset = context.get_constant(types.intp, 0)
    for extent, (index, kind) in zip(
        cgutils.unpack_tuple(builder, array.shape), indices, strict=False
    ):
        offset = builder.add(
            builder.mul(offset, extent), context.cast(builder, index, kind, types.intp)
        )
    return builder.gep(
        builder.bitcast(array.data, _VECTOR.as_pointer()), [offset], source_etype=_VECTOR
    )


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(address, align=8, typ=_VECTOR)

    return _LANES(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = _vectors(context, builder, signature.args[2:], values[2:])
        builder.store(vector, _address(context, builder, signature.args, values), align=8)

    return types.none(array, index, x), generate


@intrinsic
def lane(_: Any, x: Any, index: Any) -> Any:
    return types.float64(x, types.int64), lambda c, builder, s, values: builder.extract_element(
        *values
    )


@intrinsic
def repeated(_: Any, x: Any) -> Any:
    return _LANES(x), _lowering(lambda builder, x: x)


@intrinsic
def where(_: Any, g: Any, above: Any, below: Any) -> Any:
    """`above` where g > 0, and `below` elsewhere."""
    choice = _lowering(
        lambda builder, g, *sides: builder.select(builder.fcmp_ordered(">", g, _ZEROS), *sides)
    )
    return _LANES(g, above, below), choice


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """`a` where either is NaN."""
    return _LANES(a, b), _lowering(_larger)


@intrinsic
def magnitude(_: Any, x: Any) -> Any:
    return _LANES(x), _lowering(_llvm("fabs"))


@intrinsic
def root(_: Any, x: Any) -> Any:
    return _LANES(x), _lowering(_llvm("sqrt"))


@intrinsic
def total(_: Any, x: Any) -> Any:
    return types.float64(x), _lowering(_folded(lambda builder, a, b: builder.fadd(a, b)))


@intrinsic
def greatest(_: Any, x: Any) -> Any:
    return types.float64(x), _lowering(_folded(_larger))
