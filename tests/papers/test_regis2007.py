import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.stats import kstest

import workbench as wb
from workbench.compare.statistics import Truth
from workbench.papers.regis2007 import figures, verdicts
from workbench.papers.results import shipped_results

RANKING = ["local_msrbf", "greedy_rbf", "global_msrbf", "gutmann", "mlsl_uobyqa", "mlsl_sqp"]
RANKING += ["mlsl_implicit_filtering", "mlsl_trust_region", "mlsl_pattern_search", "annealing"]


def staged(ranking, level):
    """Results in which each method is at `level(its place, evaluation)` after the design."""
    results = shipped_results("regis2007").isel(trial=[0, 1])
    names = results.optimizer.values.tolist()
    place = xr.DataArray(
        [ranking.index(name.partition(":")[0]) for name in names], dims="optimizer"
    )
    best = xr.where(results.evaluation > 30, level(place, results.evaluation), 10.0)
    return results.assign(best=best.broadcast_like(results.best)).assign_coords(
        minimum=0 * results.dimension
    )


def test_the_rules_pass_the_papers_ranking_and_fail_its_reverse():
    for order, verdict in [(RANKING, "reproduced"), (RANKING[::-1], "not reproduced")]:
        values = verdicts.compare_values(staged(order, lambda place, count: place + 0 * count))
        findings = verdicts._rankings(values) | verdicts._stand_ins(values)
        # These three claim no order among the methods.
        for claim in ("msrbfs_comparable", "trust_region_good_low", "hypercube_helps_annealing"):
            del findings[claim]
        # One Schoen function, of another draw than the paper's, can refute nothing.
        single = findings.pop("local_beats_sqp_largest").verdict
        assert single == ("reproduced" if order == RANKING else "inconclusive")
        assert len(findings) == 20
        assert {finding.verdict for finding in findings.values()} == {verdict}


def test_a_placebo_in_local_msrbfs_place_wins_no_claim():
    results = shipped_results("regis2007")
    best = results.best.where(
        results.optimizer != "local_msrbf", results.best.sel(optimizer="annealing", drop=True)
    )
    claims = verdicts.judge(results.assign(best=best))
    own = [
        it.verdict
        for name, it in claims.items()
        if name.startswith("local_") and it.basis == "paper"
    ]
    assert len(own) == 8
    assert "reproduced" not in own
    assert claims["local_no_worse_low"].verdict == "not reproduced"


def test_other_trials_of_one_method_are_seldom_called_better_or_unlike():
    results = shipped_results("regis2007")
    local = results.best.sel(optimizer="local_msrbf", drop=True)
    copies = [local.roll(trial=shift) for shift in range(results.sizes["optimizer"])]
    best = xr.concat(copies, results.optimizer).isel(trial=slice(0, None, 2))
    values = verdicts.compare_values(results.isel(trial=slice(0, None, 2)).assign(best=best))
    assert (values.better == Truth.HOLDS).mean() < 0.05
    assert (values.similar(verdicts.MARGIN) == Truth.FAILS).mean() < 0.05
    findings = verdicts._rankings(values)
    assert not [k for k, it in findings.items() if "beats" in k and it.verdict == "reproduced"]


def test_the_candidates_meet_the_conditions_of_theorem_1():
    draws, _ = figures.drawn_candidates("global_msrbf")
    assert kstest(draws[::20].ravel(), "uniform").pvalue > 0.01
    draws, centres = figures.drawn_candidates("local_msrbf")
    inside = ((draws > 0) & (draws < 1)).all(axis=1)
    steps = (draws - centres[:, None]).std(axis=1)[inside]
    assert steps.min() == pytest.approx(0.1 / 2**5, rel=0.05)
    assert steps.max() < 0.105


