import re

import holoviews as hv
import nbformat
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import workbench as wb
from workbench.compare.statistics import Truth
from workbench.compare.trials import run_trial
from workbench.papers.colaco2008 import figures, runs, tasks, verdicts
from workbench.papers.results import described, shipped_results

HERE = {"workers": 1, "cache": None, "stored": True}
SMALL = {"trials": 1, "fit_trials": 1, "max_h3_evals": 50, "max_wavelet_variables": 20}


@pytest.fixture(scope="module")
def tracked():
    return shipped_results("colaco2008")


class Plane:
    """It refuses a second fit and spoils its arguments, which no other fit may notice."""

    def fit(self, X, y):
        assert not hasattr(self, "weights")
        self.weights = np.linalg.lstsq(np.c_[np.ones(len(X)), X], y)[0]
        X[:] = y[:] = 0

    def predict(self, X):
        return (self.weights[0] + X @ self.weights[1:])[:, None]


class Narrow(Plane):
    def fit(self, X, y):
        if X.shape[1] > 2:
            raise MemoryError("too wide")
        super().fit(X, y)


def diagonal(fun, bounds, max_evals, seed):
    for share in np.linspace(0, 0.5, max_evals):
        fun(bounds[:, 0] + share * np.ptp(bounds, axis=1))


def labels(plot):
    return {element.label for element in plot.traverse(specs=[hv.Curve, hv.Scatter])}


@pytest.mark.parametrize(
    ("points", "order", "solver"), [(9, 10, "lu"), (37, 1, "svd"), (77, 1, "svd"), (78, 1, "gmres")]
)
def test_the_solver_by_size_counts_the_equations(points, order, solver):
    assert runs.surface(order, "by size, raw", points, 2)["solver"] == solver
    assert runs.surface(order, runs.RAW, points, 2)["solver"] == "gmres"


def test_tracked_runs_are_what_the_code_does_today(tracked):
    cell = runs.jin_cell("jin6", "large", runs.surface(2, runs.RAW), seed=0)
    stored = tracked.order_r2.sel(jin="jin6", jin_set="large", order=2, reading=runs.RAW)
    assert tasks.fit_jin(**cell)["r2"] == pytest.approx(float(stored), rel=1e-6)
    models = list(runs.SURFACES.values())
    again = tasks.fit_collection("hs208", 0.1, models, [6, 20, 100], [600, 2000, 3000], seed=0)
    assert_allclose(again["r2"], tracked.r2.sel(problem="hs208", box="a tenth as wide"), atol=1e-4)
    best = tracked.best.sel(function=verdicts.LEVY, optimizer="h1", trial=3, evaluation=100)
    assert run_trial(verdicts.LEVY, "h1", {}, 3, 100, 0)["best"][-1] == pytest.approx(float(best))


def staged(tracked, **logarithms):
    """The tracked results, with each optimizer's history a function of the evaluations."""
    count, jitter = tracked.evaluation, 1 + 0.01 * np.sin(tracked.trial)
    curves = [10.0 ** (logarithms[name](count) + 0 * count) * jitter for name in logarithms]
    best = xr.concat(curves, "optimizer").assign_coords(optimizer=tracked.optimizer.values)
    return tracked.assign(best=best.where(tracked.best.notnull()))


@pytest.mark.parametrize(
    ("box", "population", "verdict"),
    [
        (lambda n: 3, lambda n: -3, "reproduced"),
        (lambda n: -3, lambda n: 3, "not reproduced"),  # a placebo
        (lambda n: -3, lambda n: -2.0 * (n > 500), "not reproduced"),  # a copy of H1
    ],
)
def test_h3s_verdict_follows_the_curves_of_its_primary_reading(box, population, verdict, tracked):
    results = staged(
        tracked, h1=lambda n: -2.0 * (n > 500), h2=lambda n: 0, box=box, population=population
    )
    findings = verdicts.judge(results)
    assert findings["h3_efficient"].verdict == verdict
    assert (findings["h3_efficient"].basis, findings["h3_beats_h2"].basis) == ("paper", "stand-in")
    assert findings["h3_beats_h2"].verdict == "not testable"


def test_table_2s_printed_statistics_are_ours():
    for row in re.findall(r"<tr><td>PB.*?</tr>", figures.table_2().data):
        ours, printed = np.array(re.findall(r"([-\d.,]+)<small>([-\d.,]+)", row)).T
        assert [float(it.replace(",", "")) for it in ours] == pytest.approx(
            [float(it.replace(",", "")) for it in printed], abs=0.011
        )
    assert "PB13" in row


def test_a_tie_at_the_minimum_refutes_nothing():
    ends = xr.DataArray(
        [[-12.0] * 3, [-4.0] * 3], {"function": ["solved", "stuck"], "trial": range(3)}
    )
    assert verdicts._lower(ends, ends) == {"solved": Truth.UNDECIDED, "stuck": Truth.FAILS}


