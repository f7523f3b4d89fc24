"""What an optimization returns."""

from typing import Any

from scipy.optimize import OptimizeResult


class Result(OptimizeResult):
    """SciPy's result (`x`, `fun`, `nfev`, `success`, `message`), with `method` and `history`."""

    def __repr__(self) -> str:
        brief: dict[str, Any] = dict(self)
        brief["history"] = f"<xarray.Dataset of {self.nfev} evaluations>"
        if "minima" in brief:
            brief["minima"] = f"<xarray.Dataset of {self.minima.sizes['minimum']} local minima>"
        return repr(OptimizeResult(brief))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
