"""Variables that exist only for some choices."""

import io

import numpy as np
import optuna
import pandas as pd
import pytest
from bokeh.models import ColumnDataSource
from scipy.optimize import LinearConstraint

import workbench as wb
from workbench.cli.main import main
from workbench.programs.study_file import read_study

SINK = {
    "fin": wb.Choice(["none", "plate", "pin"]),
    "flow": (0, 1),
    "gap": wb.Real(0, 1, when={"fin": "plate"}),
    "pitch": wb.Real(0, 1, when={"fin": "pin"}),
    "taper": wb.Real(0, 1, when={"fin": "pin"}),
    "height": wb.Real(0.01, 1, log=True, when={"fin": ["plate", "pin"]}),
}
OWN = {"none": set(), "plate": {"gap", "height"}, "pin": {"pitch", "taper", "height"}}


def heat(x):
    """Pins are the worst choice at most points, and the best at their own optimum, which is 0."""
    assert set(x) == {"fin", "flow"} | OWN[x["fin"]]
    common = (x["flow"] - 0.3) ** 2
    if x["fin"] == "pin":
        return (
            common + 9 * (x["pitch"] - 0.9) ** 2 + 9 * (x["taper"] - 0.1) ** 2 + x["height"] - 0.01
        )
    return common + (0.5 + (x["gap"] - 0.4) ** 2 + x["height"] if x["fin"] == "plate" else 0.8)


def test_the_branch_that_looks_worst_at_first_is_found_and_no_simulation_is_repeated():
    ends = []
    for seed in range(5):
        calls = []
        result = wb.minimize(
            lambda x, calls=calls: calls.append(repr(x)) or heat(x), SINK, max_evals=90, seed=seed
        )
        assert len(set(calls)) == 90
        ends.append(heat(result.x))
    assert max(ends) < 0.05


def test_a_finite_space_with_nested_conditions_has_each_point_once():
    bounds = {
        "layers": wb.Integer(1, 3),
        "core": wb.Choice(["foam", "honeycomb"], when={"layers": [2, 3]}),
        "cell": wb.Choice([3, 6], ordered=True, when={"core": "honeycomb"}),
    }
    calls = []
    for method in ("auto", "local_msrbf"):
        result = wb.minimize(lambda x: calls.append(x) or len(x), bounds, method, max_evals=30)
        assert result.nfev == 1 + 2 * 3
    assert {"layers": 1} in calls
    assert {"layers": 3, "core": "honeycomb", "cell": 6} in calls


def test_journals_tables_and_known_leave_out_what_does_not_exist(tmp_path):
    call = {"max_evals": 14, "seed": 0, "journal": tmp_path / "run.jsonl"}
    result = wb.minimize(heat, SINK, x0={"fin": "none", "flow": 0.5}, **call)
    table = result.table()
    assert (table.gap.notna() == (table.fin == "plate")).all()
    assert wb.load(call["journal"]).x == wb.minimize(lambda x: 1 / 0, SINK, **call).x == result.x
    table.to_csv(tmp_path / "runs.csv", index=False)
    for known in (result, table, tmp_path / "runs.csv"):
        history = wb.Optimizer(SINK, known=known).result().history
        np.testing.assert_allclose(history.known_x, result.history.x)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fin": wb.Choice(["plate", "pin"], when={"fin": "pin"})}, "circle: fin"),
        ({"gap": wb.Real(0, 1, when={"fn": "plate"})}, "when of gap.*'fin'"),
        ({"gap": wb.Real(0, 1, when={"fin": "wavy"})}, "gives fin as 'wavy'"),
        ({"gap": wb.Real(0, 1, when={"flow": 0.5})}, "a Choice or an Integer"),
    ],
)
def test_a_condition_that_cannot_be_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        wb.Optimizer(SINK | changes)


def test_a_linear_constraint_cannot_weigh_what_may_be_absent():
    with pytest.raises(ValueError, match="gap, which does not always exist"):
        wb.Optimizer(SINK, constraints=LinearConstraint([0, 1, 1, 0, 0, 0], ub=1))


