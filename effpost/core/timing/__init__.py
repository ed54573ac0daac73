"""Uncertain transit times: a period with an error or a range, and timing variations."""
