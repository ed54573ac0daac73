"""Hold the noise model against real Kepler stars that have no known planet.

    python benchmarks/noise_on_real_stars.py inject FOLDER    depths of injected transits, and false alarms
    python benchmarks/noise_on_real_stars.py time FOLDER      the cost of each stage

FOLDER holds one light-curve file per star. Every trial runs the whole estimate again. The transit's shape is
taken as known, so that the noise model alone is on trial.
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from pathlib import Path

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.inspection import inspect_transits
from effpost.core.errors import InputError
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.warm_up import warm_up
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.model import estimate_noise
from effpost.read.photometry.light_curve import read_light_curve

SNRS = (5, 20, 100, 1000)


def shape(phase: Floats, width: float | Floats, hours: float) -> Floats:
    """A limb-darkened transit of unit depth with an ingress of a tenth, averaged over `width` days."""
    nodes = (np.arange(15) - 7) / 15
    x = np.abs(phase[:, None] + np.reshape(width, (-1, 1)) * nodes) * 48 / hours
    return np.mean(np.clip(5 * (1 - x), 0, 1) * (1 - 0.3 * x**2), axis=1)


def in_cells(folded: FoldedTransit, hours: float) -> Floats:
    return shape((np.arange(len(folded.y)) + 0.5) * folded.step - folded.reach, folded.step, hours)


def random_ephemeris(generator: np.random.Generator, low: float, high: float, hours: float) -> Ephemeris:
    period = np.exp(generator.uniform(np.log(low), np.log(high)))
    return Ephemeris(period=period, epoch=generator.uniform(0, period), duration=hours)


def inject(stars: dict[str, LightCurve], trials: int, generator: np.random.Generator) -> None:
    errors: dict[float, list[float]] = {snr: [] for snr in SNRS}
    alarms: Counter[str] = Counter()
    for curve in stars.values():
        for _ in range(trials):
            hours = np.exp(generator.uniform(np.log(1.5), np.log(14)))
            ephemeris = random_ephemeris(generator, 3, 200, hours)
            try:
                folded = fold(Blocks.of(estimate_noise(curve, ephemeris)))
            except InputError:
                continue
            h = in_cells(folded, hours)
            phase, unit = ephemeris.phase(curve.time)[1], np.zeros(len(curve.time))
            near = np.abs(phase) < hours / 24
            unit[near] = shape(phase[near], curve.exposure[near], hours)
            snr = SNRS[sum(map(len, errors.values())) % len(SNRS)]
            depth = min(snr / float(h @ folded.M @ h) ** 0.5, 0.5)
            flux = curve.flux - depth * unit
            dimmed = LightCurve(
                curve.time,
                flux,
                curve.flux_err,
                segment=curve.segment,
                exposure=curve.exposure,
                flux_unit="relative",
            )
            noise = estimate_noise(dimmed, ephemeris)
            folded = fold(Blocks.of(noise))
            h = in_cells(folded, hours)
            information = h @ folded.M @ h
            found = h @ folded.y / information
            errors[snr].append(float((found - depth) * np.sqrt(information)))
            warnings = (*noise.warnings, *inspect_transits(Blocks.of(noise), folded, found * h).warnings)
            alarms.update(" ".join(warning.split()[:4]) for warning in warnings)
    print("| SNR | Trials | Mean error / σ | Scatter / σ | Within 1σ | Within 1.96σ |\n" + "|---" * 6 + "|")
    for label, values in (*errors.items(), ("All", [z for part in errors.values() for z in part])):
        z = np.array(values)
        cover = f"{np.mean(abs(z) < 1):.1%} | {np.mean(abs(z) < 1.96):.1%}"
        print(f"| {label} | {len(z)} | {z.mean():+.2f} | {z.std():.2f} | {cover} |")
    print("Warnings:", dict(alarms))


def cost(stars: dict[str, LightCurve], trials: int, generator: np.random.Generator) -> None:
    best = []
    for curve in stars.values():
        ephemeris, laps = random_ephemeris(generator, 40, 45, 5), []
        for _ in range(trials):
            clock = [time.perf_counter()]
            noise = estimate_noise(curve, ephemeris)
            clock.append(time.perf_counter())
            folded = fold(Blocks.of(noise))
            clock.append(time.perf_counter())
            inspect_transits(Blocks.of(noise), folded, 2e-4 * in_cells(folded, 5))
            laps.append(np.diff([*clock, time.perf_counter()]))
        best.append(1e3 * np.min(laps, axis=0))
    for label, values in (("median star", np.median(best, axis=0)), ("slowest", np.max(best, axis=0))):
        print("{}: noise {:.0f} ms, fold {:.0f} ms, inspection {:.0f} ms".format(label, *values))


def main() -> None:
    studies = {"inject": (inject, 64), "time": (cost, 5)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, help="per star")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    stars = {path.name.split(".")[0]: read_light_curve(path) for path in sorted(arguments.folder.iterdir())}
    warm_up(Settings())
    study, trials = studies[arguments.study]
    study(stars, arguments.trials or trials, np.random.default_rng(arguments.seed))


if __name__ == "__main__":
    main()
