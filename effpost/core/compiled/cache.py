"""The folder in which machine code and tables are kept between runs."""

from __future__ import annotations

import hashlib
import marshal
import os
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled.identity import digest
from effpost.core.compiled.machine import MachineCode

PATIENCE = 60.0  # seconds to wait for another process; the slowest kernel takes about 5
_CHECKSUM = hashlib.sha256().digest_size  # bytes, with which every file starts


def read_code(name: str) -> MachineCode | None:
    """The machine code kept under this name, unless it is missing or damaged."""
    return MachineCode(*marshal.loads(kept)) if (kept := _read(name)) else None


def write_code(name: str, code: MachineCode) -> None:
    """Keep machine code, if there is room."""
    _write(name, marshal.dumps(tuple(code)))


def cached_table(name: str, version: str, build: Callable[[], Floats]) -> Floats:
    """``build()``, kept beside the kernels for as long as `version` stays the same."""
    name = f"{name}-{digest(version)}"
    if kept := _read(name):
        return np.load(BytesIO(kept))
    np.save(file := BytesIO(), table := build())
    _write(name, file.getvalue())
    return table


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Wait while another process compiles this code.

    The lock only saves time. Where there is none to be had, as on Windows, each process compiles.
    """
    with ExitStack() as stack:
        if (root := folder()) and sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                lock = stack.enter_context(open(root / f"{name.partition('-')[0]}.lock", "ab"))
                deadline = time.monotonic() + PATIENCE
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.05)
        yield


def _read(name: str) -> bytes | None:
    with suppress(OSError):
        if root := folder():
            whole = (root / name).read_bytes()
            if whole[:_CHECKSUM] == hashlib.sha256(kept := whole[_CHECKSUM:]).digest():
                return kept
    return None


def _write(name: str, content: bytes) -> None:
    """Put a file named ``which-version`` in place of every other version."""
    if root := folder():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=root) as scratch:
            (written := Path(scratch) / name).write_bytes(hashlib.sha256(content).digest() + content)
            written.replace(root / name)
            for other in root.glob(f"{name.partition('-')[0]}-*"):
                if other.name != name:
                    other.unlink()


@cache
def folder() -> Path | None:
    """The first of the usual places that can be written, if any can."""
    places: tuple[Callable[[], Path | None], ...] = (_chosen, _beside_package, _in_home, _in_temporary)
    for place in places:
        with suppress(OSError, RuntimeError, KeyError):  # the last two: a user without a home folder
            if found := place():
                found.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=found).close()
                return found
    return None


def _chosen() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen).absolute() / "effpost" if chosen else None


def _beside_package() -> Path:
    return Path(__file__).parent / "__pycache__" / "kernels"


def _in_home() -> Path | None:
    from platformdirs import user_cache_path

    path = user_cache_path("effpost-kernels", appauthor=False)
    return path if path.is_absolute() else None  # it starts with "~" if there is no home


def _in_temporary() -> Path | None:
    """A folder that only this user can write, since what is cached there gets run."""
    if sys.platform == "win32":  # where each user has a temporary folder of their own
        return Path(tempfile.gettempdir()) / "effpost-kernels"
    path = Path(tempfile.gettempdir()) / f"effpost-kernels-{os.getuid()}"
    path.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    found = path.lstat()
    private = found.st_uid == os.getuid() and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return path if private and stat.S_ISDIR(found.st_mode) else None
