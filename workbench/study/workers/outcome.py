"""Call the user's function, and read what came of it. Workers import this, so it stays light."""

import errno
import math
import pickle
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Outcome(NamedTuple):
    value: float = math.nan
    limits: tuple[float, ...] = ()  # the expensive constraints, g
    reason: str = ""  # why it failed
    started: float = math.nan  # seconds since 1970
    seconds: float = math.nan
    outputs: tuple[tuple[str, float], ...] = ()  # all the named numbers that it reported
    error: BaseException | None = None
    retries: int = 0  # failed attempts before this one
    # Several objectives as they are minimized, of which `value` is the first; or the residuals.
    vector: NDArray[np.float64] | None = None
    stderr: float = math.nan  # of the value, where the function knows it
    # By the output's name, in the user's units and signs: one number for each variable, or NaN.
    gradients: tuple[tuple[str, NDArray[np.float64]], ...] = ()


Function = Callable[[Any], Outcome]


class MalformedValue(TypeError):
    """The function returned something that is no value."""


def failure(error: BaseException) -> Outcome:
    return Outcome(reason=f"{type(error).__name__}: {error}", error=error)


def is_full_disk(error: BaseException | None) -> bool:
    """Return whether a disk, a quota or a limit on a file's size is used up."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def call(fun: Function, argument: Any) -> Outcome:
    started, clock = time.time(), time.perf_counter()
    try:
        outcome = fun(argument)
    except Exception as error:
        outcome = failure(error)
    return outcome._replace(started=started, seconds=time.perf_counter() - clock)


def call_named(functions: dict[str, Function], task: tuple[str, Any]) -> Outcome:
    """Give a task's argument to the function that it names: a source's, or under "" the true one."""
    return functions[task[0]](task[1])


def call_in_worker(fun: Function, argument: Any) -> Outcome:
    """Do as `call` does, with an error that survives the trip home and shows where it was raised."""
    try:
        outcome = call(fun, argument)
    except SystemExit as leaving:
        outcome = failure(RuntimeError(f"The function called exit({leaving.code!r})."))
    if outcome.error is None:
        return outcome
    return outcome._replace(error=portable_error(outcome.error))


def portable_error(error: BaseException) -> BaseException:
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("In the worker:\n" + "".join(traceback.format_exception(error)))
    return copy
