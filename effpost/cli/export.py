"""``effpost export``."""

from __future__ import annotations

from pathlib import Path

import click

from effpost.cli.flags import option
from effpost.cli.help_layout import Command
from effpost.cli.settings_options import json_option
from effpost.cli.terminal import answer
from effpost.core.errors import InputError
from effpost.core.vetting.verdicts import VERDICTS


@click.command(
    short_help="Write a batch's samples for population codes.",
    cls=Command,
    examples=("run", "run --samples 500 --verdict planet-like --out samples"),
)
@click.argument("source", type=click.Path(exists=True, file_okay=False, path_type=Path))
@option("--out", "DIR", "Write the files here. Default: SOURCE/export.", type=click.Path(path_type=Path))
@option("--samples", "N", "Draws for each target. Default: all 4096.", default=4096)
@option(
    "--verdict",
    "VERDICT",
    f"Export only the targets with this verdict, or these with commas between: {', '.join(VERDICTS)}.",
)
@json_option
def export(source: Path, out: Path | None, samples: int, verdict: str | None, as_json: bool) -> None:
    """Export the finished run in SOURCE: samples.parquet, exopop.npz and koi_style.csv."""
    from effpost.batch.export import export as write
    from effpost.batch.summary import EXPORT_FOLDER

    verdicts = [] if verdict is None else [_known(word) for word in verdict.split(",")]
    report = write(source, out or source / EXPORT_FOLDER, samples, verdicts)
    lines = [f"{report['targets']} targets, {samples} samples each:", *report["files"]]
    answer(report, "\n  ".join(lines), as_json)


def _known(word: str) -> str:
    """A verdict, in which a hyphen does for a space and so spares the quotes."""
    for verdict in VERDICTS:
        if word.strip().lower().replace(" ", "-") == verdict.replace(" ", "-"):
            return verdict
    raise InputError(f"--verdict: {word!r} is unknown; use {', '.join(VERDICTS)}")
