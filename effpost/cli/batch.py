"""``effpost batch``, and the flags and report that it shares with ``effpost reweight``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from effpost.cli.flags import group, option
from effpost.cli.help_layout import Command
from effpost.cli.settings_options import json_option, pop_settings, settings_options
from effpost.cli.target_options import (
    archive_options,
    period_options,
    pop_archive,
    pop_period,
    pop_reading,
    pop_star,
    reading_options,
    star_options,
)
from effpost.cli.terminal import answer, progress_bar, warn
from effpost.core.memory import is_out_of_memory

if TYPE_CHECKING:
    from effpost.batch.run import Plan

_RESUME = "What was finished is kept, and the same command resumes."

run_options = group(
    option("--workers", "N", "Local processes. Default: one for each core.", type=click.IntRange(min=1)),
    option("--scheduler", "ADDRESS", "Run on this Dask scheduler's workers instead."),
    option("--timeout", "SECONDS", "Give up on a target after this long. Default: 600.", default=600.0),
    click.option("--figures", is_flag=True, help="Draw each target's fit beside its result file."),
)


@click.command(
    short_help="Fit a catalogue of candidates.",
    cls=Command,
    examples=(
        "catalog.csv --light-curves light_curves --out run",
        "koi_dr25.csv --light-curves kepler --stars berger2020.csv --where 'koi_period > 20' --out run",
    ),
)
@click.argument("catalog", metavar="CATALOG")
@option("--light-curves", "DIR", "Holds the light curves, at any depth, named for their stars.")
@option("--out", "DIR", "Write the summary and the results here.", required=True)
@option("--where", "FILTER", 'Fit the rows that pass, such as "koi_period > 20 and koi_model_snr < 130".')
@click.option(
    "--preset", type=click.Choice(["paper"]), help="The paper's selection of faint, long-period KOIs."
)
@click.option("--download", is_flag=True, help="Fetch missing light curves from MAST.")
@option("--epoch-system", "SYSTEM", "Of the catalogue's epochs, if it states none; as --time-system.")
@period_options
@run_options
@star_options
@settings_options
@reading_options
@archive_options
@json_option
def batch(
    catalog: str, light_curves: str | None, out: str, download: bool, as_json: bool, **params: Any
) -> None:
    """Fit the candidates in CATALOG: the KOI table, the TOI table, or your own.

    The same command resumes a stopped run, and refits whatever has changed since.
    """
    if light_curves is None and not download:
        raise click.UsageError("give the folder of light curves with --light-curves, or pass --download")
    from effpost.batch.catalog_plan import plan_catalog
    from effpost.core.inputs.time_system import parse_offset

    check_run_options(params)
    archive, (stars, overrides), system = pop_archive(params), pop_star(params), params["epoch_system"]
    plan = plan_catalog(
        catalog,
        archive.cache / "light-curves" if light_curves is None else light_curves,
        pop_settings(params),
        stars=stars,
        star_overrides=overrides,
        where=params["where"],
        preset=params["preset"],
        reading=pop_reading(params),
        epoch_offset=None if system is None else parse_offset(system, "--epoch-system"),
        period_overrides=pop_period(params),
        download=archive if download else None,
        figures=params["figures"],
    )
    carry_out(plan, out, params, as_json)


def check_run_options(params: dict[str, Any]) -> None:
    """Refuse impossible flags of `run_options`."""
    if not params["timeout"] > 0:
        raise click.UsageError(f"--timeout: {params['timeout']:g} is impossible; give seconds, above 0")
    if params["workers"] and params["scheduler"] is not None:
        raise click.UsageError("--workers and --scheduler clash; the cluster sets its own number of workers")


def carry_out(plan: Plan, out: str, params: dict[str, Any], as_json: bool) -> None:
    """Run a plan under the flags of `run_options`, print the report, and exit 1 if a target failed."""
    from effpost.batch.run import run

    how = {name: params[name] for name in ("workers", "scheduler", "timeout")}
    try:
        with progress_bar("targets", len(plan.names)) as progress:
            report = run(plan, out, progress=progress, notify=lambda text: warn([text]), **how)
    except KeyboardInterrupt:
        raise click.ClickException(f"interrupted. {_RESUME}") from None
    except OSError as error:
        if is_out_of_memory(error):
            raise
        raise click.ClickException(f"the run in {out} stopped: {error}. {_RESUME}") from None
    answer(report, _as_text(report, Path(out)), as_json)
    for failure in report["failures"]:
        click.echo(f"Failed: {failure['target']}: {failure['message']}", err=True)
    if (more := report["failed"] - len(report["failures"])) > 0:
        click.echo(f"Failed: {more} more; see the summary.", err=True)
    if report["failed"]:
        sys.exit(1)


def _as_text(report: dict[str, Any], out: Path) -> str:
    from effpost.batch.comparison import COMPARISON_FIGURE
    from effpost.batch.summary import SUMMARY_FILE

    lines = [
        "{selected} targets: {ok} ok ({with_warnings} warned), {failed} failed, {no_data} without data.",
        "{computed} computed and {kept} kept from before, in {seconds:.1f} s.",
    ]
    lines = [line.format_map(report) for line in lines]
    if verdicts := [f"{count} {verdict}" for verdict, count in report["verdicts"].items() if count]:
        lines.append(f"Verdicts: {', '.join(verdicts)}.")
    lines.append(f"Summary: {out / SUMMARY_FILE}")
    if report["comparison"]:
        lines.append(f"Comparison with the table's radius ratios: {out / COMPARISON_FIGURE}")
    return "\n".join(lines)
