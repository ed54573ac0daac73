"""Physical constants, from the IAU's nominal values."""

EARTH_RADII_PER_SOLAR = 109.076  # equatorial
SOLAR_AXIS = 4.20828  # a/R★ of a one-day orbit around a star of the Sun's density
SOLAR_LOGG = 4.438  # log10 of cm/s²
SOLAR_TEFF = 5772.0  # kelvin
AU_PER_SOLAR_RADIUS = 0.00465047
