"""Small inputs whose answers can be worked out by hand."""

import numpy as np
import pandas as pd

import effpost

DOMAIN = {"period_range": (10, 100), "radius_range": (1, 4)}
STARS, LEVEL = 10_000, 0.01


def grid_table(radii=(0.2, 30.0), level=LEVEL):
    rows = [(period, radius, level) for period in (10.0, 100.0) for radius in radii]
    return pd.DataFrame(rows, columns=["period", "radius", "completeness"])


def level_grid(**changes):
    """One planet per star gives 100 detections."""
    return effpost.read_completeness(grid_table(**changes), STARS)


def candidate_table(count=60, error=0.1, radii=(0.5, 8), seed=0, **columns):
    """Log-uniform in period and radius."""
    period, radius = np.exp(np.random.default_rng(seed).uniform(*np.log([(10, 100), radii]).T, (count, 2))).T
    names = [f"planet-{n}" for n in range(count)]
    errors = dict.fromkeys(("radius_err_upper", "radius_err_lower"), error * radius)
    return pd.DataFrame({"target": names, "period": period, "radius_earth": radius, **errors, **columns})


def star_table(count=40, seed=0):
    rng = np.random.default_rng(seed)
    radius, noise = rng.uniform(0.6, 1.4, count), rng.uniform(40, 300, count)
    cdpp = {f"rrmscdpp{int(h):02d}p{int(h * 10 % 10)}": noise / np.sqrt(h / 6) for h in (1.5, 3, 6, 10.5, 15)}
    span = {"dataspan": rng.uniform(500, 1459, count), "dutycycle": rng.uniform(0.6, 0.9, count)}
    return pd.DataFrame(
        {"kepid": 1000 + np.arange(count), "radius": radius, "mass": radius**1.1, **span, **cdpp}
    )


def rate_of(table, grid=None, reliability=None, **settings):
    candidates = effpost.read_candidates(table, reliability)
    return effpost.occurrence(candidates, grid or level_grid(), **DOMAIN | settings)


def codes(found):
    return {warning.code for warning in found.warnings}
