"""The little of ArviZ that is used, made to look the same in versions 0.23 and 1.x."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from .target import Floats

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # 0.23 announces version 1 on import
    import arviz

_TREES = int(arviz.__version__.split(".")[0]) >= 1


def inference_data(posterior: Mapping[str, Floats], attributes: Mapping[str, str | float]) -> Any:
    """An `InferenceData` (0.23) or `xarray.DataTree` (1.x) of (chains, draws) variables."""
    variables = dict(posterior)
    data = arviz.from_dict({"posterior": variables}) if _TREES else arviz.from_dict(posterior=variables)
    data.posterior.attrs.update(attributes)
    return data
