"""Load a backend and the usual kernels ahead of a run of fits, so that no fit's time-out pays for them."""

from __future__ import annotations

from functools import cache

import numpy as np

from effpost.core.fitting.fit import fit
from effpost.core.fitting.settings import Settings
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star


def warm_up(settings: Settings) -> None:
    """Import the backend and check its options. A machine's first call compiles and caches the kernels."""
    settings.load_backend()
    _fit_a_toy()


@cache
def _fit_a_toy() -> None:
    """It has what a catalogue's target has: a gap, noise to estimate, and an uncertain period."""
    time = 0.02 * np.delete(np.arange(1500), 300)
    flux = 1 + 1e-4 * np.random.default_rng(0).standard_normal(len(time)) - 2e-4 * (abs(time % 5 - 2) < 0.06)
    ephemeris = Ephemeris(period=(5, 0.002), epoch=2, duration=3)
    fit(LightCurve(time, flux, 1e-4), ephemeris, Star(radius=1, mass=1, limb_darkening=(0.4, 0.3)), n_eff=200)
