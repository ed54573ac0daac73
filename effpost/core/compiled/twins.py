"""Each kernel as numba sees it. This uses only numba's public interface."""

from __future__ import annotations

from contextvars import ContextVar
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, typeof_impl

from effpost.core.compiled.identity import Source

# Without its runtime numba allocates nothing, and counts no references to arrays.
_ALWAYS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
PIPELINE: ContextVar[type | None] = ContextVar("pipeline", default=None)
"""The compiler of the twins, if it is not numba's own. Python cannot call the twins that it makes."""


def twin(kernel: Source) -> Any:
    """numba's dispatcher for a kernel, under the present `PIPELINE`."""
    return _twin(kernel, PIPELINE.get())


@cache
def _twin(kernel: Source, pipeline: type | None) -> Any:
    source = kernel.function
    names = source.__globals__ | _BUILT_INS
    function = FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)
    function.shared = kernel.shared  # type: ignore[attr-defined]
    own = {"pipeline_class": pipeline, "no_cpython_wrapper": True} if pipeline else {}
    return numba.njit(function, **_ALWAYS, **kernel.options, **own)


@typeof_impl.register(Source)
def _type_of_kernel(kernel: Source, context: Any) -> Any:
    return numba.typeof(twin(kernel))


def _extreme(beats: str) -> Any:
    """Python's `min` or `max` of numbers, in line. numba would compile a function for each mix of types."""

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
    return types.int64(given), lambda context, builder, _, values: context.cast(
        builder, *values, given, types.int64
    )


_BUILT_INS = {"min": _extreme("<"), "max": _extreme(">"), "int": _whole}
