"""Where the calls run: on local processes, or on those of a Dask cluster."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

from effpost.batch.worker import CallFailed, Worker, one_line
from effpost.core.errors import InputError
from effpost.version import __version__

Call = Callable[[], Any]
_CONNECT_TIMEOUT = 15  # seconds
_WAKE_EVERY = 0.25  # seconds. On Windows, Ctrl-C cannot break into a wait on a queue, only between two.
_on_this_thread = threading.local()


@dataclass(frozen=True)
class Job:
    """Calls for one worker, in order, each with `timeout` seconds. A worker runs `prepare` when it starts."""

    calls: Sequence[Call]
    prepare: Call
    timeout: float

    def run_on(self, worker: Worker) -> list[Any]:
        """What each call returned, or its `CallFailed`."""
        answers = []
        for call in self.calls:
            try:
                answers.append(worker.call(call, self.timeout))
            except CallFailed as error:
                answers.append(CallFailed(str(error)))
        return answers


class Pool(Protocol):
    """Takes jobs and gives back their answers as they finish."""

    def room(self) -> int:
        """How many jobs to keep in hand: enough that no worker waits, and few enough to keep memory flat."""

    def submit(self, job: Job, label: Any) -> None:
        """Start a job."""

    def collect(self) -> tuple[Any, list[Any]]:
        """Wait for any job, and return its label and answers."""


def available_cores() -> int:
    """The cores that this process may use, which under SLURM are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _LocalPool:
    def __init__(self, count: int) -> None:
        self._count, self._threads = count, ThreadPoolExecutor(count)
        self._workers: list[Worker] = []
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._own, self._lock, self._closed = threading.local(), threading.Lock(), False

    def room(self) -> int:
        return 2 * self._count

    def submit(self, job: Job, label: Any) -> None:
        self._threads.submit(self._run, job).add_done_callback(lambda done: self._finished.put((label, done)))

    def collect(self) -> tuple[Any, list[Any]]:
        while True:
            with suppress(queue.Empty):
                label, future = self._finished.get(timeout=_WAKE_EVERY)
                return label, future.result()

    def _run(self, job: Job) -> list[Any]:
        with self._lock:
            if self._closed:
                return []
            if not hasattr(self._own, "worker"):
                self._own.worker = Worker(job.prepare)
                self._workers.append(self._own.worker)
        return job.run_on(self._own.worker)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)


class _DaskPool:
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask; install it with pip install 'effpost[dask]'") from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler: cannot reach a Dask scheduler at {address} ({one_line(error)}); "
                "give the address that it printed, such as tcp://10.0.0.1:8786"
            ) from None
        self._finished = distributed.as_completed(loop=self._client.loop)
        self._labels: dict[Any, tuple[Any, int]] = {}
        self._threads, self._submitted = sum(self._client.nthreads().values()), 0
        if not self._threads:
            notify(f"The scheduler at {address} has no workers yet; the run waits for them.")

    def room(self) -> int:
        return 3 * self._threads + 8

    def submit(self, job: Job, label: Any) -> None:
        with self._connected():
            self._submitted += 1
            if self._submitted % self.room() == 0:  # workers come and go
                self._threads = sum(self._client.nthreads().values())
            future = self._client.submit(_run_on_dask, job, __version__, pure=False)
        self._labels[future.key] = label, len(job.calls)
        self._finished.add(future)

    def collect(self) -> tuple[Any, list[Any]]:
        from distributed import KilledWorker

        with self._connected():
            future = next(self._finished)
            label, count = self._labels.pop(future.key)
            try:
                return label, future.result()
            except KilledWorker:
                return label, [CallFailed("every Dask worker that took its star was lost")] * count

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise ConnectionError(f"the Dask cluster failed ({one_line(error)})") from None

    def close(self) -> None:
        self._client.close()


def _run_on_dask(job: Job, version: str) -> list[Any]:
    """Each of Dask's threads keeps a worker process, so a hang or a crash never takes Dask's own with it."""
    if version != __version__:
        raise ChildProcessError(f"a worker has effpost {__version__}, not {version}; install the same one")
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker(job.prepare)
    return job.run_on(_on_this_thread.worker)


@contextmanager
def open_pool(workers: int | None, scheduler: str | None, notify: Callable[[str], None]) -> Iterator[Pool]:
    """A pool on the Dask scheduler at this address, or else of `workers` local processes."""
    pool = _LocalPool(workers or available_cores()) if scheduler is None else _DaskPool(scheduler, notify)
    try:
        yield pool
    finally:
        pool.close()
