"""The verdicts on binaries, planets and noise in real stars, and what vetting costs.

python benchmarks/vetting.py binaries|planets|nulls|known|cost ../shared/data [--count N] [--seed N]

The first three use the light curves in `starlight/`, of stars that have no known planet.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import effpost
from effpost.core.fitting import checking
from effpost.core.vetting.verdicts import BINARY, PLANET, VERDICTS
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.population import SUN
from effpost.validation.simulator.real_stars import read_each_star

Case = tuple[str, effpost.Result]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """One draw."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def orbit(curve: effpost.LightCurve, rng: np.random.Generator, **planet: float) -> Any:
    """The truth of a body in front of the Sun, at a random phase."""
    truth = effpost.simulate(into=curve, **planet).truth
    return replace(truth, epoch=curve.time[0] + rng.random() * truth.period)


def deficit(curve: effpost.LightCurve, truth: Any) -> np.ndarray:
    """Of that body, in each cadence."""
    phase = (curve.time - truth.epoch + truth.period / 2) % truth.period - truth.period / 2
    return Orbit(truth).observed(phase, curve.exposure)


def fitted(curve: effpost.LightCurve, dips: Any, truth: Any, period: float | None = None) -> effpost.Result:
    """The fit of a light curve with these dips in it, at the body's ephemeris or at another period."""
    planet = effpost.Ephemeris(
        period=period or truth.period, epoch=truth.epoch, duration=24 * Orbit(truth).duration
    )
    return effpost.fit(curve.with_flux(curve.flux * (1 - dips)), planet, SUN)


def depth_for(curve: effpost.LightCurve, truth: Any, snr: float) -> float:
    """What to multiply a body's dips by for this SNR, under the star's own noise."""
    planet = effpost.Ephemeris(period=truth.period, epoch=truth.epoch, duration=24 * Orbit(truth).duration)
    folded = effpost.fold(curve, planet)
    cells = (np.arange(len(folded.y)) + 0.5) * folded.step - folded.half_width
    shape = Orbit(truth).observed(cells, np.full(len(cells), folded.step))
    return snr / float(np.sqrt(shape @ folded.M @ shape))


def binaries(curve: effpost.LightCurve, rng: np.random.Generator, n: int) -> Iterator[Case]:
    """Four kinds in turn. Those with two eclipses are diluted until their depth is a planet's."""
    period, kind = (
        log_uniform(rng, 2, 100),
        ("circular", "eccentric", "at half the period", "too large")[n % 4],
    )
    ror = rng.uniform(0.25, 0.6)
    if kind == "too large":
        truth = orbit(curve, rng, ror=ror, impact=rng.uniform(0, 1 + ror), period=period)
        if (result := fitted(curve, deficit(curve, truth), truth)).snr > 15:
            yield f"{kind}, b {'<' if truth.impact < 1 else '>'} 1", result
        return
    first = orbit(curve, rng, ror=ror, impact=rng.uniform(0, 1), period=period)
    snr, ratio = log_uniform(rng, 15, 300), rng.uniform(0.1, 0.9)
    scale = depth_for(curve, first, snr)
    if scale > 1 or snr * (1 - ratio) / np.sqrt(2) < 4:  # the two eclipses must differ by 4 sigma
        return
    phase, stretch = (
        (rng.uniform(0.25, 0.75), log_uniform(rng, 0.6, 1.6)) if kind == "eccentric" else (0.5, 1)
    )
    second = replace(first, epoch=first.epoch + phase * period, axis=first.axis / stretch)
    dips = scale * (deficit(curve, first) + ratio * deficit(curve, second))
    result = fitted(curve, dips, first, period / 2 if kind == "at half the period" else period)
    if result.snr > 15:
        yield kind, result


def planets(curve: effpost.LightCurve, rng: np.random.Generator, n: int) -> Iterator[Case]:
    """Of any size up to 1.6 of Jupiter's, b below 1, periods of 0.7 to 300 days and e up to 0.5."""
    period = log_uniform(rng, 0.7, 300)
    shape = {"period": period, "impact": rng.uniform(0, 1), "omega": rng.uniform(0, 360)}
    shape["eccentricity"] = rng.uniform(0, 0.5) * (period > 5)
    small = orbit(curve, rng, ror=0.02, **shape)
    ror = min(0.02 * np.sqrt(depth_for(curve, small, log_uniform(rng, 10, 200))), 0.16)
    truth = replace(small, ror=ror)
    if (result := fitted(curve, deficit(curve, truth), truth)).snr > 10:
        yield f"SNR {'10 to 30' if result.snr < 30 else 'above 30'}", result


def nulls(curve: effpost.LightCurve, rng: np.random.Generator, n: int) -> Iterator[Case]:
    """A random ephemeris, with the flux as it is and inverted in turn."""
    truth = orbit(curve, rng, period=log_uniform(rng, 0.7, 300), impact=rng.uniform(0, 0.9))
    inverted = curve.with_flux(2 - curve.flux)
    yield ("inverted", fitted(inverted, 0.0, truth)) if n % 2 else ("as it is", fitted(curve, 0.0, truth))


