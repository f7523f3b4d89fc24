"""Radial basis function surrogates, and the global optimization of expensive functions.

Only the names in `__all__` are public. Each is imported at its first use.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from workbench.support.moved import MovedModules

if TYPE_CHECKING:
    from workbench import problems as problems
    from workbench.adapters.optuna import optuna_sampler as optuna_sampler
    from workbench.adapters.scipy import scipy_method as scipy_method
    from workbench.analysis.design import design as design
    from workbench.api.approximate import approximate as approximate
    from workbench.api.comparison import compare as compare
    from workbench.api.least_squares import least_squares as least_squares
    from workbench.api.loading import load as load
    from workbench.api.minimize import minimize as minimize
    from workbench.api.optimizer import Optimizer as Optimizer
    from workbench.api.propagation import propagate as propagate
    from workbench.api.sensitivity import sensitivity as sensitivity
    from workbench.files.tables import read_table as read_table
    from workbench.papers.reproduction import reproduce as reproduce
    from workbench.study.space.variables import Choice as Choice
    from workbench.study.space.variables import Integer as Integer
    from workbench.study.space.variables import Real as Real
    from workbench.support.source import Source as Source
    from workbench.surrogates.compact.model import CompactRBF as CompactRBF
    from workbench.surrogates.dense.model import RBF as RBF
    from workbench.surrogates.rbf_network import RBFNetwork as RBFNetwork
    from workbench.surrogates.surface.model import ResponseSurface as ResponseSurface
    from workbench.surrogates.tuned.model import AutoRBF as AutoRBF
    from workbench.surrogates.tuned.model import fit as fit
    from workbench.surrogates.wavelet_network import WaveletNetwork as WaveletNetwork
    from workbench.views.explorer.live import explore as explore
    from workbench.views.figure_files import save_figure as save_figure

__version__ = "0.1.0"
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
    "Source": "support.source",
    "WaveletNetwork": "surrogates.wavelet_network",
    "approximate": "api.approximate",
    "compare": "api.comparison",
    "design": "analysis.design",
    "explore": "views.explorer.live",
    "fit": "surrogates.tuned.model",
    "least_squares": "api.least_squares",
    "load": "api.loading",
    "minimize": "api.minimize",
    "optuna_sampler": "adapters.optuna",
    "propagate": "api.propagation",
    "read_table": "files.tables",
    "reproduce": "papers.reproduction",
    "save_figure": "views.figure_files",
    "scipy_method": "adapters.scipy",
    "sensitivity": "api.sensitivity",
}
__all__ = sorted([*_HOMES, "problems"])
# Users meet these classes and never make one, but may name them in annotations and `isinstance`.
_HOMES |= {"Comparison": "api.comparison", "Reproduction": "papers.reproduction"}
_HOMES |= {"Approximation": "analysis.approximation"}
_HOMES |= {"Result": "api.result", "Trial": "api.optimizer"}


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
