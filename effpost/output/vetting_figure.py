"""The vetting page: each transit's depth, the search for a second dip, and the evidence of each rival."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effpost.core.vetting.depths import Depths
from effpost.core.vetting.eclipses import Eclipses
from effpost.core.vetting.judgement import Vetting
from effpost.core.vetting.rivals import LIKELY
from effpost.core.vetting.verdicts import PLANET

PPM = 1e6
EVEN, ODD, AGAINST = "C0", "C1", "C3"
MOST_BARS = 150  # with more orbits than this, error bars only hide the points
RIVALS = {
    "no_signal": "no signal",
    "single_event": "one event only",
    "odd_even": "odd and even differ",
    "twice_period": "twice the period",
    "second_dip": "a second eclipse",
    "half_period": "half the period",
    "large_body": "too large a body",
}


def vetting_figure(vetting: Vetting) -> Figure:
    """Draw a result's vetting."""
    figure = Figure(figsize=(13, 7.5), dpi=110, layout="constrained")
    (transits, rivals), (scan, second) = figure.subplots(2, 2, width_ratios=[3, 2])
    _draw_rivals(rivals, vetting)
    if vetting.eclipses is None:
        for axes in (transits, scan, second):
            _say(axes, "This needs the light curve.")
    else:
        _draw_transits(transits, vetting.eclipses.transits, vetting.odd_even_sigma)
        _draw_scan(scan, vetting.eclipses, vetting)
        _draw_second(second, vetting.eclipses, vetting)
    title = textwrap.fill(f"Verdict: {vetting.verdict}. {vetting.reason}", 135)
    figure.suptitle(title, color="k" if vetting.verdict == PLANET else AGAINST, parse_math=False)
    return figure


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", color="0.4", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _draw_depths(axes: Axes, depths: Depths, mean: float, error: float, colour: str, name: str) -> None:
    bars = PPM * depths.error if len(depths) <= MOST_BARS else None
    label = f"{name}: {PPM * mean:.0f} ± {PPM * error:.0f} ppm"
    axes.errorbar(depths.number, PPM * depths.depth, bars, fmt="o", color=colour, ms=3, lw=0.6, label=label)
    axes.axhline(PPM * mean, color=colour, lw=1)
    axes.axhspan(PPM * (mean - error), PPM * (mean + error), color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="transit number", ylabel="depth (ppm)")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _draw_transits(axes: Axes, transits: Depths, sigma: float) -> None:
    if not len(transits):
        _say(axes, "No transit is covered.")
        return
    parities, group = np.unique(transits.number % 2, return_inverse=True)
    for n, (parity, mean, error) in enumerate(zip(parities, *transits.means(group), strict=True)):
        _draw_depths(axes, transits[group == n], mean, error, *((ODD, "odd") if parity else (EVEN, "even")))
    axes.legend(fontsize=9)
    axes.set_title("Each transit" + f": odd and even differ by {sigma:.1f}σ" * (len(parities) > 1))


def _draw_scan(axes: Axes, eclipses: Eclipses, vetting: Vetting) -> None:
    if vetting.secondary_phase is None:
        _say(axes, "No data lie away from the transit.")
        return
    axes.plot((np.arange(len(eclipses.scan)) + 0.5) / len(eclipses.scan), eclipses.scan, color="k", lw=0.7)
    if len(masked := eclipses.masked_phase):
        label = f"dips deep enough to be masked: {len(masked)}"
        top = axes.get_xaxis_transform()
        axes.plot(masked, np.full(len(masked), 0.97), "v", color=ODD, alpha=0.6, transform=top, label=label)
    axes.axvline(vetting.secondary_phase, color=EVEN, lw=6, alpha=0.3, label="the strongest second dip")
    axes.legend(fontsize=9, loc="lower right")
    axes.set(xlim=(0, 1), xlabel="phase after the transit", ylabel="rough significance of a dip (σ)")
    axes.margins(y=0.15)
    axes.set_title("Round the orbit")


def _draw_second(axes: Axes, eclipses: Eclipses, vetting: Vetting) -> None:
    dip = next((dip for dip in eclipses.second_dips if dip.phase == vetting.secondary_phase), None)
    if dip is None or vetting.occultation_limit is None:
        _say(axes, "No data lie away from the transit.")
        return
    _draw_depths(axes, dip.depths, *dip.mean, EVEN, "second dip")
    limit = PPM * vetting.occultation_limit
    axes.axhline(limit, color=AGAINST, ls="--", lw=1, label=f"most for a planet: {limit:.0f} ppm")
    axes.legend(fontsize=9)
    axes.set_title(f"The dip at phase {dip.phase:.3f}: {vetting.secondary_sigma:.1f}σ")


def _draw_rivals(axes: Axes, vetting: Vetting) -> None:
    known = {label: value for name, label in RIVALS.items() if (value := vetting.ln_bayes[name]) is not None}
    values = list(known.values())
    bars = axes.barh(list(known), values, color=[AGAINST if value > LIKELY else "0.6" for value in values])
    axes.bar_label(bars, [f"{x:,.{int(abs(x) < 100)}f}" for x in values], padding=3, fontsize=9)
    axes.axvline(0, color="k", lw=0.8)
    axes.set_xscale("symlog", linthresh=10)
    reach = max(max(map(abs, values)), 10) ** 1.7  # room for the labels
    axes.set(
        xlim=(-reach, reach), xticks=[], xlabel="← for the planet      ln Bayes factor      for the rival →"
    )
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.set_title("Rivals")
