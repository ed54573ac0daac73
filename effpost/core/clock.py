"""Clocks that stand still while code is compiled or loaded, so that a first fit is timed like any other."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _LeftOut(threading.local):
    wall = cpu = 0.0


_LEFT_OUT = _LeftOut()


def wall() -> float:
    """`time.perf_counter`, less this thread's pauses. Seconds."""
    return time.perf_counter() - _LEFT_OUT.wall


def cpu() -> float:
    """`time.thread_time`, less this thread's pauses. Seconds."""
    return time.thread_time() - _LEFT_OUT.cpu


@contextmanager
def paused() -> Iterator[None]:
    """Leave what is done inside off both clocks. Pauses may nest."""
    before = wall(), cpu()
    try:
        yield
    finally:
        _LEFT_OUT.wall, _LEFT_OUT.cpu = time.perf_counter() - before[0], time.thread_time() - before[1]
