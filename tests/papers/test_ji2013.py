import sys
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from reference import Interpolant
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

import workbench as wb
from workbench.compare.statistics import Truth
from workbench.papers.claims import claims_dataset
from workbench.papers.ji2013 import bounds, figures, profiles, runs, tasks, verdicts
from workbench.papers.ji2013.estimates import MeanOverProblems, over_problems
from workbench.papers.results import shipped_results
from workbench.problems import schoen

HERE = {"workers": 1, "cache": None}


def test_the_problems_are_the_papers_44():
    dimensions = [wb.problems.get(name).dimension for name in runs.PROBLEMS]
    assert (len(set(runs.PROBLEMS)), min(dimensions), max(dimensions)) == (44, 2, 15)
    assert np.median(dimensions) == 7.5


@pytest.mark.parametrize("dimension", [4, 5, 10])
def test_schoen_functions_of_20_centres_have_more_than_10_minima(dimension, rng):
    problem = wb.problems.get(f"ji2013/schoen{dimension}.20")
    # The centres are among the stream's draws, and a local search stays at those that are minima.
    stream, most = np.random.RandomState(1000 * dimension + 20), 0
    while not most:
        centres, values = stream.uniform(size=(20, dimension)), stream.uniform(0, 100, 20)
        if np.allclose(problem.values(centres), values):
            starts = centres + 1e-3 * rng.standard_normal(centres.shape)
            ends = [minimize(problem.fun, x, jac=problem.jac).x for x in starts]
            most = np.sum(np.abs(ends - centres).max(axis=1) < 1e-4)
    assert most > 10


@pytest.mark.parametrize("dimension", [3, 8, 15])
def test_schoen_functions_of_100_centres_have_more_than_50_minima_four_of_them_steep(
    dimension, rng
):
    problem = wb.problems.get(f"ji2013/schoen{dimension}.100")
    centres, values = schoen.steep_draw(dimension, schoen.STEEP_ATTEMPTS[dimension - 3])
    assert_allclose(problem.values(centres), values)
    around = centres[:, None] + 1e-4 * rng.standard_normal((100, 5, dimension))
    is_minimum = (values < problem.values(around.reshape(500, -1)).reshape(100, 5).T).all(axis=0)
    assert is_minimum.sum() > 50
    assert (is_minimum & (values < -100)).sum() == 4


def test_a_placebo_loses_its_claims_and_a_copy_wins_none():
    stored = shipped_results("ji2013")
    cost = stored.cost_to_solve
    is_variant, local = (
        cost.optimizer.isin(runs.VARIANTS),
        cost.sel(optimizer=runs.LOCAL, drop=True),
    )
    claims = ("ahead_coarse", "ahead_fine", "auto_best", "variants_differ")
    # Other trials of the rival, and the rival at a tenth of its speed.
    copy = verdicts._rankings(
        stored.assign(cost_to_solve=cost.where(~is_variant, local.roll(trial=1)))
    )
    assert {copy[claim].verdict for claim in claims} == {"inconclusive"}
    assert copy["variants_alike"].verdict == "reproduced"
    slow = cost.where(cost.optimizer != "wirbf", 10 * local)
    placebo = verdicts._rankings(stored.assign(cost_to_solve=slow))
    assert {placebo[claim].verdict for claim in (*claims[:3], "variants_alike")} == {
        "not reproduced"
    }


def test_data_profiles_follow_more_and_wild():
    curves = [[20, 10, 3, 2, 0.9, 0.9], [20, 10, 10, 10, 10, 2], [np.nan] * 6]
    results = xr.Dataset(
        {"best": (("problem", "optimizer", "trial", "evaluation"), [[curves]])},
        {"evaluation": np.arange(1, 7), "dimension": ("problem", [1])}
        | {"design_size": ("problem", [2]), "minimum": ("problem", [0.0])},
    )
    results["cost_to_solve"] = cost = profiles.cost_to_solve(results)
    assert_array_equal(cost.sel(reference="known", accuracy=0.1).squeeze(), [2.5, np.inf, np.nan])
    assert_array_equal(
        cost.sel(reference="known", accuracy=1e-5).squeeze(), [np.inf, np.inf, np.nan]
    )
    assert_array_equal(cost.sel(reference="found", accuracy=1e-5).squeeze(), [2.5, np.inf, np.nan])
    shares = [
        profiles.share_solved(results, budget).sel(reference="known", accuracy=0.1)
        for budget in (2, 2.5)
    ]
    assert shares == [0, 50]


