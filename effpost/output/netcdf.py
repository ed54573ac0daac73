"""``posterior.nc`` as ArviZ lays it out, written without the seconds that importing ArviZ takes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from effpost.core.arrays import Floats

DIMENSIONS = ("chain", "draw")


def write_netcdf(path: Path, draws: Mapping[str, Floats], attributes: Mapping[str, str | float]) -> None:
    """Write (chains, draws) variables as the group ``posterior``, for `arviz.from_netcdf`."""
    import h5netcdf

    with h5netcdf.File(str(path), "w") as file:
        group = file.create_group("posterior")
        group.attrs.update(attributes)
        for name, size in zip(DIMENSIONS, next(iter(draws.values())).shape, strict=True):
            group.dimensions[name] = size
            group.create_variable(name, (name,), data=np.arange(size))
        for name, values in draws.items():
            group.create_variable(name, DIMENSIONS, data=values)
