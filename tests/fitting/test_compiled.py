"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import effpost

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
    assert len(list(install.rglob("*.nbi"))) == 6  # one for each kernel: the outdated ones are gone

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
