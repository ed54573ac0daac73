"""Pick a backend by name and run it until the sample is good enough."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from .box import Box, Progress
from .samples import WeightedSamples
from .target import Target

BACKENDS = {
    "importance": ".backends.importance:Importance",
    "grid": ".backends.grid:Grid",
    "emcee": ".backends.ensemble:Ensemble",
    "dynesty": ".backends.nested:Nested",
}
FIRST_N_EFF = 200  # where a run that stops on precision starts; fewer give no trustworthy error


class OptionError(ValueError):
    """An unknown backend, or an option that a backend does not know or cannot use."""


class Backend(Protocol):
    """A run in progress. It is built from a `Box`, a generator, and its own keyword-only options."""

    default_n_eff: int

    def advance(self, n_eff: float) -> WeightedSamples:
        """Continue until the sample is worth `n_eff` independent draws, or the budget is spent."""


def load(backend: str, options: Mapping[str, object] | None = None) -> Callable[..., Backend]:
    """Import a backend, and check these options against it."""
    if backend not in BACKENDS:
        raise OptionError(f"there is no backend {backend!r}; choose from {', '.join(BACKENDS)}")
    module, name = BACKENDS[backend].split(":")
    kind = getattr(import_module(module, __package__), name)
    known = {p.name: p for p in inspect.signature(kind).parameters.values() if p.kind is p.KEYWORD_ONLY}
    for option, value in (options or {}).items():
        if option not in known:
            raise OptionError(f"{backend} has no option {option!r}; its options are {', '.join(known)}")
        if str(known[option].annotation).startswith("int"):
            if not (isinstance(value, Integral) and int(value) > 0):
                raise OptionError(
                    f"{backend}'s option {option} must be a whole number above 0, not {value!r}"
                )
        elif not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise OptionError(f"{backend}'s option {option} must be a number, at least 0, not {value!r}")
    return kind


def start(
    backend: str, target: Target, *, seed: int = 0, progress: Progress | None = None, **options: Any
) -> Backend:
    """Begin a run that you continue with its ``advance(n_eff)``. The arguments are those of `run`."""
    return load(backend, options)(Box(target, progress), np.random.default_rng(seed), **options)


def run(
    backend: str,
    target: Target,
    *,
    seed: int = 0,
    n_eff: float | None = None,
    shortfall: Callable[[WeightedSamples], float] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> WeightedSamples:
    """Sample a target.

    Parameters
    ----------
    backend : str
        A name in `BACKENDS`.
    target : Target
    seed : int
        Fixes every random choice. The global generator is not used.
    n_eff : float, optional
        The effective sample size to reach. Each backend has a default.
    shortfall : callable, optional
        Returns a sample's error divided by the error wanted. The run goes on until that is at most one.
    progress : callable, optional
        Called with the number of evaluations so far.
    **options
        The backend's own. All have ``max_evaluations``, at which they stop and report no convergence.
    """
    if n_eff is not None and not 1 <= n_eff < math.inf:
        raise OptionError(f"n_eff must be at least 1, not {n_eff!r}")
    running = start(backend, target, seed=seed, progress=progress, **options)
    wanted = n_eff or (FIRST_N_EFF if shortfall else running.default_n_eff)
    samples = running.advance(wanted)
    while shortfall and samples.converged and (ratio := shortfall(samples)) > 1:
        wanted = samples.n_eff * float(np.clip(ratio**2, 1.3, 4))
        samples = running.advance(wanted)
    if not samples.converged and samples.n_eff < wanted:
        spent = (
            f"{backend} reached N_eff {samples.n_eff:.0f} of {wanted:.0f} in {samples.n_eval} evaluations."
        )
        samples = replace(samples, messages=(*samples.messages, spent))
    return samples
