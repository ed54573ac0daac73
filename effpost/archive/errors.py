"""How a download can fail."""

from effpost.core.errors import InputError


class DownloadError(RuntimeError):
    """A service could not be reached or gave no usable answer. The input is not at fault."""


class Unavailable(DownloadError):
    """A request failed however often it was made, so the whole service may be down."""


class CannotSave(DownloadError):
    """A file arrived, but could not be written."""


class NoLightCurves(InputError):
    """MAST answered, and has no light curves of the star."""


class Transient(Exception):
    """A bad reply that may be good next time. It never leaves this package."""
