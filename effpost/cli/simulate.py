"""``effpost simulate``."""

from __future__ import annotations

import shlex
from typing import Any

import click

from effpost.cli.flags import option
from effpost.cli.help_layout import Command
from effpost.cli.settings_options import json_option, seed_option
from effpost.cli.terminal import answer


@click.command(
    cls=Command,
    short_help="Write simulated light curves and their catalogue.",
    examples=("--out sim", "--survey 4000 --out survey"),
)
@option("--out", "DIR", "Write light_curves/, catalog.csv and truth.csv here.", required=True)
@option(
    "--survey",
    "STARS",
    "Search this many stars of a known population, and also write completeness.csv.",
    type=click.IntRange(1, 200_000),
)
@seed_option
@json_option
def simulate(out: str, survey: int | None, seed: int | None, as_json: bool) -> None:
    """Simulate Kepler light curves to try the other commands on.

    By default they are of a faint planet in red noise, and of a hot Jupiter with a small sibling.
    """
    from effpost.core.fitting.settings import Settings
    from effpost.validation.simulator import mock_catalog, mock_files

    seed, folder = Settings(seed=seed or 0).seed, mock_files.unused_folder(out)
    hosts = mock_catalog.showcase(seed) if survey is None else mock_catalog.detections(survey, seed)
    names = mock_files.write_hosts(hosts, folder)
    summary: dict[str, Any] = {"out": str(folder), "planets": names, "warnings": [], "warning_codes": []}
    curves, catalog, run = (
        shlex.quote(str(folder / x)) for x in (mock_files.CURVES, mock_files.CATALOG, "run")
    )
    text = f"Wrote {len(names)} planets. Fit them with\n\n  effpost batch {catalog} \\\n"
    text += f"      --light-curves {curves} --out {run}"
    if survey is not None:
        mock_files.write_completeness(mock_catalog.completeness(), survey, folder)
        summary["truth"] = truth = mock_catalog.TRUTH
        text += (
            " \\\n      --eccentricity circular\n\n"
            "The truth is {rate:g} planets per star at {period_range[0]:g} to "
            "{period_range[1]:g} d and {radius_range[0]:g} to {radius_range[1]:g} Earth radii,\n"
            "with alpha {alpha:g} and beta {beta:g}.".format_map(truth)
        )
    answer(summary, text, as_json)
