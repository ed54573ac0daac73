"""How the kernels are compiled, and how their cache is kept fresh and whole.

numba renews a cache when the kernel's own file changes, but not when a kernel that it calls does, or a
constant that it reads. So each is cached in a folder named for everything that its machine code holds.
"""

from __future__ import annotations

import logging
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from effpost.core import clock
from effpost.core.kernel_cache import cache_folder, first_to_fill
from effpost.core.linking import PART, WHOLE

Function = TypeVar("Function", bound=Callable[..., Any])
_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}  # no kernel is called from C


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        jit: Any = partial(numba.njit, function, **_ALWAYS, **options)
        kernel = jit(pipeline_class=WHOLE)
        if kernel is not function:  # which it is under NUMBA_DISABLE_JIT
            _cache_on_first_use(kernel)
            kernel.__class__ = _Kernel
            kernel.as_part = cache(partial(jit, pipeline_class=PART, no_cpython_wrapper=True))
        return kernel

    return decorate


class _Kernel(CPUDispatcher):
    """A kernel that other kernels see as its twin, which is compiled as a part of them."""

    as_part: Callable[[], Any]

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.as_part())


def _cache_on_first_use(kernel: Any) -> None:
    """Choose the cache when a signature is first needed, since only then is all that it calls defined.

    Were numba ever to bypass ``compile``, kernels would go uncached, never stale.
    """
    compile_or_load = kernel.compile

    def compile_with_cache(signature: Any) -> Any:
        with clock.paused(), global_compiler_lock:
            if signature in kernel.signatures:
                return compile_or_load(signature)
            folder = cache_folder(kernel, signature)
            if folder is None:
                _say_compiling("There is no folder in which to keep them; set NUMBA_CACHE_DIR to one.")
                return compile_or_load(signature)
            with first_to_fill(folder) as empty:
                if empty:
                    _say_compiling("They are kept for later runs.")
                return through(folder, signature)

    def through(folder: Path, signature: Any) -> Any:
        _cache_in(folder, kernel)
        try:
            return compile_or_load(signature)
        except (NumbaError, MemoryError):
            raise
        except Exception:
            # Unpickling a damaged file can raise anything. If a full disk failed the save, the kernel is
            # compiled by now, and the second call only returns it.
            shutil.rmtree(folder, ignore_errors=True)
            return compile_or_load(signature)

    kernel.compile = compile_with_cache


@cache
def _say_compiling(afterwards: str) -> None:
    logging.getLogger("effpost").warning(
        "effpost is compiling the kernels that this run needs, which can take a minute. %s", afterwards
    )


def _cache_in(folder: Path, kernel: Any) -> None:
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        with suppress(RuntimeError):  # numba's word for having nowhere to write
            kernel.enable_caching()
    finally:
        config.CACHE_DIR = usual
    with suppress(AttributeError):  # a numba that is laid out otherwise loads in its own, slower way
        kernel._cache.load_overload = partial(_load_only, kernel._cache.load_overload)


def _load_only(load: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Load machine code without first importing all that numba can compile, which takes a third of a second.

    Machine code needs only numba's runtime. The compiler does those imports itself, if it is ever called.
    """
    context.refresh = partial(rtsys.initialize, context)
    try:
        return load(signature, context)
    finally:
        vars(context).pop("refresh", None)


compiled = _compiler()
# Reordering sums lets loops vectorise. So do unsigned indices, which need no test for wrapping round.
vectorised = _compiler(fastmath={"reassoc", "contract"})
# These may not allocate, which spares them counting references to their arrays.
lean = _compiler(_nrt=False)
inlined = _compiler(_nrt=False, forceinline=True)
finite = _compiler(_nrt=False, fastmath=True)  # vectorised too; only for code that meets no NaN or infinity
