"""The four verdicts. They stand alone so that the command line can list them without importing numpy."""

PLANET, BINARY, SINGLE, NOTHING = "planet-like", "eclipsing binary", "single event", "not significant"
VERDICTS = (PLANET, BINARY, SINGLE, NOTHING)
