"""The inputs of a population: candidates or their draws, completeness, parent stars and a learned prior."""
