"""Blocks against dense covariance algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from noise.test_fold_against_dense import CADENCE, assert_close, dense_covariance, random_process

from effpost import Ephemeris, LightCurve
from effpost.core.cells import averaging_matrix
from effpost.core.fold.blocks import Blocks
from effpost.core.noise.model import known_noise


def star(seed, order):
    rng = np.random.default_rng(seed)
    keep = rng.random(400) > 0.1
    curve = LightCurve(
        CADENCE * np.flatnonzero(keep), 1 + 1e-3 * rng.normal(size=keep.sum()), exposure=CADENCE
    )
    process = random_process(rng, order)
    noise = known_noise(curve, Ephemeris(period=2.3, epoch=0.7, duration=2), autoregression=process)
    return curve, Blocks.of(noise, "V"), np.linalg.inv(dense_covariance(process, 400)[np.ix_(keep, keep)])


def bump(phase, exposure):
    return np.maximum(1 - (phase / 0.05) ** 2, 0)


@given(st.integers(0, 10**6), st.integers(0, 20), st.floats(0.2, 2))
def test_blocks_cut_at_any_times_hold_the_precision_matrix(seed, order, offset):
    curve, blocks, precision = star(seed, order)
    blocks, y = blocks.cut(offset + np.array([0, 1.7, 4.1, 30]), 0.2037), precision @ (1 - curve.flux)
    overlap, norm = blocks.match(blocks.observe(bump, np.full((1, 4), 0.03)))
    assert [(block.band, block.transit) for block in blocks] == [("V", 0), ("V", 1), ("V", 2)]
    assert overlap[0, 3] == norm[0, 3] == 0
    for block in blocks:
        rows = np.flatnonzero(abs(curve.time - blocks.midtime[block.transit]) < 0.2037 + CADENCE / 2)
        assert_close(block.y, y[rows])
        assert_close(block.M, precision[np.ix_(rows, rows)])
        h = bump(block.phase - 0.03, block.exposure)
        np.testing.assert_allclose(
            [overlap[0, block.transit], norm[0, block.transit]], [h @ block.y, h @ block.M @ h], rtol=1e-6
        )


def test_the_fold_is_the_sum_of_the_blocks():
    _, blocks, _ = star(0, 6)
    step, size = 0.005, 40
    A = [
        averaging_matrix(-0.1, step, size, b.phase - b.exposure / 2, b.phase + b.exposure / 2) for b in blocks
    ]
    y, M = blocks.sum(step, size)
    assert_close(y, sum(a.T @ block.y for a, block in zip(A, blocks, strict=True)))
    assert_close(M, sum(a.T @ block.M @ a for a, block in zip(A, blocks, strict=True)))
    model = np.hanning(size) * 1e-3
    assert_close(blocks.less(model, step).sum(step, size)[0], y - M @ model)
