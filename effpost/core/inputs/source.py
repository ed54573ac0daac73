"""What a band's rows were read from."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Source:
    """One table's part in one band.

    Attributes
    ----------
    band : str
    product : str or None
        The pipeline or program that wrote it, such as ``"K2SFF"``, if that was recognised.
    time_column, flux_column, error_column : str or None
        As the table names them; numbers from 1 if it has no header.
    time_system, flux_unit : str or None
        Those of the table, before any conversion.
    flux_unit_guessed : bool
        Whether only the values told the unit, so that they could be magnitudes.
    regressors, default_regressors : tuple of str
        The columns to regress on, and those among them that nobody asked for.
    crowding_corrected, crowdsap
        As for `LightCurve`.
    """

    band: str
    product: str | None = None
    time_column: str | None = None
    flux_column: str | None = None
    error_column: str | None = None
    time_system: str | None = None
    flux_unit: str | None = None
    flux_unit_guessed: bool = False
    regressors: tuple[str, ...] = ()
    default_regressors: tuple[str, ...] = ()
    crowding_corrected: bool | None = None
    crowdsap: float | None = None
