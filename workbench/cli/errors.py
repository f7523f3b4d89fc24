"""Errors that the command reports in a line or two, without a traceback."""


class UsageError(Exception):
    """The request was wrong, and nothing was run. The exit status is 2."""


class RunError(Exception):
    """The work began and failed. The exit status is 1."""
