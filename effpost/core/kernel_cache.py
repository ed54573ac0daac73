"""Where a compiled kernel is cached: in a folder whose name changes whenever its machine code would."""

from __future__ import annotations

import hashlib
import os
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from effpost.core.arrays import Floats

DIGEST_LENGTH = 12  # hexadecimal digits; short, since Windows limits a path to 260 characters
PATIENCE = 120.0  # seconds to wait for another process; the slowest kernel takes about 15


def cache_folder(kernel: Any, signature: Any) -> Path | None:
    """The folder for a kernel with these argument types, or None if none can be written.

    The folders of its earlier versions are removed.
    """
    root = _writable_root()
    if root is None:
        return None
    code = kernel.py_func.__code__
    which = _digest(code.co_filename, code.co_qualname, sys.implementation.cache_tag, str(signature))
    version = _digest(*_all_built_in(kernel), *_field_names(signature))
    folder = root / f"{which}-{version}"
    if not folder.is_dir():
        for outdated in root.glob(f"{which}-*"):
            if outdated != folder:  # another process may just have made it
                shutil.rmtree(outdated, ignore_errors=True)
    return folder


@contextmanager
def first_to_fill(folder: Path) -> Iterator[bool]:
    """Whether a kernel is yet to be compiled. If another process is at it, wait for that one instead.

    The lock only saves time. Where there is none to be had, as on Windows, each process compiles.
    """

    def empty() -> bool:
        return not any(folder.glob("*/*.nbc"))

    with ExitStack() as stack:
        if empty() and sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                lock = stack.enter_context(open(folder.parent / f"{folder.name[:DIGEST_LENGTH]}.lock", "ab"))
                deadline = time.monotonic() + PATIENCE
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.05)
        yield empty()


def cached_table(name: str, version: str, build: Callable[[], Floats]) -> Floats:
    """``build()``, kept beside the kernels for as long as `version` stays the same."""
    root = _writable_root()
    if root is None:
        return build()
    path = root / f"{name}-{_digest(version)}.npz"
    # A damaged file can raise anything, and fails the archive's checksum if nothing else.
    with suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        return np.array(stored["table"])
    table = build()
    with suppress(OSError), tempfile.TemporaryDirectory(dir=root) as scratch:
        np.savez(written := Path(scratch) / path.name, table=table)
        written.replace(path)
    return table


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:DIGEST_LENGTH]


def _all_built_in(kernel: Any) -> Iterator[str]:
    """A digest of a kernel, and of each that it calls, however indirectly."""
    reached = [kernel]
    for each in reached:
        digest, called = _own_digest(each)
        reached += [other for other in called if other not in reached]
        yield digest


@cache
def _own_digest(kernel: Any) -> tuple[str, tuple[Any, ...]]:
    """A digest of a kernel's code, options and constants, and the kernels that it calls."""
    function, called = kernel.py_func, dict[Any, None]()
    names, package = sorted(_names_used(function.__code__)), function.__module__.partition(".")[0]
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    parts = [function.__code__, function.__defaults__, enclosed, tuple(sorted(kernel.targetoptions.items()))]
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        # Other packages' modules gain attributes as they are used, so only our own are searched.
        ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package
        parts.append(tuple(vars(value).get(name) for name in names) if ours else value)
    return _digest(*_ingredients(tuple(parts), called)), tuple(called)


def _ingredients(value: Any, called: dict[Any, None]) -> Iterator[str]:
    """What numba builds in of a value, as text that is alike in every process. Kernels join `called`."""
    if is_jitted(value):
        called[value] = None
        yield value.py_func.__qualname__
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()}{value.co_names}{value.co_varnames}"
        yield from _ingredients(value.co_consts, called)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple):
        yield f"{len(value)}{getattr(value, '_fields', '')}"
        for item in value:
            yield from _ingredients(item, called)
    elif isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, type) and issubclass(value, tuple):
        yield f"{getattr(value, '_fields', '')}{getattr(value, '_field_defaults', '')}"
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | numba.types.Type):
        yield repr(value)
    else:
        yield getattr(value, "__name__", type(value).__name__)


def _names_used(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_used(c) for c in code.co_consts if isinstance(c, CodeType)))


def _field_names(argument_types: Any) -> Iterator[str]:
    """The fields of the named tuples among these types. numba's own key overlooks a change in their order."""
    members: Any = argument_types
    if isinstance(argument_types, tuple | numba.types.BaseTuple):
        yield from getattr(argument_types, "fields", ())
        for member in members:
            yield from _field_names(member)


@cache
def _writable_root() -> Path | None:
    places: tuple[Callable[[], Path | None], ...] = (_chosen, _beside_package, _in_home, _in_temporary)
    for place in places:
        with suppress(OSError, RuntimeError, KeyError):  # the last two: a user without a home folder
            if folder := place():
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _chosen() -> Path | None:
    chosen = vars(numba.config)["CACHE_DIR"]
    return Path(chosen).absolute() / "effpost" if chosen else None


def _beside_package() -> Path:
    return Path(__file__).parent / "__pycache__" / "kernels"


def _in_home() -> Path | None:
    from platformdirs import user_cache_path

    folder = user_cache_path("effpost-kernels", appauthor=False)
    return folder if folder.is_absolute() else None  # it starts with "~" if there is no home


def _in_temporary() -> Path | None:
    """A folder that only this user can write, since what is cached there gets run."""
    if sys.platform == "win32":  # where each user has a temporary folder of their own
        return Path(tempfile.gettempdir()) / "effpost-kernels"
    folder = Path(tempfile.gettempdir()) / f"effpost-kernels-{os.getuid()}"
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    found = folder.lstat()
    private = found.st_uid == os.getuid() and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if private and stat.S_ISDIR(found.st_mode) else None
