"""Kernels: functions that numba compiles once, and that later runs load without importing numba.

A kernel takes numbers, arrays and tuples of those. It returns nothing, a number or a plain tuple of numbers.
It cannot allocate, so its caller passes the arrays that it fills or works in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

from effpost.core.compiled.dispatch import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


class _Decorator(Protocol):
    def __call__(self, function: Function, /) -> Function: ...


def _compiler(shared: bool = False, **options: Any) -> _Decorator:
    return cast(_Decorator, lambda function: Kernel(function, options, shared))


compiled = _compiler()
inlined = _compiler(forceinline=True)
# Reordering sums lets loops vectorise. So do unsigned indices, which need no test for wrapping round.
vectorised = _compiler(fastmath={"reassoc", "contract"})
finite = _compiler(fastmath=True)  # vectorised too; only for code that meets no NaN or infinity
# A kernel is built into each that calls it. These large ones are compiled once, for all their callers.
shared, shared_finite = _compiler(shared=True), _compiler(shared=True, fastmath=True)
