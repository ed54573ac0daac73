"""The vetting page: each transit's depth, the search for a second dip, and the evidence of each rival."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effpost.core.vetting.depths import Depths
from effpost.core.vetting.judgement import Vetting
from effpost.core.vetting.rivals import LIKELY
from effpost.core.vetting.verdicts import PLANET
from effpost.output.style import BLUE, ORANGE, PAGE, POINTS, RED, Sheet, heading, legend_above, place, say

PPM = 1e6
EVEN, ODD, AGAINST = BLUE, ORANGE, RED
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


def draw_vetting(figure: Figure, vetting: Vetting) -> None:
    """All the panels of a result's vetting."""
    title = textwrap.fill(f"Verdict: {vetting.verdict}. {vetting.reason}", 100)
    top = 0.65 + 0.15 * title.count("\n")
    figure.set_size_inches(PAGE, top + 4.2)
    heading(figure, title, "k" if vetting.verdict == PLANET else AGAINST)
    _draw_transits(place(figure, 0.7, top, 3.1, 1.45), vetting)
    _draw_rivals(place(figure, 5.1, top, 1.85, 1.45), vetting)
    _draw_scan(place(figure, 0.7, top + 2.3, 3.1, 1.45), vetting)
    _draw_second(place(figure, 4.6, top + 2.3, 2.35, 1.45), vetting)


def _say_why_empty(axes: Axes, vetting: Vetting) -> None:
    say(axes, "No data lie away from the transit." if vetting.eclipses else "This needs the light curve.")


def _draw_depths(axes: Axes, depths: Depths, mean: float, error: float, colour: str, name: str) -> None:
    bars = PPM * depths.error if len(depths) <= MOST_BARS else None
    label = f"{name}: {PPM * mean:.0f} ± {PPM * error:.0f} ppm"
    marker = "s" if colour == ODD else "o"
    axes.errorbar(depths.number, PPM * depths.depth, bars, marker=marker, color=colour, label=label, **POINTS)
    axes.axhline(PPM * mean, color=colour, lw=1)
    axes.axhspan(PPM * (mean - error), PPM * (mean + error), color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="transit number", ylabel="depth (ppm)")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _draw_transits(axes: Axes, vetting: Vetting) -> None:
    if vetting.eclipses is None or not len(transits := vetting.eclipses.transits):
        say(axes, "No transit is covered." if vetting.eclipses else "This needs the light curve.")
        return
    parities, group = np.unique(transits.number % 2, return_inverse=True)
    for n, (parity, mean, error) in enumerate(zip(parities, *transits.means(group), strict=True)):
        _draw_depths(axes, transits[group == n], mean, error, *((ODD, "odd") if parity else (EVEN, "even")))
    differ = f": odd and even differ by {vetting.odd_even_sigma:.1f}σ" if len(parities) > 1 else ""
    legend_above(axes, 2, f"Each transit{differ}")


def _draw_scan(axes: Axes, vetting: Vetting) -> None:
    if (eclipses := vetting.eclipses) is None or vetting.secondary_phase is None:
        _say_why_empty(axes, vetting)
        return
    axes.plot((np.arange(len(eclipses.scan)) + 0.5) / len(eclipses.scan), eclipses.scan, color="k", lw=0.5)
    if len(masked := eclipses.masked_phase):
        label = f"masked dips: {len(masked)}"
        top = axes.get_xaxis_transform()
        axes.plot(masked, np.full(len(masked), 0.97), "v", color=ODD, alpha=0.6, transform=top, label=label)
    axes.axvline(vetting.secondary_phase, color=EVEN, lw=4, alpha=0.3, label="strongest second dip")
    legend_above(axes, 2, "Round the orbit")
    axes.set(xlim=(0, 1), xlabel="phase after the transit", ylabel="rough significance (σ)")
    axes.margins(y=0.15)


def _draw_second(axes: Axes, vetting: Vetting) -> None:
    dips = vetting.eclipses.second_dips if vetting.eclipses else ()
    dip = next((dip for dip in dips if dip.phase == vetting.secondary_phase), None)
    if dip is None or vetting.occultation_limit is None:
        _say_why_empty(axes, vetting)
        return
    _draw_depths(axes, dip.depths, *dip.mean, EVEN, "second dip")
    limit = PPM * vetting.occultation_limit
    axes.axhline(limit, color=AGAINST, ls="--", lw=1, label=f"most for a planet: {limit:.0f} ppm")
    legend_above(axes, 1, f"The dip at phase {dip.phase:.3f}: {vetting.secondary_sigma:.1f}σ")


def _draw_rivals(axes: Axes, vetting: Vetting) -> None:
    known = {label: value for name, label in RIVALS.items() if (value := vetting.ln_bayes[name]) is not None}
    values = list(known.values())
    bars = axes.barh(list(known), values, color=[AGAINST if value > LIKELY else "0.6" for value in values])
    axes.bar_label(bars, [f"{x:,.{int(abs(x) < 100)}f}" for x in values], padding=3)
    axes.axvline(0, color="k", lw=0.8)
    axes.set_xscale("symlog", linthresh=10)
    reach = max(max(map(abs, values)), 10) ** 2.5  # room for the labels
    axes.set(xlim=(-reach, reach), xticks=[], xlabel="← planet    ln Bayes factor    rival →")
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.set_title("Rivals")


SHEET = Sheet(
    draw_vetting,
    {
        "odd_even": _draw_transits,
        "rivals": _draw_rivals,
        "phase_scan": _draw_scan,
        "second_dip": _draw_second,
    },
)
