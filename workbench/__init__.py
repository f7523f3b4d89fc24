"""Radial basis function surrogates, and the global optimization of expensive functions.

Only the names in `__all__` are public. Each is imported at its first use.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from workbench.support.moved import MovedModules

if TYPE_CHECKING:
    from workbench import problems
    from workbench.adapters.optuna import optuna_sampler
    from workbench.adapters.scipy import scipy_method
    from workbench.api.comparison import compare
    from workbench.api.least_squares import least_squares
    from workbench.api.loading import load
    from workbench.api.minimize import minimize
    from workbench.api.optimizer import Optimizer
    from workbench.files.tables import read_table
    from workbench.papers.reproduction import reproduce
    from workbench.study.space.variables import Choice, Integer, Real
    from workbench.surrogates.compact.model import CompactRBF
    from workbench.surrogates.dense.model import RBF
    from workbench.surrogates.rbf_network import RBFNetwork
    from workbench.surrogates.surface.model import ResponseSurface
    from workbench.surrogates.tuned.model import AutoRBF, fit
    from workbench.surrogates.wavelet_network import WaveletNetwork
    from workbench.views.explorer.live import explore

__version__ = "0.1.0"
__all__ = [
    "RBF",
    "AutoRBF",
    "Choice",
    "CompactRBF",
    "Integer",
    "Optimizer",
    "RBFNetwork",
    "Real",
    "ResponseSurface",
    "WaveletNetwork",
    "compare",
    "explore",
    "fit",
    "least_squares",
    "load",
    "minimize",
    "optuna_sampler",
    "problems",
    "read_table",
    "reproduce",
    "scipy_method",
]

_HOMES = {
    "RBF": "surrogates.dense.model",
    "AutoRBF": "surrogates.tuned.model",
    "Choice": "study.space.variables",
    "CompactRBF": "surrogates.compact.model",
    "Integer": "study.space.variables",
    "Optimizer": "api.optimizer",
    "RBFNetwork": "surrogates.rbf_network",
    "Real": "study.space.variables",
    "ResponseSurface": "surrogates.surface.model",
    "WaveletNetwork": "surrogates.wavelet_network",
    "compare": "api.comparison",
    "explore": "views.explorer.live",
    "fit": "surrogates.tuned.model",
    "least_squares": "api.least_squares",
    "load": "api.loading",
    "minimize": "api.minimize",
    "optuna_sampler": "adapters.optuna",
    "read_table": "files.tables",
    "reproduce": "papers.reproduction",
    "scipy_method": "adapters.scipy",
}


class _Package(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the folder compare/ would put it in the place of the function of that name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
sys.meta_path.append(MovedModules())  # last, so that it is asked only for what does not exist


def __getattr__(name: str) -> Any:
    if name == "problems":
        return importlib.import_module("workbench.problems")
    if name not in _HOMES:
        raise AttributeError(f"module 'workbench' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"workbench.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
