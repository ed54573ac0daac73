"""Functions that numba writes straight into a kernel, in LLVM's language, by the names that kernels use."""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from effpost.core.compiled.lanes import LANES

_VECTOR, _DOUBLE_BYTES = ir.VectorType(ir.DoubleType(), LANES), 8


def _extreme(beats: str) -> Any:
    """Python's `min` or `max` of numbers. numba would compile a function for each mix of types."""

    def typed(typing: Any, *given: Any) -> Any:
        common = typing.unify_types(*map(types.unliteral, given))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            best, *others = (
                context.cast(builder, builder.extract_value(arguments[0], i), kind, common)
                for i, kind in enumerate(given)
            )
            if isinstance(common, types.Float):
                compare = builder.fcmp_ordered
            else:
                compare = builder.icmp_signed if common.signed else builder.icmp_unsigned
            for value in others:
                best = builder.select(compare(beats, value, best), value, best)
            return best

        if isinstance(common, types.Float | types.Integer):
            return common(types.StarArgTuple.from_types(given)), generate
        return None

    return intrinsic(typed)


@intrinsic
def _whole(typing: Any, given: Any) -> Any:
    """Python's `int`, likewise."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], given, types.int64)

    return types.int64(given), generate


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def _zero_lanes(typing: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR(None)


@intrinsic
def _lanes_at(typing: Any, table: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=_DOUBLE_BYTES)

    return (_LANES(table, types.intp, types.intp), generate) if _holds_lanes(table) else None


@intrinsic
def _put_lanes(typing: Any, table: Any, row: Any, column: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, table, *arguments[:3]), align=_DOUBLE_BYTES)
        return context.get_dummy_value()

    usable = _holds_lanes(table) and table.mutable
    return (types.none(table, types.intp, types.intp, _LANES), generate) if usable else None


def _holds_lanes(table: Any) -> bool:
    return isinstance(table, types.Array) and (table.dtype, table.ndim, table.layout) == (
        types.float64,
        2,
        "C",
    )


def _address(context: Any, builder: Any, kind: Any, table: Any, row: Any, column: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    first = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _add_operator(instruction: str, *operators: Any) -> None:
    def typed(first: Any, second: Any) -> Any:
        return _LANES if {first, second} in ({_LANES}, {_LANES, types.float64}) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_as_vector(builder, value) for value in arguments))

    for each in operators:
        type_callable(each)(lambda context: typed)
        for pair in ((_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)):
            lower_builtin(each, *pair)(generate)


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


_add_operator("fadd", operator.add, operator.iadd)
_add_operator("fsub", operator.sub)
_add_operator("fmul", operator.mul, operator.imul)

INTRINSICS = {
    "min": _extreme("<"),
    "max": _extreme(">"),
    "int": _whole,
    "zero_lanes": _zero_lanes,
    "lanes_at": _lanes_at,
    "put_lanes": _put_lanes,
}
