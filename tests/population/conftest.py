"""The batch tests' small survey and their command line."""

from batch.conftest import cli, master_survey, survey  # noqa: F401
