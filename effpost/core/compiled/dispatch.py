"""From a call of a kernel to its machine code for those arguments: in memory, in the cache, or compiled."""

from __future__ import annotations

import logging
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from effpost.core import clock
from effpost.core.compiled import cache as stored
from effpost.core.compiled.arguments import Kinds, kinds_of, signature_of
from effpost.core.compiled.identity import Source, identify
from effpost.core.compiled.machine import load

Entry = Callable[[tuple[Any, ...]], Any]
_LOCK = threading.RLock()
_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")  # numba's own switch, for debugging


class Kernel(Source):
    """It keeps the machine code for each kind of call so far."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], shared: bool) -> None:
        super().__init__(function, options, shared)
        self._entries: dict[Kinds, Entry] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds = kinds_of(arguments)
        entry = self._entries.get(kinds)
        if entry is None:
            with clock.paused(), _LOCK:
                entry = self._entries[kinds] = _entry(self, signature_of(kinds))
        if (answer := entry(arguments)) is arguments:
            name = self.function.__name__
            raise RuntimeError(f"the kernel {name} failed; run it with NUMBA_DISABLE_JIT=1 to see why")
        return answer


@cache
def _entry(kernel: Kernel, signature: Kinds) -> Entry:
    if _INTERPRETED:
        return lambda arguments: kernel.function(*arguments)
    name = identify(kernel, signature)
    if code := stored.read_code(name):
        return load(code)
    with stored.turn_to_compile(name):
        code = stored.read_code(name)
        if code is None:
            _say_compiling()
            try:
                from effpost.core.compiled.translation import machine_code

                code = machine_code(kernel, signature)
            except (ImportError, AttributeError, TypeError):
                return _by_numba_alone(kernel)
            stored.write_code(name, code)
    return load(code)


def _by_numba_alone(kernel: Kernel) -> Entry:
    """The same results from numba's public interface, for a numba that is laid out in an unknown way."""
    from effpost.core.compiled.twins import twin

    _warn("With this version of numba they cannot be kept, so every run compiles them; update effpost.")
    function = twin(kernel)
    return lambda arguments: function(*arguments)


def _say_compiling() -> None:
    afterwards = (
        "They are kept for later runs."
        if stored.folder()
        else "There is no folder in which to keep them; set NUMBA_CACHE_DIR to one."
    )
    _warn(f"effpost is compiling the kernels that this run needs, which takes some seconds. {afterwards}")


@cache
def _warn(text: str) -> None:
    """Once in a process."""
    logging.getLogger("effpost").warning(text)
