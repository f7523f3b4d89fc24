"""The inner modules that released notebooks import, under their old names.

`workbench lab` copied those notebooks into users' folders, so the old imports must keep working.
"""

import importlib
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType

_PAPERS = ("regis2007", "ji2013", "colaco2008", "ho2006", "tsoulos2022")
MOVED = {
    f"workbench.{old}": f"workbench.{new}"
    for old, new in {
        "experiments.results": "papers.results",
        "experiments.regis2007.verdicts": "papers.regis2007.verdicts",
        "experiments.ji2013.profiles": "papers.ji2013.profiles",
        "experiments.colaco2008.verdicts": "papers.colaco2008.verdicts",
        "experiments.tsoulos2022.savings": "papers.tsoulos2022.savings",
        "experiments.comparison.runs": "papers.peer_comparison.runs",
        "experiments.comparison.scores": "papers.peer_comparison.scores",
        "views.comparison": "papers.peer_comparison.figures",
        "views.aquifer": "papers.regis2007.figures",
        "views.tables": "papers.claim_tables",
        **{f"views.{paper}": f"papers.{paper}.figures" for paper in _PAPERS},
    }.items()
}


class MovedModules:
    """An import hook. A moved module's old parents are empty packages."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_parent = name != "workbench" and any(old.startswith(f"{name}.") for old in MOVED)
        if name not in MOVED and not is_parent:
            return None
        return ModuleSpec(name, self, is_package=is_parent)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__):
            message = f"{module.__name__} is now {new}. `workbench lab` has the current notebooks."
            warnings.warn(message, DeprecationWarning, stacklevel=2)
            names = vars(importlib.import_module(new))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})
