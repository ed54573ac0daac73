"""What stands in for a slow import gives what the library gives, and leaves the library whole."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special

from effpost.core.special import chdtrc, pdtrc
from samplers.arviz_bridge import arviz
from samplers.chains import bulk_ess_and_rhat, ess_of_mean, ess_of_tails
from samplers.special import ndtri

SCRIPT = """
import sys
import effpost.core.fitting.fit, effpost.output.folder, samplers.backends.ensemble
from samplers.special import ndtr
assert not {"arviz", "batman", "scipy.stats"} & set(sys.modules)
import emcee, scipy.special
with scipy.special.errstate(all="raise"):
    assert ndtr(1.3) == scipy.special.ndtr(1.3)
sampler = emcee.EnsembleSampler(8, 1, lambda x: -x[0] ** 2, moves=emcee.moves.KDEMove())
sampler.run_mcmc([[i / 8] for i in range(8)], 2)
"""


def test_slow_libraries_are_left_out_and_still_work_afterwards():
    import effpost.core.likelihood.shape_table  # noqa: F401  (which caches batman's table)

    subprocess.run([sys.executable, "-c", SCRIPT], check=True)


@given(st.floats(1e-200, 1) | st.sampled_from([0.0, 0.5, 1 - 1e-16]))
def test_normal_quantiles_are_scipys(level):
    assert ndtri(np.array([level]))[0] == pytest.approx(special.ndtri(level), rel=1e-9, abs=1e-9)


@given(st.integers(1, 300), st.floats(0, 500))
def test_tail_probabilities_are_scipys(count, x):
    assert chdtrc(count, x) == pytest.approx(special.chdtrc(count, x), rel=1e-9, abs=1e-300)
    assert pdtrc(count, x) == pytest.approx(special.pdtrc(count, x), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(("length", "memory", "drift"), [(401, 0.7, 0), (60, 0.95, 0), (200, 0.1, 0.3)])
def test_chain_diagnostics_are_arvizs(length, memory, drift):
    noise = np.random.default_rng(0).normal(size=(12, length))
    draws = np.round(signal.lfilter([1], [1, -memory], noise) + drift * np.arange(12)[:, None], 1)  # ties
    found = [ess_of_mean(draws), ess_of_tails(draws), *bulk_ess_and_rhat(draws)]
    sizes = [
        arviz.ess(draws, method="mean"),
        arviz.ess(draws, method="tail", prob=(0.05, 0.95)),
        arviz.ess(draws, method="bulk"),
    ]
    assert found == pytest.approx([*map(float, sizes), float(arviz.rhat(draws))], rel=0.01)
