"""``effpost compare``."""

from __future__ import annotations

from typing import Any

import click

from effpost.cli.help_layout import Command
from effpost.cli.settings_options import figure_option, json_option, model_options, pop_keywords
from effpost.cli.target_options import load_target, target_options
from effpost.cli.terminal import answer, progress_bar


@click.command(
    short_help="Compare the backends' convergence on one planet.",
    cls=Command,
    examples=(
        "kepler/2857607 --koi 4659.01 --catalog koi_dr25.csv --out compared",
        "--koi 4659.01 --backends importance,emcee --repeats 5",
    ),
)
@target_options
@model_options
@click.option("--backends", metavar="A,B", help="Which to compare. Default: all.")
@click.option("--repeats", type=int, default=1, metavar="N", help="Seeds to run, for the real scatter.")
@click.option("--n-eff", type=float, metavar="N", help="Effective sample size at which every curve ends.")
@click.option(
    "--precision", type=float, metavar="FRACTION", help="The error, in widths, that counts as enough."
)
@json_option
@click.option("--out", metavar="DIR", help="Write compare.json and compare.png here.")
@figure_option
def compare(
    backends: str | None, repeats: int, as_json: bool, out: str | None, figure_format: str, **params: Any
) -> None:
    """Fit as `effpost fit` does, on every backend, and set each one's accuracy against its cost."""
    from effpost.core.fitting import comparison
    from effpost.core.fitting.comparison_text import as_text
    from effpost.output.folder import ready_folder, save_comparison

    keywords = pop_keywords(params)
    target, reading = load_target(params)
    folder = None if out is None else ready_folder(out)
    names = None if backends is None else [name.strip() for name in backends.split(",")]
    with progress_bar("runs", max(repeats, 1) * len(names or comparison.BACKENDS)) as progress:
        found = comparison.compare(
            target.curve,
            target.ephemeris,
            target.star,
            siblings=target.siblings,
            backends=names,
            repeats=repeats,
            progress=progress,
            **keywords,
        )
    if folder:
        save_comparison(found, folder, figure_format)
    summary = found.summary()
    for backend in summary["backends"].values():
        backend["seconds"]["read"] = reading
    answer(summary, as_text(summary), as_json)
