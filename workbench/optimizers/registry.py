"""The table of methods."""

import inspect
from collections import UserDict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

from workbench.optimizers.protocol import Proposer
from workbench.support.arguments import unknown_name

MakeProposer = Callable[..., Proposer]
Procedure = Callable[..., object]
_Method = TypeVar("_Method")
_LOCAL = ("sqp", "implicit_filtering", "trust_region", "uobyqa", "pattern_search")


class _Table(UserDict[str, Any], Generic[_Method]):
    """Methods by name. An entry is a function that imports a few, so that a run need not load all."""

    def entry(self, *names: str) -> Callable[[Callable[[], Sequence[_Method]]], None]:
        return lambda load: self.update({name: (load, i) for i, name in enumerate(names)})

    def __getitem__(self, name: str) -> _Method:
        load, place = self.data[name]
        return load()[place]


PROPOSERS: _Table[MakeProposer] = _Table()
PROCEDURES: _Table[Procedure] = _Table()


@PROPOSERS.entry("auto", "bayesian")
def _default() -> Sequence[MakeProposer]:
    from workbench.optimizers.auto.proposer import Auto, Bayesian

    return Auto, Bayesian


@PROPOSERS.entry("local_msrbf", "global_msrbf", "wirbf", "srs", "greedy_rbf", "gutmann")
def _surface_searches() -> Sequence[MakeProposer]:
    from workbench.optimizers.baselines import greedy, gutmann
    from workbench.optimizers.ji2013.wirbf import WIRBF
    from workbench.optimizers.regis2007.global_msrbf import GlobalMSRBF
    from workbench.optimizers.regis2007.local_msrbf import LocalMSRBF
    from workbench.optimizers.regis2007.srs import StochasticResponseSurface as SRS

    return LocalMSRBF, GlobalMSRBF, WIRBF, SRS, greedy.GreedyRBF, gutmann.Gutmann


@PROCEDURES.entry("h1", "h2", "h3", "csrbf", "rbf_multistart", "multistart")
def _papers_procedures() -> Sequence[Procedure]:
    from workbench.optimizers.colaco2008.hybrid import h1, h2, h3
    from workbench.optimizers.ho2006.csrbf import csrbf
    from workbench.optimizers.tsoulos2022.multistart import multistart, rbf_multistart

    return h1, h2, h3, csrbf, rbf_multistart, multistart


@PROCEDURES.entry("annealing", *(f"mlsl_{name}" for name in _LOCAL), "ego", "mads")
def _baselines() -> Sequence[Procedure]:
    from workbench.optimizers.baselines import annealing, ego, mads, mlsl
    from workbench.optimizers.baselines import local_solvers as local

    solvers = local.sqp, local.implicit_filtering, local.trust_region, local.clipped_uobyqa
    restarted = (partial(mlsl.mlsl, solver) for solver in (*solvers, local.pattern_search))
    return annealing.annealing, *restarted, ego.ego, mads.mads


METHODS: _Table[Callable[..., Any]] = _Table(PROPOSERS.data | PROCEDURES.data)
DEFAULTS = ["auto", "bayesian"]  # the one default optimizer, with its descents and without
# These take whole numbers, categories, constraints and noise.
GENERAL = [*DEFAULTS, "local_msrbf", "global_msrbf", "srs"]
MULTISTARTS = ["rbf_multistart", "multistart"]  # these ask for a gradient when they need one


def method_name(method: str | Callable[..., Any]) -> str:
    """Return a method's name. A user's function never takes that of a method in the table."""
    if isinstance(method, str):
        return method
    named = method.func if isinstance(method, partial) else method
    name = getattr(named, "__name__", type(named).__name__)
    return f"your {name}" if name in METHODS else name


def options_of(method: str) -> dict[str, Any]:
    """Return the defaults of a method's options, which are its keyword-only parameters."""
    parameters = inspect.signature(METHODS[method]).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def configure(
    method: str | Callable[..., Any], options: Mapping[str, Any] | None
) -> Callable[..., Any]:
    """Return the method with its options bound."""
    if callable(method):
        _check_signature(method, options or {})
        return partial(method, **(options or {}))
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(unknown_name("method", method, METHODS))
    known = list(options_of(method))
    for name in options or {}:
        if name not in known:
            raise ValueError(unknown_name("option", name, known, owner=f"method {method!r}"))
    return partial(METHODS[method], **(options or {}))


def _check_signature(search: Callable[..., Any], options: Mapping[str, Any]) -> None:
    try:
        inspect.signature(search).bind("fun", "bounds", "max_evals", "seed", **options)
    except ValueError:  # compiled code may have no signature
        pass
    except TypeError as error:
        raise TypeError(
            f"A method of your own is called as {method_name(search)}(fun, bounds, max_evals, seed), "
            f"with its options as keywords: {error}."
        ) from None
