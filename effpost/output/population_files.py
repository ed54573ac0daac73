"""The files that ``effpost occurrence --out`` and ``effpost learn-prior --out`` write."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.output.atomic import replacing, write_text
from effpost.output.folder import ready_folder, write_figure
from effpost.output.json_text import to_json
from effpost.output.netcdf import write_netcdf
from effpost.population.learned_prior import LearnedPrior
from effpost.population.prior_format import PRIOR_FORMAT_VERSION, PRIOR_KIND
from effpost.population.result import Occurrence
from effpost.version import __version__

FORMAT_VERSION = 1  # of the occurrence rate's files
FILES = ("summary.json", "samples.csv", "posterior.nc")


def save_population(found: Occurrence | LearnedPrior, path: str | os.PathLike[str]) -> None:
    """Write what ``--out`` would: a folder for `effpost.occurrence`, or a file for `effpost.learn_prior`."""
    if isinstance(found, Occurrence):
        save_occurrence(found, path)
    elif isinstance(found, LearnedPrior):
        save_prior(found, path)
    else:
        raise InputError("save_population takes what effpost.occurrence or effpost.learn_prior returned")


def occurrence_folder(path: str | os.PathLike[str]) -> Path:
    """Make the folder for a rate's files, unless a fit's files of the same names are there."""
    if Path(path, "result.npz").exists():
        raise InputError(f"{path} holds a fit, whose files would be replaced; give --out another folder")
    return ready_folder(path)


def save_occurrence(found: Occurrence, folder: str | os.PathLike[str], figure_format: str = "png") -> None:
    """Write summary.json, samples.csv, posterior.nc and occurrence.png; all of them, or none."""

    folder, (chains, attributes) = occurrence_folder(folder), found._chains()
    stamp: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
    with ExitStack() as stack:
        summary, samples, netcdf = (stack.enter_context(replacing(folder / name)) for name in FILES)
        summary.write_text(to_json(stamp | found.summary()) + "\n", encoding="utf-8")
        header = f"# effpost {__version__}; format_version {FORMAT_VERSION}; equal-weight posterior draws\n"
        rows = np.column_stack(list(found.draws.values()))
        np.savetxt(
            samples, rows, "%.7g", ",", header=header + ",".join(found.draws), comments="", encoding="utf-8"
        )
        write_netcdf(netcdf, chains, attributes | stamp)
        write_figure(found, folder, "occurrence", figure_format)


def prior_file(path: str | os.PathLike[str]) -> Path:
    """Check that a learned prior can be written there, before any time is spent on learning it."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder; give --out a file's name, such as prior.json")
    ready_folder(path.parent)
    return path


def save_prior(learned: LearnedPrior, path: str | os.PathLike[str]) -> None:
    """Write the summary, with the probability of each bin of e that ``--eccentricity`` reads."""
    stamp = {"kind": PRIOR_KIND, "format_version": PRIOR_FORMAT_VERSION, "version": __version__}
    table = {"edges": learned.prior.edges, "mass": learned.prior.mass}
    write_text(prior_file(path), to_json(stamp | learned.summary() | table) + "\n")
