"""Slips and accidents of a catalogue run. None may cost finished work."""

import errno
import json
import os
import queue
import shutil
import socket
import sqlite3
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest
from batch.survey import BATCH, STARS, done, summary, summary_bytes

import effpost
from effpost.batch import ledger, lock, pools, tasks
from effpost.batch.worker import Worker

TWO = (*BATCH, "--where", "name in ['c', 'd']")


def files_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.*") if path.suffix != ".sqlite"}


def test_a_wrong_folder_or_filter_leaves_the_summary_alone(survey, cli):
    cli(*TWO)
    before, first = files_of("run"), summary_bytes()
    Path("empty").mkdir()
    shutil.copytree(survey.file(STARS[0]).parent, "others")
    for flags, cause in (
        (("--light-curves", "empty"), "--light-curves"),
        (("--light-curves", "others", "--where", "period > 0"), "--light-curves"),
        (("--where", "period < 0"), "--where"),
    ):
        assert cause in cli(*TWO, *flags, code=2)
        assert files_of("run") == before

    shutil.copytree(survey.file(STARS[1]).parent, "some")
    assert cli(*TWO, "--light-curves", "some")["warning_codes"] == ["results_set_aside"]
    assert summary().status.tolist() == ["ok", "no_data"]
    assert done(cli(*TWO)) == (0, 2) and summary_bytes() == first


def test_a_damaged_ledger_is_made_again_from_the_results(survey, cli):
    cli(*TWO)
    first, path = summary_bytes(), Path("run/ledger.sqlite")
    whole = path.read_bytes()
    cut = [whole[:size] for size in (0, 50, 4096, len(whole) // 2, len(whole) - 100)]
    for damaged in (*cut, b"no database" * 99, whole.replace(b'"row"', b"\xff" * 5)):
        path.write_bytes(damaged)
        assert done(cli(*TWO)) == (0, 2) and summary_bytes() == first

    # What the result files say of their inputs is checked as the ledger's word would be.
    path.unlink()
    survey.write(survey.table().assign(rstar=[1, 1, 1, 1.1]))
    assert done(cli(*TWO)) == (1, 1)
    path.unlink()
    result = Path("run", summary().result_file["c"])
    result.write_bytes(result.read_bytes()[:-4000])
    assert done(cli(*TWO)) == (1, 1)


@pytest.fixture
def no_locks(monkeypatch):
    """A file system that answers as Lustre does when it is mounted without them."""
    fcntl, connect = pytest.importorskip("fcntl"), sqlite3.connect

    def refuse(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    def connect_unlocked(name, **options):
        if "nolock=1" not in str(name):
            raise sqlite3.OperationalError("disk I/O error")
        return connect(name, **options)

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(sqlite3, "connect", connect_unlocked)


def test_a_file_system_without_locks_is_used_by_one_run_at_a_time(survey, cli, no_locks):
    odd = "run #1?%20é"
    assert done(cli(*TWO, "--out", odd)) == (2, 0) and Path(odd, "ledger.sqlite").stat().st_size
    with lock.sole_use(Path(odd)):
        assert "another run is using" in cli(*TWO, "--out", odd, code=2)

    claim = Path(odd, lock.CLAIM_FILE)
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    claim.write_text(json.dumps({"host": "another node", "process": ended.pid}))
    assert "If it was killed" in cli(*TWO, "--out", odd, code=2)
    os.utime(claim, (0, claim.stat().st_mtime - 2 * lock.ABANDONED_AFTER))
    assert done(cli(*TWO, "--out", odd)) == (0, 2)
    claim.write_text(json.dumps({"host": socket.gethostname(), "process": ended.pid}))
    assert done(cli(*TWO, "--out", odd)) == (0, 2) and not claim.exists()


def test_a_living_run_keeps_its_claim_fresh(tmp_path, no_locks, monkeypatch):
    touched = queue.SimpleQueue()
    monkeypatch.setattr(lock, "HEARTBEAT", 0.001)
    monkeypatch.setattr(os, "utime", lambda path, *_: touched.put(path))
    with lock.sole_use(tmp_path):
        assert tmp_path / lock.CLAIM_FILE in [touched.get(timeout=300) for _ in range(3)]


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        ImportError("libscipy_openblas.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_running_out_of_memory_is_said_in_a_line(survey, cli, monkeypatch, error):
    def fail(*_, **__):
        raise error

    cli(*BATCH, "--where", "name == 'c'")
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "fit", fail)
        assert "out of memory; use fewer --workers" in cli(*TWO, code=1)["failures"][0]["message"]
    with monkeypatch.context() as patch:
        patch.setattr(ledger, "content_of", fail)
        assert "ran out of memory" in cli(*TWO, code=1)
    assert cli(*TWO)["kept"] >= 1 and effpost.load_result(Path("run", summary().result_file["d"]))


def test_no_thread_of_a_worker_waits_on_standard_input():
    """On Windows that would hang the import of numpy."""
    worker = Worker(int)
    try:
        assert os.path.samestat(worker.call(partial(os.fstat, 0), 300), os.stat(os.devnull))
    finally:
        worker.close()


def test_the_pool_never_waits_where_ctrl_c_cannot_reach_it_on_windows(monkeypatch):
    waited = threading.Event()

    class Watched(queue.Queue):
        def get(self, timeout=None):
            try:
                assert timeout is not None
                return super().get(timeout=0.001)
            finally:
                waited.set()

    monkeypatch.setattr(pools.Job, "run_on", lambda job, worker: [waited.wait(300)])
    with pools.open_pool(1, None, print) as pool:
        pool._finished = Watched()
        pool.submit(pools.Job((), int, 300), "label")
        assert pool.collect() == ("label", [True])
