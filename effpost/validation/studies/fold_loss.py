"""The SNR² that a fold loses by using one mean whitening filter, beside what effpost's loses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.model import estimate_noise
from effpost.read.catalogs.catalog import read_catalog
from effpost.read.photometry.light_curve import read_light_curve
from effpost.read.target import Target, from_candidate
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.spectrum import Spectrum
from effpost.validation.simulator.system import System

FEWEST_CADENCES = 1000  # for a quarter to give its own spectrum


def catalogued(catalog: Path, folders: Path) -> Iterator[Target]:
    """Every candidate in `catalog` whose host has a folder, named by its number, in `folders`."""
    if not folders.is_dir():
        raise InputError(f"{folders} is not a folder; give one that holds a folder of files for each host")
    table = read_catalog(catalog)
    hosts = [(table.star_id(row) or "").rpartition(" ")[2] for row in range(len(table))]
    for folder in sorted(folders.iterdir()):
        if rows := [row for row, host in enumerate(hosts) if host == folder.name.lstrip("0")]:
            curve = read_light_curve(folder)
            yield from (from_candidate(curve, table.candidate(row)) for row in rows)


def measure(targets: Iterable[Target]) -> pd.DataFrame:
    """Each fold's fractional loss of SNR² for a faint transit of each target's duration."""
    rows = []
    for target in targets:
        ephemeris, ror, impact = target.ephemeris, 0.02, 0.5
        speed = 48 * np.sqrt((1 + ror) ** 2 - impact**2) / ephemeris.duration
        axis = max(speed * ephemeris.period / (2 * np.pi), 2.0)
        orbit = Orbit(System(ror=ror, impact=impact, period=ephemeris.period, epoch=0.0, axis=axis))
        losses = {"mean filter": _mean_filter_loss(target, orbit), "effpost": _own_loss(target, orbit)}
        rows.append({"target": ephemeris.name, **losses})
    if not rows:
        raise InputError("no candidate has a light curve; name each host's folder by its catalogue number")
    return pd.DataFrame(rows)


def _mean_filter_loss(target: Target, orbit: Orbit) -> float:
    """1 − N⟨h̄, h̄⟩ / Σ⟨hⱼ, hⱼ⟩, where hⱼ is the transit whitened by the zero-phase filter of its quarter."""
    curve = target.curve
    clear = np.ones(len(curve.time), bool)
    for planet in (target.ephemeris, *target.siblings):
        clear &= np.abs(planet.phase(curve.time)[1]) > planet.duration / 32
    number, phase = target.ephemeris.phase(curve.time)
    whitened, transits = [], []
    for segment in np.unique(curve.segment):
        own = curve.segment == segment
        count = len(np.unique(number[own & (np.abs(phase) < orbit.stop)]))
        if count and (own & clear).sum() > FEWEST_CADENCES:
            quiet = LightCurve(curve.time[own & clear], curve.flux[own & clear], flux_unit="relative")
            spectrum = Spectrum.of_star(quiet)
            times = spectrum.cadence * np.arange(
                1 - len(spectrum.power), len(spectrum.power) - 1, dtype=float
            )
            whitened.append(
                np.abs(np.fft.rfft(orbit.observed(times, spectrum.cadence))) / np.sqrt(spectrum.power)
            )
            transits.append(count)
    if not transits:
        return np.nan
    mean = np.average(whitened, axis=0, weights=transits)
    return float(1 - mean @ mean / np.average(np.sum(np.square(whitened), axis=1), weights=transits))


def _own_loss(target: Target, orbit: Orbit) -> float:
    """1 − (sᵀMs on the fold's cells) / (sᵀC⁻¹s on the unfolded cadences)."""
    noise = estimate_noise(target.curve, target.ephemeris, siblings=target.siblings)
    folded, cadences = fold(Blocks.of(noise)), noise.cadences
    signal = orbit.observed(cadences.phase, cadences.exposure) * cadences.observed
    cells = orbit.observed(folded.step * (np.arange(len(folded.y)) + 0.5) - folded.half_width, folded.step)
    return float(1 - cells @ folded.M @ cells / (signal @ noise.covariance.solve(signal)))


def numbers(table: pd.DataFrame) -> dict[str, Any]:
    """The typical and the worst loss of each fold."""
    found: dict[str, Any] = {"count": len(table)}
    for name in ("mean filter", "effpost"):
        size = table[name].abs()
        found[name] = {"median": size.median(), "largest": size.max(), "over_5_percent": (size > 0.05).sum()}
    return found


def figure(table: pd.DataFrame) -> Figure:
    """Each target's two losses."""
    table = table.sort_values("mean filter")
    drawn = Figure(figsize=(6.5, 1.8 + 0.2 * len(table)), layout="constrained")
    axes = drawn.subplots()
    axes.semilogx(table["mean filter"], table["target"], "o", color="tab:orange", label="mean filter")
    axes.semilogx(
        table["effpost"].abs(), table["target"], "s", color="tab:blue", label="effpost (either sign)"
    )
    axes.axvline(0.05, color="k", ls="--", lw=0.8, label="5%")
    axes.set(xlabel="fraction of SNR² lost")
    drawn.legend(loc="outside upper center", ncols=3)
    return drawn
