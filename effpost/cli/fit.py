"""``effpost fit``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from effpost.cli.help_layout import Command
from effpost.cli.settings_options import figure_option, json_option, pop_settings, settings_options
from effpost.cli.target_options import load_target, target_options
from effpost.cli.terminal import answer, progress_bar


@click.command(
    short_help="Fit one transiting planet.",
    cls=Command,
    examples=(
        "curve.fits --period 44.2 --epoch 147.85 --stellar-radius 1,0.03 --stellar-mass 1 --out result",
        "'Kepler-11 e' kepler/6541920 --catalog koi_dr25.csv",
    ),
)
@target_options
@settings_options
@click.option(
    "--predict",
    type=float,
    multiple=True,
    metavar="DAYS",
    help="Give the time of the first transit after this one.",
)
@json_option
@click.option("--out", metavar="DIR", help="Write the summary, samples, result file and figure here.")
@figure_option
def fit(
    as_json: bool, out: str | None, figure_format: str, predict: tuple[float, ...], **params: Any
) -> None:
    """Fit the transits in the light-curve files or folders PATH.

    Name the planet, or give --period, --epoch and the star.
    """
    from effpost.core.fitting.fit import fit as fit_target
    from effpost.core.fitting.summary_text import as_text
    from effpost.output.folder import ready_folder, save_result

    settings = pop_settings(params)
    target, reading = load_target(params)
    folder = None if out is None else ready_folder(out)
    with progress_bar(f"{settings.backend}: templates") as progress:
        result = fit_target(
            target.curve,
            target.ephemeris,
            target.star,
            siblings=target.siblings,
            progress=progress,
            **settings.keywords(),
        )
    result = replace(result, seconds={**result.seconds, "read": reading})
    if folder:
        save_result(result, folder, figure_format=figure_format)
    summary = result.summary()
    if predict:
        summary["predicted_transits"] = [
            {"after": after, "time": result.next_transit(after).summary()} for after in predict
        ]
    answer(summary, as_text(summary | {"warnings": []}), as_json)
