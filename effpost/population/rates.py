"""From candidates and a completeness to an occurrence rate, in one call."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.fitting.settings import Settings
from effpost.core.warnings import CodedWarning, coded
from effpost.population.bins import BinFit
from effpost.population.candidates import Candidates, RadiusErrors
from effpost.population.cells import lay_cells
from effpost.population.completeness import Completeness
from effpost.population.diagnostics import cautions, diagnose, misfit
from effpost.population.models import Model, PowerLaw, UserDensity
from effpost.population.parent_stars import ParentStars
from effpost.population.result import Occurrence
from effpost.population.selection import select, some_names
from effpost.population.smooth import SmoothFit

USUAL_DOMAIN = {"period": (50.0, 400.0), "radius": (0.75, 2.5)}  # of Bryson et al. 2020
LIMITS = {"period": (0.05, 1e5), "radius": (0.01, 1e3)}  # days and Earth radii


def occurrence(
    candidates: Candidates,
    completeness: Completeness | ParentStars,
    *,
    period_range: Sequence[float] | None = None,
    radius_range: Sequence[float] | None = None,
    model: str | Callable[..., Any] | None = None,
    parameters: Mapping[str, Sequence[float]] | None = None,
    period_edges: Sequence[float] | None = None,
    radius_edges: Sequence[float] | None = None,
    point_radii: bool = False,
    planet_like_only: bool = False,
    backend: str | None = None,
    seed: int = 0,
) -> Occurrence:
    """The posterior of the number of planets per star, over period and radius.

    Parameters
    ----------
    candidates : Candidates
        From `effpost.read_candidates`: every detection, also those beyond the domain.
    completeness : Completeness or ParentStars
        From `effpost.read_completeness` or `effpost.read_parent_stars`.
    period_range, radius_range : (float, float), optional
        The domain, in days and Earth radii. By default the bins', or the grid's, or for parent stars 50 to
        400 d and 0.75 to 2.5 Earth radii.
    model : {"power-law", "bins"} or callable, optional
        By default bins if edges are given, and otherwise the power law. A function is called as
        ``model(period, radius, **values)`` with a column of periods and a row of radii inside the domain,
        and returns planets per star, day and Earth radius at each pair.
    parameters : mapping of str to (float, float), optional
        The bounds of the uniform prior on each of a function's 1 to 12 parameters.
    period_edges, radius_edges : sequence of float, optional
        Of the bins. Without one of them, that direction has a single bin.
    point_radii : bool
        Take each candidate's median radius as exact.
    planet_like_only : bool
        Leave out the targets with another verdict.
    backend : {"importance", "grid", "emcee", "dynesty"}, optional
        By default importance sampling, and for bins a Gibbs sampler.
    seed : int

    Returns
    -------
    Occurrence
    """
    if not isinstance(candidates, Candidates) or not isinstance(completeness, Completeness | ParentStars):
        raise InputError(
            "occurrence takes what effpost.read_candidates returned, and then what effpost.read_completeness "
            "or effpost.read_parent_stars did"
        )
    run = Settings(seed=seed) if backend is None else Settings(backend=backend, seed=seed)
    model = _checked_model(model, parameters, period_edges is not None or radius_edges is not None)
    periods = _edges("period", period_range, period_edges, completeness)
    radii = _edges("radius", radius_range, radius_edges, completeness)
    domain = (periods[0], periods[-1]), (radii[0], radii[-1])
    grid = completeness.covering(*domain)
    stars = completeness if isinstance(completeness, ParentStars) else None

    kept, left_out, warnings = select(candidates, domain[0], stars, planet_like_only)
    exact = [c for c in kept if isinstance(c.radius, RadiusErrors) and not c.radius.upper + c.radius.lower]
    if exact and not point_radii:
        if len(exact) == len(kept):
            raise InputError(
                f"{candidates.origin}: the radii have no errors; add radius_err_upper and radius_err_lower, "
                "give many draws of each, or pass --point-radii"
            )
        text = f"{len(exact)} radii have no errors ({some_names(exact)}), and are taken as exact."
        warnings.append(CodedWarning("population", "radii_without_errors", text))
    cells = lay_cells(kept, grid, periods, radii, point_radii=point_radii)
    left_out["outside_radii"] = len(kept) - len(cells.candidates)
    if blank := [c for c in cells.candidates if np.isnan(c.reliability)]:
        raise InputError(
            f"reliability (--reliability): it is missing for {len(blank)} candidates that the fit needs "
            f"({some_names(blank)}); give each a value from 0 to 1"
        )
    if not cells.exposure[:, cells.inside].any():
        raise InputError(f"{grid.origin}: the completeness is zero throughout the domain; choose another")

    fit: SmoothFit | BinFit
    if model == "bins":
        fit = BinFit(cells, periods, radii, backend, run.seed)
    else:
        density: Model = UserDensity(model, parameters, cells) if callable(model) else PowerLaw(cells)
        fit, model = SmoothFit(density, cells, run.backend, run.seed), density.name
    found = diagnose(fit, cells)
    warnings += [*cautions(found, cells, grid), *fit.warnings, *fit.chain.warnings]
    warnings += misfit(found, cells) if model != "bins" else ()
    return Occurrence(
        draws=fit.draws,
        model=str(model),
        period_edges=periods,
        radius_edges=radii,
        left_out=dict(+left_out),
        settings={
            "candidates": candidates.origin,
            "completeness": grid.origin,
            "detection_model": stars.detection_model if stars else None,
            "reliability": candidates.reliability_column,
            "point_radii": bool(point_radii),
            "planet_like_only": bool(planet_like_only),
            "seed": run.seed,
        },
        warnings=coded([*candidates.warnings, *grid.warnings, *warnings]),
        cells=cells,
        chain=fit.chain,
        diagnostics=found,
    )


def _checked_model(
    model: str | Callable[..., Any] | None, parameters: object, has_edges: bool
) -> str | Callable[..., Any]:
    model = model or ("bins" if has_edges else "power-law")
    if not callable(model) and model not in ("power-law", "bins"):
        raise InputError(f"model (--model): {model!r} is unknown; use power-law, bins or a function")
    if has_edges != (model == "bins"):
        raise InputError(
            "--period-edges and --radius-edges go with --model bins; give "
            + ("that model, or no edges" if has_edges else "one of them or both, such as 1,1.5,2.5")
        )
    if parameters is not None and not callable(model):
        raise InputError("parameters: they belong to a function as the model; leave them out")
    return model


def _edges(
    name: str,
    limits: Sequence[float] | None,
    edges: Sequence[float] | None,
    completeness: Completeness | ParentStars,
) -> Floats:
    """The bins' edges in one direction, or the two ends of the domain."""
    if limits is None and edges is None:
        grid = isinstance(completeness, Completeness)
        return getattr(completeness, name)[[0, -1]] if grid else np.array(USUAL_DOMAIN[name])
    given = [
        _increasing(values, name, kind)
        for kind, values in (("range", limits), ("edges", edges))
        if values is not None
    ]
    if not np.allclose(given[0][[0, -1]], given[-1][[0, -1]]):
        raise InputError(f"--{name}-edges must begin and end where --{name}-range does; give only the edges")
    return given[-1]


def _increasing(given: Sequence[float], name: str, kind: str) -> Floats:
    try:
        values = np.array([float(x) for x in (given.split(",") if isinstance(given, str) else given)])
    except (TypeError, ValueError):
        values = np.empty(0)
    (low, high), counted = LIMITS[name], len(values) == 2 or (kind == "edges" and len(values) > 2)
    if not (counted and (np.diff(values) > 0).all() and low <= values[0] and values[-1] <= high):
        raise InputError(
            f"{name}_{kind} (--{name}-{kind}): cannot use {given!r}; give "
            f"{'LOW,HIGH' if kind == 'range' else 'two or more'}, increasing, from {low:g} to {high:g}"
        )
    return values
