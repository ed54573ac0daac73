"""A result's summary as text for a terminal, or as a table for a notebook."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from effpost.core.fitting.quantities import QUANTITIES
from effpost.core.inputs.measurement import Measurement
from effpost.core.vetting.verdicts import PLANET

WIDTH = 80  # of a terminal
SHOWN_ALIASES = 3
HEADER = ("", "median", "68%", "95% interval")


def measured(q: Mapping[str, float]) -> tuple[str, str, str]:
    """Five quantiles as a median, its errors and the 95% interval, rounded to suit the smaller error."""
    up, down = q["q84"] - q["q50"], q["q50"] - q["q16"]
    digits = min(max(1 - math.floor(math.log10(max(min(up, down), 1e-3 * max(up, down), 1e-8))), 0), 8)
    return (
        f"{q['q50']:.{digits}f}",
        f"+{up:.{digits}f} -{down:.{digits}f}",
        f"{q['q025']:.{digits}f} to {q['q975']:.{digits}f}",
    )


def as_table(rows: Sequence[Sequence[str]]) -> str:
    """Left-aligned columns that fit a terminal: closer together, or else with the longest rows unaligned."""
    aligned = sorted(rows, key=lambda row: sum(map(len, row)))
    while True:
        widths = [max(map(len, column)) for column in zip(*aligned, strict=True)]
        gap = min((WIDTH - sum(widths)) // max(len(widths) - 1, 1), 3)
        if gap >= 2 or len(aligned) == 1:
            break
        aligned.pop()
    lines = (map(str.ljust, row, widths) if row in aligned else row for row in rows)
    return "\n".join((" " * max(gap, 2)).join(cells).rstrip() for cells in lines)


def wrapped(text: str) -> str:
    """A line of prose, with whatever overruns a terminal indented below it."""
    return textwrap.fill(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)


def as_warning(text: str) -> str:
    """One warning, wrapped."""
    return wrapped(f"Warning: {text}")


def as_text(summary: Mapping[str, Any]) -> str:
    """The title, the table, the diagnostics and the warnings."""
    parts = [
        wrapped(_alarm(summary)),
        _title(summary),
        as_table([HEADER, *_rows(summary)]),
        "\n".join(map(wrapped, _facts(summary))),
    ]
    return "\n\n".join(filter(None, [*parts, "\n".join(map(as_warning, summary["warnings"]))]))


def as_html(summary: Mapping[str, Any]) -> str:
    """The same, for a notebook."""
    rows = "".join(
        f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
        for tag, row in [("th", HEADER), *(("td", row) for row in _rows(summary))]
    )
    facts = "<br>".join(map(html.escape, _facts(summary)))
    warnings = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in summary["warnings"])
    alarm = _alarm(summary) and f"<p><b>{html.escape(_alarm(summary))}</b></p>"
    title = f"{alarm}<b>{html.escape(_title(summary))}</b>"
    return f"<div>{title}<table>{rows}</table><p>{facts}</p>{warnings}</div>"


def _alarm(s: Mapping[str, Any]) -> str:
    """A verdict against the planet, which must be read before any number."""
    found = s["vetting"]
    return f"Verdict: {found['verdict']}. {found['reason']}" if found and found["verdict"] != PLANET else ""


def _title(s: Mapping[str, Any]) -> str:
    count = s["transits"]
    transits = "" if count is None else f" in {count} transit{'s' * (count != 1)}"
    return f"{s['target'] or 'Transit'}: SNR {s['snr']:.1f}{transits}"


def _rows(s: Mapping[str, Any]) -> list[tuple[str, ...]]:
    known = {str(quantity): s.get(name) for name, quantity in QUANTITIES.items()}
    rows = {label: q for label, q in known.items() if q and q["q975"] > q["q025"]}
    rows |= {f"transit after {row['after']:.10g}": row["time"] for row in s.get("predicted_transits", ())}
    return [(label, *measured(quantiles)) for label, quantiles in rows.items()]


def _of_timing_and_bands(s: Mapping[str, Any]) -> list[str]:
    facts, scatter = [], s["timing_scatter_minutes"]
    if scatter and scatter["q975"] == scatter["q025"]:
        facts.append(f"Timing offsets: marginalised, with the given scatter of {scatter['q50']:g} min")
    if aliases := s["period_aliases"]:
        likeliest = ", ".join(
            f"{a['period']:.5f} d ({a['probability']:.0%})" for a in aliases[:SHOWN_ALIASES]
        )
        facts.append(
            f"The period has {len(aliases)} likely aliases: "
            f"{likeliest}{', ...' * (len(aliases) > SHOWN_ALIASES)}"
        )
    for band in s["bands"] if len(s["bands"]) > 1 else ():
        alone = "Rp/R* {ror:.4f} +- {ror_error:.4f}, depth {depth_ppm:.0f} +- {depth_error_ppm:.0f} ppm"
        facts.append(f"Band {band['band']} alone: {alone.format_map(band)}")
    return facts


def _read(entry: Mapping[str, Any]) -> str:
    """One entry of `LightCurve.summary`."""
    band = entry["band"] and f"band {entry['band']}"
    bandpass = "" if entry["bandpass"] in (None, entry["band"]) else f"bandpass {entry['bandpass']}"
    roles = ("time", "flux", "error")
    time, flux, error = (entry[f"{role}_column"] and f"column {entry[f'{role}_column']}" for role in roles)
    columns = [
        " ".join(filter(None, ["time", time, "in", entry["time_system"] or "an unstated system"])),
        " ".join(filter(None, ["flux", flux, f"({entry['flux_unit']})"])),
        error and f"error {error}",
    ]
    terms = [name + " (by default)" * (name in entry["default_regressors"]) for name in entry["regressors"]]
    parts = [
        ", ".join(filter(None, [band, bandpass, entry["product"] != entry["band"] and entry["product"]])),
        ", ".join(filter(None, columns)),
        terms and f"regressors {', '.join(terms)}",
    ]
    return f"Read: {'; '.join(map(str, filter(None, parts)))}"


def _star(star: Mapping[str, Any]) -> str:
    labels = {"teff": "Teff", "logg": "log g", "feh": "[Fe/H]"}
    known = (name for name in ("radius", "mass", "density", *labels) if star[name])
    return f"Star ({star['source']}): " + ", ".join(
        f"{labels.get(n, n)} {Measurement(**star[n])}" for n in known
    )


def _facts(s: Mapping[str, Any]) -> list[str]:
    facts = []
    if s["ror_upper_limit"] is not None:
        facts.append(f"Upper limit: Rp/R* < {s['ror_upper_limit']:.4f} at 95%")
    if s["grazing_probability"] >= 0.01:
        facts.append(f"Probability of grazing (b > 1 - Rp/R*): {s['grazing_probability']:.2f}")
    if s["ln_evidence"] is not None:
        facts.append(f"ln evidence against no transit: {s['ln_evidence']:.1f}")
    if s["vetting"] and not _alarm(s):
        facts.append(f"Verdict: {PLANET}. {s['vetting']['reason']}")
    facts += [*_of_timing_and_bands(s), *map(_read, s["inputs"]), _star(s["star"])]
    scatter = "" if s["null_scatter"] is None else f"; null scatter {s['null_scatter']:.2f} (1 is ideal)"
    rejected = f"; cadences rejected: {s['rejected_cadences']:,}" if s["rejected_cadences"] else ""
    facts.append(f"Noise: {s['noise']}{rejected}{scatter}")
    state = "converged" if s["converged"] else "NOT CONVERGED"
    facts.append(
        f"{s['backend']}: {state}, N_eff {s['n_eff']:,.0f} from {s['n_eval']:,} templates in "
        f"{s['seconds']['inference']:.2f} s; Monte Carlo error of the median {s['ror_mc_error']['q50']:.1g}"
    )
    return facts