def simulated(draw: Any, data: Path, count: int, seed: int) -> Iterator[Case]:
    """Cases from `draw`, going round the stars. Ephemerides that miss the data are drawn again."""
    stars, done = list(read_each_star(data / "starlight").items()), 0
    for n in itertools.count():
        rng = np.random.default_rng([seed, n])
        name, curve = stars[rng.integers(len(stars))]
        try:
            for kind, result in draw(curve, rng, done):
                yield kind, replace(result, ephemeris=replace(result.ephemeris, name=f"draw {n} in {name}"))
                done += 1
        except effpost.InputError:
            continue
        if done == count:
            return


def known(data: Path) -> Iterator[Case]:
    """Every KOI that has a light curve, by its disposition, and the TESS planets."""
    catalog, stars = (
        effpost.read_catalog(data / "tables/koi_dr25.csv"),
        [effpost.read_stars(data / "tables/berger2020.csv")],
    )
    table = catalog.frame
    for path in (
        *sorted((data / "kepler").iterdir()),
        *sorted((data / "impostors").glob("*.gz")),
        data / "timing/1161345.csv.gz",
    ):
        curve, own = effpost.read_light_curve(path), table[table.kepid == int(path.name.partition(".")[0])]
        for name, disposition in zip(own.kepoi_name, own.koi_disposition, strict=True):
            planet = catalog.candidate(name, stars=stars)
            yield disposition, effpost.fit(curve, planet.ephemeris, planet.star, siblings=planet.siblings)
    catalog = effpost.read_catalog(data / "tables/toi_exofop.csv")
    files = {"232.01": "formats/*402026209*", "562.01": "formats/*413248763*", "144.01": "timing/toi144*"}
    for name, pattern in (files | {"1097.01": "timing/toi1097*", "1097.02": "timing/toi1097*"}).items():
        curve, planet = effpost.read_light_curve(next(data.glob(pattern))), catalog.candidate(name)
        yield "TESS", effpost.fit(curve, planet.ephemeris, planet.star, siblings=planet.siblings)


def cost(data: Path) -> None:
    """The CPU time inside vetting over the rest of the same fit, for each KOI."""
    spent = [0.0]

    def timed(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            started = time.process_time()
            found = function(*arguments)
            spent[0] += time.process_time() - started
            return found

        return call

    checking.measure_eclipses, checking.vetted = timed(checking.measure_eclipses), timed(checking.vetted)
    catalog, shares = effpost.read_catalog(data / "tables/koi_dr25.csv"), []
    for path in sorted((data / "kepler").iterdir()):
        curve = effpost.read_light_curve(path)
        for name in catalog.frame.kepoi_name[catalog.frame.kepid == int(path.name)]:
            planet, runs = catalog.candidate(name), []
            for _ in range(2):
                spent[0], started = 0.0, time.process_time()
                effpost.fit(curve, planet.ephemeris, planet.star, siblings=planet.siblings)
                runs.append((spent[0] / (time.process_time() - started - spent[0]), spent[0]))
            shares.append(np.median(runs, axis=0))
    share, seconds = np.transpose(shares)
    print(f"{len(share)} KOIs: vetting takes a median {1e3 * np.median(seconds):.0f} ms")
    print(f"It adds {np.median(share):.1%} to the median fit, and {share.max():.1%} at most")


def main() -> None:
    """Print each unexpected verdict, then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=("binaries", "planets", "nulls", "known", "cost"))
    parser.add_argument("data", type=Path)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.mode == "cost":
        cost(given.data)
        return
    draw = globals()[given.mode]
    cases = known(given.data) if draw is known else simulated(draw, given.data, given.count, given.seed)
    expected = {"binaries": {BINARY}, "planets": {PLANET}, "nulls": set(VERDICTS) - {PLANET}, "known": ()}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    slowest, started = 0.0, time.process_time()
    for kind, result in cases:
        vetting, slowest = result.vetting, max(slowest, -started + (started := time.process_time()))
        for row in (kind, "all"):
            counts[row][vetting.verdict] += 1
        if vetting.verdict not in expected[given.mode]:
            figures = (
                f"P {result.folded.period:.2f}, SNR {result.snr:.1f}, ror {result.best['ror']:.3f}, odd-even "
                f"{vetting.odd_even_sigma:.1f}, second {vetting.secondary_sigma:.1f}, large "
                f"{vetting.ln_bayes['large_body']:.1f}"
            )
            print(f"{result.name} ({kind}; {figures}): {vetting.verdict}. {vetting.reason}", flush=True)
    for kind, count in sorted(counts.items()):
        print(
            f"{kind:20}{count.total():5} fits:",
            ", ".join(f"{n} {verdict}" for verdict, n in count.most_common()),
        )
    print(f"The slowest took {slowest:.1f} s of CPU.")


if __name__ == "__main__":
    main()
