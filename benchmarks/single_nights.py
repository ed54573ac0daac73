"""The coverage and the cost of fits to simulated single nights.

python benchmarks/single_nights.py --count 500 [--red 0 0]
"""

import argparse
import time

import numpy as np
from scipy import stats

import effpost
from effpost.validation.simulator.night import simulate_night
from effpost.validation.simulator.population import Population

ROR_RANGE = (0.05, 0.16)


def fit_night(seed: int, index: int, red: tuple[float, float]) -> tuple[float, float, float]:
    """P(ror > truth), the SNR and the seconds of CPU of one night."""
    rng = np.random.default_rng([seed, index])
    curve, ephemeris, star, truth = simulate_night(rng, Population(ror_range=ROR_RANGE), red=red)
    started = time.process_time()
    result = effpost.fit(curve, ephemeris, star, ror_range=ROR_RANGE)
    return float(result.ror.sf(truth.ror)), result.snr, time.process_time() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--red", type=float, nargs=2, default=(0.15, 0.6), help="range of red over white noise"
    )
    given = parser.parse_args()
    fit_night(given.seed, 0, given.red)  # loads the compiled code
    p, snr, seconds = np.array([fit_night(given.seed, i, given.red) for i in range(given.count)]).T
    print(f"68%: {np.mean(abs(p - 0.5) < 0.34):.1%}, 95%: {np.mean(abs(p - 0.5) < 0.475):.1%}")
    print(f"mean P(ror > truth) {p.mean():.3f}, KS p {stats.kstest(p, 'uniform').pvalue:.2g}")
    print(f"median SNR {np.median(snr):.0f}")
    print(f"CPU per night: median {np.median(seconds):.2f} s, slowest {seconds.max():.2f} s")
