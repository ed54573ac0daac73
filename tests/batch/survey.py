"""Four planets of three simulated stars, as FITS files and a user's table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from read.photometry_files import write_product

import effpost

STARS = (1234567, 2345678, 3456789)
NAMES = ["a", "b", "c", "d"]
BATCH = ("batch", "table.csv", "--light-curves", "curves", "--out", "run")
LEVELS = [0.16, 0.5, 0.84]


@dataclass
class Survey:
    folder: Path

    @classmethod
    def simulated(cls, folder):
        survey, rows = cls(folder), []
        for star, periods in zip(STARS, ((11, 17.3), (9,), (13,)), strict=True):
            curve = effpost.simulate(ror=0, white=3e-4, segments=3, seed=star).curve
            for period in periods:
                curve, planet, _, _ = effpost.simulate(ror=0.019, period=period, into=curve)
                rows.append((star, period, planet.epoch, planet.duration, 1.0, 1.0, 5772))
            write_product(survey.file(star), curve.time, curve.flux, np.full(len(curve), 3e-4), star=star)
        table = pd.DataFrame(rows, columns=["kepid", "period", "epoch", "duration", "rstar", "mstar", "teff"])
        survey.write(table.assign(name=NAMES, period_err=1e-9, rstar_err=0.001, mstar_err=0.001))
        return survey

    def file(self, star):
        """Where MAST's own tree has it."""
        return self.folder / f"curves/{star:09d}"[:11] / f"{star:09d}/kplr{star:09d}-2009166043257_llc.fits"

    def table(self):
        return pd.read_csv(self.folder / "table.csv", float_precision="round_trip")

    def write(self, table):
        table.to_csv(self.folder / "table.csv", index=False)


def summary(folder="run"):
    table = pd.read_csv(Path(folder, "summary.csv"), float_precision="round_trip", dtype={"target": str})
    return table.set_index("target").fillna({"message": "", "warnings": ""})


def summary_bytes(folder="run"):
    return Path(folder, "summary.csv").read_bytes()


def stored(name, folder="run"):
    return effpost.load_result(Path(folder, summary(folder).result_file[name]))


def done(report):
    return report["computed"], report["kept"]
