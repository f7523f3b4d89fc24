"""The default method's own time as a run grows long or wide, beside Local MSRBF's."""

import numpy as np

import workbench as wb
from benchmarks.timing import header, row

RUNS = [(10, 3000), (40, 1000), (200, 1000)]


def rippled(x: np.ndarray) -> float:
    return float(np.sum((x - 1) ** 2 - np.cos(3 * x + x[0])))


def thirds(method: str, dimension: int, evaluations: int) -> str:
    box = [(-5, 5)] * dimension
    # The paper's 1000d candidates would take an hour in 200 variables.
    options = {} if method == "auto" else {"n_candidates": 5000}
    result = wb.minimize(
        rippled, box, method, max_evals=evaluations, seed=0, progress=False, options=options
    )
    parts = np.array_split(np.diff(result.history.started.values), 3)
    return ", ".join(f"{1e3 * part.mean():.1f}" for part in parts)


def main() -> None:
    methods = ("auto", "local_msrbf")
    for method in methods:
        thirds(method, 2, 150)
    header("ms an evaluation, in each third of a run", *(f"`{method}`" for method in methods))
    for dimension, evaluations in RUNS:
        cells = (thirds(method, dimension, evaluations) for method in methods)
        row(f"{evaluations:,} evaluations, {dimension} variables", *cells)
