"""The ``effpost`` command, and its exit codes."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence

import click

from effpost.cli.batch import batch
from effpost.cli.calibrate import calibrate
from effpost.cli.compare import compare
from effpost.cli.demo import demo
from effpost.cli.export import export
from effpost.cli.fit import fit
from effpost.cli.learn_prior import learn_prior
from effpost.cli.occurrence import occurrence
from effpost.cli.reweight import reweight
from effpost.cli.simulate import simulate
from effpost.core.errors import InputError
from effpost.core.memory import is_out_of_memory
from effpost.version import __version__

OUT_OF_MEMORY = (
    "effpost ran out of memory. Ask for more, use fewer --workers, or give a shorter light curve. "
    "A catalogue run keeps what it finished, and the same command resumes."
)


@click.group(
    commands=[fit, batch, reweight, export, occurrence, learn_prior, simulate, demo, compare, calibrate],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="effpost")
def effpost() -> None:
    """Radius-ratio posteriors for faint transiting planets."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit 0 when done, 2 for bad input, and 1 for anything else."""
    # The matrices are small: more threads only cost time, and fight with worker processes.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Libraries import a great many objects that never die. Left alone, the collector walks them again and
    # again during the run, and once more at exit.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a terminal without Greek letters still gets its answer
    try:
        effpost.main(arguments, prog_name="effpost")
    except Exception as error:
        if is_out_of_memory(error):
            click.echo(f"Error: {OUT_OF_MEMORY}", err=True)
            sys.exit(1)
        if not isinstance(error, InputError | OSError):
            raise
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
