"""Radial basis function surrogates, and the global optimization of expensive functions.

Only the names in `__all__` are public. Each is imported at its first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from workbench import problems
    from workbench.study.minimize import minimize
    from workbench.study.optimizer import Optimizer
    from workbench.surrogates.auto.model import fit
    from workbench.surrogates.compact.model import CompactRBF
    from workbench.surrogates.rbf import RBF
    from workbench.surrogates.rbf_network import RBFNetwork
    from workbench.surrogates.response_surface import ResponseSurface
    from workbench.surrogates.wavelet_network import WaveletNetwork

__version__ = "0.1.0"
__all__ = [
    "RBF",
    "CompactRBF",
    "Optimizer",
    "RBFNetwork",
    "ResponseSurface",
    "WaveletNetwork",
    "fit",
    "minimize",
    "problems",
]

_HOMES = {
    "RBF": "surrogates.rbf",
    "ResponseSurface": "surrogates.response_surface",
    "WaveletNetwork": "surrogates.wavelet_network",
    "CompactRBF": "surrogates.compact.model",
    "RBFNetwork": "surrogates.rbf_network",
    "Optimizer": "study.optimizer",
    "fit": "surrogates.auto.model",
    "minimize": "study.minimize",
}


def __getattr__(name: str) -> Any:
    if name == "problems":
        return importlib.import_module("workbench.problems")
    if name not in _HOMES:
        raise AttributeError(f"module 'workbench' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"workbench.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
