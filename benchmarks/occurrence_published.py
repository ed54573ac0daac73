"""Γ⊕ of Kepler's GK and K dwarfs, under each treatment of the radii, the reliability and the completeness."""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

import effpost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the candidates, the grid and stars_k.csv.gz")
    data = parser.parse_args().data
    plain, reliable = (
        effpost.read_candidates(data / "bryson_gk_candidates.csv", r) for r in (None, "reliability")
    )
    grid, table = (
        effpost.read_completeness(data / "bryson_gk_completeness.csv"),
        pd.read_csv(data / "stars_k.csv.gz"),
    )
    stars = effpost.read_parent_stars(table)
    print("K dwarfs' completeness:", stars.at([100, 200, 400], [2.5, 0.75, 2.5]).diagonal())
    # A shallower transit is the same as more noise.
    shallower = table.assign(**{name: table[name] / 0.84 for name in table if name.startswith("rrmscdpp")})
    cases = {
        "GK": (plain, grid, True),
        "GK, reliability": (reliable, grid, True),
        "GK, radius errors": (plain, grid, False),
        "GK, radius errors and reliability": (reliable, grid, False),
        "K": (plain, stars, True),
        "K, no-vetting": (plain, effpost.read_parent_stars(table, "no-vetting"), True),
        "K, hsu2019": (plain, effpost.read_parent_stars(table, "hsu2019"), True),
        "K, masses from log g": (plain, effpost.read_parent_stars(table.drop(columns="mass")), True),
        "K, depths times 0.84": (plain, effpost.read_parent_stars(shallower), True),
    }
    for label, (candidates, completeness, exact) in cases.items():
        found = effpost.occurrence(candidates, completeness, point_radii=exact)
        low, median, high = found.gamma_earth.quantile([0.16, 0.5, 0.84])
        print(f"{label:34} {median:.3f} +{high - median:.3f} -{median - low:.3f}")


if __name__ == "__main__":
    main()
