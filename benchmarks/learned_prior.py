"""Learn the eccentricity distribution of simulated planets, refit them with it, and test their posteriors."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.stats import kstest

import effpost
from effpost.validation.simulator.background import GaussianBackground
from effpost.validation.simulator.population import Population
from effpost.validation.simulator.schedule import KEPLER_CADENCE, schedule_of
from effpost.validation.simulator.simulate import simulate_from_prior
from effpost.validation.simulator.spectrum import Spectrum

PERIOD, QUARTERS, NOISE = 20.0, 4, 200e-6
ROR_RANGE = (0.012, 0.035)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truth", help="such as rayleigh:0.05 or beta:0.867,3.03")
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-refit", action="store_true")
    options = parser.parse_args()
    population = Population(eccentricity=options.truth, ror_range=ROR_RANGE)
    schedule = schedule_of("Kepler", QUARTERS).steady()
    background = GaussianBackground(schedule, Spectrum.stated(KEPLER_CADENCE, NOISE, 0.0, 3.0))
    rng, results, truths = np.random.default_rng(options.seed), [], []
    for seed in range(options.count):
        curve, ephemeris, star, truth = simulate_from_prior(rng, population, background, PERIOD)
        results.append(effpost.fit(curve, ephemeris, star, noise="white", ror_range=ROR_RANGE, seed=seed))
        truths.append(truth.ror)
    print("SNR at 5, 50 and 95%:", np.quantile([r.snr for r in results], [0.05, 0.5, 0.95]).round(1))
    learned = effpost.learn_prior(results)
    print(f"True distribution: {options.truth}\n{learned}\n")
    if options.no_refit:
        return

    refits = [
        effpost.fit_folded(r.folded, r.star, ror_range=ROR_RANGE, eccentricity=learned.prior) for r in results
    ]
    for label, fits in (("uniform prior", results), ("learned prior", refits)):
        p = np.array([fit.ror.sf(truth) for fit, truth in zip(fits, truths, strict=True)])
        width = np.median([fit.ror.width / truth for fit, truth in zip(fits, truths, strict=True)])
        print(
            f"{label}: 68% covers {np.mean(abs(p - 0.5) < 0.34):.1%}, "
            f"95% covers {np.mean(abs(p - 0.5) < 0.475):.1%}, "
            f"KS p = {kstest(p, 'uniform').pvalue:.2g}, median width of ror {width:.2%}"
        )


if __name__ == "__main__":
    main()
