"""How the kernels are compiled, and how their cache is kept fresh and whole.

numba renews a cache when the kernel's own file changes, but not when a kernel that it calls does, or a
constant that it reads. So each is cached in a folder named for everything that its machine code holds.
"""

from __future__ import annotations

import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.errors import NumbaError

from effpost.core.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_REDIRECTING = threading.Lock()


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        kernel: Any = numba.njit(error_model="numpy", **options)(function)
        if kernel is not function:  # which it is under NUMBA_DISABLE_JIT
            _cache_on_first_use(kernel)
        return kernel

    return decorate


def _cache_on_first_use(kernel: Any) -> None:
    """Choose the cache when a signature is first needed, since only then is all that it calls defined.

    Were numba ever to bypass ``compile``, kernels would go uncached, never stale.
    """
    compile_or_load = kernel.compile

    def compile_with_cache(signature: Any) -> Any:
        folder = None if signature in kernel.signatures else cache_folder(kernel, signature)
        if folder is None:
            return compile_or_load(signature)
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


def _cache_in(folder: Path, kernel: Any) -> None:
    config: Any = numba.config
    with _REDIRECTING:
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # numba's word for having nowhere to write
                kernel.enable_caching()
        finally:
            config.CACHE_DIR = usual


compiled = _compiler()
# Reordering sums lets loops vectorise. So do unsigned indices, which need no test for wrapping round.
vectorised = _compiler(fastmath={"reassoc", "contract"})
# These may not allocate, which spares them counting references to their arrays.
lean = _compiler(_nrt=False)
inlined = _compiler(_nrt=False, forceinline=True)
finite = _compiler(_nrt=False, fastmath=True)  # vectorised too; only for code that meets no NaN or infinity
