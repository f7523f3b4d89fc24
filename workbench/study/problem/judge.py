"""Turn what a function returned, now or under an earlier goal, into an outcome. Workers import this."""

import contextlib
import difflib
import math
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.study.problem.goal import Goal
from workbench.study.workers.outcome import Function, MalformedValue, Outcome, failure
from workbench.support.arguments import unknown_name
from workbench.support.arrays import as_float, as_floats

PLAIN = "fun"  # the name of a function's value where no objective is named
UNNAMED = "value"  # the name of a number that a program prints alone
STDERR_SUFFIX = "_stderr"  # of the output that holds an objective's standard error
# The reason for a stored result that was good, but lacks an output that a later goal needs.
UNJUDGED = "it was recorded without"
_NO_NUMBERS = (TypeError, ValueError, RuntimeError, OverflowError)


class ChangedLength(MalformedValue, ValueError):
    """The function returned another number of residuals than it must."""


def judged(fun: Callable[[Any], Any], goal: Goal) -> Function:
    """Wrap `fun` so that it returns an outcome, as the workers expect."""
    return partial(_call_and_judge, fun, goal)


def judge(returned: Any, goal: Goal) -> Outcome:
    """Judge what a function returned. Raise `MalformedValue` if it lacks the form of the goal."""
    if isinstance(returned, Outcome):
        return returned
    if isinstance(returned, Exception):
        return failure(returned)
    values, g = _split(returned, goal) if goal.n_returned else (returned, ())
    if goal.is_plain:
        outcome = _judge_value(values)
    elif _is_no_number(values, goal):
        outcome = Outcome(reason=f"the value was {values}")
    else:
        outcome = _judge_named(values, goal)
    if outcome.reason or not goal.n_returned:  # a failure needs no g
        return outcome
    try:
        return _with_g(outcome, tuple(as_floats(g).reshape(goal.n_returned).tolist()))
    except _NO_NUMBERS:
        raise _no_pair(returned, goal) from None


def judge_outputs(
    outputs: Mapping[str, float], goal: Goal, vector: NDArray[np.float64] | None = None
) -> Outcome:
    """Judge named numbers, and a calibration's `vector`.

    A failure keeps them too, since another goal may not need what is wrong with them.
    """
    kept: dict[str, Any] = {"outputs": tuple(outputs.items()), "vector": vector}
    signs = goal.signs if vector is None else {}
    if "" in signs:
        if len(outputs) != 1:
            error = (MalformedValue if outputs else ValueError)(ask_for_name(outputs))
            return failure(error)._replace(**kept)
        signs = dict.fromkeys(outputs, signs[""])
    for needed in (*signs, *goal.limits):
        if needed not in outputs:
            mistyped = difflib.get_close_matches(needed, list(outputs))
            message = unknown_name("output", needed, outputs, "the program")
            return failure((MalformedValue if mistyped else ValueError)(message))._replace(**kept)
        if not math.isfinite(outputs[needed]):
            return Outcome(reason=f"{needed} was {outputs[needed]}", **kept)
    limits = tuple(sign * outputs[name] - sign * end for name, sign, end in goal.sides)
    if goal.misfit is not None and vector is not None:
        try:
            cost, reason = goal.misfit.judge(vector)
        except ValueError as mistake:
            return failure(ChangedLength(str(mistake)))._replace(**kept)
        return Outcome(cost, () if reason else limits, reason, **kept)
    values = [sign * outputs[name] for name, sign in signs.items()]
    if len(values) > 1:
        return Outcome(values[0], limits, outputs=kept["outputs"], vector=np.array(values))
    return Outcome(values[0], limits, stderr=_standard_error(outputs, next(iter(signs))), **kept)


def judge_again(stored: Outcome, goal: Goal) -> Outcome:
    """Judge an outcome that was stored under another goal."""
    if stored.reason and (goal.n_returned or stored.reason.startswith(ChangedLength.__name__)):
        return stored  # a failure has no g
    if goal.misfit is not None and stored.vector is None:
        return stored
    outputs = dict(stored.outputs)
    if list(outputs) == [UNNAMED] and goal.name:
        outputs = {goal.name: outputs[UNNAMED]}
    new = judge_outputs(outputs, goal, stored.vector if goal.misfit else None)
    if isinstance(new.error, ChangedLength):
        new = new._replace(reason=f"{UNJUDGED} a residual for each measurement")
    elif new.error is not None:
        missing = ", ".join(name for name in goal.outputs if name not in outputs)
        new = new._replace(reason=stored.reason or f"{UNJUDGED} {missing or 'a single output'}")
    elif not new.reason:
        new = _with_g(new, stored.limits[: goal.n_returned])
    kept = ("started", "seconds", "retries", "gradients")
    return new._replace(error=None, **{name: getattr(stored, name) for name in kept})


def with_length(outcome: Outcome, length: int | None) -> Outcome:
    """Make it a failure, which keeps its vector, if that is not as long as the earlier ones."""
    if outcome.reason or outcome.vector is None or length in (None, outcome.vector.size):
        return outcome
    error = ChangedLength(
        f"There are {outcome.vector.size} residuals, where earlier evaluations had {length}. Return "
        "equally many each time."
    )
    return outcome._replace(value=math.nan, limits=(), reason=failure(error).reason, error=error)


def ask_for_name(outputs: Mapping[str, float]) -> str:
    return (
        f"The program reports {', '.join(outputs) or 'no number'}. Name the output to optimize in "
        'the study, as minimize = "..." or maximize = "..."'
    )


