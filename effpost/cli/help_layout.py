"""``--help`` with examples first, and the flags in the groups of docs/commands.md."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import click

# A flag that is in none of these is its command's own, and is listed first.
SECTIONS = {
    "The planet": "period epoch duration exact-period period-range timing-scatter predict koi toi candidate "
    "catalog sibling transit-times sibling-times epoch-system",
    "The star": "stellar-radius stellar-mass teff logg feh stellar-density limb-darkening "
    "limb-darkening-table stars",
    "The files": "time-column flux-column error-column quality-column segment-column band-column bandpass "
    "exposure regress flux-unit time-system mission star-id quality-mask cadence cache-dir refresh "
    "download-timeout archive-url mast-url",
    "The model": "noise ror-range ror-prior radius-prior eccentricity allow-grazing dilution linear",
    "The run": "backend n-eff precision option workers scheduler timeout seed json out figure-format "
    "figures help",
}
_FEWEST_GROUPED = 20  # a command with fewer flags fits on a screen, and keeps one list
_FLAG_WIDTH = 24  # a longer flag has its text on the next line


class Command(click.Command):
    """A command with `examples`, each being what follows its name."""

    def __init__(self, *arguments: Any, examples: Sequence[str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.examples = examples

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for example in self.examples:
                # A line breaks only before a flag.
                joined = f"effpost {self.name} {example}".replace(" ", "\0").replace("\0--", " --")
                lines = textwrap.wrap(
                    joined, formatter.width - 8, break_on_hyphens=False, break_long_words=False
                )
                formatter.write("  " + " \\\n      ".join(lines).replace("\0", " ") + "\n")
        super().format_help_text(ctx, formatter)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = {
            max(p.opts, key=len): p.get_help_record(ctx)
            for p in self.get_params(ctx)
            if isinstance(p, click.Option)
        }
        sections = {
            title: [flags.pop(f"--{name}", None) for name in names.split()]
            for title, names in (SECTIONS if len(flags) >= _FEWEST_GROUPED else {}).items()
        }
        for title, rows in {"Options": list(flags.values()), **sections}.items():
            if any(rows):
                with formatter.section(title):
                    formatter.write_dl([row for row in rows if row], col_max=_FLAG_WIDTH)
