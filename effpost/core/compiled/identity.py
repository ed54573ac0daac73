"""A name for a kernel's machine code that changes whenever the code would.

It covers the kernels that it calls, however indirectly, and the constants that they read.
"""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from effpost.core.compiled.arguments import Kinds
from effpost.core.compiled.machine import describe_machine

DIGEST_LENGTH = 12  # hexadecimal digits; short, since Windows limits a path to 260 characters


class Source:
    """A kernel as written: a function, numba's options for it, and whether its callers share its code."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], shared: bool) -> None:
        update_wrapper(self, function)  # type: ignore[arg-type]  # its subclass is callable
        self.function, self.options, self.shared = function, options, shared


def identify(kernel: Source, signature: Kinds) -> str:
    """``which-version``. Code of the same `which` but another `version` is outdated."""
    code = kernel.function.__code__
    where = (code.co_filename, sys.implementation.cache_tag, describe_machine())
    which = digest(*where, code.co_qualname, repr(signature))
    return f"{code.co_name.strip('_')}_{which}-{digest(_compiler_version(), *_all_built_in(kernel))}"


def digest(*parts: str) -> str:
    """A short hash of these texts."""
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:DIGEST_LENGTH]


@cache
def _compiler_version() -> str:
    """This folder's own source, NumPy's major version, on which the layout of an array rests, and checks."""
    sources = (path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py")))
    return digest(*sources, np.__version__.partition(".")[0], os.environ.get("NUMBA_BOUNDSCHECK", ""))


def _all_built_in(kernel: Source) -> Iterator[str]:
    reached = [kernel]
    for each in reached:
        own, called = _own_digest(each)
        reached += [other for other in called if other not in reached]
        yield own


@cache
def _own_digest(kernel: Source) -> tuple[str, tuple[Source, ...]]:
    """A digest of a kernel's code, options and constants, and the kernels that it calls."""
    function, called = kernel.function, dict[Any, None]()
    names, package = sorted(_names_used(function.__code__)), function.__module__.partition(".")[0]
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    options = kernel.shared, *sorted(kernel.options.items())
    parts = [function.__code__, function.__defaults__, enclosed, options]
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        # Other packages' modules gain attributes as they are used, so only our own are searched.
        ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package
        parts.append(tuple(vars(value).get(name) for name in names) if ours else value)
    return digest(*_ingredients(tuple(parts), called)), tuple(called)


def _ingredients(value: Any, called: dict[Any, None]) -> Iterator[str]:
    """What numba builds in of a value, as text that is alike in every process. Kernels join `called`."""
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        yield repr(value)
    elif isinstance(value, tuple):
        yield f"{len(value)}{getattr(value, '_fields', '')}"
        for item in value:
            yield from _ingredients(item, called)
    elif isinstance(value, Source):
        called[value] = None
        yield value.function.__qualname__
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()}{value.co_names}{value.co_varnames}"
        yield from _ingredients(value.co_consts, called)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, type) and issubclass(value, tuple):
        yield f"{getattr(value, '_fields', '')}{getattr(value, '_field_defaults', '')}"
    else:
        yield getattr(value, "__name__", type(value).__name__)


def _names_used(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_used(c) for c in code.co_consts if isinstance(c, CodeType)))
