"""The conditions of Theorem 1 (section 2.2), checked on the candidates that a run draws."""

import numpy as np
from IPython.display import HTML
from scipy import stats

from workbench import problems
from workbench.compare.trials import trial_seeds
from workbench.core.jit import Floats
from workbench.study.problem.statement import ProblemStatement
from workbench.study.run import Run
from workbench.study.space.space import Space
from workbench.views.html import numbers_table

_PROBLEM, _EVALUATIONS, _CANDIDATES = "hartman3", 150, 200


def drawn_candidates(method: str) -> tuple[Floats, Floats]:
    """Return a draw of candidates (step, t, d) for each step of a run, and its best points (step, d)."""
    case, seeds = problems.get(_PROBLEM), trial_seeds(0, _PROBLEM, method, 0)
    run = Run(ProblemStatement(Space(case.bounds)), method, _EVALUATIONS, seeds)
    search, draws, centres = run.method(run.setting()), [], []
    for _ in range(_EVALUATIONS):
        point, step = search.ask()
        if step == search.step_name:
            draws.append(search.draw())
            centres.append(search.best_point)
        search.tell(point, case.fun(run.cube.from_unit(point)))
    return np.array(draws), np.array(centres)


def conditions() -> HTML:
    """Return a table of [C1], independence, and [C2], a density that is nowhere near zero."""
    rows = []
    for method, label in (("global_msrbf", "Global MSRBF"), ("local_msrbf", "Local MSRBF")):
        draws, centres = drawn_candidates(method)
        shares, spread, least = draws, "–", 0.0  # the logarithm of the least density
        if method == "local_msrbf":
            offsets = draws - centres[:, None]
            # Clipping to the box leaves the median size alone, on the axis that it touches least.
            steps = np.median(np.abs(offsets), axis=1).max(axis=1) / stats.norm.ppf(0.75)
            shares = stats.norm.cdf(offsets / steps[:, None, None])
            spread, size = f"{steps.min():.2g} to {steps.max():.2g}", draws.shape[2]
            least = size * (stats.norm.logpdf(1, scale=steps.min()) / np.log(10))
        unclipped = ((draws > 0) & (draws < 1)).all(axis=1)
        sample = shares.transpose(0, 2, 1)[unclipped][:, :_CANDIDATES]
        neighbours = stats.pearsonr(sample[:, :-1].ravel(), sample[:, 1:].ravel()).statistic
        distance = stats.kstest(sample.ravel(), "uniform").statistic
        rows.append([label, f"{neighbours:+.3f}", f"{distance:.3f}", spread, f"{least:,.0f}"])
    header = (
        f"{_EVALUATIONS} evaluations of {_PROBLEM}",
        "[C1] Correlation of successive candidates",
        "Largest miss of the stated distribution",
        "Step σ",
        "[C2] log₁₀ of the least density",
    )
    return numbers_table(header, rows)