def test_a_long_run_begins_with_the_short_one():
    long = tasks.long_run("hartman3", 1, 60, 0)
    cell = {"problem": "hartman3", "trial": 1, "max_evals": 30, "seed": 0}
    short = {
        label: tasks.run_from_design(method=method, options=options, **cell)["best"]
        for label, (method, options) in runs.METHODS.items()
        if label not in runs.TODAY
    }
    assert_array_equal(long["best"][:30], short["wirbf"])
    assert len({tuple(best[:8]) for best in short.values()}) == 1  # one design for all
    assert np.isnan(long["loo_errors"][:7]).all()
    live, replayed = long["loo_errors"][8].T  # before any shape is chosen again
    assert_allclose(live, replayed, rtol=1e-5)


def test_the_design_is_a_latin_hypercube(rng):
    cells = np.sort(np.floor(10 * tasks.initial_design(4, rng)), axis=0)
    assert (np.arange(10) == cells.T).all()


def test_equation_2_gives_the_weights_and_the_diagonal_of_the_inverse(rng):
    matrix, right = rng.normal(size=(12, 12)), rng.normal(size=12)
    matrix += matrix.T
    for size, (weights, diagonal) in enumerate(tasks.rank_one_updates(matrix, right, 4), 4):
        inverse = np.linalg.inv(matrix[:size, :size])
        assert_allclose(weights, inverse @ right[:size])
        assert_allclose(diagonal, np.diagonal(inverse))
    assert size == 12


def test_replayed_errors_are_those_of_refitting(rng):
    X = rng.random((25, 2))
    y = np.sin(3 * X).sum(axis=1)
    misses = [
        y[i] - Interpolant(np.delete(X, i, 0), np.delete(y, i), "cubic")(X[[i]])[0]
        for i in range(25)
    ]
    assert tasks.replayed_errors(X, y)[-1, 2] == pytest.approx(np.abs(misses).mean())


def test_the_2010_code_doubles_its_step_and_restarts_only_when_surrounded():
    steps, radii = [], []
    for search, kind in tasks._steps("hartman3", runs.LOCAL_2010, {}, 0, 150, 0):
        steps.append(search.step)
        if kind == "restart":
            radii = np.linalg.norm(search.all_points - search.all_points[-2], axis=1)
            break
    assert (min(steps) >= 5e-4, max(steps)) == (True, 0.1)
    assert np.sum(radii < 0.02) >= 8
    search.step = 0.01
    for _ in range(3):
        assert search.step == 0.01
        search.adapt("local", True)
    assert search.step == 0.02


def test_the_joint_interval_covers_the_difference_of_two_studies(rng):
    """Both draw their own Schoen functions and trials from one population."""
    named, names = rng.beta(0.5, 0.5, 18), list(runs.PROBLEMS[:31])

    def study(trials):
        rates = np.append(named, rng.beta(0.5, 0.5, 13))[:, None]
        solved = 100.0 * (rng.random((31, trials)) < rates)
        return xr.DataArray(solved, {"problem": names}, ("problem", "trial"))

    found = np.array([(*over_problems(study(3)), study(50).mean()) for _ in range(300)])
    mean, margin, joint, theirs = found.T
    truth = 100 * (named.sum() + 13 * 0.5) / 31
    assert 0.92 < np.mean(np.abs(mean - truth) < margin) < 0.99
    assert 0.92 < np.mean(np.abs(mean - theirs) < joint) < 0.99


def test_only_a_loss_beyond_the_papers_error_refutes():
    truths = [MeanOverProblems(mean, 4, 6).exceeds(0) for mean in (5, -5, -7)]
    assert truths == [Truth.HOLDS, Truth.UNDECIDED, Truth.FAILS]


def test_stand_ins_decide_no_verdict_on_the_paper():
    stored = shipped_results("ji2013")
    cost = stored.cost_to_solve
    is_stand_in = cost.optimizer.isin(runs.STAND_INS)
    changed = stored.assign(cost_to_solve=cost.where(~is_stand_in | cost.isnull(), 1.0))
    claims = claims_dataset("ji2013", verdicts.judge(changed))
    same = claims.claim_ours == stored.claim_ours
    assert same[stored.claim_basis == "paper"].all()
    assert not same.sel(claim="gutmann_fine")


