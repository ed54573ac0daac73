"""CPU time per effective sample of ror, against PyTransit with emcee, on the white reference cases.

python benchmarks/against_pytransit.py ../shared/data

The peer is set up as an expert would: PyTransit's vectorised, interpolated quadratic model (Parviainen 2015)
on the in-transit windows only, sampled in duration with the eccentric prior tabulated, by 128 walkers with
differential-evolution moves that start at the truth. Its compilation, its tables and its burn-in are not
counted. effpost's time is all from the fold to the result, its priors' tables included.
"""

import argparse
import json
import os
import time
from pathlib import Path
from statistics import median
from typing import Any

for threads in ("OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[threads] = "1"

import emcee
import numpy as np
from pytransit import QuadraticModel
from reference_cases import load_case

import effpost

WALKERS, BURN_IN, SUPERSAMPLING = 128, 300, 3
EXPOSURE = 0.020434  # days; Kepler's long cadence
ROR_RANGE = (0.002, 0.2)
WINDOW = 1.25  # durations either side of each transit
LIMB_DARKENING_SCATTER = 0.1
SOLAR_AXIS = 4.2083  # a/R★ at one day round the Sun
ORBITS, REPEATS = 400_000, 5


def speed_prior(case: dict[str, Any], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """ln v on the sky, in stellar radii a day, and its log density among eccentric orbits that transit."""
    mass, radius = (rng.normal(case[name], case[f"{name}_err"], ORBITS) for name in ("mass", "radius"))
    axis = SOLAR_AXIS * np.cbrt(mass * case["period"] ** 2) / radius
    e = rng.random(ORBITS)
    boost = 1 + e * np.sin(2 * np.pi * rng.random(ORBITS))
    weight = boost / (axis * (1 - e**2)) * (axis * (1 - e) > 1)
    ln_speed = np.log(2 * np.pi * axis / case["period"] * boost / np.sqrt(1 - e**2))
    density, edges = np.histogram(ln_speed, 200, weights=weight)
    return (edges[1:] + edges[:-1]) / 2, np.log(density + 1e-300)


def peer(case: dict[str, Any], curve: effpost.LightCurve, steps: int) -> tuple[float, float, float]:
    """CPU seconds after the burn-in, the effective samples of ror that they gave, and its median."""
    rng, period, duration = np.random.default_rng(0), case["period"], case["duration_hours"] / 24
    near = abs((curve.time - case["epoch"] + period / 2) % period - period / 2) < WINDOW * duration
    flux, weight = curve.flux[near], curve.flux_err[near] ** -2.0
    model = QuadraticModel(interpolate=True, klims=ROR_RANGE)
    model.set_data(np.array(curve.time[near]), nsamples=SUPERSAMPLING, exptimes=EXPOSURE)
    table, law = speed_prior(case, rng), np.array([case["u1"], case["u2"]])

    def log_posterior(points: np.ndarray) -> np.ndarray:
        ror, b, _, offset, u1, u2 = points.T
        allowed = (ror > ROR_RANGE[0]) & (ror < ROR_RANGE[1]) & (b >= 0) & (b < 1)
        allowed &= (abs(offset) < duration / 4) & (u1 >= 0) & (u1 + u2 <= 1) & (u1 + 2 * u2 >= 0)
        found, kept = np.full(len(points), -np.inf), points[allowed]
        ror, b, ln_duration, offset = kept.T[:4].copy()
        ln_speed = 0.5 * np.log(4 * ((1 + ror) ** 2 - b**2)) - ln_duration
        # The circular orbit of the same speed gives the same transit.
        axis = np.maximum(np.exp(ln_speed) * period / (2 * np.pi), 1.5)
        orbit = case["epoch"] + offset, np.full(len(b), period), axis, np.arccos(b / axis)
        misfit = (model.evaluate(ror, kept[:, 4:].copy(), *orbit) - flux) ** 2 @ weight
        misfit += (((kept[:, 4:] - law) / LIMB_DARKENING_SCATTER) ** 2).sum(axis=1)
        found[allowed] = np.interp(ln_speed, *table, -np.inf, -np.inf) + np.log(ror) - misfit / 2
        return found

    truth = np.array([case["true_ror"], min(case["true_b"], 0.98), np.log(duration), 0, *law])
    start = truth + [3e-4, 0.005, 0.01, 0.01 * duration, 0.02, 0.02] * rng.normal(size=(WALKERS, len(truth)))
    start[:, 1] = abs(start[:, 1])
    moves = emcee.moves.DEMove()
    sampler = emcee.EnsembleSampler(WALKERS, len(truth), log_posterior, moves=moves, vectorize=True)
    state = emcee.State(start, random_state=np.random.RandomState(0).get_state())
    state = sampler.run_mcmc(state, BURN_IN, store=False)
    started = time.process_time()
    sampler.run_mcmc(state, steps)
    seconds, ror = time.process_time() - started, sampler.get_chain()[:, :, 0]
    return seconds, ror.size / emcee.autocorr.integrated_time(ror, tol=0)[0], float(np.median(ror))


def own_rate(result: effpost.Result, n_eff: float | None) -> float:
    """Effective samples per CPU second of the same fit again, from its fold."""
    started, settings = time.process_time(), {"ror_range": result.ror_range, "n_eff": n_eff}
    again = effpost.fit_folded(result.folded, result.star, mission=result.mission, **settings)
    return again.n_eff / (time.process_time() - started)


def main() -> None:
    """Print each case's rates, with effpost timed just before and just after its peer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--n-eff", type=float, help="for effpost, in place of its default")
    given, ratios = parser.parse_args(), []
    print(f"{'':10}{'peer /s':>9}{'steps/τ':>9}{'effpost /s':>12}{'ratio':>8}  medians' difference, widths")
    for path in sorted((given.data / "reference").glob("white-*.json")):
        inputs, settings, _ = load_case(path)
        result = effpost.fit(*inputs, **settings)
        rates = [own_rate(result, given.n_eff) for _ in range(REPEATS)]
        seconds, n_eff, middle = peer(json.loads(path.read_text()), inputs[0], given.steps)
        rate = median(rates + [own_rate(result, given.n_eff) for _ in range(REPEATS)])
        ratios.append(rate * seconds / n_eff)
        row = f"{path.stem:10}{n_eff / seconds:9.0f}{n_eff / WALKERS:9.0f}{rate:12.0f}{ratios[-1]:8.0f}"
        print(f"{row}{(middle - result.ror.quantile(0.5)) / result.ror.width:8.2f}", flush=True)
    print(f"median ratio {median(ratios):.0f}, from {min(ratios):.0f} to {max(ratios):.0f}")


if __name__ == "__main__":
    main()
