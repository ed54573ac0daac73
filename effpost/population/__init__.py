"""From many posteriors to their population: occurrence rates and a learned prior. It sees only draws."""
