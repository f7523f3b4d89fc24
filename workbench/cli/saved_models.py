"""`workbench sensitivity` and `workbench export`."""

from pathlib import Path
from typing import Any

from workbench.api.loading import load
from workbench.api.sensitivity import sensitivity as sensitivity_of
from workbench.cli.errors import checking_the_request, noticing
from workbench.cli.overwriting import opening_of, refuse_overwriting
from workbench.surrogates.common.estimator import Estimator


def sensitivity(model: Path, output: str | None) -> None:
    with checking_the_request(), noticing():
        print(sensitivity_of(load_model(model), output=output))


def export(model: Path, file: Path) -> None:
    refuse_overwriting([model], [(file, _is_export)])
    with checking_the_request(), noticing():
        load_model(model).export(file)
    print(file)


def load_model(path: Path) -> Any:
    if not isinstance(model := load(path), Estimator):
        raise ValueError(f"{path} holds no model. Save one with `workbench fit --save`.")
    return model


def _is_export(path: Path) -> bool:
    return "exported by rbf-workbench" in opening_of(path).partition("\n")[0].lower()
