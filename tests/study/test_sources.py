"""Cheaper functions and related tables."""

import sys

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.cli.main import main

BOX = [(0, 1)] * 4
NAMED = dict.fromkeys("abcd", (0, 1))


def wells(x):
    """A wide shallow basin around the centre, and the deepest in a corner."""
    x = np.array(list(x.values()) if isinstance(x, dict) else x)
    return -np.exp(-4 * np.sum((x - 0.4) ** 2)) - 2 * np.exp(-9 * np.sum((x - 0.85) ** 2))


def coarse(x):
    x = np.array(list(x.values()) if isinstance(x, dict) else x)
    return 50 + 30 * wells(x + 0.02)


def cheap(function=coarse):
    return [wb.Source(function, cost=0.05, name="coarse")]


def test_a_cheap_model_in_other_units_finds_the_basin_within_the_total_budget():
    calls = []
    result = wb.minimize(
        lambda x: calls.append(x) or wells(x), BOX, sources=cheap(), max_evals=25, seed=0
    )
    history = result.history
    assert result.fun == wells(result.x) < -2
    assert wb.minimize(wells, BOX, max_evals=25, seed=0).fun > -1.2
    assert result.nfev == len(calls) == (history.source == "fun").sum()
    assert (
        24 < result.spent == pytest.approx(len(calls) + 0.05 * (history.source == "coarse").sum())
    )
    assert result.spent <= 25
    assert history.best[-1] == result.fun


def test_a_source_that_is_lower_everywhere_is_never_the_answer(tmp_path):
    lower = cheap(lambda x: wells(x) - 5)
    result = wb.minimize(wells, BOX, sources=lower, max_evals=15, seed=0)
    result.save(tmp_path / "run.nc")
    later = wb.minimize(wells, BOX, known=result, max_evals=3, seed=0)
    for each in (result, wb.load(tmp_path / "run.nc"), later):
        assert each.fun == wells(each.x)


def test_a_useless_source_costs_less_than_one_evaluation():
    useless = cheap(lambda x: np.sin(1e4 * x @ [1, 2, 3, 5]))
    spent = [wb.minimize(wells, BOX, sources=useless, max_evals=25, seed=s) for s in range(6)]
    assert np.median([result.spent - result.nfev for result in spent]) < 1


def test_a_table_of_a_related_product_leads_to_the_deep_basin(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).random((300, 4)), columns=list(NAMED))
    table.assign(fun=[coarse(x) for x in table.to_numpy()]).to_csv(
        tmp_path / "old.csv", index=False
    )
    result = wb.minimize(wells, NAMED, sources=[wb.Source(tmp_path / "old.csv")], max_evals=20)
    assert result.fun < -1.9
    assert result.nfev == result.spent == 20
    assert "source 1: correlation" in result.plot().values()[1].opts.get().kwargs["title"]


def test_limits_are_those_of_the_true_function():
    def beam(x, bias=0.0):
        return {"mass": x.sum() + bias, "stress": (1 - bias) / np.prod(x + 0.1)}

    goal = {"objectives": {"mass": "min"}, "limits": {"stress": (None, 16)}}
    sources = cheap(lambda x: beam(x, 0.2))
    result = wb.minimize(beam, BOX, sources=sources, **goal, max_evals=25, seed=0)
    assert beam(result.x)["stress"] <= 16
    assert result.fun == pytest.approx(1.6, abs=0.02)


def test_a_front_has_only_true_points():
    def both(x):
        return x @ x, (x - 1) @ (x - 1)

    sources = cheap(lambda x: np.subtract(both(x + 0.02), 1))
    result = wb.minimize(both, BOX, n_objectives=2, sources=sources, max_evals=14, seed=0)
    assert len(result.x) > 3
    np.testing.assert_allclose(result.fun, [both(x) for x in result.x])
    assert (result.history.source == "coarse").sum() > 20


