"""Templates on their own Keplerian orbits, and the prior on those, against independent orbit codes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from effpost import FoldedTransit, TemplatePrior
from effpost.core.likelihood.geometry import (
    GRAZING_SPAN,
    Place,
    describe,
    half_chord,
    place_of,
    speed_table,
    steepest_chord,
)
from effpost.core.likelihood.shape_table import SHAPES
from effpost.core.likelihood.space import Needs, ParameterSpace
from effpost.core.likelihood.template import fill_template, locate, room_for, transit_cells
from effpost.validation.reference.kernels import landmarks
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.population import SUN, Population
from effpost.validation.simulator.system import System
from samplers.sobol import Sobol

PERIOD = 3.0
PRIOR = TemplatePrior(SUN, PERIOD, allow_grazing=True)
COLUMNS = ParameterSpace.of(Needs(own_orbits=True)).columns
SPEEDS = speed_table(PRIOR.speed, own_orbits=True)
LEVELS = np.array([0.025, 0.16, 0.5, 0.84, 0.975])


def crossing(ror, b, axis, e, omega):
    """The closest approach, T, and the days from closest approach to the epoch."""
    orbit = np.array([[ror, b, axis, e, omega]])
    closest = landmarks(orbit, 1 + ror)[0, 0]
    _, before, after = landmarks(orbit, np.hypot(closest, half_chord(closest, ror)))[0]
    lag = landmarks(orbit, np.hypot(closest, steepest_chord(closest, ror)))[0, 1:].mean()
    return closest, (after - before) * PERIOD / (2 * np.pi), lag * PERIOD / (2 * np.pi)


@pytest.mark.parametrize("ror", [0.03, 0.2])
@pytest.mark.parametrize("b", [0.0, 0.6, 0.95, 1.02])
@pytest.mark.parametrize(("e", "omega"), [(0, 90), (0.3, 10), (0.8, 90), (0.8, 165), (0.82, 320), (0.7, 262)])
def test_the_template_is_the_simulators_transit(ror, b, e, omega):
    axis = 8.75
    system = System(ror=ror, impact=b, period=PERIOD, epoch=0, axis=axis, eccentricity=e, omega=omega)
    closest, duration, lag = crossing(ror, b, axis, e, np.radians(omega))
    step = duration / 80
    planet = {"ror": ror, "u1": 0.4, "u2": 0.26, "closest_approach": closest, "epoch_offset": 0.0}
    planet |= {"duration_hours": 24 * duration, "semi_major_axis": axis, "eccentricity": e}
    grid = FoldedTransit(np.zeros(160), np.zeros((0, 0)), step, PERIOD, step, step)
    expected = Orbit(system).observed(lag + step * (np.arange(160) - 79.5), step)

    def error(angle):
        cells = transit_cells(grid, PRIOR, planet | {"omega": angle})
        return np.linalg.norm(cells - expected) / np.linalg.norm(expected)

    assert error(omega) < 6e-4
    if e > 0.75 and omega != 90:
        assert error(180 - omega) > 3 * error(omega)  # the mirror image is another transit


@pytest.mark.parametrize(
    ("period", "eccentricity", "grazing"),
    [(3.0, "uniform", False), (60.0, "uniform", False), (5.0, "beta", False), (4.0, "uniform", True)],
)
def test_the_coordinates_carry_the_prior_of_transiting_orbits(period, eccentricity, grazing):
    ror, prior = 0.1, TemplatePrior(SUN, period, eccentricity=eccentricity, allow_grazing=grazing)
    ln_speed = prior.speed.quantile([1e-5, 1 - 1e-5])
    low = np.array([-ln_speed[1] - 3, 0, 0, 0, 0, 0])
    high = np.array([-ln_speed[0] + 1.2, 1 + GRAZING_SPAN * grazing, 1, 1, 1, 1])
    points = low + (high - low) * Sobol(6, 1, np.random.default_rng(0)).points(0, 2**18)[:, 0]
    speeds = speed_table(prior.speed, own_orbits=True)
    _, _, ln_density, b, axis, e_sin, e_cos = describe(points, COLUMNS, np.full(len(points), ror), speeds)
    weight = np.exp(ln_density)
    assert weight.mean() * np.prod(high - low) == pytest.approx(1 + grazing * ror, rel=0.01)

    population = Population(ror_range=(ror, ror + 1e-9), eccentricity=eccentricity, allow_grazing=grazing)
    drawn = population.transiting(np.random.default_rng(0), period, 60_000)
    ours = {"impact": b, "axis": axis, "eccentricity": np.hypot(e_sin, e_cos)}
    ours["omega"] = np.degrees(np.arctan2(e_sin, e_cos)) % 360
    for name, values in ours.items():
        # The table is interpolated, which keeps e from coming within a few thousandths of zero.
        slack = 0.004 * (name == "eccentricity")
        for level, x in zip(LEVELS, np.quantile(drawn[name], LEVELS), strict=True):
            least, most = (np.average(values < x + side * slack, weights=weight) for side in (-1, 1))
            assert least - 0.008 < level < most + 0.008, name


@given(*[st.floats(0, 1)] * 4, st.floats(-9, 3))
def test_templates_are_finite_everywhere(height, ror, axis_level, orbit_level, ln_duration):
    point = np.array([ln_duration, height * (1 + GRAZING_SPAN), 0.5, 0.5, axis_level, orbit_level])
    planet, h = locate(Place(*place_of(point, COLUMNS, SPEEDS)), ror, SPEEDS), np.zeros(120)
    fill_template(h, room_for(120, 12), np.exp(ln_duration) / 40, planet, 0.4, 0.26, SPEEDS, SHAPES, 12)
    assert np.isfinite(describe(point[None], COLUMNS, np.array([ror]), SPEEDS)).all()
    assert -2e-3 < h.min() <= h.max() < 1.3
