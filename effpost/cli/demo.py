"""``effpost demo``."""

from __future__ import annotations

import click

from effpost.cli.help_layout import Command
from effpost.cli.settings_options import json_option, seed_option
from effpost.cli.terminal import answer, progress_bar

ROR, IMPACT, PERIOD, SNR = 0.02, 0.4, 44.2, 12.0


@click.command(
    short_help="Simulate a Kepler target and fit it with every backend.",
    cls=Command,
    examples=("--seed 1", "--json --out demo"),
)
@seed_option
@json_option
@click.option("--out", metavar="DIR", help="Write each backend's result into a folder here.")
def demo(seed: int | None, as_json: bool, out: str | None) -> None:
    """Simulate four years of a faint planet in red noise, fit it with every backend, and show the truth."""
    from effpost.core.fitting.fit import fit
    from effpost.core.fitting.settings import Settings
    from effpost.core.fitting.summary_text import as_table, measured
    from effpost.core.sampling import BACKENDS
    from effpost.output.folder import ready_folder, save_result
    from effpost.validation.simulator.simulate import simulate

    seed = Settings(seed=seed or 0).seed
    folder = None if out is None else ready_folder(out)
    click.echo("Simulating and fitting.", err=True)
    curve, ephemeris, star, truth = simulate(
        ror=ROR, impact=IMPACT, period=PERIOD, snr=SNR, red=100e-6, seed=seed
    )
    summaries = {}
    for backend in BACKENDS:
        with progress_bar(f"{backend}: templates") as progress:
            result = fit(curve, ephemeris, star, backend=backend, seed=seed, progress=progress)
        summaries[backend] = result.summary()
        if folder:
            save_result(result, folder / backend)

    rows = [
        ("", "Rp/R*", "68%", "95% interval", "N_eff", "N_eval", "secs"),
        ("truth", f"{truth.ror:.5f}", *[""] * 5),
    ]
    for backend, s in summaries.items():
        cost = f"{s['n_eff']:,.0f}", f"{s['n_eval']:,}", f"{s['seconds']['inference']:.2f}"
        rows.append((backend, *measured(s["ror"]), *cost))
    title = (
        f"A simulated planet on a {PERIOD:g}-day orbit: {len(curve.time):,} cadences, SNR {result.snr:.1f}"
    )
    warnings = list(dict.fromkeys(text for s in summaries.values() for text in s["warnings"]))
    summary = {
        "truth": {"ror": truth.ror, "impact": IMPACT, "period": PERIOD},
        "backends": summaries,
        "warnings": warnings,
        "warning_codes": [warning.code for warning in warnings],
    }
    answer(summary, f"{title}\n\n{as_table(rows)}", as_json)
