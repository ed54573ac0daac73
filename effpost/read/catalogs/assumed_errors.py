"""Wide errors for what a table says of a star without having measured it."""

from __future__ import annotations

from collections.abc import Mapping

from effpost.core.inputs.measurement import Measurement

# Upper and lower, as fractions but for log g. They hold the central 68% of the changes that Gaia brought to
# the 2,776 hosts in both the DR25 table and Berger et al. 2020: a value with no error is seldom better.
_UNSTATED = {"radius": (0.30, 0.15), "mass": (0.15, 0.10), "density": (0.40, 0.50), "logg": (0.15, 0.20)}
# What the KOI and TOI tables write for an unknown star, and errors that reach from there to the 84th and
# 16th percentiles of the TOIs' hosts, which are more varied than Kepler's.
_UNKNOWN_STAR = {
    "radius": Measurement(1.0, 0.8, 0.3),
    "mass": Measurement(1.0, 0.33, 0.25),
    "logg": Measurement(4.438, 0.15, 0.38),
    "teff": Measurement(5780.0, 700.0, 1000.0),
}


def with_assumed_errors(values: Mapping[str, Measurement]) -> tuple[dict[str, Measurement], dict[str, bool]]:
    """The values with errors where they lack them, and for each of those whether it is a placeholder."""
    bare = {name: m.value for name, m in values.items() if not (m.upper or m.lower)}
    solar = {
        name for name, value in bare.items() if name in _UNKNOWN_STAR and value == _UNKNOWN_STAR[name].value
    }
    # A radius of 1 may be a rounded measurement. The Sun's log g to four figures is none.
    placeholders = solar if "logg" in solar else set()
    widened = {name: _UNKNOWN_STAR[name] for name in placeholders}
    for name in bare.keys() & _UNSTATED.keys() - placeholders:
        if name != "logg" or "mass" not in values:  # beside a mass, log g only sets the limb darkening
            scale = 1.0 if name == "logg" else abs(bare[name])
            widened[name] = Measurement(bare[name], *(scale * error for error in _UNSTATED[name]))
    return {**values, **widened}, {name: name in placeholders for name in values if name in widened}
