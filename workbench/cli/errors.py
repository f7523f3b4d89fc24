"""Errors and warnings that the command reports in a line or two, without a traceback."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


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
    """Return a table reader's message with its keywords written as flags."""
    return re.sub(r"`(sheet|header|delimiter|decimal|encoding|inputs)`", r"--\1", message)


@contextmanager
def noticing() -> Iterator[list[str]]:
    """Print warnings as plain notes, and yield the list that collects them."""
    notices: list[str] = []

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        notices.append(as_flags(str(message)))
        print(f"Warning: {notices[-1]}", file=sys.stderr)

    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = show
        yield notices
