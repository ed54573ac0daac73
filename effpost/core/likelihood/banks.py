"""The likelihood's own templates as a bank, with which the transit times are explored."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled
from effpost.core.likelihood import kernel
from effpost.core.likelihood.geometry import describe, place_of
from effpost.core.likelihood.space import Columns
from effpost.core.likelihood.template import HALF_LENGTH, fill_template, locate, room_for
from effpost.core.priors.period_range import SpeedOverPeriods
from effpost.core.priors.template import TemplatePrior
from effpost.core.timing.bank import Bank, running_integrals

_CELLS = 200  # either side; they are interpolated linearly, and resolve an ingress of ror = 0.005


def bank_of(points: Floats, ror_squared: Floats, model: kernel.Model, prior: TemplatePrior) -> Bank:
    """The transits of (n, ndim) posterior draws with these (n,) λ, in the first band's limb darkening."""
    columns: Columns = model.columns
    duration, sides = np.exp(points[:, columns.ln_duration]), 1 + bool(len(model.speeds.orbits.angle))
    step = HALF_LENGTH * float(duration.max()) / _CELLS
    h = np.zeros((len(points), sides * (_CELLS + 2)))
    _fill(points, ror_squared, model, step, h, room_for(h.shape[1], model.panels))
    h *= ror_squared[:, None]
    deficit = np.hstack([h[:, ::-sides], h[:, ::sides]])[:, 2:-2].T
    speed_prior = None
    if isinstance(prior.speed, SpeedOverPeriods):
        ln_speed = describe(points, columns, np.sqrt(ror_squared), model.speeds).ln_speed
        speed_prior = partial(prior.speed.ln_gain, ln_speed)
    shares = model.bands.typical_shares
    return Bank(running_integrals(deficit, step), step, duration, ror_squared, shares, True, speed_prior)


@compiled
def _fill(
    points: Floats, ror_squared: Floats, model: kernel.Model, step: float, h: Floats, work: Floats
) -> None:
    for k in range(len(points)):
        planet = locate(
            place_of(points[k], model.columns, model.speeds), math.sqrt(ror_squared[k]), model.speeds
        )
        u1, u2 = kernel.limb_darkening_at(points[k], model)
        fill_template(h[k], work, step, planet, u1, u2, model.speeds, model.shapes, model.panels)
