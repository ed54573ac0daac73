"""``effpost occurrence``."""

from __future__ import annotations

from typing import Any

import click

from effpost.cli.flags import option
from effpost.cli.help_layout import Command
from effpost.cli.settings_options import figure_option, json_option
from effpost.cli.terminal import answer

planet_like_option = click.option(
    "--planet-like-only", is_flag=True, help="Leave out the targets whose verdict is not planet-like."
)


@click.command(
    short_help="Infer an occurrence rate from candidates' posteriors.",
    cls=Command,
    examples=(
        "run --completeness completeness.csv --period-range 3,20 --radius-range 1.5,4 --out rate",
        "run --parent-stars stars.csv --period-edges 50,100,200,400 --radius-edges 1,2,4",
    ),
)
@click.argument("source", metavar="SOURCE")
@option("--completeness", "FILE", "A grid with the columns period, radius and completeness.")
@option("--star-count", "N", "The stars searched, if the grid has no line '# stars: N'.", type=float)
@option("--parent-stars", "FILE", "In place of a grid: the stars searched, as in Kepler's DR25 table.")
@option("--detection-model", "NAME", "For --parent-stars: dr25 (the default), no-vetting or hsu2019.")
@option("--period-range", "LOW,HIGH", "The domain, in days. Default: the grid's, or 50,400.")
@option("--radius-range", "LOW,HIGH", "The domain, in Earth radii. Default: the grid's, or 0.75,2.5.")
@click.option("--model", type=click.Choice(["power-law", "bins"]), help="Default: bins if edges are given.")
@option("--period-edges", "P,P,...", "Of the bins.")
@option("--radius-edges", "R,R,...", "Of the bins.")
@option("--reliability", "COLUMN", "The chance that each candidate is a planet.")
@option("--reliability-table", "FILE", "Holds that column, if SOURCE or its catalogue does not.")
@click.option("--point-radii", is_flag=True, help="Take each candidate's median radius as exact.")
@planet_like_option
@option(
    "--backend", "NAME", "importance, grid, emcee or dynesty. Default: the first; Gibbs sampling for bins."
)
@option("--seed", "N", "Fixes every random choice.", type=int, default=0)
@json_option
@option("--out", "DIR", "Write the summary, the draws and the figure here.")
@figure_option
def occurrence(source: str, as_json: bool, out: str | None, figure_format: str, **params: Any) -> None:
    """Infer the number of planets per star, over period and radius.

    SOURCE is the folder of a batch or of an export, a table of candidates (target, period, radius_earth,
    radius_err_upper, radius_err_lower), or a table with many draws for each (target, period, radius_earth,
    prior). Give every candidate, also those beyond the domain.
    """
    grid, count, stars, detection = (
        params.pop(name) for name in ("completeness", "star_count", "parent_stars", "detection_model")
    )
    if (grid is None) == (stars is None):
        raise click.UsageError("give one of --completeness and --parent-stars")
    if stars is not None and count is not None:
        raise click.UsageError("--star-count and --parent-stars clash; the table's rows are the count")
    if grid is not None and detection is not None:
        raise click.UsageError("--detection-model has no effect on a --completeness grid; leave it out")
    from effpost.batch.candidates import read_candidates
    from effpost.output.population_files import occurrence_folder, save_occurrence
    from effpost.population import rates
    from effpost.population.result import as_text
    from effpost.read.population.completeness import read_completeness, read_parent_stars

    completeness = (
        read_completeness(grid, count) if stars is None else read_parent_stars(stars, detection or "dr25")
    )
    folder = None if out is None else occurrence_folder(out)
    candidates = read_candidates(source, params.pop("reliability"), params.pop("reliability_table"))
    found = rates.occurrence(candidates, completeness, **params)
    if folder:
        save_occurrence(found, folder, figure_format)
    summary = found.summary()
    answer(summary, as_text(summary), as_json)
