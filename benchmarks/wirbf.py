"""WIRBF's own time, beside Local MSRBF's on the same problem."""

from functools import partial

import workbench as wb
from benchmarks.timing import header, race, row

PROBLEM = wb.problems.get("schoen8.20")


def main() -> None:
    header(f"270 evaluations of {PROBLEM.name}", "Seconds", "Times Local MSRBF's")
    settings = [("local_msrbf", {})] + [("wirbf", {"kernel": name}) for name in ("cubic", "auto")]
    runs = [
        partial(
            wb.minimize,
            PROBLEM.fun,
            PROBLEM.bounds,
            method,
            seed=0,
            progress=False,
            options=options,
        )
        for method, options in settings
    ]
    for run in runs:
        run(max_evals=30)
    seconds = race(*(partial(run, max_evals=270) for run in runs))
    for (method, options), time in zip(settings, seconds, strict=True):
        row(
            ", ".join([f"`{method}`", *options.values()]), f"{time:.2f}", f"{time / seconds[0]:.1f}"
        )
