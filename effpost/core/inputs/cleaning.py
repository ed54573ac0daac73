"""Make the rows of a light curve finite, sorted, unique and relative, one band at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs import flux_scale
from effpost.core.inputs.cadence import cadence_of, is_regular, wedged
from effpost.core.inputs.segments import label_segments
from effpost.core.warnings import CodedWarning


class Rows:
    """The columns while they are being cleaned, with a record of what was done to them."""

    def __init__(self, columns: dict[str, Any], warnings: list[str], dropped: dict[str, int]) -> None:
        self.columns, self.warnings, self.dropped = columns, warnings, dropped
        shape = columns["time"].shape
        if len(shape) != 1:
            raise InputError(f"time must be one-dimensional, but has shape {shape}")
        for name, values in columns.items():
            if values is not None and values.ndim == 0 and name != "flux":
                columns[name] = np.full(shape, values)
            elif values is not None and values.shape != shape:
                raise InputError(f"{name} has shape {values.shape} but time has {shape}; give one per time")

    def clean(self, unit: str | None) -> str:
        """Make the rows of one band finite, sorted, unique, segmented and relative. Returns their unit."""
        self.drop_missing()
        self.sort_unique()
        self.split()
        return self.make_relative(unit)

    def take(self, rows: Bools | Ints) -> None:
        self.columns = {name: None if x is None else x[rows] for name, x in self.columns.items()}

    def drop(self, bad: Bools, reason: str) -> None:
        if bad.any():
            self.dropped[reason] = self.dropped.get(reason, 0) + int(bad.sum())
            self.take(~bad)
        if len(self.columns["time"]) < 2:
            lost = "".join(f", {count} {why}" for why, count in self.dropped.items() if count)
            raise InputError(
                f"the light curve has too few usable rows ({len(self.columns['time'])} left{lost}); "
                "check that it holds times and fluxes"
            )

    def drop_missing(self) -> None:
        self.drop(~(np.isfinite(self.columns["time"]) & np.isfinite(self.columns["flux"])), "missing")
        time, exposure, error = (self.columns[name] for name in ("time", "exposure", "flux_err"))
        if np.ptp(time) > 40_000:
            raise InputError(
                f"the times run from {time.min():.10g} to {time.max():.10g}, which is over a century; "
                "give them in days, all in one time system"
            )
        if exposure is not None and not np.all((exposure > 0) & (exposure <= 1)):
            raise InputError(
                "exposure must be above 0 and at most a day (days in Python, --exposure in seconds)"
            )
        if error is not None:
            bad = ~(np.isfinite(error) & (error > 0))
            if bad.all():
                self.columns["flux_err"] = None
            elif bad.mean() < 0.05:
                self.drop(bad, "missing")

    def sort_unique(self) -> None:
        if np.all(np.diff(self.columns["time"]) > 0):
            return
        # Sorting on flux too makes the row that survives independent of the order given.
        self.take(np.lexsort((self.columns["flux"], self.columns["time"])))
        time, flux = self.columns["time"], self.columns["flux"]
        repeated = np.r_[False, np.diff(time) == 0]
        clashing = repeated & np.r_[False, np.abs(np.diff(flux)) > 1e-7 * np.abs(flux[1:])]
        if clashing.sum() > max(0.05 * len(time), 1):
            raise InputError(
                f"{clashing.sum()} rows repeat a time with another flux, first at {time[clashing][0]:.10g}; "
                "either the times were saved with too few digits or several light curves are mixed. "
                "Save one light curve with at least five decimals in its times"
            )
        if clashing.any():
            self.warnings.append(
                CodedWarning(
                    "read",
                    "repeated_times",
                    f"{clashing.sum()} times appear again with a different flux, first at "
                    f"{time[clashing][0]:.10g}, and were left out; check how the table was put together.",
                )
            )
        self.drop(repeated | np.isin(time, time[clashing]), "repeated")

    def split(self) -> None:
        time, exposure = self.columns["time"], self.columns["exposure"]
        flux, error, given = (self.columns[name] for name in ("flux", "flux_err", "segment"))
        segment = label_segments(time, flux, error, given, exposure)
        self.columns["segment"], self.columns["exposure"] = segment, np.empty_like(time)
        twice = np.zeros(len(time), bool)
        for rows in flux_scale.rows_by_segment(segment):
            if exposure is not None:
                cadence = float(np.median(exposure[rows]))
            else:
                # A few rows say little about their own cadence, so their neighbours are asked too.
                near = time[rows] if len(rows) >= 10 else time[max(rows[0] - 20, 0) : rows[-1] + 21]
                cadence = cadence_of(near)
                twice[rows] = wedged(time[rows], cadence)
                self._check_measured(near, cadence)
            self.columns["exposure"][rows] = cadence
        self.drop(twice, "overlapping")

    def _check_measured(self, time: Floats, cadence: float) -> None:
        if cadence > 0.25:
            raise InputError(
                f"the times are {cadence:.4g} apart, too far for days in a transit light curve; give them "
                "in days, name the right column with --time-column, or state the --exposure"
            )
        if len(time) > 30 and not is_regular(time, cadence):
            self.warnings.append(
                CodedWarning(
                    "read",
                    "exposure_guessed",
                    "The times are unevenly spaced or coarsely rounded, so the exposure time is a guess; "
                    "state it with --exposure.",
                )
            )

    def make_relative(self, unit: str | None) -> str:
        time, flux, error, segment = (self.columns[k] for k in ("time", "flux", "flux_err", "segment"))
        stated = unit is not None
        if unit is None:
            unit, doubts = flux_scale.infer_unit(flux)
            self.warnings += doubts
        flux, error = flux_scale.to_relative(time, flux, error, segment, unit, stated=stated)
        if error is not None:
            _fill_errors(flux, error, segment, self.warnings)
        self.columns.update(flux=flux, flux_err=error)
        return unit


def clean_bands(
    rows: Rows, bands: tuple[str, ...], exposures: Sequence[float | None], unit: str | None
) -> tuple[tuple[str, ...], str]:
    """Clean each band apart from the others, and put `rows` in time order.

    Parameters
    ----------
    rows : Rows
        With a column ``band`` that indexes `bands`.
    exposures : sequence
        Days, for the bands whose exposure is given apart from the rows.
    unit : str, optional
        The flux's.

    Returns
    -------
    bands, unit
        The bands that have usable rows, which ``band`` now indexes, and the unit that their flux came in.
    """
    if len(bands) > 1:
        usable = np.isfinite(rows.columns["time"]) & np.isfinite(rows.columns["flux"])
        counts = np.bincount(rows.columns["band"][usable], minlength=len(bands))
        rows.drop(counts[rows.columns["band"]] < 2, "missing")
    parts: dict[str, dict[str, Any]] = {}
    units, segments = set(), 0
    for number, (name, exposure) in enumerate(zip(bands, exposures, strict=True)):
        own = Rows({**rows.columns}, rows.warnings, rows.dropped)
        if len(bands) > 1:
            own.take(rows.columns["band"] == number)
            if len(own.columns["time"]) == 0:
                continue
        if exposure is not None:
            own.columns["exposure"] = np.full(len(own.columns["time"]), exposure)
        try:
            units.add(own.clean(unit))
        except InputError as error:
            raise error if len(bands) == 1 else InputError(f"band {name}: {error}") from None
        own.columns["band"] = np.full(len(own.columns["time"]), len(parts))
        own.columns["segment"] = own.columns["segment"] + segments
        parts[name], segments = own.columns, own.columns["segment"].max() + 1
    rows.columns = own.columns if len(bands) == 1 else _interleaved(list(parts.values()), rows.warnings)
    return tuple(parts), units.pop() if len(units) == 1 else "mixed"


def in_order_of_appearance(labels: Ints) -> Ints:
    """The same groups, shape (n,), numbered 0, 1, ... as they first appear."""
    _, first, dense = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[dense]


def _interleaved(parts: list[dict[str, Any]], warnings: list[str]) -> dict[str, Any]:
    if any(part["flux_err"] is not None for part in parts):
        for part in (part for part in parts if part["flux_err"] is None):
            part["flux_err"] = np.full(len(part["time"]), np.nan)
            _fill_errors(part["flux"], part["flux_err"], part["segment"], warnings)
    order = np.argsort(np.concatenate([part["time"] for part in parts]), kind="stable")
    columns = {
        name: None if first is None else np.concatenate([part[name] for part in parts])[order]
        for name, first in parts[0].items()
    }
    return {**columns, "segment": in_order_of_appearance(np.asarray(columns["segment"]))}


def _fill_errors(flux: Floats, error: Floats, segment: Ints, warnings: list[str]) -> None:
    """Put each segment's scatter in place of its unusable errors."""
    bad = ~(np.isfinite(error) & (error > 0))
    if not bad.any():
        return
    for rows in flux_scale.rows_by_segment(segment):
        fallback = np.std(flux) if bad.all() else np.median(error[~bad])
        error[rows[bad[rows]]] = flux_scale.point_scatter(flux[rows]) or fallback
    sentence = f"{bad.sum()} rows have no usable flux error and were given the scatter of their segment."
    warnings.append(CodedWarning("read", "errors_filled", sentence))
