"""A result's table for a paper, in pandas or LaTeX."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from effpost.core.errors import InputError
from effpost.core.fitting.quantities import QUANTITIES, SIZES
from effpost.core.fitting.summary_text import measured
from effpost.core.posterior.distribution import Distribution

if TYPE_CHECKING:
    import pandas as pd


ROW = ("period", "epoch", "ror", "radius_earth", "impact", "total_duration_hours", "insolation")
_ESCAPES = {
    **{ord(mark): "\\" + mark for mark in "&%$#_{}"},
    **{
        ord(mark): rf"\text{name}{{}}"
        for mark, name in {"\\": "backslash", "<": "less", ">": "greater"}.items()
    },
    ord("~"): r"\textasciitilde{}",
    ord("^"): r"\textasciicircum{}",
}


def as_frame(found: Mapping[str, Distribution], is_limit: bool) -> pd.DataFrame:
    """See `Result.to_pandas`."""
    import pandas as pd

    rows = {}
    for name, distribution in found.items():
        q = distribution.summary()
        rows[name] = {
            "median": q["q50"],
            "lower": q["q50"] - q["q16"],
            "upper": q["q84"] - q["q50"],
            "q025": q["q025"],
            "q975": q["q975"],
            "upper_limit": distribution.quantile(0.95) if is_limit and name in SIZES else float("nan"),
            "unit": QUANTITIES[name].unit,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


def as_latex(
    planet: str, found: Mapping[str, Distribution], is_limit: bool, names: Sequence[str] | None, row: bool
) -> str:
    """See `Result.to_latex`."""
    names = [names] if isinstance(names, str) else names or (ROW if row else list(found))
    if unknown := [name for name in names if name not in QUANTITIES]:
        raise InputError(f"there is no quantity {unknown[0]!r}; choose from {', '.join(QUANTITIES)}")
    cells = [_cell(found.get(name), is_limit and name in SIZES) for name in names]
    planet = " ".join((planet or "Planet").split()).translate(_ESCAPES)
    if row:
        return " & ".join([planet, *cells]) + r" \\"
    body = [rf"{QUANTITIES[name].latex} & {cell} \\" for name, cell in zip(names, cells, strict=True)]
    heading = [r"\begin{tabular}{lc}", r"\hline", rf"Parameter & {planet} \\", r"\hline"]
    return "\n".join([*heading, *body, r"\hline", r"\end{tabular}"])


def in_latex(distribution: Distribution, is_limit: bool = False) -> str:
    """The median with its 68% errors, or the 95% upper limit, for math mode."""
    if is_limit:
        return "<" + np.format_float_positional(distribution.quantile(0.95), 3, fractional=False, trim="-")
    if not distribution.width:
        return f"{distribution.median:.10g}"
    median, errors, _ = measured(distribution.summary())
    up, down = errors.split()
    return rf"{median} \pm {up[1:]}" if up[1:] == down[1:] else f"{median}^{{{up}}}_{{{down}}}"


def _cell(distribution: Distribution | None, is_limit: bool) -> str:
    return "--" if distribution is None else f"${in_latex(distribution, is_limit)}$"
