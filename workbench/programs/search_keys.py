"""The keys of a study file that say what is searched and what for, whoever runs the experiments."""

import contextlib
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from scipy.optimize import LinearConstraint

from workbench.programs.program import BUILT_IN
from workbench.programs.toml_values import flag, number, sides, table, tables
from workbench.study.problem.goal import Goal, Sense, read_limits
from workbench.study.space.inputs import Inputs
from workbench.study.space.variables import Variable, from_description, with_condition
from workbench.support.arguments import require_choice, require_count

# No constant may have one of these names, so that a key in the wrong place is found.
RESERVED = (
    *("version", "command", "max_evals", "workers", "timeout", "method", "seed", "noisy"),
    *("minimize", "maximize", "output", "variables", "templates", "limits", "start", "constraints"),
)


class Search(NamedTuple):
    variables: dict[str, Variable]
    constants: dict[str, Any]
    goal: Goal
    constraints: list[LinearConstraint]
    starts: list[dict[str, Any]]
    seed: int | None
    laws: Mapping[str, Any] = {}  # SciPy's distributions, of the variables that have one


def read_search(keys: dict[str, Any]) -> Search:
    entries = table(table(keys, "the study", required=["variables"])["variables"], "[variables]")
    described = {name: entry for name, entry in entries.items() if isinstance(entry, dict | list)}
    laws = {
        n: _law(n, e) for n, e in described.items() if isinstance(e, dict) and "distribution" in e
    }
    variables = {name: _variable(name, entry, laws.get(name)) for name, entry in described.items()}
    constants = {name: _constant(name, e) for name, e in entries.items() if name not in variables}
    if not variables:
        raise ValueError(
            "[variables] needs a variable, such as length = { low = 0.1, high = 2.0 }."
        )
    limits = {
        name: sides(table(entry, f"the limit on {name}", ("min", "max")), f"the limit on {name}")
        for name, entry in table(keys.get("limits", {}), "[limits]").items()
    }
    objectives = _objectives(keys)
    always = [name for name, variable in variables.items() if not variable.when]
    return Search(
        variables,
        constants,
        Goal(objectives, read_limits(limits), is_of_study_file=len(objectives) == 1),
        _constraints(keys.get("constraints", []), variables),
        tables(keys.get("start", []), "[start]", variables, required=always),
        require_count("seed", keys["seed"], least=0) if "seed" in keys else None,
        laws,
    )


def _law(name: str, entry: dict[str, Any]) -> Any:
    from scipy import stats  # which is slow to import

    given = (key for key in entry if key not in ("distribution", "when"))
    parameters = {key: number(f"{key} of {name}", entry[key]) for key in given}
    family = getattr(stats, str(entry["distribution"]), None)
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        with contextlib.suppress(TypeError):
            return family(**parameters)
    raise ValueError(
        f"Give {name} a distribution of scipy.stats with its parameters, such as "
        '{ distribution = "norm", loc = 900, scale = 60 }.'
    )


def _variable(name: str, entry: Any, law: Any) -> Variable:
    if name in BUILT_IN:
        raise ValueError(f"{{{name}}} is a built-in placeholder. Give the variable another name.")
    if isinstance(entry, list):
        raise ValueError(f"Write {name} as {{ low = ..., high = ... }} or {{ choices = {entry} }}.")
    if law is not None:
        return with_condition(Inputs({name: law}).space.variables[0], entry.get("when"))
    numbers, flags = ("low", "high", "step"), ("log", "integer", "ordered")
    table(entry, f"variable {name}", (*numbers, *flags, "choices", "when"))
    if "choices" in entry:
        table(entry, f"variable {name}, which has choices", ["choices", "ordered", "when"])
        for option in entry["choices"] if isinstance(entry["choices"], list) else ():
            if not isinstance(option, str | int | float):
                raise ValueError(f"The choices of {name} must be text, numbers or true and false.")
    else:
        table(entry, f"variable {name}", (*numbers, "log", "integer", "when"), ("low", "high"))
    for key in entry.keys() - {"choices", "when"}:
        (flag if key in flags else number)(f"{key} of {name}", entry[key])
    try:
        return from_description(entry)
    except ValueError as error:
        raise ValueError(f"Variable {name}: {error}") from None


def _constant(name: str, value: Any) -> Any:
    if name in RESERVED or name in BUILT_IN or not isinstance(value, str | int | float):
        raise ValueError(
            f"{name} = {value} stands under [variables]. A key of the study belongs above the first "
            "[table]; a constant needs another name, and text or a number as its value."
        )
    return value


def _objectives(keys: dict[str, Any]) -> dict[str, Sense]:
    """Read the objectives in the order in which they are written."""
    pairs: list[tuple[str, Any]] = []
    for key, value in keys.items():
        if key == "objectives":
            pairs += [
                (name, require_choice(f"The objective {name}", sense, ("min", "max")))
                for name, sense in table(value, "[objectives]").items()
            ]
        elif key in ("minimize", "maximize"):
            names = value if isinstance(value, list) and value else [value]
            if value is not True and not all(isinstance(name, str) and name for name in names):
                raise ValueError(
                    f"{key} must be an output's name, a list of them, or true; got {value!r}."
                )
            pairs += [("" if name is True else name, key[:3]) for name in names]
    if len(objectives := dict(pairs)) < len(pairs) or ("" in objectives and len(pairs) > 1):
        raise ValueError(
            "Give each objective a name of its own, under minimize or maximize, not both."
        )
    return objectives


def _constraints(value: Any, names: Collection[str]) -> list[LinearConstraint]:
    constraints = []
    for entry in tables(
        value, "[[constraints]]", ("sum", "min", "max", "equals"), required=["sum"]
    ):
        terms = entry["sum"]
        if isinstance(terms, list):
            terms = {str(name): terms.count(name) for name in terms}
        table(terms, "a constraint's sum", names)
        if "equals" in entry:
            table(entry, "a constraint with equals", ("sum", "equals"))
            entry = dict.fromkeys(("min", "max"), number("equals", entry["equals"]))
        ends = sides(entry, "a constraint")
        row = [number(f"The coefficient of {name}", terms.get(name, 0)) for name in names]
        constraints.append(
            LinearConstraint(row, ends.get("min", -math.inf), ends.get("max", math.inf))
        )
    return constraints
