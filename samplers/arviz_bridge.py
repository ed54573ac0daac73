"""The little of ArviZ that is used, made to look the same in versions 0.23 and 1.x."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .target import Floats

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # 0.23 announces version 1 on import
    import arviz

_TREES = int(arviz.__version__.split(".")[0]) >= 1


def ess(draws: Floats, method: str) -> float:
    """Effective sample size of (chains, draws) values."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # more chains than draws is no mistake here
        return float(arviz.ess(draws, method=method, **({"prob": (0.05, 0.95)} if method == "tail" else {})))


def rhat(draws: Floats) -> float:
    """Rank-normalised split R̂ of (chains, draws) values."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(arviz.rhat(draws))


def inference_data(posterior: Mapping[str, Floats], attributes: Mapping[str, str | float]) -> Any:
    """An `InferenceData` (0.23) or `xarray.DataTree` (1.x) of (chains, draws) variables."""
    variables = dict(posterior)
    data = arviz.from_dict({"posterior": variables}) if _TREES else arviz.from_dict(posterior=variables)
    data.posterior.attrs.update(attributes)
    return data


def write_netcdf(data: Any, path: Path) -> None:
    """Save what `inference_data` returned."""
    data.to_netcdf(str(path), engine="h5netcdf")
