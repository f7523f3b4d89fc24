"""Variables that exist only for some options of others."""

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.study.space.variables import Choice, Real, Variable
from workbench.support.arguments import unknown_name

# For each conditional column, after those that it depends on: the values that other columns must hold.
Conditions = dict[int, dict[int, Floats]]


def read_conditions(names: Sequence[str], variables: Sequence[Variable]) -> Conditions:
    """Check every variable's `when`, and return it in the numbers that a row holds."""
    conditions: Conditions = {}
    for column, (name, variable) in enumerate(zip(names, variables, strict=True)):
        if variable.when is not None and not isinstance(variable.when, Mapping):
            raise ValueError(
                f"The when of {name} must be a dict such as {{'fin': 'plate'}}; got {variable.when!r}."
            )
        for other, options in (variable.when or {}).items():
            if other not in names:
                raise ValueError(f"The when of {name}: {unknown_name('variable', other, names)}")
            place = names.index(other)
            try:
                conditions.setdefault(column, {})[place] = _values(variables[place], options)
            except (TypeError, ValueError):
                raise ValueError(
                    f"The when of {name} gives {other} as {options!r}. It takes one or a list of the "
                    f"options of a Choice or an Integer, and {other} is {variables[place]}."
                ) from None
    try:
        order = list(graphlib.TopologicalSorter(conditions).static_order())
    except graphlib.CycleError as error:
        circle = ", which depends on ".join(names[column] for column in error.args[1][::-1])
        raise ValueError(f"The conditions go in a circle: {circle}.") from None
    return {column: conditions[column] for column in order if column in conditions}


def _values(variable: Variable, options: Any) -> Floats:
    is_option = isinstance(options, tuple) and options in getattr(variable, "options", ())
    is_several = isinstance(options, list | tuple | set | range | np.ndarray) and not is_option
    listed = list(options) if is_several else [options]
    if isinstance(variable, Real) or not listed:
        raise ValueError
    if isinstance(variable, Choice):
        return np.unique([float(variable.index(option)) for option in listed])
    held = getattr(variable, "options", None) or range(int(variable.low), int(variable.high) + 1)
    if not all(option in held for option in listed):
        raise ValueError
    return np.unique(np.array(listed, float))