def test_workers_and_a_failing_region():
    def fragile(x):
        return coarse(x) if x[0] > 0.15 else 1 / 0

    result = wb.minimize(wells, BOX, sources=cheap(fragile), workers=2, max_evals=25, seed=0)
    assert result.spent <= 25
    assert result.fun == wells(result.x) < -1


def test_ask_and_tell_through_a_journal_is_the_run_of_minimize(tmp_path):
    call = {"sources": cheap(), "max_evals": 12, "seed": 0}
    whole, path = wb.minimize(wells, BOX, **call), tmp_path / "run.jsonl"
    for count in (4, 30, 40, 1000):
        with wb.Optimizer(BOX, journal=path, **call) as optimizer:
            for _ in range(count):
                for trial in optimizer.ask(1):
                    optimizer.tell(trial, {None: wells, "coarse": coarse}[trial.source](trial.x))
    np.testing.assert_array_equal(wb.load(path).history.x, whole.history.x)
    assert optimizer.done
    without = wb.minimize(wells, BOX, journal=path, max_evals=15)
    assert (without.nfev, without.spent) == (whole.nfev + 3, pytest.approx(whole.spent + 3))


@pytest.mark.parametrize(
    ("broken", "cause"),
    [(lambda x: 1 / 0, "failed every time: ZeroDivision"), (lambda x: x, "must return what fun")],
)
def test_a_broken_source_is_named_and_the_run_goes_on_once_it_is_mended(broken, cause, tmp_path):
    call = {"max_evals": 25, "seed": 0, "journal": tmp_path / "run.jsonl"}
    with pytest.raises(ValueError, match=f"'coarse' (has )?{cause}") as caught:
        wb.minimize(wells, BOX, sources=cheap(broken), **call)
    paid = caught.value.result.history
    result = wb.minimize(wells, BOX, sources=cheap(), **call)
    np.testing.assert_array_equal(result.history.fun[: paid.trial.size], paid.fun)
    assert result.spent > 24


@pytest.mark.parametrize("cost", [None, 0, -1, np.nan, "cheap"])
def test_a_function_needs_a_positive_cost(cost):
    with pytest.raises(ValueError, match="positive cost"):
        wb.Source(coarse, cost)


def test_a_study_file_runs_a_coarser_mesh_and_its_page_shows_both_sources(tmp_path):
    (tmp_path / "model.py").write_text(
        "import sys\nx, cells = map(float, sys.argv[1:])\nprint('drag =', (x - 0.7 + 1 / cells) ** 2)"
    )
    rows = "".join(f"{x / 9},{(x / 9 - 0.6) ** 2}\n" for x in range(10))
    (tmp_path / "old.csv").write_text("x,drag\n" + rows)
    (tmp_path / "wing.toml").write_text(
        f"command = ['{sys.executable}', '-S', '{{study_dir}}/model.py', '{{x}}', '{{cells}}']\n"
        "minimize = 'drag'\nmax_evals = 10\nseed = 0\n"
        "[variables]\nx = { low = 0, high = 1 }\ncells = 1000\n"
        "[sources]\ncoarse = { cost = 0.2, constants = { cells = 50 } }\n"
        "old = { table = 'old.csv' }\n"
    )
    assert not main(["optimize", str(tmp_path / "wing.toml")])
    result = wb.load(tmp_path / "wing.nc")
    cheaper = result.history.isel(evaluation=result.history.source == "coarse")
    np.testing.assert_allclose(cheaper.fun, (cheaper.x[:, 0] - 0.68) ** 2, atol=1e-12)
    assert result.x["x"] == pytest.approx(0.699, abs=0.005)
    page = (tmp_path / "wing.html").read_text()
    assert "coarse: correlation" in page
    assert "old: correlation" in page


