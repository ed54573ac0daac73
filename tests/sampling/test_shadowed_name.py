"""A user's own samplers.py does not break effpost, and without one there is a single set of classes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import samplers
from effpost.core import sampling

ROOT = Path(__file__).resolve().parents[2]
WRITE = """
import pickle, effpost
from effpost.core import sampling
effpost.fit, effpost.compare, effpost.reweight
class Bowl:
    names, bounds = ("x", "y"), [(-5, 5), (-5, 5)]
    def log_posterior(self, points):
        return -(points**2).sum(axis=1)
open("draws", "wb").write(pickle.dumps(sampling.run("importance", Bowl())))
import samplers
print(samplers.OWNER)
"""
READ = "import samplers, pickle; print(samplers.OWNER, pickle.load(open('draws', 'rb')).converged)"


def test_a_users_samplers_file_is_left_to_the_user(tmp_path):
    (tmp_path / "samplers.py").write_text("OWNER = 'user'\n")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
    said = [subprocess.check_output([sys.executable, "-c", script], **options) for script in (WRITE, READ)]
    assert said == ["user\n", "user True\n"]


@pytest.mark.parametrize("name", samplers.__all__)
def test_effpost_uses_the_public_package_s_own_objects(name):
    assert getattr(sampling, name) is getattr(samplers, name)
