import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench.compare.trials import trial_seeds
from workbench.papers.results import shipped_results
from workbench.papers.tsoulos2022 import runs, savings, tasks, verdicts
from workbench.papers.tsoulos2022.verdicts import misprints

STATED = runs.STATED
SMALL = {"stored": True, "functions": ["branin", "cm4"], "trials": 2, "workers": 1}


def staged(**values):
    """The tracked results, with the same `values` in every run that was made."""
    results = shipped_results("tsoulos2022")
    return results.assign({name: 0 * results[name] + value for name, value in values.items()})


def by_reading(finding):
    return {name: verdict for name, _, verdict in finding.readings}


def test_a_copy_of_the_baseline_saves_only_what_is_charged_for_unused_starts():
    findings = verdicts.judge(staged(calls=500))
    readings = by_reading(findings["sixty_percent"])
    assert readings.pop("the software's way, with its unused starts") == "reproduced"
    assert set(readings.values()) == {"not reproduced"}
    assert findings["sixty_percent"].verdict == "reproduced"
    assert findings["fewer_calls_needed"].verdict == "not reproduced"
    assert findings["more_samples_same_cost"].verdict == "reproduced"
    assert findings["table_calls"].basis == "not counted"


def test_a_placebo_that_costs_more_with_each_sample_fails():
    findings = verdicts.judge(staged(calls=500 + 30 * STATED.training))
    for claim in ("sixty_percent", "fewer_calls", "more_samples_same_cost"):
        assert findings[claim].verdict == "not reproduced"


def test_other_trials_of_uniform_starts_are_as_reliable_and_no_more():
    results = shipped_results("tsoulos2022")
    uniform = results.found.sel(training=0, drop=True)
    copies = xr.concat([uniform.roll(trial=7 * i) for i in range(4)], results.training)
    found = results.found.where(results.variant != "pooled", copies)
    findings = verdicts.judge(results.assign(found=found))
    assert findings["as_reliable"].verdict == "reproduced"
    assert findings["more_samples_more_success"].verdict == "not reproduced"


@pytest.mark.parametrize("function", ["camel", "potential3", "rosenbrock4", "cigar"])
def test_the_compiled_search_makes_the_calls_that_a_python_function_gets(function):
    cell = runs.table_cell(runs.catalogued(function), "printed", 20, 0, 0, 0)
    cell["options"] |= {"starts": 3, "max_iterations": 3}
    counts, problem = tasks.count_calls(**cell), wb.problems.get(cell["problem"])
    how = {"seed": trial_seeds(0, problem.name, "multistart", 0), "options": cell["options"]}
    result = wb.minimize(
        lambda x: problem.fun(x),
        problem.bounds,
        "multistart",
        jac=problem.jac,
        max_evals=10**4,
        **how,
    )
    assert (counts["calls"], counts["gradient_calls"]) == (result.nfev, result.njev)
    assert counts["lowest"] == result.fun


def test_the_centred_functions_are_those_with_their_minimum_at_the_centre():
    cases = {name: wb.problems.get(runs.catalogued(name)) for name in runs.FUNCTIONS}
    gaps = {name: it.fun(it.bounds.mean(axis=1)) - it.minimum for name, it in cases.items()}
    assert {name for name, gap in gaps.items() if gap < tasks.FOUND_WITHIN} == set(runs.CENTRED)


def test_the_misprints_have_their_independently_computed_values():
    ours = {claim: finding.ours for claim, finding in misprints().items()}
    assert ours["printed_functions"] == "-0.485 and 0.293"
    assert ours["printed_minima"] == "-10.1532 and -10.4029"
    assert ours["printed_totals"] == "142,633 and 254,948"


def test_a_real_saving_passes_under_every_reading_of_our_runs():
    findings = verdicts.judge(staged(calls=xr.where(STATED.training > 0, 300, 1000)))
    for claim in ("sixty_percent", "fewer_calls", "fewer_calls_needed"):
        readings = by_reading(findings[claim])
        del readings["the paper's tables, less unused starts"]
        assert set(readings.values()) == {"reproduced"}


def test_the_papers_own_success_rates_pass_and_their_reverse_fails():
    findings = verdicts.judge(staged(found=STATED.success))
    assert findings["more_samples_more_success"].ours == "+5.6 ± 0.0 points"
    assert findings["as_reliable"].ours == "+0.6 ± 0.0 points"
    for claim in ("more_samples_more_success", "table_success"):
        assert findings[claim].verdict == "reproduced"
    findings = verdicts.judge(staged(found=0.9 - STATED.training / 2000))
    for claim in ("more_samples_more_success", "as_reliable", "table_success"):
        assert findings[claim].verdict == "not reproduced"


def test_a_gain_within_the_papers_sampling_error_is_not_refuted():
    noise = 0.1 * (-1) ** shipped_results("tsoulos2022").trial
    found = 0.8 + (STATED.training == 500) * (0.03 + noise)
    assert (
        verdicts.judge(staged(found=found))["more_samples_more_success"].verdict == "inconclusive"
    )


