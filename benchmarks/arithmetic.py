"""`predict` on one core, beside the fastest that this core does the same arithmetic.

The limit is the larger of two times: the additions and multiplications at the rate of a large matrix
product, and the one root or division at the rate of a loop that does nothing else.
"""

from functools import partial

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.rbf import sample
from benchmarks.timing import header, race, row
from workbench.core.threads import thread_limit

CENTRES, QUERIES, SIDE, PASSES = 1000, 100_000, 2000, 100_000
# Vector instructions in `apply_kernel`, and its slow one. A distance takes 2d more, and a weight one.
KERNELS = {
    "cubic": (1, "root"),
    "thin_plate_spline": (25, "division"),
    "multiquadric": (2, "root"),
    "gaussian": (22, None),
}


@numba.njit(error_model="numpy")
def repeat(values: np.ndarray, is_root: bool) -> None:
    for _ in range(PASSES):
        for i in range(values.size):
            values[i] = np.sqrt(values[i]) if is_root else 3.0 / values[i]


def main() -> None:
    matrix, values = sample(SIDE, SIDE)[0], 1 + sample(CENTRES, 1)[0].ravel()
    header("One core", "ns a pair", "Limit", "Share of the limit")
    with threadpool_limits(1), thread_limit(1):
        product, root, division = race(
            lambda: matrix @ matrix, partial(repeat, values, True), partial(repeat, values, False)
        )
        slow = {"root": root, "division": division, None: 0}
        for dimension in (3, 10):
            for kernel, (instructions, kind) in KERNELS.items():
                model = wb.RBF(kernel, epsilon=6.0).fit(*sample(CENTRES, dimension))
                (seconds,) = race(partial(model.predict, sample(QUERIES, dimension)[0]))
                taken = 1e9 * seconds / (CENTRES * QUERIES)
                limit = 1e9 * max(
                    (2 * dimension + instructions + 1) * product / SIDE**3,
                    slow[kind] / (CENTRES * PASSES),
                )
                row(
                    f"{kernel}, d = {dimension}",
                    f"{taken:.2f}",
                    f"{limit:.2f}",
                    f"{limit / taken:.0%}",
                )
