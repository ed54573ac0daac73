"""Where downloads come from and where they are kept."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from effpost.core.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Download settings.

    Attributes
    ----------
    cache_dir : Path or None
        None is the platform's cache folder.
    archive_url, mast_url : str
        Base URLs of the NASA Exoplanet Archive and of MAST.
    timeout : float
        Seconds to wait for a silent server.
    attempts : int
        How often a request is made before giving up.
    pause : float
        Seconds before the second attempt; it doubles each time, up to 30. The defaults last 68 seconds.
    cadence : {"long", "short"}
        Long is Kepler's and K2's 30 minutes and TESS's 2 minutes. Short adds the 1-minute or 20-second files.
    refresh : bool
        Repeat queries whose answers are cached. Whole files are never fetched again.
    offline : bool
        Use the cache only, and fail rather than make a request.
    """

    cache_dir: Path | None = None
    archive_url: str = "https://exoplanetarchive.ipac.caltech.edu"
    mast_url: str = "https://mast.stsci.edu"
    timeout: float = 60.0
    attempts: int = 8
    pause: float = 0.6
    cadence: str = "long"
    refresh: bool = False
    offline: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.timeout < 1e6:
            raise InputError(
                f"--download-timeout: {self.timeout:g} is impossible; give it in seconds, above 0"
            )
        for flag, url in (("--archive-url", self.archive_url), ("--mast-url", self.mast_url)):
            if not url.startswith(("http://", "https://")):
                raise InputError(f"{flag}: {url!r} is not a web address; begin it with https://")

    @classmethod
    def from_environment(cls, **given: Any) -> Settings:
        """The given values, then those of the ``EFFPOST_*`` environment variables, then the defaults."""
        names = ("cache_dir", "archive_url", "mast_url")
        values: dict[str, Any] = {name: os.environ.get(f"EFFPOST_{name.upper()}") or None for name in names}
        values["offline"] = os.environ.get("EFFPOST_OFFLINE", "0") not in ("", "0")
        values |= {name: value for name, value in given.items() if value is not None}
        return cls(**{name: value for name, value in values.items() if value is not None})

    @property
    def cache(self) -> Path:
        """The cache folder."""
        if self.cache_dir is not None:
            return Path(self.cache_dir).expanduser()
        from platformdirs import user_cache_path

        return user_cache_path("effpost")
