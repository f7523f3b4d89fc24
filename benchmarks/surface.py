"""`ResponseSurface` beside a plain SVD of the same system."""

from functools import partial

import numpy as np

import workbench as wb
from benchmarks.timing import header, race, ratio_row
from workbench.problems.hock_schittkowski.physical import free_energy


def main() -> None:
    X, Q = np.split(np.random.default_rng(0).uniform(1, 10, (1400, 500)), [400])

    def fit_and_predict(**settings: str) -> None:
        wb.ResponseSurface(order=1, progress=False, **settings).fit(X, free_energy(X.T)).predict(Q)

    fit_and_predict()
    header(
        "Order 1, 500 variables, 400 points, 1,000 predictions", "Ours", "By SciPy's SVD", "Ratio"
    )
    for name, settings in [
        ("choosing the kernel", {}),
        ("multiquadric", {"kernel": "multiquadric"}),
    ]:
        ours = partial(fit_and_predict, **settings)
        ratio_row(name, *race(ours, partial(ours, solver="svd")))
