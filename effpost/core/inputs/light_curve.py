"""Photometry of one star, clean and in one convention."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs import flux_scale
from effpost.core.inputs.bandpass import bandpass_name, bandpasses_of, for_each_band
from effpost.core.inputs.cleaning import Rows, clean_bands, in_order_of_appearance
from effpost.core.inputs.plain_arrays import (
    is_utc,
    plain_bands,
    plain_days,
    plain_floats,
    plain_flux,
    plain_labels,
    plain_time,
)
from effpost.core.inputs.source import Source
from effpost.core.inputs.time_system import NOT_BARYCENTRIC, evident_offset, parse_offset, system_name
from effpost.core.warnings import coded

MISSIONS = {"kepler": "Kepler", "k2": "K2", "tess": "TESS"}
_REGRESSOR = "regressor "  # begins the name of a regressor among the other columns


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LightCurve:
    """Finite cadences in time order, with flux relative to a baseline of 1. The arrays are read-only.

    Times are unique within a band. Each band has its own flux scale, exposures and segments.

    Parameters
    ----------
    time : array, shape (n,)
        Middles of the exposures in days, an astropy Time, or dates. NaN and masked rows are dropped.
    flux : array, shape (n,)
        Relative flux is kept exactly as it is; e-/s is divided by each segment's median.
    flux_err : array, shape (n,), or float, optional
        In the flux's unit.
    segment : array, shape (n,), optional
        Quarter, sector or any other label of a stretch with its own noise. Without it, segments are
        found from gaps and level changes. Stored as 0, 1, ... in time order, with one exposure each.
    exposure : array, shape (n,), float, or mapping of band to float, optional
        The cadence in days. Without it, each segment's is measured from its times.
    band : array, shape (n,), or str, optional
        The instrument or filter of each row. Stored as indices into `bands`.
    bandpass : str, or mapping of band to str, optional
        Kepler, TESS, CHEOPS, PLATO, Johnson's U, B, V, R or I, or Sloan's u', g', r', i' or z'. Without it,
        the one that a band's label or the mission names. In a mapping, ``""`` stands for the other bands.
    regressors : mapping of str to array, shape (n,), optional
        Quantities such as airmass on which the flux depends linearly. NaN on the rows that lack one.
    flux_unit : {"relative", "e-/s", "ppm", "ppt", "percent", "mag", "mmag"}, optional
        Needed only where the values leave it unclear. Stored as the unit that the flux came in.
    time_offset : float or {"bkjd", "btjd", "bjd", "mjd"}, optional
        BJD minus `time`, where that is known.
    mission : {"Kepler", "K2", "TESS"}, optional
    star_id : str, optional
        Such as ``"KIC 2857607"``.
    crowding_corrected : bool, optional
        Whether the pipeline has removed other stars' light already, as in PDCSAP flux.
    crowdsap : float, optional
        The target's share of the aperture's light according to the pipeline, averaged over the rows.
    warnings : sequence of str
        Things the user should act on. They are passed on to the fit.
    dropped : mapping of str to int, optional
        Rows already left out, by reason. Those dropped here are added.

    Attributes
    ----------
    bands : tuple of str
        The bands' labels, as they first appear in the input. A lone band without a label is named for the
        mission, or ``""``.
    bandpasses : tuple of str or None
        Each band's bandpass, or None if it is unknown.
    sources : tuple of Source
        The columns and time system of each table that was read. See `summary`.
    """

    time: Floats
    flux: Floats
    flux_err: Floats | None
    segment: Ints
    exposure: Floats
    band: Ints
    bands: tuple[str, ...]
    bandpasses: tuple[str | None, ...]
    regressors: dict[str, Floats]
    time_offset: float | None
    mission: str | None
    star_id: str | None
    warnings: tuple[str, ...]
    flux_unit: str
    crowding_corrected: bool | None
    crowdsap: float | None
    dropped: dict[str, int]
    sources: tuple[Source, ...] = field(compare=False)

    def __init__(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        flux_err: ArrayLike | None = None,
        *,
        segment: ArrayLike | None = None,
        exposure: ArrayLike | Mapping[str, float] | None = None,
        band: ArrayLike | None = None,
        bandpass: str | Mapping[str, str | None] | None = None,
        regressors: Mapping[str, ArrayLike] | None = None,
        flux_unit: str | None = None,
        time_offset: float | str | None = None,
        mission: str | None = None,
        star_id: str | None = None,
        crowding_corrected: bool | None = None,
        crowdsap: float | None = None,
        warnings: Iterable[str] = (),
        dropped: Mapping[str, int] | None = None,
    ) -> None:
        days, own_offset = plain_time(time)
        values, errors, own_unit = plain_flux(flux, flux_err)
        if mission is not None and mission.lower() not in MISSIONS:
            raise InputError(f"mission (--mission): {mission!r} is unknown; use Kepler, K2 or TESS")
        mission = None if mission is None else MISSIONS[mission.lower()]
        numbers, labels = plain_bands((mission or "") if band is None else band)
        by_band = exposure if isinstance(exposure, Mapping) else {}
        exposures = for_each_band(
            {k: float(plain_days(v, "exposure")) for k, v in by_band.items()}, labels, "exposure (--exposure)"
        )
        bandpasses = dict(zip(labels, bandpasses_of(labels, bandpass, mission), strict=True))
        rows = Rows(
            {
                "time": days,
                "flux": values,
                "flux_err": errors,
                "segment": None if segment is None else plain_labels(segment),
                "exposure": None
                if exposure is None or exposure is by_band
                else plain_days(exposure, "exposure"),
                "band": numbers,
                **{_REGRESSOR + k: plain_floats(v, _REGRESSOR + k) for k, v in (regressors or {}).items()},
            },
            [*warnings, *[NOT_BARYCENTRIC] * is_utc(time)],
            dict(dropped or {}),
        )
        unit = own_unit if flux_unit is None else flux_scale.checked_unit(flux_unit)
        bands, unit = clean_bands(rows, labels, exposures, unit)
        terms = {name: rows.columns.pop(_REGRESSOR + name) for name in regressors or {}}
        offset = own_offset if time_offset is None else parse_offset(time_offset, "time_offset")
        self.__setstate__(
            {
                **rows.columns,
                "time_offset": evident_offset(rows.columns["time"][0], offset),
                "bands": bands,
                "bandpasses": tuple(bandpasses[name] for name in bands),
                "regressors": {name: np.where(np.isfinite(x), x, np.nan) for name, x in terms.items()},
                "mission": mission,
                "star_id": star_id,
                "warnings": coded(rows.warnings),
                "flux_unit": unit,
                "sources": (),
                "crowding_corrected": crowding_corrected,
                "crowdsap": crowdsap,
                "dropped": {reason: count for reason, count in rows.dropped.items() if count},
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            for array in value.values() if name == "regressors" else [value]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return (
            f"<LightCurve{' of ' + self.star_id if self.star_id else ''}: {len(self)} cadences in "
            f"{self.segment.max() + 1} segments, times {self.time[0]:.2f} to {self.time[-1]:.2f}>"
        )

    def by_band(self) -> dict[str, LightCurve]:
        """Each band as a light curve of its own, by label and in the order of `bands`.

        A band keeps only the regressors that it has values for, and its segments are numbered from 0.
        """
        if len(self.bands) == 1:
            return {self.bands[0]: self}
        curves = {}
        for number, (name, bandpass) in enumerate(zip(self.bands, self.bandpasses, strict=True)):
            rows = self.band == number
            sources = tuple(source for source in self.sources if source.band == name)
            corrected = {source.crowding_corrected for source in sources} or {self.crowding_corrected}
            shares = [source.crowdsap for source in sources if source.crowdsap is not None]
            curves[name] = self._with(
                time=self.time[rows],
                flux=self.flux[rows],
                flux_err=None if self.flux_err is None else self.flux_err[rows],
                exposure=self.exposure[rows],
                segment=in_order_of_appearance(self.segment[rows]),
                band=np.zeros(rows.sum(), np.int64),
                bands=(name,),
                bandpasses=(bandpass,),
                regressors={k: x[rows] for k, x in self.regressors.items() if np.isfinite(x[rows]).any()},
                mission=MISSIONS.get(name.lower()) or MISSIONS.get((bandpass or "").lower()),
                sources=sources,
                crowding_corrected=corrected.pop() if len(corrected) == 1 else None,
                crowdsap=float(np.mean(shares)) if shares else None if sources else self.crowdsap,
            )
        return curves

    def summary(self) -> list[dict[str, Any]]:
        """What was read, as plain values: an entry for each band, and for each kind of file in it."""
        entries = []
        for name, curve in self.by_band().items():
            system = None if self.time_offset is None else system_name(self.time_offset)
            given = Source(
                band=name, time_system=system, flux_unit=self.flux_unit, regressors=(*curve.regressors,)
            )
            kinds = Counter(
                replace(s, band=name, crowding_corrected=None, crowdsap=None) for s in curve.sources
            )
            for source, files in (kinds or {given: 0}).items():
                entry = asdict(source)
                del entry["crowding_corrected"], entry["crowdsap"], entry["flux_unit_guessed"]
                entries.append(entry | {"bandpass": curve.bandpasses[0], "files": files})
        return entries

    def with_flux(self, flux: ArrayLike) -> LightCurve:
        """The same cadences with other relative flux, shape (n,), taken as it is: for injections."""
        values = np.array(flux, dtype=np.float64)
        if values.shape != self.time.shape or not np.isfinite(values).all():
            raise InputError(f"the new flux must be {len(self)} finite numbers, one for each cadence")
        return self._with(flux=values)

    def with_notes(
        self,
        *,
        mission: str | None = None,
        flux_unit: str | None = None,
        warnings: Iterable[str] = (),
        sources: Iterable[Source] = (),
    ) -> LightCurve:
        """The same data with more warnings or sources, a mission if it had none, or its first unit."""
        unnamed = mission if self.bands == ("",) else None
        return self._with(
            bands=(unnamed,) if unnamed else self.bands,
            bandpasses=(self.bandpasses[0] or bandpass_name(unnamed),) if unnamed else self.bandpasses,
            mission=self.mission or mission,
            sources=(*self.sources, *sources),
            flux_unit=flux_unit or self.flux_unit,
            warnings=coded((*self.warnings, *warnings)),
        )

    def _with(self, **changes: Any) -> LightCurve:
        changed = copy.copy(self)
        changed.__setstate__(changes)
        return changed
