"""Simulate a survey, fit it with `effpost batch`, and recover its population. Writes survey/."""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import effpost

TRUTH = {"rate": 0.5, "alpha": -2.5, "beta": -0.5}
PERIODS, RADII = (5.0, 40.0), (1.5, 4.0)  # the domain
ALL_RADII = (0.7, 8.0)  # the planets do not stop at its edges
NOISE, THRESHOLD = 500e-6, 7.1  # in one cadence, and the SNR of a detection
STAR_ERROR = 0.2  # of the radii, as before Gaia
EARTH = 1 / 109.076  # solar radii
INJECTIONS, INJECTED_ROR = 150, 0.02


def power_law(exponent, limits, level):
    """Quantiles of x^exponent between the limits."""
    low, high = np.power(limits, exponent + 1)
    return (low + level * (high - low)) ** (1 / (exponent + 1))


def draw_stars(rng, period):
    """The true radii and masses of stars that the catalogue lists as Suns, and their chance of a transit."""
    radius = np.maximum(1 + STAR_ERROR * rng.standard_normal(len(period)), 0.3)
    mass = 1 + 0.04 * rng.standard_normal(len(period))
    return radius, mass, radius / (4.208 * np.cbrt(mass * period**2))


def transit(ror, impact, period, radius, mass):
    """Times, noiseless flux, the epoch, and a Sun's transit duration in hours."""
    star = effpost.Star(radius=radius, mass=mass, teff=5772)
    curve, ephemeris, _, _ = effpost.simulate(
        ror=ror, impact=impact, period=period, star=star, white=1e-9, segments=3
    )
    return curve.time, curve.flux, ephemeris.epoch, 1.5 * period ** (1 / 3)


def search(time, flux, epoch, hours, period):
    """The SNR of a box. Detection depends on the data alone, as a pipeline's does."""
    inside = abs((time - epoch + period / 2) % period - period / 2) < hours / 48
    return (1 - flux[inside]).sum() / (NOISE * np.sqrt(inside.sum()))


def observe(folder, stars, rng):
    """Write the light curves and the catalogue of the detections."""
    share = np.diff(np.power(RADII, TRUTH["alpha"] + 1)) / np.diff(np.power(ALL_RADII, TRUTH["alpha"] + 1))
    count = rng.poisson(stars * TRUTH["rate"] / share[0])
    period, size = (
        power_law(TRUTH["beta"], PERIODS, rng.random(count)),
        power_law(TRUTH["alpha"], ALL_RADII, rng.random(count)),
    )
    radius, mass, chance = draw_stars(rng, period)
    rows = []
    for n in np.flatnonzero(rng.random(count) < chance):
        time, flux, epoch, hours = transit(
            size[n] * EARTH / radius[n], rng.random(), period[n], radius[n], mass[n]
        )
        flux = flux + NOISE * rng.standard_normal(len(flux))
        if search(time, flux, epoch, hours, period[n]) > THRESHOLD:
            rows.append(
                {
                    "name": f"planet-{n}",
                    "kepid": 10**6 + n,
                    "period": period[n],
                    "epoch": epoch,
                    "duration": hours,
                }
            )
            curve = pd.DataFrame({"time": time, "flux": flux, "flux_err": NOISE})
            curve.to_csv(folder / f"curves/KIC{10**6 + n}.csv", index=False, float_format="%.7f")
    # effpost adds 6% to the error of the radius, and 4% to that of the mass.
    sun = {
        "rstar": 1,
        "rstar_err": np.sqrt(STAR_ERROR**2 - 0.06**2),
        "mstar": 1,
        "mstar_err": 1e-3,
        "teff": 5772,
    }
    pd.DataFrame(rows).assign(**sun).to_csv(folder / "catalog.csv", index=False)


def completeness(rng):
    """The same search, on injected transits. A transit's SNR grows as the square of the planet's radius."""
    rows, sizes = [], np.geomspace(0.4, 30, 40)
    for period in np.geomspace(*PERIODS, 4):
        radius, mass, chance = draw_stars(np.random.default_rng(0), np.full(INJECTIONS, period))
        impact = (rng.permutation(INJECTIONS) + 0.5) / INJECTIONS
        snr = np.array(
            [
                search(*transit(INJECTED_ROR, b, period, r, m), period)
                for b, r, m in zip(impact, radius, mass, strict=True)
            ]
        )
        found = ndtr(snr * (sizes[:, None] * EARTH / radius / INJECTED_ROR) ** 2 - THRESHOLD)
        rows += [
            (period, size, value) for size, value in zip(sizes, (found * chance).mean(axis=1), strict=True)
        ]
    return pd.DataFrame(rows, columns=["period", "radius", "completeness"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=15_000, help="stars in the survey")
    stars, rng, folder = parser.parse_args().stars, np.random.default_rng(1), Path("survey")
    (folder / "curves").mkdir(parents=True, exist_ok=True)
    observe(folder, stars, rng)
    batch = "batch survey/catalog.csv --light-curves survey/curves --out survey/run"
    batch += " --noise white --eccentricity circular"
    subprocess.run([sys.executable, "-m", "effpost", *batch.split()], check=True)

    candidates = effpost.read_candidates(folder / "run")
    grid = effpost.read_completeness(completeness(rng), star_count=stars)
    found, points = (
        effpost.occurrence(candidates, grid, period_range=PERIODS, radius_range=RADII, point_radii=exact)
        for exact in (False, True)
    )
    effpost.save_population(found, folder / "occurrence")
    print(f"\n{found}\n\n{'':8}{'truth':8}{'posteriors':18}point radii")
    for name, truth in TRUTH.items():
        cells = (
            f"{x.quantile(0.5):.3f} +- {x.width:.3f}" for x in (found.marginal(name), points.marginal(name))
        )
        print("{:8}{:<8}{:18}{}".format(name, truth, *cells))


if __name__ == "__main__":
    main()