def test_the_kriging_of_figure_2_is_scikit_learns():
    shown = bounds.illustrate(0)
    kernel = ConstantKernel() * RBF(0.1, (0.02, 0.4)) + ConstantKernel(1e4, "fixed")
    process = GaussianProcessRegressor(kernel).fit(shown["sample_x"][:, None], shown["sample_y"])
    mean, deviation = process.predict(bounds.LINE[:, None], return_std=True)
    assert_allclose(shown["kriging_mean"], mean, atol=0.05)
    assert_allclose(shown["kriging_bound"], 1.96 * deviation, atol=0.05, rtol=0.1)


def test_without_the_optional_rivals_the_report_says_so(monkeypatch):
    for package in ("egobox", "PyNomad"):
        monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match="rivals"):
        wb.minimize(np.sum, [(0, 1)], "mads")
    paper = wb.reproduce("ji2013", problems="schoen3.20", trials=1, max_evals=12, **HERE)
    claims = paper.claims().loc[["ego_fine", "mads_coarse"]]
    assert (set(claims.ours), set(claims.verdict)) == ({"not run"}, {"not testable"})
    assert paper.figure("shares").data.count("not run") == 8
    assert "nan" not in paper.summary().data + " ".join(paper.claims().ours)
    draw_all(paper)


def draw_all(paper):
    for name in paper.figures:
        if isinstance(figure := paper.figure(name), hv.core.Dimensioned):
            hv.render(figure)


def test_tracked_runs_are_what_wirbf_does_today():
    stored = shipped_results("ji2013").best.sel(problem="shekel7", optimizer="wirbf:cubic", trial=1)
    cell = {"problem": "shekel7", "trial": 1, "max_evals": 50, "seed": 0}
    run = tasks.run_from_design(method="wirbf", options={"kernel": "cubic"}, **cell)
    assert_allclose(run["best"], stored[:50])


def test_a_dataset_of_format_1_draws_every_figure(project):
    paper = wb.reproduce("ji2013", stored=project / "tests/samples/reproduction-1-ji2013.nc")
    draw_all(paper)
    assert "earlier release" in paper.figure("leads").data
    assert len(figures.update_errors(paper.data)) == 3  # as a released notebook draws it


def test_additions_join_the_figures_and_change_no_verdict():
    def broken(fun, bounds, max_evals, seed):
        raise RuntimeError("no licence")

    def oracle(fun, bounds, max_evals, seed):
        for _ in range(max_evals):
            fun(np.array([np.pi, 2.275]).clip(*bounds.T))

    methods = {"<b>oracle": oracle, "broken": broken, "bold": ("wirbf", {"eta": 0.95})}
    bowl = wb.problems.Problem("bowl", lambda x: float(x @ x), [(-1, 2)] * 2)
    own = wb.reproduce("ji2013", stored=True)
    trials = own.data.sizes["trial"] + 1
    with pytest.warns(UserWarning, match="broken"):
        paper = wb.reproduce(
            "ji2013",
            stored=True,
            extra_methods=methods,
            extra_problems={"bowl": bowl},
            problems="branin",
            trials=trials,
            max_evals=12,
            **HERE,
        )
    assert paper.claims().equals(own.claims())
    contents = paper._paper.contents
    assert contents.answer(paper.data) == contents.answer(own.data)
    assert "Method &#39;broken&#39; raised" in paper.summary().data
    shares = profiles.share_solved(paper.data).sel(reference="known", accuracy=1e-5)
    assert shares.sel(problem="branin", optimizer=["<b>oracle", "broken"]).values.tolist() == [
        100,
        0,
    ]
    assert shares.sel(problem="bowl", optimizer=["wirbf", "bold"]).notnull().all()
    before = own.data.cost_to_solve
    assert_array_equal(
        paper.data.cost_to_solve.reindex_like(before).transpose(*before.dims), before
    )
    assert "<b>oracle (yours)" in {curve.label for curve in paper.figure("overview")}
    assert any(title.startswith("Yours") for title in paper.figure("4").keys())  # noqa: SIM118
    for name in ("shares", "yours"):
        assert "&lt;b&gt;oracle (yours)" in paper.figure(name).data
    for name in ("overview", "4", "leads", "today"):
        hv.render(paper.figure(name))
    with pytest.raises(ValueError, match="another label"):
        wb.reproduce("ji2013", stored=True, extra_methods={"ego": oracle}, **HERE)


def test_quick_runs_are_among_the_standard_ones():
    quick, standard = runs.PLANS["quick"], runs.PLANS["standard"]
    assert replace(standard, problems=quick.problems).budget(4) == quick.budget(4)
    for problem in quick.problems:
        assert all(
            quick.trials_of(m, problem) <= standard.trials_of(m, problem) for m in runs.METHODS
        )
