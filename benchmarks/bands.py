"""Fits of several bands: their coverage on simulated two-band targets, and the cost of four bands over one.

python benchmarks/bands.py coverage --count 500
python benchmarks/bands.py cost
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time

import numpy as np
from scipy import stats

import effpost
from effpost.core.priors.limb_darkening import LimbDarkeningPrior
from effpost.validation.simulator.background import GaussianBackground
from effpost.validation.simulator.bands import Band, observe_bands
from effpost.validation.simulator.population import SUN, Population
from effpost.validation.simulator.schedule import kepler, tess
from effpost.validation.simulator.spectrum import Spectrum

PERIOD, ROR_RANGE = 8.3, (0.015, 0.04)
SECOND_LAW, DILUTION = (0.18, 0.22), (0.3, 0.04)


def background(schedule, white):
    return GaussianBackground(schedule, Spectrum.stated(schedule.cadence, white, 200e-6, 6.0))


def coverage(count, seed):
    """Two quarters of Kepler and, three years later, a diluted TESS sector. The noise is estimated."""
    first, second = background(kepler(2), 300e-6), background(tess(1), 600e-6)
    population, p, warned = Population(ror_range=ROR_RANGE), [], 0
    scale = LimbDarkeningPrior(SUN, centre=SECOND_LAW).scatter / population.limb_darkening.scatter
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        hours = population.nominal_duration(PERIOD)
        ephemeris = effpost.Ephemeris(period=PERIOD, epoch=135 + PERIOD * rng.random(), duration=hours)
        truth = population.draw(rng, ephemeris)
        law = SECOND_LAW + scale * (np.array([truth.u1, truth.u2]) - SUN.limb_darkening)
        bands = {"A": Band(first, (truth.u1, truth.u2)), "B": Band(second, law, rng.normal(*DILUTION))}
        curve = observe_bands(rng, truth, ephemeris, bands)
        settings = {"dilution": {"B": DILUTION}, "limb_darkening": {"B": SECOND_LAW}, "ror_range": ROR_RANGE}
        result = effpost.fit(curve, ephemeris, SUN, **settings)
        p.append(result.ror.sf(truth.ror))
        warned += "band_depths_differ" in result.summary()["warning_codes"]
    distance = abs(np.array(p) - 0.5)
    print(f"68%: {np.mean(distance < 0.34):.1%}, 95%: {np.mean(distance < 0.475):.1%}")
    print(f"KS p {stats.kstest(p, 'uniform').pvalue:.2g}; {warned} warned that the depths differ")


def cost(rounds=9):
    """Each band is four quarters of Kepler, with its own limb darkening."""
    _, ephemeris, star, truth = effpost.simulate(ror=0.015, period=PERIOD, segments=4)
    laws = {name: (0.2 + 0.1 * i, 0.25) for i, name in enumerate("ABCD")}
    seconds = {1: [], 4: []}
    for turn in range(rounds + 1):
        for count, spent in seconds.items():
            chosen = dict(list(laws.items())[:count])
            bands = {name: Band(background(kepler(4), 300e-6), law) for name, law in chosen.items()}
            curve = observe_bands(np.random.default_rng(turn), truth, ephemeris, bands)
            started = time.process_time()
            effpost.fit(curve, ephemeris, star, limb_darkening=chosen)
            spent.append(time.process_time() - started)
    print(f"four bands over one: {np.median(np.divide(seconds[4], seconds[1])[1:]):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["coverage", "cost"])
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    coverage(given.count, given.seed) if given.job == "coverage" else cost()
