"""The prior that ``effpost learn-prior`` writes."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.priors.eccentricity import EDGES, EccentricityPrior
from effpost.population.prior_format import PRIOR_FORMAT_VERSION, PRIOR_KIND
from effpost.read.tables.content import read_content

FAMILIES = ("uniform", "circular", "beta", "rayleigh")  # a file that happens to have such a name is not meant


def read_eccentricity_prior(path: str | os.PathLike[str]) -> EccentricityPrior:
    """The prior in a file of ``effpost learn-prior``."""
    path = Path(path).expanduser()
    content = read_content(path)
    try:
        document = json.loads(content)
        if document["kind"] != PRIOR_KIND:
            raise KeyError
        newer = document["format_version"] > PRIOR_FORMAT_VERSION
        name = str(document["name"])
        edges, mass = (np.array(document[key], float) for key in ("edges", "mass"))
        below = np.interp(EDGES, edges, np.r_[0, np.cumsum(mass)])
        if not ((np.diff(edges) > 0).all() and edges[0] >= 0 and mass.min() >= 0 and 0 < below[-1] < np.inf):
            raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"eccentricity prior (--eccentricity): {path} is damaged or holds no such prior; write it with "
            "effpost learn-prior"
        ) from None
    if newer:
        raise InputError(f"{path} was written by a newer effpost; upgrade effpost to open it")
    same_bins = np.array_equal(edges, EDGES)  # differences of a sum would lose the far tail
    return EccentricityPrior(name, EDGES, (mass if same_bins else np.diff(below)) / below[-1])


def resolve_eccentricity(given: Any) -> Any:
    """The prior that a path holds. Anything else, such as a prior's name, is returned as it is."""
    is_path = isinstance(given, os.PathLike) or (
        isinstance(given, str) and (given.lower().endswith(".json") or _names_a_file(given))
    )
    return read_eccentricity_prior(given) if is_path else given


def _names_a_file(text: str) -> bool:
    return text.partition(":")[0].strip().lower() not in FAMILIES and os.path.isfile(os.path.expanduser(text))


def taking_prior_files(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of the core, which reads no files, made to accept a path as its `eccentricity`."""

    @functools.wraps(function)
    def public(*arguments: Any, **keywords: Any) -> Any:
        if "eccentricity" in keywords:
            keywords["eccentricity"] = resolve_eccentricity(keywords["eccentricity"])
        return function(*arguments, **keywords)

    public.__module__ = "effpost"  # where pickle must look for it
    return public
