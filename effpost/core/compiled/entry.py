"""The function through which Python enters a kernel, in LLVM's language. It needs only Python's C API."""

from __future__ import annotations

from typing import Any, Literal

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from effpost.core.compiled.arguments import ArrayKind, TupleKind

_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}
_BYTE, _SIZE = ir.IntType(8), cgutils.intp_t
# How NumPy's PyArrayObject starts: Python's header, then data, nd, dimensions and strides.
_ARRAY = ir.LiteralStructType(
    [ir.ArrayType(_BYTE, object.__basicsize__), _BYTE.as_pointer(), ir.IntType(32), *[_SIZE.as_pointer()] * 2]
)
_DATA, _SHAPE, _STRIDES = 1, 3, 4


def numba_type(kind: Any) -> Any:
    """The type of a member of a signature."""
    if isinstance(kind, ArrayKind):
        layout: Literal["A", "C"] = "C" if kind.contiguous else "A"
        dtype = numba.from_dtype(kind.dtype)
        return types.Array(dtype, kind.ndim, layout, readonly=not kind.writeable, aligned=kind.aligned)
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types([numba_type(member) for member in kind.members], kind.cls)
    return _NUMBERS[kind]


def entry_module(compiled: Any, name: str) -> ir.Module:
    """A module whose function `name` calls what numba `compiled`. `machine.load` says how it is used."""
    context, signature = compiled.target_context, compiled.signature
    module, any_object = context.create_module(name), context.get_argument_type(types.pyobject)
    entry = ir.Function(module, ir.FunctionType(any_object, [any_object]), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    python = _Converter(context, builder)
    arguments = python.members(entry.args[0], signature.args)
    with builder.if_then(python.api.c_api_error(), likely=False):  # an integer was too large
        builder.ret(any_object(None))
    kernel = context.declare_function(module, compiled.fndesc)
    status, answer = context.call_conv.call_function(
        builder, kernel, signature.return_type, signature.args, arguments
    )
    with builder.if_then(status.is_error, likely=False):
        python.api.incref(entry.args[0])
        builder.ret(entry.args[0])
    builder.ret(python.packed(answer, signature.return_type))
    return module


class _Converter:
    """Writes the conversions between Python's objects and numba's values."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self._builder, self.api = context, builder, context.get_python_api(builder)

    def members(self, held: Any, kinds: Any) -> list[Any]:
        return [self._unpacked(self.api.tuple_getitem(held, i), kind) for i, kind in enumerate(kinds)]

    def packed(self, value: Any, kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            held = self.api.tuple_new(len(kind))
            members: Any = kind  # numba's stubs do not say that it can be iterated
            for i, member in enumerate(members):
                self.api.tuple_setitem(held, i, self.packed(self._builder.extract_value(value, i), member))
            return held
        if isinstance(kind, types.Number | types.Boolean | types.NoneType):
            return self.api.from_native_value(types.unliteral(kind), value)
        raise ValueError(f"a kernel returns numbers or nothing, not {kind}")

    def _unpacked(self, held: Any, kind: Any) -> Any:
        if isinstance(kind, types.Array):
            return self._array(held, kind)
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(self._builder, kind, self.members(held, kind))
        if kind == types.boolean:
            return cgutils.is_not_null(self._builder, self.api.object_istrue(held))
        return self.api.long_as_longlong(held) if kind == types.int64 else self.api.float_as_double(held)

    def _array(self, held: Any, kind: Any) -> Any:
        builder, context = self._builder, self._context
        fields = builder.bitcast(held, _ARRAY.as_pointer())
        data, shape, strides = (
            builder.load(cgutils.gep_inbounds(builder, fields, 0, i)) for i in (_DATA, _SHAPE, _STRIDES)
        )
        shape, strides = (
            [builder.load(cgutils.gep_inbounds(builder, row, axis)) for axis in range(kind.ndim)]
            for row in (shape, strides)
        )
        array = context.make_array(kind)(context, builder)
        itemsize = _SIZE(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.bitcast(data, array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None
        )
        return array._getvalue()
