"""How often a search over periods makes a significant transit of noise.

python benchmarks/noise_searches.py DATA/starlight --count 400

The trials take turns between simulated and real stars, and between a wide error and a range of periods.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

import effpost
from effpost.validation.simulator.population import SUN

DAYS = 200  # of each light curve

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stars", type=Path)
    parser.add_argument("--count", type=int, default=400)
    given = parser.parse_args()
    stars = [effpost.read_light_curve(path) for path in sorted(given.stars.glob("*.csv.gz"))]
    trials, significant = Counter(), Counter()
    for number in range(given.count):
        rng, real, ranged = np.random.default_rng(number), number % 2, number // 2 % 2
        whole = (
            stars[number // 4 % len(stars)] if real else effpost.simulate(ror=0, red=2e-4, seed=number).curve
        )
        kept = abs(whole.time - rng.choice(whole.time)) < DAYS / 2
        curve = effpost.LightCurve(whole.time[kept], whole.flux[kept], segment=whole.segment[kept])
        period = rng.uniform(5, 30)
        search = {"period_range": (15, 300)} if ranged else {"period": (period, 0.02 * period)}
        ephemeris = effpost.Ephemeris(epoch=rng.choice(curve.time), duration=rng.uniform(3, 8), **search)
        kind = f"{'real' if real else 'simulated'} noise, {'15 to 300 d' if ranged else 'P ± 10%'}"
        trials[kind] += 1
        significant[kind] += effpost.fit(curve, ephemeris, SUN).upper_limit is None
    for kind, count in trials.items():
        print(f"{kind}: {significant[kind]} of {count} significant")
