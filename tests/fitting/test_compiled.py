"""Compiled kernels: what they take and give, and their cache."""

import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import effpost
from effpost.core import clock
from effpost.core.compiled import cache, compiled, finite, shared

HEAD = "from effpost.core.compiled import compiled, shared\n"
SOURCES = {
    "numbers": "from collections import namedtuple\nSCALE = 1\nPair = namedtuple('Pair', 'a b')\n",
    "inner": f"{HEAD}@shared\ndef inner():\n    return 1\n",
    "kernels": f"""{HEAD}from toy import inner
from toy.numbers import SCALE
@compiled
def calls():
    return later()
@compiled
def later():
    return inner.inner()
@compiled
def reads():
    return SCALE
@compiled
def unpacks(pair):
    return pair.a
@compiled
def alone():
    return 7
""",
}
SCRIPT = """
import sys
from effpost.core.compiled import cache
from toy.kernels import *
from toy.numbers import Pair
made, write = [], cache.write_code
cache.write_code = lambda name, code: (made.append(name.partition("_")[0]), write(name, code))
print(calls(), reads(), unpacks(Pair(a=3, b=4)), alone())
print(*made, *{"numba"} & set(sys.modules))
"""
ALL = "calls reads unpacks alone numba"
Inner = namedtuple("Inner", "weights flag")


@shared
def weighted(values, weights):
    total = 0.0
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            total += values[i, j] * weights[j]
    return total


@compiled
def mixed(values, inner, count, out):
    out[count] = weighted(values, inner.weights)
    return count + 1, (not inner.flag, out[count])


@compiled
def extremes(x, y, n):
    return min(x, y), max(x, y, n), max(n, -3), int(n / 2)


@compiled
def stepped(step):
    return len(range(0, 5, step))


@compiled
def is_nan(x):
    return x != x


@finite
def careless(x):
    return is_nan(x)


@compiled
def careful(x):
    return is_nan(x)


GRID = np.arange(24.0).reshape(4, 6)


@pytest.mark.parametrize(
    "values", [GRID, GRID[::-2, 1::2], GRID.astype(np.int32), np.broadcast_to(GRID[0], (3, 6)), GRID[:0]]
)
def test_a_kernel_reads_any_layout_and_writes_in_place(values):
    weights, out = np.linspace(1, 2, values.shape[1]), np.zeros(3)
    expected = pytest.approx((values @ weights).sum())
    before = sys.getrefcount(weights), sys.getrefcount(out)
    assert mixed(values, Inner(weights, np.True_), np.int64(1), out) == (2, (False, expected))
    assert out.tolist() == [0, expected, 0]
    assert (sys.getrefcount(weights), sys.getrefcount(out)) == before


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(), st.floats(), st.integers(-(10**6), 10**6))
def test_min_max_and_int_are_pythons(x, y, n):
    np.testing.assert_array_equal(extremes(x, y, n), extremes.function(x, y, n))


def test_a_helper_does_not_take_on_the_fast_maths_of_its_first_caller():
    assert not careless(1.0)
    assert careful(np.nan)


def test_what_machine_code_would_misread_is_refused():
    with pytest.raises(TypeError, match="byte order"):
        weighted(GRID.astype(GRID.dtype.newbyteorder()), GRID[0])
    with pytest.raises(TypeError, match="not list"):
        weighted(GRID, [1.0] * 6)
    with pytest.raises(OverflowError):
        stepped(2**70)
    with pytest.raises(RuntimeError, match="stepped failed"):
        stepped(0)
    assert stepped(2) == 3


@pytest.fixture
def install(tmp_path):
    """A copy of the package, and toy kernels beside it."""
    shutil.copytree(Path(effpost.__file__).parent, tmp_path / "effpost", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path


def run(install, **variables):
    """The kernels' values in a new process, and the names of those compiled, then numba's if imported."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=install, env=inherited | variables, text=True).splitlines()


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_recompiles_only_what_depends_on_it_and_a_damaged_file_is_made_again(install):
    assert run(install) == ["1 1 3 7", ALL]
    edit(install / "toy/inner.py", "return 1", "return 2")
    edit(install / "toy/numbers.py", "SCALE = 1", "SCALE = 5")
    edit(install / "toy/numbers.py", "'a b'", "'b a'")
    edit(install / "effpost/core/errors.py", "class", "# A remark.\nclass")
    assert run(install) == ["2 5 3 7", "calls reads unpacks numba"]

    (cut,), (changed,) = (list(install.rglob(pattern)) for pattern in ("calls_*-*", "reads_*-*"))
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 2])
    changed.write_bytes(changed.read_bytes()[:-9] + b"?" + changed.read_bytes()[-8:])
    assert run(install) == ["2 5 3 7", "calls reads numba"]
    assert run(install) == ["2 5 3 7", ""]


def test_a_numba_that_is_laid_out_otherwise_gives_the_same_answers(install):
    edit(install / "effpost/core/compiled/translation.py", "codegen.JITCodeLibrary", "codegen.Renamed")
    assert run(install) == ["1 1 3 7", "numba"]


@pytest.mark.skipif(sys.platform == "win32", reason="the home folder is not taken from HOME there")
def test_a_read_only_install_without_a_home_folder_still_caches(install):
    # A file in the way stops even the superuser, whom permissions would not.
    for blocked in ("toy/__pycache__", "effpost/core/compiled/__pycache__", "home"):
        (install / blocked).touch()
    (install / "scratch").mkdir()
    places = {"HOME": str(install / "home"), "TMPDIR": str(install / "scratch")}
    assert [run(install, **places) for _ in range(2)] == [["1 1 3 7", ALL], ["1 1 3 7", ""]]

    # Code is never loaded from a folder that others can write.
    next((install / "scratch").iterdir()).chmod(0o777)
    assert run(install, **places) == ["1 1 3 7", ALL]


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
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)

    def table(version, value):
        return cache.cached_table("toy", version, lambda: np.full(99, value))[50]

    assert [table("a", 1.0), table("a", 2.0)] == [1, 1]
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes().replace(np.float64(1).tobytes(), np.float64(7).tobytes()))
    assert [table("a", 3.0), table("b", 4.0)] == [3, 4]
