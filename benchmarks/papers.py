"""The papers' compiled methods, beside the release in which they looped in Python."""

from benchmarks.release import RELEASE, ROOT, output_of, unpacked
from benchmarks.timing import header, row

# Each script defines `work(size)`. A small size compiles what the large one needs.
_TSOULOS = """
from workbench.papers.tsoulos2022 import runs, tasks
def work(size):
    for variant in {variants} if size else ["pooled"]:
        for name in runs.FUNCTIONS:
            for training in (0, 100, 200, 500) if size else [100]:
                tasks.count_calls(**runs.table_cell(runs.catalogued(name), variant, 20, training, 0, 0))
"""
_TRIALS = """
from workbench.compare.trials import run_trial
def work(size):
    for name in {problems}:
        run_trial(name, {method!r}, {options}, 0, {budget} if size else 60, 0)
"""
_TIMED = """
import time
work(0)
started = time.process_time()
work(1)
print(time.process_time() - started)
"""
_COLACO = [f"colaco2008/{it}" for it in ("levy9", "griewank2", "rosenbrock2", "miele_cantrell")]


def _wirbf(kernel: str, budget: int) -> str:
    options = {"kernel": kernel}
    return _TRIALS.format(problems=["schoen8.20"], method="wirbf", options=options, budget=budget)


TASKS = {
    "Tsoulos's tables with N = 20, in both readings": _TSOULOS.format(
        variants=["pooled", "printed"]
    ),
    "the same, one search an iteration alone": _TSOULOS.format(variants=["pooled"]),
    "H3, 1,000 evaluations of four functions": _TRIALS.format(
        problems=_COLACO, method="h3", options={"refill": "population"}, budget=1000
    ),
    "WIRBF-AUTO, d = 8, 270 evaluations": _wirbf("auto", 270),
    "WIRBF-CU, d = 8, 270 evaluations": _wirbf("cubic", 270),
    "WIRBF-AUTO, d = 8, 850 evaluations": _wirbf("auto", 850),
}


def main() -> None:
    header("One trial, processor seconds", "Now", RELEASE, "Ratio")
    for name, script in TASKS.items():
        now, then = (float(output_of(script + _TIMED, it)) for it in (ROOT, unpacked()))
        row(name, f"{now:.1f}", f"{then:.1f}", f"{then / now:.1f}×")
