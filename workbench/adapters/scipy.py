"""Our methods as `method=` of `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeWarning

from workbench.api.minimize import minimize
from workbench.api.result import Result
from workbench.optimizers.registry import PROPOSERS, configure
from workbench.study.space.space import Space
from workbench.support.arguments import unknown_name

_SCIPYS_NAMES = {"disp": "progress", "rng": "seed"}
_EVALUATION_LIMITS = ("max_evals", "maxfev", "maxfun")
_FROM_THE_CALL = ("fun", "bounds", "method", "x0", "jac", "constraints", "callback")
_OURS = [name for name in inspect.signature(minimize).parameters if name not in _FROM_THE_CALL]
_UNDERSTOOD = {*_OURS, *_SCIPYS_NAMES, *_EVALUATION_LIMITS, "maxiter"}
_STOPPED_BY_CALLBACK = 99  # SciPy's status


def scipy_method(method: str = "auto", **settings: Any) -> Callable[..., Result]:
    """Return a method for `scipy.optimize.minimize(fun, x0, bounds=..., method=scipy_method())`.

    An iteration is one evaluation. `x0` is evaluated first by the methods that take one. The run ends
    with its budget, so `tol` is not used.

    Parameters
    ----------
    method
        A method of our `minimize`.
    **settings
        Keywords of our `minimize`, which SciPy's `options` may give too. `maxfev`, `maxiter` and `disp`
        are understood as well, and SciPy's other options get a warning.

    Examples
    --------
    >>> import scipy.optimize
    >>> import workbench as wb
    >>> method = wb.scipy_method(max_evals=30, seed=0)
    >>> scipy.optimize.minimize(lambda x: (x[0] - 0.3) ** 2, [0], bounds=[(-1, 1)], method=method).nfev
    30
    """
    configure(method, settings.get("options"))
    for name in settings.keys() - _UNDERSTOOD:
        raise ValueError(unknown_name("option", name, _OURS))

    def solve(
        fun: Callable[..., Any],
        x0: Any,
        args: tuple[Any, ...] = (),
        *,
        jac: Callable[..., Any] | None = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        tol: float | None = None,
        **options: Any,
    ) -> Result:
        box, reporter = _as_space(bounds, x0), None if callback is None else _Callback(callback)
        result = minimize(
            lambda x: fun(x, *args),
            box,
            method,
            x0=np.clip(x0, box.low, box.high) if method in PROPOSERS else None,
            jac=jac and (lambda x: jac(x, *args)),
            constraints=constraints,
            callback=reporter,
            **_keywords(settings, options),
        )
        result.update(nit=result.nfev, status=int(not result.success))
        if reporter and reporter.raised_stop:
            message = "`callback` raised `StopIteration`."
            result.update(success=False, status=_STOPPED_BY_CALLBACK, message=message)
        return result

    return solve


def _as_space(bounds: Any, x0: Any) -> Space:
    """Convert SciPy's bounds, in which one pair may serve every variable."""
    if bounds is None:
        raise ValueError("A global search needs finite bounds: pass bounds=[(low, high), ...].")
    if isinstance(bounds, Mapping):
        return Space(bounds)
    pairs = list(zip(bounds.lb, bounds.ub, strict=True) if isinstance(bounds, Bounds) else bounds)
    if len(pairs) not in (1, np.size(x0)) and np.size(x0) > 1:
        raise ValueError(f"x0 has {np.size(x0)} variables, and bounds has {len(pairs)}.")
    return Space(pairs * np.size(x0) if len(pairs) == 1 else pairs)


def _keywords(settings: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `minimize`. Options replace settings, and the lowest limit holds."""
    if unknown := [name for name in options if name not in _UNDERSTOOD]:
        hint = unknown_name("option", unknown[0], _OURS).partition(". ")[2]
        message = f"Unknown solver options: {', '.join(unknown)}. {hint}"
        warnings.warn(message, OptimizeWarning, stacklevel=4)

    def limits(names: tuple[str, ...]) -> list[Any]:
        given = ([each.get(name) for name in names] for each in (options, settings))
        finite = ([limit for limit in each if limit not in (None, math.inf)] for each in given)
        return next(filter(None, finite), [])

    named = {_SCIPYS_NAMES.get(k, k): v for k, v in [*settings.items(), *options.items()]}
    keywords = {name: value for name, value in named.items() if name in _OURS}
    keywords.pop("max_evals", None)
    budgets = limits(_EVALUATION_LIMITS) + limits(("maxiter",))
    return keywords | ({"max_evals": min(budgets)} if budgets else {})


class _Callback:
    """A callback of either of SciPy's two kinds, which the parameter's name tells apart."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        self._callback, self.raised_stop = callback, False
        try:
            names = list(inspect.signature(callback).parameters)
        except ValueError:  # compiled code may have no signature
            names = []
        self._takes_result = names == ["intermediate_result"]

    def __call__(self, result: Result) -> Any:
        result.nit = result.nfev
        try:
            if self._takes_result:
                return self._callback(intermediate_result=result)
            return self._callback(result.x)
        except StopIteration:
            self.raised_stop = True
            raise
