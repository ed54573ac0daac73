"""What a user can say about light-curve files that do not say it themselves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keyword arguments of `read_light_curve`, which documents them.

    `exposure` and `bandpass` are by band, with ``""`` for the bands that are not named.
    """

    time_column: str | int | None = None
    flux_column: str | int | None = None
    error_column: str | int | None = None
    quality_column: str | int | None = None
    segment_column: str | int | None = None
    band_column: str | int | None = None
    regress: tuple[str | int, ...] = ()
    bandpass: Mapping[str, str] = field(default_factory=dict)
    flux_unit: str | None = None
    time_offset: float | str | None = None
    exposure: Mapping[str, float] = field(default_factory=dict)
    quality_mask: str | int = "default"
    mission: str | None = None
    star_id: str | None = None
