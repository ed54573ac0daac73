"""Each kernel as numba sees it. This uses only numba's public interface."""

from __future__ import annotations

from contextvars import ContextVar
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba.extending import typeof_impl

from effpost.core.compiled.identity import Source
from effpost.core.compiled.intrinsics import INTRINSICS

# Without its runtime numba allocates nothing, and counts no references to arrays.
_ALWAYS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# numba would take these from whichever caller came first, so the code would depend on what had been run.
_UNLESS_GIVEN: dict[str, Any] = {"fastmath": False, "forceinline": False}
PIPELINE: ContextVar[type | None] = ContextVar("pipeline", default=None)
"""The compiler of the twins, if it is not numba's own. Python cannot call the twins that it makes."""


def twin(kernel: Source) -> Any:
    """numba's dispatcher for a kernel, under the present `PIPELINE`."""
    return _twin(kernel, PIPELINE.get())


@cache
def _twin(kernel: Source, pipeline: type | None) -> Any:
    source = kernel.function
    names = source.__globals__ | INTRINSICS
    function = FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)
    function.shared = kernel.shared  # type: ignore[attr-defined]
    own: dict[str, Any] = {"pipeline_class": pipeline, "no_cpython_wrapper": True} if pipeline else {}
    return numba.njit(function, **_ALWAYS, **_UNLESS_GIVEN | kernel.options, **own)


@typeof_impl.register(Source)
def _type_of_kernel(kernel: Source, context: Any) -> Any:
    return numba.typeof(twin(kernel))
