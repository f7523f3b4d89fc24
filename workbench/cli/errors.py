"""Errors that the command reports in a line or two, without a traceback."""

import re
from collections.abc import Iterator
from contextlib import contextmanager


class UsageError(Exception):
    """The request was wrong, and nothing was run. The exit status is 2."""


class RunError(Exception):
    """The work began and failed. The exit status is 1."""


@contextmanager
def checking_the_request(*also: type[Exception]) -> Iterator[None]:
    mistakes: tuple[type[Exception], ...] = (ValueError, FileNotFoundError, *also)
    try:
        yield
    except mistakes as error:
        raise UsageError(error) from error


def as_flags(message: str) -> str:
    """The table readers name their keywords, which are flags here."""
    return re.sub(r"`(sheet|header|delimiter|decimal|encoding|inputs)`", r"--\1", message)