def test_the_optuna_sampler_tunes_parameters_inside_branches():
    def objective(trial):
        x = {"fin": trial.suggest_categorical("fin", list(OWN))}
        for name in ["flow", *sorted(OWN[x["fin"]])]:
            x[name] = trial.suggest_float(name, 0.01 * (name == "height"), 1)
        return heat(x)

    ends = []
    for seed in range(3):
        study = optuna.create_study(sampler=wb.optuna_sampler(seed=seed))
        study.optimize(objective, n_trials=100)
        ends.append(study.best_value)
    assert np.median(ends) < 1e-3


@pytest.mark.filterwarnings("error")
def test_suggest_reads_and_writes_blanks(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(
        "[variables]\nfin = { choices = ['plate', 'pin'] }\nflow = { low = 0, high = 1 }\n"
        "gap = { low = 1, high = 5, when = { fin = 'plate' } }"
    )
    rows = "fin,flow,gap,heat\nplate,0.1,2,5\npin,0.5,,4\nplate,0.9,4,6\npin,0.2,-,3\n"
    (tmp_path / "t.csv").write_text(rows)
    files = str(tmp_path / "t.csv"), "--study", str(tmp_path / "s.toml")
    main(["suggest", *files, "--minimize", "heat", "-n", "8"])
    printed = capsys.readouterr()
    assert "4 done" in printed.err
    assert "Warning" not in printed.err
    table = pd.read_csv(io.StringIO(printed.out))
    assert set(table.fin) == {"plate", "pin"}
    assert (table.gap.notna() == (table.fin == "plate")).all()


def test_a_fixed_variable_may_be_absent_from_a_trial():
    optimizer = wb.Optimizer(SINK, max_evals=12, seed=0)
    while not optimizer.done:
        trial = optimizer.ask(fixed={"height": 0.5})
        optimizer.tell(trial, heat(trial.x))
    table = optimizer.result().table()
    assert set(table.height.fillna(0)) == {0, 0.5}
    assert table.height.isna().equals(table.fin == "none")


def test_a_journal_goes_on_unless_its_points_would_lack_a_value(tmp_path):
    def run(fins, tall, count):
        bounds = {"fin": wb.Choice(fins), "height": wb.Real(0, 1, when={"fin": tall})}
        return wb.minimize(len, bounds, max_evals=count, seed=0, journal=tmp_path / "j")

    run(["none", "plate", "pin"], ["plate", "pin"], 6)
    assert run(["pin", "plate", "none"], ["plate", "pin"], 7).nfev == 7
    assert run(["pin", "plate", "none", "wavy"], ["plate", "pin", "wavy"], 8).nfev == 8
    with pytest.raises(ValueError, match="other variables: height"):
        run(["pin", "plate", "none", "wavy"], ["plate", "pin", "none"], 9)


def test_a_studys_start_leaves_out_what_is_absent_and_a_distribution_has_a_condition(tmp_path):
    (path := tmp_path / "sink.toml").write_text(
        'command = "{python} sink.py"\napproximate = "heat"\n[variables]\n'
        'fin = { choices = ["none", "pin"] }\n'
        'pitch = { distribution = "norm", when = { fin = "pin" } }\n[start]\nfin = "none"\n'
    )
    run = read_study(path).run
    assert run.cube.space.for_user(run.starts[0]) == {"fin": "none"}
    rows = run.problem.accuracy.inputs.rows(np.array([[0.1, 0.2], [0.1, 0.9], [0.9, 0.975]]))
    assert rows[:, 1] == pytest.approx([0, 0, 1.96], abs=1e-3)


def test_the_explorer_shows_a_run_with_conditions_and_none_of_its_cheap_rows():
    sources = [wb.Source(lambda x: heat(x) + 5000, cost=0.1)]
    result = wb.minimize(heat, SINK, sources=sources, max_evals=16, seed=0)
    tables = wb.explore(result).get_root().select({"type": ColumnDataSource})
    columns = [
        np.ravel(c) for table in tables for c in table.data.values() if isinstance(c, np.ndarray)
    ]
    numbers = np.concatenate([column for column in columns if column.dtype.kind == "f"])
    assert np.isclose(numbers, result.fun).any()
    assert not np.isin(result.history.fun[result.history.fun > 4000], numbers).any()
    assert result.spent > result.nfev
