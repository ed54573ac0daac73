"""What marks a learned prior's file. It stands apart so that reading one imports no population code."""

PRIOR_KIND = "effpost eccentricity prior"
PRIOR_FORMAT_VERSION = 1