@pytest.mark.parametrize(
    ("fitted", "unrun", "verdict"),
    [(200, 0, "reproduced"), (100, 0, "not reproduced"), (100, 150, "inconclusive")],
)
def test_problems_that_were_not_run_count_against_either_verdict(fitted, unrun, verdict):
    shares = np.r_[np.ones(fitted), np.full(unrun, np.nan), np.zeros(300 - fitted - unrun)]
    assert verdicts._share(xr.DataArray(shares, dims="problem"), 50, True).verdict == verdict


def test_an_estimator_joins_the_models_and_one_that_raises_spoils_nothing(tracked):
    models = {"<b>": Plane(), "order 2": Narrow}
    with pytest.warns(UserWarning, match=r"Model 'order 2' raised in 27 of \d+ fits.*too wide"):
        paper = wb.reproduce("colaco2008", extra_methods=models, **HERE, **SMALL)
    xr.testing.assert_equal(paper.data[list(tracked)], described(tracked))
    r2 = paper.data.yours_r2.sel(jin_set="large")
    assert r2.sel(model="<b>", jin="jin2") > 0.99  # nearly linear
    assert r2.sel(model="order 2", jin="jin2").isnull()
    assert r2.sel(model="order 2", jin="jin7") == r2.sel(model="<b>", jin="jin7")
    for name in ("14", "16", "17", "19", "20"):
        assert "<b> (yours)" in labels(paper.figure(name))
    assert "&lt;b&gt; (yours)" in paper.figure("today's models").data
    assert "MemoryError: too wide" in paper.summary().data


def test_a_problem_joins_models_and_optimizers_and_is_sampled_once(tracked):
    calls = []

    def slope(x):
        calls.append(x)
        return x[0] - 2 * x[1] - 5

    extras = {
        "extra_methods": {"mine": diagonal, "plane": Plane(), "bug": lambda *_: 1 / 0},
        "extra_problems": {"jinx": wb.problems.Problem("slope", slope, [(0, 1)] * 2)},
    }
    with pytest.warns(UserWarning, match="'bug' raised"):
        paper = wb.reproduce("colaco2008", **extras, **HERE, **SMALL)
    assert len(calls) == 100 + 1000 + 5 * 50
    case = paper.data.sel(jin="jinx", function="jinx", jin_set="large")
    assert_allclose([case.yours_r2.item(), *case.order_r2.sel(order=1).values], 1)
    assert case.best.sel(optimizer="mine").min() == -5.5
    assert case.best.sel(optimizer="h3").min() < -6.5
    assert "jinx (yours)" in paper.figure("26-29").dimension_values("Function")
    assert "jinx (yours)" in paper.figure("11").last.HeatMap.I["problem"]
    assert "mine (yours)" in labels(paper.figure("overview")) & labels(paper.figure("28"))
    own = wb.reproduce("colaco2008", stored=True)
    assert paper.claims().equals(own.claims())
    assert own.summary().data.partition("</p>")[0] in paper.summary().data
    assert "ZeroDivisionError" in paper.summary().data
    for name in ("15", "today", "final values", "solutions", "solvers", "today's models"):
        assert paper.figure(name) is not None


def test_a_problem_that_raises_is_named(tmp_path):
    broken = wb.problems.Problem("broken", lambda x: 1 / 0, [(0, 1)] * 2)
    with pytest.warns(UserWarning, match="broken"):
        paper = wb.reproduce("colaco2008", extra_problems=[broken], out=tmp_path, **HERE, **SMALL)
    assert "No model was fitted to problem" in paper.summary().data
    again = wb.reproduce("colaco2008", stored=tmp_path / "data/standard/colaco2008-extended.nc")
    assert again.summary().data == paper.summary().data
    assert "broken (yours)" in again.figure("26-29").dimension_values("Function")
    assert "broken (yours)" in again.figure("final values").data


@pytest.mark.parametrize("extras", [{"extra_methods": ["h3"]}, {"extra_problems": ["jin1"]}])
def test_a_label_of_the_papers_is_refused(extras):
    with pytest.raises(ValueError, match="already"):
        wb.reproduce("colaco2008", **extras, **HERE)


def test_version_1_draws_every_figure(project):
    sample = project / "tests/samples/reproduction-1-colaco2008.nc"
    paper = wb.reproduce("colaco2008", stored=sample)
    for name in paper.figures:
        assert paper.figure(name) is not None
    assert len(paper.claims()) == 28
    assert "earlier release" in paper.summary().data


@pytest.mark.filterwarnings("ignore:workbench.*is now:DeprecationWarning")
def test_the_released_notebook_runs_on_version_1(project):
    notebook = nbformat.read(project / "tests/samples/notebooks-1/colaco2008.ipynb", 4)
    parameters, *cells = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    namespace = {}
    exec(parameters, namespace)
    namespace["stored"] = project / "tests/samples/reproduction-1-colaco2008.nc"
    for cell in cells:
        exec(cell, namespace)
    assert namespace["results"].format_version == 1
