"""Keep a second run out of a folder, on file systems with locks and on those without."""

from __future__ import annotations

import errno
import json
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from effpost.core.errors import InputError

LOCK_FILE, CLAIM_FILE = ".lock", ".claim"
HEARTBEAT = 5.0  # seconds between a run's signs of life
ABANDONED_AFTER = 120.0  # seconds without one; twice the time for which NFS caches a file's age by default
_HELD = (errno.EAGAIN, errno.EACCES)  # by another process, in POSIX's words and in Windows's


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Hold the folder until the block ends or the process dies.

    Raises
    ------
    InputError
        If another run holds it.
    """
    with (folder / LOCK_FILE).open("ab") as file:
        try:
            _lock(file)
            locked = True
        except OSError as error:
            if error.errno in _HELD:
                raise InputError(
                    f"another run is using {folder}; wait for it, or give another --out"
                ) from None
            locked = False  # Lustre without flock, NFS without its lock daemon, many FUSE mounts
        if locked:
            yield
        else:
            with _claim(folder):
                yield


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def _claim(folder: Path) -> Iterator[None]:
    """A file that names its owner, who keeps touching it. A killed run leaves one that soon goes stale."""
    path, ended = folder / CLAIM_FILE, threading.Event()
    if _is_abandoned(path):
        path.unlink(missing_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            json.dump({"host": socket.gethostname(), "process": os.getpid()}, file)
    except FileExistsError:
        raise InputError(
            f"another run is using {folder}; wait for it, or give another --out. If it was killed, try again "
            f"in {ABANDONED_AFTER:g} s or delete {path}"
        ) from None

    def beat() -> None:
        while not ended.wait(HEARTBEAT):
            with suppress(OSError):
                os.utime(path)

    try:
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        ended.set()
        path.unlink(missing_ok=True)


def _is_abandoned(claim: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        clock = claim.with_name(LOCK_FILE)  # the file server's, which may differ from this node's
        clock.touch()
        if clock.stat().st_mtime - claim.stat().st_mtime > ABANDONED_AFTER:
            return True
        owner = json.loads(claim.read_bytes())
        if os.name == "posix" and owner["host"] == socket.gethostname():
            try:
                os.kill(owner["process"], 0)  # sends nothing, but fails if there is no such process
            except ProcessLookupError:
                return True
    return False
