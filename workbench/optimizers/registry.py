"""The table of methods."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

from workbench.optimizers.protocol import Proposer
from workbench.support.arguments import unknown_name

MakeProposer = Callable[..., Proposer]
Procedure = Callable[..., object]
_Method = TypeVar("_Method")


class _Table(Mapping[str, _Method]):
    """Methods by name. Each entry is a function that imports one, so that a run loads only its own."""

    def __init__(self, entries: Mapping[str, Callable[[], _Method]] | None = None) -> None:
        self.entries = dict(entries or {})

    def entry(self, name: str) -> Callable[[Callable[[], _Method]], Callable[[], _Method]]:
        return partial(self.entries.setdefault, name)

    def __getitem__(self, name: str) -> _Method:
        return self.entries[name]()

    def __contains__(self, name: object) -> bool:
        return name in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)


PROPOSERS: _Table[MakeProposer] = _Table()
PROCEDURES: _Table[Procedure] = _Table()


@PROPOSERS.entry("auto")
def _auto() -> MakeProposer:
    from workbench.optimizers.auto.proposer import Auto

    return Auto


@PROPOSERS.entry("bayesian")
def _bayesian() -> MakeProposer:
    from workbench.optimizers.auto.proposer import Bayesian

    return Bayesian


@PROPOSERS.entry("local_msrbf")
def _local_msrbf() -> MakeProposer:
    from workbench.optimizers.regis2007.local_msrbf import LocalMSRBF

    return LocalMSRBF


@PROPOSERS.entry("global_msrbf")
def _global_msrbf() -> MakeProposer:
    from workbench.optimizers.regis2007.global_msrbf import GlobalMSRBF

    return GlobalMSRBF


@PROPOSERS.entry("wirbf")
def _wirbf() -> MakeProposer:
    from workbench.optimizers.ji2013.wirbf import WIRBF

    return WIRBF


@PROPOSERS.entry("srs")
def _srs() -> MakeProposer:
    from workbench.optimizers.regis2007.srs import StochasticResponseSurface

    return StochasticResponseSurface


@PROPOSERS.entry("greedy_rbf")
def _greedy_rbf() -> MakeProposer:
    from workbench.optimizers.baselines.greedy import GreedyRBF

    return GreedyRBF


@PROPOSERS.entry("gutmann")
def _gutmann() -> MakeProposer:
    from workbench.optimizers.baselines.gutmann import Gutmann

    return Gutmann


@PROCEDURES.entry("h1")
def _h1() -> Procedure:
    from workbench.optimizers.colaco2008.hybrid import h1

    return h1


@PROCEDURES.entry("h2")
def _h2() -> Procedure:
    from workbench.optimizers.colaco2008.hybrid import h2

    return h2


@PROCEDURES.entry("h3")
def _h3() -> Procedure:
    from workbench.optimizers.colaco2008.hybrid import h3

    return h3


@PROCEDURES.entry("csrbf")
def _csrbf() -> Procedure:
    from workbench.optimizers.ho2006.csrbf import csrbf

    return csrbf


@PROCEDURES.entry("rbf_multistart")
def _rbf_multistart() -> Procedure:
    from workbench.optimizers.tsoulos2022.multistart import rbf_multistart

    return rbf_multistart


@PROCEDURES.entry("multistart")
def _multistart() -> Procedure:
    from workbench.optimizers.tsoulos2022.multistart import multistart

    return multistart


@PROCEDURES.entry("annealing")
def _annealing() -> Procedure:
    from workbench.optimizers.baselines.annealing import annealing

    return annealing


@PROCEDURES.entry("mlsl_sqp")
def _mlsl_sqp() -> Procedure:
    from workbench.optimizers.baselines import local_solvers, mlsl

    return partial(mlsl.mlsl, local_solvers.sqp)


@PROCEDURES.entry("mlsl_implicit_filtering")
def _mlsl_implicit_filtering() -> Procedure:
    from workbench.optimizers.baselines import local_solvers, mlsl

    return partial(mlsl.mlsl, local_solvers.implicit_filtering)


@PROCEDURES.entry("mlsl_trust_region")
def _mlsl_trust_region() -> Procedure:
    from workbench.optimizers.baselines import local_solvers, mlsl

    return partial(mlsl.mlsl, local_solvers.trust_region)


@PROCEDURES.entry("mlsl_uobyqa")
def _mlsl_uobyqa() -> Procedure:
    from workbench.optimizers.baselines import local_solvers, mlsl

    return partial(mlsl.mlsl, local_solvers.clipped_uobyqa)


@PROCEDURES.entry("mlsl_pattern_search")
def _mlsl_pattern_search() -> Procedure:
    from workbench.optimizers.baselines import local_solvers, mlsl

    return partial(mlsl.mlsl, local_solvers.pattern_search)


@PROCEDURES.entry("ego")
def _ego() -> Procedure:
    from workbench.optimizers.baselines.ego import ego

    return ego


@PROCEDURES.entry("mads")
def _mads() -> Procedure:
    from workbench.optimizers.baselines.mads import mads

    return mads


METHODS: _Table[Callable[..., Any]] = _Table({**PROPOSERS.entries, **PROCEDURES.entries})
DEFAULTS = ["auto", "bayesian"]  # the one default optimizer, with its descents and without
# These take whole numbers, categories, constraints and noise.
GENERAL = [*DEFAULTS, "local_msrbf", "global_msrbf", "srs"]


def method_name(method: str | Callable[..., Any]) -> str:
    """A user's function never takes the name of a method in the table."""
    if isinstance(method, str):
        return method
    named = method.func if isinstance(method, partial) else method
    name = getattr(named, "__name__", type(named).__name__)
    return f"your {name}" if name in METHODS else name


def options_of(method: str) -> dict[str, Any]:
    """A method's options are its keyword-only parameters. These are their defaults."""
    parameters = inspect.signature(METHODS[method]).parameters.values()
    # What stands behind "auto" may change, so it promises no options.
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY and method != "auto"}


def configure(
    method: str | Callable[..., Any], options: Mapping[str, Any] | None
) -> Callable[..., Any]:
    """The method with its options bound."""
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
