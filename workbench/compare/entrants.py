"""Read the methods and problems that a user names, into labels and the values of cells."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from workbench import problems as catalogue
from workbench.compare.digest import Digest
from workbench.compare.fingerprint import fingerprint
from workbench.compare.peers.solvers import PEERS, PeerSearch, restarted
from workbench.compare.trials import try_start
from workbench.compare.user_code import UserObject, find_object, is_reference, unwrapped
from workbench.optimizers.registry import METHODS, configure
from workbench.problems import Problem
from workbench.problems.suites import SUITES
from workbench.study.space.space import Space
from workbench.support.arguments import unknown_name


class Method(NamedTuple):
    method: str | UserObject
    options: dict[str, Any] | UserObject

    def facts(self, code: str) -> tuple[str, str, str]:
        """Return its name, its options as JSON, and a fingerprint of them and the package's `code`."""
        method, options = map(unwrapped, self)
        text = json.dumps(options, default=_setting, skipkeys=True)
        return _label(method), text, (Digest((code, method, options)).text or "")[:16]


Problems = dict[str, str | UserObject]  # by label: a name for `suites.find`, or a `Problem`


def with_labels(given: Any) -> list[tuple[Any, Any]]:
    """Pair each item of a dict or a list, or a single one, with its label."""
    if isinstance(given, Mapping):
        return list(given.items())
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or _has_options(given)
    return [(_label(each), each) for each in ([given] if is_one else given)]


def labelled(given: Any, kind: str) -> dict[str, Any]:
    """Return the items of a dict, a list or a single one by label, with references resolved."""
    found: dict[str, Any] = {}
    for label, each in with_labels(given):
        if not isinstance(label, str) or not label.strip() or "\0" in label:
            raise ValueError(f"A {kind}'s label must be some text; got {label!r}.")
        _refuse_twice(kind, label, found)
        if _has_options(each):
            found[label] = _resolved(each[0]), each[1]
        else:
            found[label] = _resolved(each)
    return found


def read_method(label: str, given: Any) -> Method:
    method, options = (given[0], dict(given[1])) if _has_options(given) else (given, {})
    if not isinstance(method, str) and not callable(method):
        raise ValueError(
            f"Method {label!r} must be a name, a (name, options) pair, or a function "
            f"search(fun, bounds, max_evals, seed); got {given!r}."
        )
    if isinstance(method, str) and method not in METHODS:
        if method not in PEERS:
            raise ValueError(unknown_name("method", method, [*METHODS, *PEERS]))
        if options:
            raise ValueError(f"{method!r} runs at its package's defaults, and takes no options.")
        method = PeerSearch(method, fingerprint(restarted))
    configure(method, options)
    if isinstance(method, str | PeerSearch):
        try:
            try_start(method, options)
        except (TypeError, ValueError, ImportError) as error:
            raise ValueError(f"Method {label!r} cannot start. {error}") from error
    return Method(
        method if isinstance(method, str) else UserObject(method, label),
        options if _is_json(options) else UserObject(options, label),
    )


def read_methods(methods: Any) -> dict[str, Method]:
    return {label: read_method(label, each) for label, each in labelled(methods, "method").items()}


def read_problems(problems: Any) -> Problems:
    """Return the problems by label. A suite stands for all of its own, under their names."""
    found: Problems = {}
    suites = {name.lower(): suite for name, suite in SUITES.items()}
    for label, each in labelled(problems, "problem").items():
        members: Mapping[str, str | UserObject]
        if isinstance(each, str) and each.lower() in suites:
            members = suites[each.lower()]()
        elif isinstance(each, str):
            members = {label: _known_name(each)}
        elif isinstance(each, Problem):
            Space(each.bounds)  # refuses an infinite box
            members = {label: UserObject(each, label)}
        else:
            raise ValueError(
                f"Problem {label!r} must be a name, a suite, or a "
                f"workbench.problems.Problem(name, fun, bounds); got {each!r}."
            )
        for name, member in members.items():
            if found.get(name) != member:  # two suites may share a problem
                _refuse_twice("problem", name, found)
                found[name] = member
    return found


def _known_name(name: str) -> str:
    try:
        return catalogue.get(name).name
    except ValueError as error:
        hint = str(error).partition(" The problems are")[0]
        raise ValueError(
            f"{hint} workbench.problems.names() lists them, and the suites are: {', '.join(SUITES)}."
        ) from None


def _has_options(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Mapping)


def _resolved(given: Any) -> Any:
    return find_object(given) if is_reference(given) else given


def _label(given: Any) -> str:
    if _has_options(given):
        settings = ", ".join(f"{name}={_setting(value)}" for name, value in given[1].items())
        return f"{_label(given[0])}({settings})"
    if isinstance(given, str):
        return given.rpartition(":")[2]
    if isinstance(given, Problem | PeerSearch):
        return given.name
    named = getattr(given, "func", given)
    return getattr(named, "__name__", type(named).__name__)


def _setting(value: Any) -> str:
    return getattr(value, "__name__", None) or str(value)


def _refuse_twice(kind: str, label: str, found: Mapping[str, Any]) -> None:
    if label in found:
        raise ValueError(f"Two {kind}s are called {label!r}. Give them as a dict, by label.")


def _is_json(options: dict[str, Any]) -> bool:
    try:
        return bool(json.loads(json.dumps(options)) == options)
    except (TypeError, ValueError):
        return False
