"""Which columns the flux is regressed on. They are passed on as they are: the noise model expands them."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.products import Product
from effpost.read.tables.table import Table, key_of

_DEFAULTS = {"airmass": ("airmass", "amass", "secz"), "roll_angle": ("roll_angle", "roll")}
# POS_CORR comes from many stars, so it is less noisy than the star's own centroid and a transit cannot move
# it. The last pair is lightkurve's.
_K2_POSITIONS = (("pos_corr1", "pos_corr2"), ("mom_centr1", "mom_centr2"), ("centroid_col", "centroid_row"))


def regressor_name(given: str | int) -> str:
    """The name under which a column that a user chose is kept."""
    key = key_of(str(given))
    usual = (
        name for name, keys in _DEFAULTS.items() if key.replace("_", "") in (k.replace("_", "") for k in keys)
    )
    return f"column {key}" if key.isdecimal() else next(usual, key)


def regressors_of(
    table: Table, product: Product, mission: str | None, options: ReadOptions
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """A table's regressors, each of shape (rows,), and the names of those that are there by default."""
    asked = {}
    for given in options.regress:
        try:
            asked[regressor_name(given)] = table.choose(given, "--regress")
        except InputError:
            continue  # another file may have it
    found = dict(zip(asked, table.numbers(list(asked.values())), strict=True)) if asked else {}
    if "none" in map(regressor_name, options.regress):
        return found, ()
    groups = [{name: keys} for name, keys in _DEFAULTS.items()]
    groups += [{name: (key,)} for name, key in product.regressors.items()]
    defaults = {name: x for group in groups for name, x in _varying(table, group).items()}
    if mission == "K2":
        pairs = (_varying(table, {key: (key,) for key in pair}) for pair in _K2_POSITIONS)
        defaults |= next(filter(None, pairs), {})
    return defaults | found, tuple(name for name in defaults if name not in found)


def _varying(table: Table, group: dict[str, tuple[str, ...]]) -> dict[str, Floats]:
    """The group's columns, if the table has them all, mostly filled and not constant."""
    columns = [column for keys in group.values() if (column := table.find(keys)) is not None]
    if len(columns) < len(group) or any(map(table.holds_words, columns)):
        return {}
    values = table.numbers(columns)
    usable = all(np.isfinite(x).mean() > 0.5 and np.nanmax(x) > np.nanmin(x) for x in values)
    return dict(zip(group, values, strict=True)) if usable else {}
