"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import effpost
from effpost.core import clock, kernel_cache

HEAD = "from effpost.core.compiled import lean\n"
SOURCES = {
    "numbers": "from collections import namedtuple\nSCALE = 1\nPair = namedtuple('Pair', 'a b')\n",
    "inner": f"{HEAD}@lean\ndef inner():\n    return 1\n",
    "kernels": f"""{HEAD}from toy import inner
from toy.numbers import SCALE
@lean
def calls():
    return later()
@lean
def later():
    return inner.inner()
@lean
def reads():
    return SCALE
@lean
def unpacks(pair):
    return pair.a
@lean
def alone():
    return 7
""",
}
SCRIPT = """
from toy.kernels import *
from toy.numbers import Pair
print(calls(), reads(), unpacks(Pair(a=3, b=4)), alone())
print(*(k.__name__ for k in (calls, reads, unpacks, alone) if k.stats.cache_hits))
"""
ALL = "calls reads unpacks alone"


@pytest.fixture
def install(tmp_path):
    """A copy of the package, and toy kernels beside it."""
    shutil.copytree(Path(effpost.__file__).parent, tmp_path / "effpost", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path


def run(install, **variables):
    """The kernels' values in a new process, and the names of those that came from the cache."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=install, env=inherited | variables, text=True).splitlines()


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_recompiles_only_what_depends_on_it_and_a_cut_file_is_made_again(install):
    assert run(install) == ["1 1 3 7", ""]
    edit(install / "toy/inner.py", "return 1", "return 2")
    edit(install / "toy/numbers.py", "SCALE = 1", "SCALE = 5")
    edit(install / "toy/numbers.py", "'a b'", "'b a'")
    edit(install / "effpost/core/errors.py", "class", "# A remark.\nclass")
    assert run(install) == ["2 5 3 7", "alone"]
    assert len(list(install.rglob("*.nbi"))) == 4  # one for each that Python called, and none outdated

    for pattern in ("*calls*.nbi", "*reads*.nbc"):
        (path,) = install.rglob(pattern)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert run(install) == ["2 5 3 7", "unpacks alone"]
    assert run(install) == ["2 5 3 7", ALL]


@pytest.mark.skipif(sys.platform == "win32", reason="the home folder is not taken from HOME there")
def test_a_read_only_install_without_a_home_folder_still_caches(install):
    # A file in the way stops even the superuser, whom permissions would not.
    for blocked in ("toy/__pycache__", "effpost/core/__pycache__", "home"):
        (install / blocked).touch()
    (install / "scratch").mkdir()
    places = {"HOME": str(install / "home"), "TMPDIR": str(install / "scratch")}
    assert [run(install, **places) for _ in range(2)] == [["1 1 3 7", ""], ["1 1 3 7", ALL]]

    # Code is never loaded from a folder that others can write.
    next((install / "scratch").iterdir()).chmod(0o777)
    assert run(install, **places) == ["1 1 3 7", ""]


@pytest.mark.skipif(sys.platform == "win32", reason="there is no lock there")
def test_processes_that_start_together_compile_once_and_say_so(install):
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", "from toy.kernels import calls; assert calls() == 1"]
    both = [subprocess.Popen(command, cwd=install, env=inherited, stderr=subprocess.PIPE) for _ in range(2)]
    assert sorted(process.communicate()[1].count(b"is compiling") for process in both) == [0, 1]
    assert [process.returncode for process in both] == [0, 0]


def test_the_clocks_leave_out_pauses_even_nested(monkeypatch):
    now = [0.0]
    pretend = SimpleNamespace(perf_counter=lambda: now[0], thread_time=lambda: now[0] / 2)
    monkeypatch.setattr(clock, "time", pretend)
    monkeypatch.setattr(clock, "_LEFT_OUT", clock._LeftOut())
    with clock.paused():
        now[0] += 10
        with clock.paused():
            now[0] += 20
    now[0] += 4
    assert (clock.wall(), clock.cpu()) == (4, 2)


def test_a_table_is_built_again_only_if_outdated_or_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_writable_root", lambda: tmp_path)

    def table(version, value):
        return kernel_cache.cached_table("toy", version, lambda: np.full(99, value))[50]

    assert [table("a", 1.0), table("a", 2.0)] == [1, 1]
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes().replace(np.float64(1).tobytes(), np.float64(7).tobytes()))
    assert [table("a", 3.0), table("b", 4.0)] == [3, 4]
