"""Which quality flags make a cadence unusable.

The bits are those of the Kepler Archive Manual and the TESS Science Data Products Description, as listed in
lightkurve, and the masks are lightkurve's defaults with one exception. The pipelines' outlier, cosmic-ray and
discontinuity flags are set from the flux itself and so can fire on a real transit: those cadences are kept,
though lightkurve drops TESS's "impulsive outlier", and the noise model judges them.
"""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.errors import InputError

# Attitude tweak, safe mode, coarse point, Earth point, desaturation: the same bits in every mission.
_POINTING = 1 | 2 | 4 | 8 | 32
# Manual exclude, detector anomaly, no data, thruster firing.
_KEPLER = _POINTING | 256 | 16384 | 65536 | 1048576
# Argabrightening, manual exclude, bad calibration.
TESS_FLAGS = _POINTING | 16 | 128 | 16384
ANY_FLAG = -1
DEFAULT_FLAGS = {"Kepler": _KEPLER, "K2": _KEPLER, "TESS": TESS_FLAGS, None: ANY_FLAG}


def _from_binary_digits(flags: Floats) -> Floats:
    """lightkurve's CSV follows the FITS display format and writes the flag 128 as 10000000."""
    if flags.max(initial=0) < 10 or flags.min(initial=0) < 0:
        return flags
    unique, rows = np.unique(flags, return_inverse=True)
    # A float keeps 15 digits. Beyond them the lowest bits of a row with a very high one are lost.
    digits = [f"{Decimal(f'{value:.15g}'):f}" for value in unique]
    if not set("".join(digits)) <= {"0", "1"}:
        return flags
    return np.array([float(int(text, 2)) for text in digits])[rows]


def flagged(quality: Floats, default: int, mask: str | int = "default") -> Bools:
    """Rows to drop, shape (n,). `default` has the bits that the mask of that name stands for."""
    text = str(mask).strip().lower()
    named = {"default": default, "none": 0, "all": ANY_FLAG}
    try:
        bits = named[text] if text in named else int(text, 0)
    except ValueError:
        bits = 2**63
    if not -1 <= bits < 2**63:
        raise InputError(
            f"--quality-mask: cannot read {mask!r}; write default, none, all or an integer of bits"
        )
    bad = np.abs(quality) > 0
    flags = _from_binary_digits(np.nan_to_num(quality[bad], posinf=0.5, neginf=0.5))
    if bits and np.any((flags != np.rint(flags)) | (np.abs(flags) > 2**53)):
        raise InputError("the quality column does not hold integer flags; ignore it with --quality-mask none")
    bad[bad] = (flags.astype(np.int64) & bits) != 0 if bits else False
    return bad
