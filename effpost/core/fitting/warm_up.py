"""Load a backend and the compiled code ahead of a fit, so that its timings are of the fit alone."""

from __future__ import annotations

from functools import cache

import numpy as np

from effpost.core.fitting.settings import Settings
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.star import Star
from effpost.core.likelihood.template import transit_cells
from effpost.core.noise.model import load_kernels
from effpost.core.posterior.effective import EffectiveLikelihood
from effpost.core.priors.template import TemplatePrior


def warm_up(settings: Settings) -> None:
    """Import the backend and check its options. A machine's first call compiles and caches the kernels."""
    settings.load_backend()
    _load_compiled()


@cache
def _load_compiled() -> None:
    load_kernels()
    dip = np.where(abs(np.arange(24) - 11.5) < 4, 1e4, 0.0)
    folded = FoldedTransit(dip, 1e7 * np.eye(24), 0.02, 20.0, 0.05, 0.02)
    prior = TemplatePrior(Star(radius=1, mass=1, limb_darkening=(0.4, 0.3)), 20.0, eccentricity="circular")
    likelihood = EffectiveLikelihood(folded, prior)
    posterior = likelihood.rebuild(np.linspace(likelihood.bounds[:, 0], likelihood.bounds[:, 1], 32))
    transit_cells(folded, prior, posterior.best)