def test_the_accounts_move_the_pool_between_the_baselines_alone():
    calls = savings.mean_calls(staged(calls=500)).sel(function="branin", starts=50)
    assert calls.sel(account="charged").values.tolist() == [5500, 500, 500, 500]
    assert calls.sel(account="paper_needed").values.tolist() == [415, 502, 594, 900]


def test_a_cell_counts_what_minimize_does_and_the_tracked_run_did():
    cell = runs.table_cell("tsoulos2022/hartman3", "pooled", 20, 200, 3, 0)
    counts, problem = tasks.count_calls(**cell), wb.problems.get(cell["problem"])
    seed = trial_seeds(0, problem.name, "rbf_multistart", 3)
    how = {"jac": problem.jac, "max_evals": 10**4, "seed": seed, "options": cell["options"]}
    result = wb.minimize(problem.fun, problem.bounds, "rbf_multistart", **how)
    assert (counts["calls"], counts["gradient_calls"]) == (result.nfev, result.njev)
    gaps = result.history.fun.values[: counts["calls_to_find"]] - problem.minimum
    assert gaps[-1] < 1e-3 <= gaps[:-1].min()
    tracked = shipped_results("tsoulos2022").calls.sel(variant="pooled", function="hartman3")
    assert_allclose(tracked.sel(starts=20, training=200, trial=3), result.nfev, rtol=0.02)


def diagonal(fun, bounds, max_evals, seed):
    for share in np.linspace(0, 1, max_evals + 1):
        fun(bounds[:, 0] + share * np.ptp(bounds, axis=1))


def middle(fun, bounds, max_evals, seed):
    fun(bounds.mean(axis=1))


def test_a_users_method_gets_the_papers_spending_and_changes_no_verdict(tmp_path):
    methods = {"<i>": diagonal, "middle": middle, "same": ("rbf_multistart", {"training": 100})}
    paper = wb.reproduce("tsoulos2022", extra_methods=methods, cache=tmp_path, **SMALL)
    assert len(list(tmp_path.glob("*/*.npz"))) == 3 * 2 * 2
    tracked, data = wb.reproduce("tsoulos2022", stored=True), paper.data.sel(function="cm4")
    own = data.sel(variant="pooled", starts=20, training=100)
    spent = float((own.calls + own.gradient_calls).mean())
    assert spent <= data.extra_calls.sel(optimizer="<i>", trial=0) < spent + 100
    for name in ("extra_calls", "extra_found", "extra_calls_to_find"):
        assert data[name].sel(optimizer="middle", trial=0) == 1
    assert_allclose(data.extra_calls.sel(optimizer="same")[:2], own.calls[:2], rtol=0.05)
    assert set(data.status.values[:, :2].ravel()) == {"ok"}
    assert paper.claims().equals(tracked.claims())
    assert tracked.summary().data.removesuffix("</div>") in paper.summary().data
    for name in ("Tables 2-4", "Table 3", "yours"):
        assert "&lt;i&gt; (yours)" in paper.figure(name).data
    for name in ("overview", "today"):
        labels = paper.figure(name).traverse(lambda it: it.label, [hv.Curve, hv.Scatter])
        assert any(label.startswith("<i> (yours)") for label in labels)


def test_a_users_problems_need_no_minimum_or_gradient_and_faults_are_named():
    problems = [
        wb.problems.Problem("bowl", lambda x: 5 + x @ x, [(-1, 2)] * 2),
        wb.problems.Problem("broken", lambda x: 1 / 0, [(0, 1)]),
    ]
    extras = {
        "extra_problems": problems,
        "extra_methods": {"middle": middle, "bug": lambda *_: [][0]},
    }
    with pytest.warns(UserWarning, match="raised") as caught:
        paper = wb.reproduce("tsoulos2022", cache=None, **extras, **SMALL)
    told = " ".join(str(each.message) for each in caught)
    assert "'bug' raised" in told
    assert "'rbf_multistart' raised in 2 of 4 runs. The first was on broken" in told
    bowl = paper.data.sel(function="bowl", variant="pooled", trial=[0, 1])
    assert_array_equal(bowl.found, 1)
    assert_array_equal(bowl.extra_found.sel(optimizer="middle"), 0)
    tracked = wb.reproduce("tsoulos2022", stored=True)
    assert tracked.summary().data.removesuffix("</div>") in paper.summary().data
    assert paper.figure("ratios").data == tracked.figure("ratios").data
    assert "bowl (yours)" in paper.figure("Table 2").data
    for name in ("overview", "by function", "today"):
        hv.render(paper.figure(name))
    assert "bowl (yours)" in paper.figure("yours").data


def test_every_figure_is_drawn_from_a_dataset_of_version_1(project):
    sample = project / "tests/samples/reproduction-1-tsoulos2022.nc"
    paper = wb.reproduce("tsoulos2022", stored=sample)
    assert "sixty_percent_charged" in paper.claims().index
    for name in paper.figures:
        if isinstance(drawn := paper.figure(name), hv.core.Dimensioned):
            hv.render(drawn)
        else:
            assert ("earlier release" in drawn.data) == (name == "today")
            assert "nan" not in drawn.data
