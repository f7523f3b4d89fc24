"""Read the derivatives that come with a function's values. Workers import this."""

import copy
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import PLAIN, judge
from workbench.study.workers.outcome import MalformedValue, Outcome
from workbench.support.arguments import unknown_name
from workbench.support.arrays import as_floats

RESIDUALS = "residuals"  # the name of a calibration's Jacobian among the gradients
Jac = bool | Callable[[Any], Any] | None


class MalformedGradient(TypeError, ValueError):
    """What was given for the derivatives has another form than the values."""


def read_jac(jac: Any) -> Jac:
    """Check the argument `jac`, and return None if there are no derivatives."""
    if not (jac is None or isinstance(jac, bool | np.bool_) or callable(jac)):
        raise TypeError(
            "jac must be a function that returns the gradient, or True if fun returns "
            f"(value, gradient); got {jac!r}."
        )
    return jac if callable(jac) else bool(jac) or None


def constraint_names(count: int) -> list[str]:
    """Return the names under which the gradients of the function's own g are kept."""
    return [f"g[{place}]" for place in range(count)]


@dataclass(frozen=True)
class Derivatives:
    """A reader of derivatives by the `variables`, of which a Choice has none, into arrays.

    What is not given is NaN. A Jacobian has a row for each residual.
    """

    goal: Goal
    variables: list[str]
    is_choice: NDArray[np.bool_]

    def call(self, fun: Callable[[Any], Any], jac: Jac, argument: Any) -> Outcome:
        """Evaluate a point. Whatever is wrong with the derivatives, the value is kept."""
        if not callable(jac):
            return self.judge_pair(fun(argument))
        unchanged = copy.copy(argument)
        outcome = judge(fun(argument), self.goal)
        try:
            return outcome if outcome.reason else self.attached(outcome, jac(unchanged))
        except Exception as error:
            return outcome._replace(error=error)

    def judge_pair(self, returned: Any) -> Outcome:
        """Judge (values, derivatives). A mistake in the second is the `error` of a success."""
        try:
            if isinstance(returned, tuple | list) and len(returned) == 2:
                return self.attached(judge(returned[0], self.goal), returned[1])
        except MalformedValue:
            pass
        mistake = MalformedGradient(
            "With jac=True the function must return a pair: what it would return otherwise, and "
            f"the derivatives of that in the same form; got {reprlib.repr(returned)}."
        )
        try:
            outcome = judge(returned, self.goal)
        except MalformedValue as error:
            raise MalformedValue(f"{mistake} {error}") from None
        return outcome if outcome.reason else outcome._replace(error=mistake)

    def attached(self, outcome: Outcome, given: Any) -> Outcome:
        """Return a success with these derivatives, or with the mistake in them as its `error`."""
        if outcome.reason or given is None:
            return outcome
        try:
            gradients = self._by_output(given, outcome)
        except MalformedGradient as mistake:
            return outcome._replace(error=mistake)
        return outcome._replace(gradients=tuple(gradients.items()))

    def _by_output(self, given: Any, outcome: Outcome) -> dict[str, NDArray[np.float64]]:
        goal, found = self.goal, {}
        if names := constraint_names(goal.n_returned):
            if not isinstance(given, tuple | list) or len(given) != 2:
                raise MalformedGradient(
                    "With n_constraints the derivatives must be (gradient, jacobian), where the "
                    f"second has a row for each of g; got {reprlib.repr(given)}."
                )
            given, jacobian = given
            rows = self._array(jacobian, "The Jacobian of g", len(names))
            found = dict(zip(names, rows, strict=True))
        first = [RESIDUALS] if goal.misfit else list(goal.objectives) or [PLAIN]
        known = [*first, *dict(outcome.outputs)]
        if not isinstance(given, Mapping) or given.keys() <= set(self.variables) - set(known):
            several = self._array(given, "The Jacobian", len(first)) if first[1:] else [given]
            given = dict(zip(first, several, strict=True))
        for name, each in given.items():
            if goal.misfit and outcome.vector is not None and name not in known[1:]:
                found[RESIDUALS] = self._jacobian(each, outcome.vector.size)
            elif name in known:
                found[name] = self._array(each, f"The gradient of {name}")[0]
            else:
                raise MalformedGradient(unknown_name("output", name, known, "the function"))
        return found

    def _jacobian(self, given: Any, size: int) -> NDArray[np.float64]:
        """Read a calibration's Jacobian. Labelled rows are put in the measurements' order."""
        assert self.goal.misfit is not None
        if hasattr(given, "keys"):
            try:
                columns = {name: self.goal.misfit.vector_in(given[name]) for name in dict(given)}
            except MalformedValue as error:
                raise MalformedGradient(f"In the Jacobian: {error}") from None
            is_by_variable = columns.keys() <= set(self.variables)
            given = columns if is_by_variable else np.transpose([*columns.values()])
        return self._array(given, "The Jacobian", size)

    def _array(self, given: Any, of: str, rows: int | None = None) -> NDArray[np.float64]:
        """Return an array (rows, d), or (1, d) for a gradient."""
        array = np.full((rows or 1, len(self.variables)), np.nan)
        is_listed = rows and isinstance(given, list | tuple)
        try:
            if isinstance(given, Mapping) or (
                hasattr(given, "keys") and given.keys()[0] in self.variables
            ):
                for name, column in dict(given).items():
                    array[:, self.variables.index(name)] = as_floats(column).reshape(len(array))
            elif is_listed and all(hasattr(row, "keys") for row in given):
                array[:] = np.reshape([self._array(row, of) for row in given], array.shape)
            elif given is not None:
                numbers = as_floats(given)
                columns = ~self.is_choice | (numbers.size == array.size)
                if len(array) > 1 and columns.sum() > 1 and numbers.shape[-1] != columns.sum():
                    raise ValueError
                array[:, columns] = numbers.reshape(len(array), columns.sum())
        except (TypeError, ValueError, IndexError):
            shape = f"{rows} rows of " * bool(rows) + f"{(~self.is_choice).sum()} numbers"
            raise MalformedGradient(
                f"{of} must have {shape}, one for each variable, in order or by name; "
                f"got {reprlib.repr(given)}."
            ) from None
        return np.where(np.isfinite(array) & ~self.is_choice, array, np.nan)