@pytest.mark.parametrize("reading", [verdicts.PRIMARY, verdicts.CHECKS["whole curves"]])
def test_a_tie_at_the_minimum_goes_to_the_quicker_and_refutes_nothing(reading):
    def better(level):
        test = verdicts.compare_values(staged(RANKING, level), reading)
        return test.better.sel(problem="branin", optimizer="local_msrbf", rival="gutmann")

    assert better(lambda place, count: 5.0 * (count < 40 + 10 * place)) == Truth.HOLDS
    assert better(lambda place, count: 0.0 * place * count) == Truth.UNDECIDED
    assert better(lambda place, count: 5.0 + 0 * place * count) == Truth.FAILS


def corner(fun, bounds, max_evals, seed):
    for share in np.linspace(0, 0.5, max_evals):
        fun(bounds[:, 0] + share * np.ptp(bounds, axis=1))


def legend(plot):
    return {curve.label: curve for curve in plot.traverse(specs=[hv.Curve])}


def test_stored_results_gain_only_the_additions_and_keep_their_verdicts(project, tmp_path):
    tracked = (project / "data/standard/regis2007.nc").read_bytes()
    places = {"cache": tmp_path / "cache", "out": tmp_path, "workers": 1}
    paper = wb.reproduce(
        "regis2007", stored=True, extra_methods={"<i>": corner}, trials=2, **places
    )
    own = shipped_results("regis2007")
    assert len(list(tmp_path.glob("cache/*/*.npz"))) == 18 * 2
    xr.testing.assert_equal(
        paper.data.best.sel(optimizer=own.optimizer, drop=True).variable, own.best.variable
    )
    assert paper.claims().equals(wb.reproduce("regis2007", stored=True).claims())
    for name in ("overview", "3", "today", "times"):
        assert np.isfinite(legend(paper.figure(name))["<i> (yours)"]["y"]).all()
    for name in ("values", "local", "yours", "today by problem"):
        assert "&lt;i&gt; (yours)" in paper.figure(name).data
    assert [path.name for path in tmp_path.glob("data/*/*")] == ["regis2007-extended.nc"]
    assert (project / "data/standard/regis2007.nc").read_bytes() == tracked
    again = wb.reproduce("regis2007", stored=tmp_path / "data/standard/regis2007-extended.nc")
    assert "<i> (yours)" in legend(again.figure(3))


def test_a_users_problem_gets_every_method_and_a_fault_is_named():
    wing = wb.problems.Problem("wing", lambda x: x @ x, [(-1, 2)] * 2)
    extras = {"extra_methods": {"mine": corner, "bug": lambda *_: 1 / 0}, "extra_problems": [wing]}
    small = {"problems": "branin", "trials": 2, "max_evals": 12, "workers": 1, "cache": None}
    with pytest.warns(UserWarning, match="'bug' raised"):
        paper = wb.reproduce("regis2007", **extras, **small)
    alone = wb.compare(["gutmann"], wing, max_evals=12, trials=2).data.best[0, 0]
    assert_array_equal(paper.data.best.sel(problem="wing", optimizer="gutmann"), alone)
    assert "wing (yours) (d = 2)" in paper.figure("1-10").dimension_values("Problem")
    assert "ZeroDivisionError" in paper.summary().data
    assert "Of the 34 tracked runs that it repeats" in paper.summary().data
    for name in paper.figures.keys() - map(str, range(11)):
        assert paper.figure(name) is not None


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"trials": 3}, "Stored results cannot change"),
        ({"extra_methods": {"gutmann": corner}}, "has 'gutmann' already"),
        ({"extra_methods": {"mine": wb.RBF()}}, "compares only optimizers"),
        ({"extra_methods": [corner], "trails": 3}, "Did you mean 'trials'"),
    ],
)
def test_a_wrong_request_names_its_cause(request_, message):
    with pytest.raises(ValueError, match=message):
        wb.reproduce("regis2007", stored=True, **request_)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_renders(version, project):
    paper = wb.reproduce("regis2007", stored=project / f"tests/samples/reproduction-{version}.nc")
    for name in paper.figures.keys() - {*map(str, range(11)), "steps", "groundwater", "Theorem 1"}:
        assert paper.figure(name) is not None
    assert len(paper.claims()) == paper.data.sizes["claim"]
    assert ("earlier release" in paper.summary().data) == (version < 3)