def _call_and_judge(fun: Callable[[Any], Any], goal: Goal, argument: Any) -> Outcome:
    return judge(fun(argument), goal)


def _split(returned: Any, goal: Goal) -> tuple[Any, Any]:
    """Split a pair into the values and g. What may be a failure can come alone."""
    if isinstance(returned, Mapping):
        return returned, ()
    try:
        values, g = returned
    except (TypeError, ValueError):
        if _is_no_number(returned, goal):
            return returned, ()
        raise _no_pair(returned, goal) from None
    return values, g


def _no_pair(returned: Any, goal: Goal) -> MalformedValue:
    first = "value" if goal.is_plain else "values"
    return MalformedValue(
        f"With n_constraints={goal.n_returned} the function must return ({first}, g), with "
        f"{goal.n_returned} numbers in g; got {reprlib.repr(returned)}."
    )


def _with_g(outcome: Outcome, g: tuple[float, ...]) -> Outcome:
    if all(map(math.isfinite, g)):
        return outcome._replace(limits=g + outcome.limits)
    return outcome._replace(value=math.nan, limits=(), reason=f"the constraints were {list(g)}")


def _is_no_number(returned: Any, goal: Goal) -> bool:
    """Return whether it is only NaN or infinity, which is a failure whatever the goal."""
    if returned is None or (goal.misfit and np.iterable(returned)):
        return False
    try:
        numbers = as_floats(returned)
    except _NO_NUMBERS:
        return False
    return bool(numbers.size and not np.isfinite(numbers).any())


def _judge_value(returned: Any) -> Outcome:
    """Judge one number, or a dict of it and its standard error."""
    if isinstance(returned, Mapping):
        if PLAIN not in returned or returned.keys() - {PLAIN, PLAIN + STDERR_SUFFIX}:
            raise MalformedValue(
                f"The objective's value must be one real number; got {returned!r}. For named "
                "outputs, say which to optimize, as in "
                f"objectives={{{next(iter(returned), 'mass')!r}: 'min'}}."
            )
        return _judge_value(returned[PLAIN])._replace(stderr=_standard_error(returned, PLAIN))
    if (numbers := _as_numbers(returned)) is None or numbers.size != 1:
        hint = " For (value, g), set n_constraints." * isinstance(returned, tuple)
        hint += (
            " For several objectives, set n_objectives. For residuals, call least_squares, or give "
            "Optimizer measured or a loss."
        ) * isinstance(returned, tuple | list | np.ndarray)
        raise MalformedValue(
            f"The objective's value must be one real number; got {returned!r}.{hint}"
        )
    value = numbers.item()
    return Outcome(value) if math.isfinite(value) else Outcome(reason=f"the value was {value}")


def _judge_named(values: Any, goal: Goal) -> Outcome:
    """Judge a dict of outputs, the objectives' values in order, or a calibration's vector."""
    named = values._asdict() if hasattr(values, "_asdict") else values
    has_names = isinstance(values, Mapping) or (
        hasattr(named, "keys") and any(name in named for name in goal.outputs)
    )
    outputs, vector = _named_numbers(named) if has_names else {}, None
    if goal.misfit is not None:
        vector = goal.misfit.vector_in(named if has_names else values)
    elif not has_names:
        outputs = dict(zip(goal.objectives, _in_order(values, goal), strict=True))
    for name in goal.outputs:
        if not math.isfinite(outputs.get(name, 0)):  # a failure needs no other outputs
            reported = tuple(outputs.items())
            return Outcome(reason=f"{name} was {outputs[name]}", outputs=reported, vector=vector)
    for name in (name for name in goal.outputs if name not in outputs):
        if has_names and name in named:
            raise MalformedValue(
                f"The output {name} must be one real number; got {reprlib.repr(named[name])}."
            )
        if vector is not None and not has_names:
            raise MalformedValue(
                f"With limits, the function must return a dict, as {{'residuals': ..., {name!r}: "
                f"...}}; got {reprlib.repr(values)}."
            )
        unknown = unknown_name("output", name, outputs, "the function")
        raise MalformedValue(f"{unknown} It returned {outputs}.")
    return judge_outputs(outputs, goal, vector)


def _in_order(values: Any, goal: Goal) -> list[float]:
    if (numbers := _as_numbers(values)) is not None and numbers.size == goal.n_objectives:
        return numbers.ravel().tolist()
    hint = " For (values, g), set n_constraints." * (
        isinstance(values, tuple) and len(values) == 2 and not goal.n_returned
    )
    raise MalformedValue(
        f"The function must return a dict with {', '.join(goal.outputs)}, or the values of its "
        f"{goal.n_objectives} objectives in order; got {reprlib.repr(values)}.{hint}"
    )


def _as_numbers(returned: Any) -> NDArray[np.float64] | None:
    if returned is None or isinstance(returned, str | bytes):
        return None
    try:
        return as_floats(returned)
    except _NO_NUMBERS:
        return None


def _named_numbers(named: Any) -> dict[str, float]:
    """Keep the outputs that are single numbers. Text and fields are not recorded."""
    outputs = {}
    for name, value in named.items():
        if not isinstance(value, str | bytes):
            with contextlib.suppress(*_NO_NUMBERS):
                outputs[str(name)] = as_float(value)
    return outputs


def _standard_error(outputs: Mapping[str, Any], objective: str) -> float:
    """Return the objective's standard error, or NaN unless the outputs have one that can be."""
    try:
        stderr = as_float(outputs.get(objective + STDERR_SUFFIX, math.nan))
    except _NO_NUMBERS:
        return math.nan
    return stderr if 0 <= stderr < math.inf else math.nan