def test_suggest_begins_at_the_best_of_last_years_table(tmp_path, capsys):
    old = pd.DataFrame(np.random.default_rng(0).random((60, 2)).round(2), columns=["a", "b"])
    old["gain"] = 80 - 100 * (old.a - 0.8) ** 2 - 100 * (old.b - 0.2) ** 2
    old.to_csv(tmp_path / "old.csv", index=False)
    (tmp_path / "new.csv").write_text("a,b,gain\n0,0,1\n1,1,2\n")
    (tmp_path / "s.toml").write_text(
        "[variables]\na = {low = 0, high = 1}\nb = {low = 0, high = 1}"
    )
    files = [str(tmp_path / name) for name in ("new.csv", "s.toml", "old.csv")]
    main(["suggest", files[0], "--maximize", "gain", "--study", files[1], "--source", files[2]])
    first = capsys.readouterr().out.splitlines()[1].split(",")
    assert list(map(float, first[:2])) == old.loc[old.gain.idxmax(), ["a", "b"]].tolist()


@pytest.mark.parametrize("name", ["journal-3-sources.jsonl", "history-3-sources.nc"])
def test_a_stored_run_with_a_source_gradients_and_a_condition_opens_whole(name, project):
    """Its function is (flow - 0.3)² + gap, or + 1 without a gap, and its source is twice that."""
    result = wb.load(project / "tests/samples" / name)
    table, history = result.table(), result.history
    factors = np.where(table.source == "coarse", 2, 1)
    np.testing.assert_allclose(table.fun, factors * ((table.flow - 0.3) ** 2 + table.gap.fillna(1)))
    slopes = history.gradient.sel(gradient_of="fun", variable="flow")
    np.testing.assert_allclose(slopes, factors * 2 * (table.flow - 0.3))
    assert set(factors) == {1, 2}
    assert table.gap.isna().any()
    assert result.spent == pytest.approx(np.where(factors == 2, 0.25, 1).sum())


def test_the_cheap_rows_of_a_run_are_not_known_results_in_any_form(tmp_path):
    first = wb.minimize(wells, NAMED, sources=cheap(lambda x: wells(x) - 9), max_evals=6, seed=0)
    first.table().to_csv(tmp_path / "first.csv")
    first.save(tmp_path / "first.nc")
    for known in first, first.table(), tmp_path / "first.csv", tmp_path / "first.nc":
        history = wb.minimize(wells, NAMED, known=known, max_evals=1, seed=1).history
        assert history.sizes["known"] == first.nfev
        assert history.known_fun.min() == pytest.approx(first.fun)


def test_trials_with_fixed_values_keep_their_source():
    optimizer = wb.Optimizer(NAMED | {"d": (1, 1)}, sources=cheap(), max_evals=8, seed=0)
    while not optimizer.done:
        trial = optimizer.ask(fixed={"d": 1})
        optimizer.tell(trial, (coarse if trial.source else wells)(trial.x))
    assert set(optimizer.result().table().query("step == 'pair'").source) == {"coarse"}


def test_an_outage_of_both_functions_costs_nothing(tmp_path):
    calls = []

    def licensed(function):
        def call(x):
            calls.append(function)
            return function(x) if calls.count(wells) < 4 else np.nan

        return call

    how = {"seed": 0, "journal": tmp_path / "j", "max_evals": 40}
    with pytest.warns(UserWarning, match="costs none of the budget"):
        stopped = wb.minimize(licensed(wells), BOX, sources=cheap(licensed(coarse)), **how)
    assert "coarse" in stopped.table().query("status == 'failed'").source.tolist()
    kept = wb.load(tmp_path / "j")
    assert set(kept.table().status) == {"ok"}
    assert kept.spent == pytest.approx(3 + 0.05 * (len(kept.table()) - 3))


def test_a_source_that_lacks_the_gradient_is_named():
    with pytest.raises(ValueError, match=r"source 'coarse' must return .* a pair"):
        wb.minimize(lambda x: (x @ x, 2 * x), BOX, jac=True, sources=cheap(), max_evals=9, seed=0)
