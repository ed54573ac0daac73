"""Make the limb-darkening fits that effpost ships, and print their residuals.

python benchmarks/fit_limb_darkening.py sing2010_kepler.txt claret2017_tess.csv.gz maxted2018_power2.csv
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from effpost.core.priors import limb_darkening_law
from effpost.core.priors.limb_darkening_law import FORMAT_VERSION, TOTAL_DEGREE, design_matrix
from effpost.output.atomic import write_text
from effpost.read.catalogs.limb_darkening_table import read_limb_darkening_table

BANDS = {
    "Kepler": ("Sing 2010, A&A 510, A21", [[3500, 10000], [2.0, 5.0], [-1.5, 0.5]]),
    "TESS": ("Claret 2017, A&A 600, A30", [[3000, 10000], [2.0, 5.0], [-1.5, 0.5]]),
}
# The table's own code for each bandpass.
POWER2_BANDS = {"CHEOPS": "CH", "PLATO": "PL"} | {x: x for x in "UBVRI"} | {f"{x}'": f"{x}_" for x in "ugriz"}
POWER2_RANGES = [[4000, 7000], [2.0, 5.0], [-1.5, 0.5]]
# The table has only 175 models, and no dwarf below 4,500 K. A cubic follows them better but strays there.
POWER2_DEGREE = 2


def fit_band(path: Path, source: str, limits: list[list[float]]) -> dict[str, object]:
    """Least-squares fit to the table as interpolated on an even grid, which leaves no corner free."""
    table, ranges = read_limb_darkening_table(path), np.array(limits, float)
    axes = np.geomspace(*ranges[0], 60), np.linspace(*ranges[1], 13), np.linspace(*ranges[2], 9)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    coefficients = np.linalg.lstsq(design_matrix(grid, ranges), table(grid))[0].round(6)
    inside = ((table.atmosphere >= ranges[:, 0]) & (table.atmosphere <= ranges[:, 1])).all(axis=1)
    residual = design_matrix(table.atmosphere[inside], ranges) @ coefficients - table.u[inside]
    rms, largest = residual.std(axis=0).round(4).tolist(), abs(residual).max(axis=0).round(3).tolist()
    print(f"{source}: {len(coefficients)} terms, {inside.sum()} entries, rms {rms}, largest {largest}")
    return {
        "source": source,
        "ranges": limits,
        "degree": TOTAL_DEGREE,
        "rms": rms,
        "coefficients": coefficients.tolist(),
    }


def quadratic_from_power2(c: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """(n, 2) u₁ and u₂ whose intensity is nearest to 1 − c(1 − μ^α), in the mean square over the disc."""
    mu = np.sqrt((np.arange(1000) + 0.5) / 1000)  # rings of equal area
    return np.linalg.lstsq(np.stack([1 - mu, (1 - mu) ** 2], 1), c * (1 - mu[:, None] ** alpha))[0].T


def fit_power2_band(table: pd.DataFrame, code: str) -> dict[str, object]:
    """Least-squares fit to one band's models, which fill too little of a grid to be interpolated."""
    ranges = np.array(POWER2_RANGES, float)
    rows = table[(table.band == code) & table.logg.between(*ranges[1]) & table.feh.between(*ranges[2])]
    u = quadratic_from_power2(rows.c.to_numpy(), rows.alpha.to_numpy())
    terms = design_matrix(rows[["teff", "logg", "feh"]].to_numpy(float), ranges, POWER2_DEGREE)
    coefficients = np.linalg.lstsq(terms, u)[0].round(6)
    residual = terms @ coefficients - u
    rms, largest = residual.std(axis=0).round(4).tolist(), abs(residual).max(axis=0).round(3).tolist()
    print(f"{code}: {len(coefficients)} terms, {len(rows)} entries, rms {rms}, largest {largest}")
    return {
        "source": "Maxted 2018, A&A 616, A39",
        "ranges": POWER2_RANGES,
        "degree": POWER2_DEGREE,
        "rms": rms,
        "coefficients": coefficients.tolist(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs=3, type=Path, help="Sing's, Claret's and Maxted's tables")
    *paths, power2 = parser.parse_args().tables
    fits = {band: fit_band(path, *BANDS[band]) for band, path in zip(BANDS, paths, strict=True)}
    models = pd.read_csv(power2)
    fits |= {band: fit_power2_band(models, code) for band, code in POWER2_BANDS.items()}
    target = Path(limb_darkening_law.__file__).with_name("limb_darkening_fits.json")
    write_text(target, json.dumps({"format_version": FORMAT_VERSION, **fits}) + "\n")
