"""A process that runs one call at a time, so that a hang or a crash is known to be that call's.

It is a fresh interpreter, not a `multiprocessing` child, since Dask's workers may not have those. It writes
nothing to disk and ends when its parent does, so one left over from a killed run can do no harm.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from effpost.core.errors import InputError
from effpost.core.memory import is_out_of_memory

_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_START_TIMEOUT = 1800.0  # seconds; the first start on a machine compiles the kernels
_STARTS = 3


class CallFailed(Exception):
    """The call raised, hung, or killed its process. The message says which."""


class _Died(CallFailed):
    pass


class Worker:
    """Runs picklable calls in a process of its own, which is started when needed and replaced when lost.

    Parameters
    ----------
    prepare : callable
        Run first in every new process, outside any time-out.
    """

    def __init__(self, prepare: Callable[[], Any]) -> None:
        self._prepare = prepare
        self._process: subprocess.Popen[bytes] | None = None
        self._closed, self._lock = False, threading.Lock()

    def call(self, function: Callable[[], Any], timeout: float) -> Any:
        """``function()``, within `timeout` seconds.

        Raises
        ------
        CallFailed
        ChildProcessError
            If no process can be started, which is not the call's fault.
        """
        # A process can be killed from outside, so a call is blamed only if it brings down a fresh one too.
        with suppress(_Died):
            return self._exchange(self._ready(), function, timeout)
        return self._exchange(self._ready(), function, timeout)

    def close(self) -> None:
        """End the process for good, from any thread."""
        with self._lock:
            self._closed, process = True, self._process
        if process is not None:
            self._discard(process)

    def _ready(self) -> subprocess.Popen[bytes]:
        cause = None
        for _ in range(_STARTS):
            with self._lock:
                if self._closed:
                    raise ChildProcessError("the run was stopped")
                if self._process is not None:
                    return self._process
                self._process = process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ
                    | dict.fromkeys(_ONE_THREAD, "1")
                    | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                    # Ctrl-C is the parent's to handle. POSIX heeds only the first, Windows only the second.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            try:
                self._exchange(process, self._prepare, _START_TIMEOUT)
                return process
            except CallFailed as error:
                cause = error
                self._discard(process)
        raise ChildProcessError(f"a worker could not start: {cause}")

    def _exchange(self, process: subprocess.Popen[bytes], function: Callable[[], Any], timeout: float) -> Any:
        assert process.stdin and process.stdout
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            process.kill()

        request = pickle.dumps(function)
        timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            value, fault = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            code = self._discard(process)
            if expired.is_set():
                raise CallFailed(
                    f"it timed out after {timeout:g} s; check its files, or raise --timeout"
                ) from None
            raise _Died(f"it killed its worker ({_cause_of_death(code)})") from None
        finally:
            timer.cancel()
        if fault is not None:
            raise CallFailed(fault)
        return value

    def _discard(self, process: subprocess.Popen[bytes]) -> int:
        with self._lock:
            if self._process is process:
                self._process = None
        process.kill()
        code = process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return code


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    return f"signal {-code}, {signal.strsignal(-code)}" + ("; it may be out of memory" if code == -9 else "")


def one_line(error: Exception) -> str:
    """An error in one line. Bad input explains itself; anything else is named by its type."""
    if is_out_of_memory(error):
        return "it ran out of memory; use fewer --workers, or ask for more memory"
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def serve() -> None:
    """The worker's side: answer calls from standard input until it closes."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    # On Windows, importing numpy or scipy inspects standard input, and hangs while a thread waits to read it
    # (numpy's issue 24290). So the calls come through a copy, and standard input is left empty.
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(calls))
        finally:
            os._exit(0)  # the parent is gone, and the call in hand may never return

    threading.Thread(target=listen, daemon=True).start()
    while True:
        request = requests.get()
        try:
            answer = pickle.dumps((pickle.loads(request)(), None))
        except Exception as error:
            answer = pickle.dumps((None, one_line(error)))
        try:
            answers.write(answer)
            answers.flush()
        except OSError:
            os._exit(0)
