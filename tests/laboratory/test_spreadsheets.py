"""What is made of a laboratory's table, before anything is suggested."""

import itertools

import numpy as np
import pandas as pd
import pytest

from workbench import Choice, Integer, Real
from workbench.laboratory.limits import read_limit_texts
from workbench.laboratory.reading import inferred_experiments
from workbench.laboratory.table_file import read_table_file
from workbench.study.problem.goal import Goal


@pytest.fixture
def read(tmp_path):
    def experiments(table, inputs=None, objectives=("yield",)):
        text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (path := tmp_path / "runs.csv").write_text(text, encoding="utf-8")
        goal = Goal(dict.fromkeys(objectives, "max"), {})
        return inferred_experiments(read_table_file(path, objectives), goal, inputs, [])

    return experiments


@pytest.fixture
def runs(rng):
    count = 14
    return pd.DataFrame(
        {
            "temp": rng.choice(range(20, 101, 5), count),
            "solvent": rng.choice(["THF", "MeCN", "water"], count),
            "yield": rng.uniform(0, 100, count).round(1).astype(object),
        }
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Run", range(1, 15)),
        ("Exp. No.", range(101, 115)),
        ("Reihe", range(1, 15)),
        ("Sample ID", [f"KB-{n:03d}" for n in range(14)]),
        ("flask", [f"KB-{n:03d}" for n in range(14)]),
        ("round", [1] * 5 + [2] * 5 + [3] * 4),
        ("Date", [20240301 + n // 3 for n in range(14)]),
        ("when", [f"{1 + n // 4}.3.2024" for n in range(14)]),
        ("Operator", ["AB", "CD"] * 7),
        ("run by", ["AB", "CD"] * 7),
        ("stage", ["done", "OK"] * 7),
        ("Notes", ["ok", "cloudy"] * 7),
        ("aside", ["", "", "", "new bottle", "", "", ""] * 2),
        ("yield_predicted", np.linspace(3, 9, 14)),
        ("Conversion (%)", np.linspace(30, 90, 14)),
    ],
)
def test_what_nobody_sets_is_no_variable(read, runs, name, values):
    runs.insert(0, name, list(values))
    experiments = read(runs)
    assert list(experiments.variables) == ["temp", "solvent"]
    assert list(experiments.set_aside) == [name]
    assert experiments.done.sum() == 14


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("batch", [16, 64, 32, 16, 64, 32, 16] * 2),
        ("ligand", [f"L{n}" for n in range(14)]),
        ("time (h)", range(1, 15)),
        ("ratio", ["1:10", "1:20"] * 7),
    ],
)
def test_variables_that_look_like_records(read, runs, name, values):
    runs.insert(0, name, list(values))
    assert list(read(runs).variables) == [name, "temp", "solvent"]


def test_pending_rows_tell_measurements_from_settings(read, runs, rng):
    runs.insert(2, "viscosity", rng.random(14))
    runs["stirring"] = rng.integers(100, 900, 14)
    assert list(read(runs).variables) == ["temp", "solvent", "viscosity"]
    runs.loc[12:, ["viscosity", "yield"]] = np.nan
    assert list(read(runs).variables) == ["temp", "solvent", "stirring"]
    assert list(read(runs, ["solvent"]).variables) == ["solvent"]


def test_a_gap_in_one_pending_row_does_not_make_a_measurement(read, runs):
    runs.loc[13, ["temp", "yield"]] = np.nan
    with pytest.warns(UserWarning, match="'temp' is missing in row 15"):
        assert list(read(runs).variables) == ["temp", "solvent"]


def test_columns_that_follow_from_others_are_not_varied(read, runs):
    runs = pd.concat([runs, runs.assign(temp=runs.temp + 1)])
    runs.insert(2, "kelvin", runs.temp + 273.15)
    runs.insert(2, "boils at", runs.solvent.map({"THF": 66, "MeCN": 82, "water": 100}))
    experiments = read(runs)
    assert list(experiments.variables) == ["temp", "solvent"]
    assert experiments.set_aside == {"kelvin": "computed from temp"}
    assert experiments.companions == {
        "boils at": ("solvent", {"THF": 66, "MeCN": 82, "water": 100})
    }


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([20, 35, 50, 95, 70, 85], Integer(20, 95, step=5)),
        ([0.25, 1.5, 0.75, 1.0, 2.25], Real(0.25, 2.25, step=0.25)),
        ([0.1, 0.1 + 0.2, 0.7, 0.4, 1.2], Real(0.1, 1.2, step=0.1)),
        ([-78, -20, 0, 25, 40], Integer(-78, 40)),
        ([90, 105, 120] * 3, Integer(90, 120, step=15)),
        ([0.057, 0.1, 0.153] * 3, Choice([0.057, 0.1, 0.153], ordered=True)),
        ([1, 2, 4, 24] * 2, Choice([1, 2, 4, 24], ordered=True)),
        ([1e-4, 3e-3, 2e-4, 0.1, 0.02], Real(1e-4, 0.1, log=True)),
        ([16, 4096, 100, 48, 512], Integer(16, 4096, log=True)),
        ([0.123456, 0.71234, 0.5, 0.98765], Real(0.123456, 0.98765)),
        ([7.5] * 4, Real(7.5, 7.5)),
    ],
)
def test_ranges_steps_and_levels(read, rng, values, expected):
    count = len(values)
    table = {"other": rng.random(count), "x": values, "yield": rng.random(count)}
    experiments = read(table)
    assert experiments.variables["x"] == expected
    assert experiments.inside.all()


@pytest.mark.parametrize("total", [1, 100, 40])
def test_a_mixture_is_found_among_other_variables(read, rng, total):
    a = rng.integers(0, 11, 12)
    b = rng.integers(0, 10, 12)
    parts = {"a": a, "b": b, "c": 20 - a - b}
    table = pd.DataFrame(parts).mul(total / 20).round(6).assign(temp=rng.integers(20, 90, 12))
    experiments = read(table[["a", "temp", "b", "c"]].assign(**{"yield": rng.random(12)}))
    (constraint,) = experiments.constraints
    assert (constraint.A.tolist(), constraint.lb, constraint.ub) == ([[1, 0, 1, 1]], total, total)
    assert {experiments.variables[name].step for name in parts} == {total / 20}


def test_thirds_count_as_a_mixture(read):
    experiments = read("a,b,c,yield\n1,0,0,3\n0,1,0,4\n0,0,1,2\n0.5,0.5,0,6\n0.33,0.33,0.33,7\n")
    assert experiments.inside.all()
    assert sorted(experiments.rows[-1]) == pytest.approx([0.33, 0.33, 0.34])


def test_a_factorial_design_has_no_mixture_and_no_companions(read, rng):
    design = pd.DataFrame(itertools.product([40, 60], [40, 60], ["A", "B"], [0.4, 0.6]))
    experiments = read(design.set_axis(list("wxyz"), axis=1).assign(**{"yield": rng.random(16)}))
    assert (list(experiments.variables), experiments.constraints) == (list("wxyz"), [])


def test_spellings_of_a_level_count_as_one(read):
    levels = ["MeCN", "mecn ", " MECN", "Me CN.", "MeCN", "Co", "CO", "'=x", "=x"]
    with pytest.warns(UserWarning, match="'mecn' as 'MeCN'"):
        experiments = read({"solvent": levels, "yield": range(9)})
    assert experiments.variables["solvent"].options == ("MeCN", "Co", "CO", "=x")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("row", [0, 6, 13])
@pytest.mark.parametrize("columns", [["temp", "solvent"], ["solvent"]])
def test_what_a_result_may_say(read, runs, row, columns):
    meanings = {
        "pending": ["", "pending", "TBD", "-", "#DIV/0!", "n.d.", "4o.5"],
        "failed": ["failed", "FAILED (leak)", "x", "decomposed"],
        "done": ["45%", "45 ± 2", "<45", "~45"],
    }
    for state, cells in meanings.items():
        for cell in cells:
            runs.loc[row, "yield"] = cell
            experiments = read(runs[[*columns, "yield"]])
            assert len(experiments.points) == 14, cell
            assert getattr(experiments, state)[row + 2], cell
            assert state != "done" or experiments.results["yield"][row + 2] == 45


def test_a_failure_may_be_marked_in_another_column(read):
    experiments = read(
        "x,yield,status,notes\n1,5,ok,first balance failed\n7,0,Failed,\n3,,,pump failed\n4,,,\n"
    )
    assert experiments.failed.tolist() == [False, True, True, False]
    assert experiments.pending.tolist() == [False, False, False, True]


def test_pending_rows_may_stop_short_of_the_result(read):
    experiments = read("base,solvent,yield\nKOH,THF,4\nTEA,THF,9\nKOH,DMF,7\nTEA,DMF\nDBU,THF\n")
    assert experiments.pending.tolist() == [False] * 3 + [True] * 2


def test_rows_that_hold_only_their_number_are_not_begun(read):
    experiments = read("run,x,scale,yield\n1,5,2,1\n2,9,2,4\n3,7,2,2\n4,,2,\n5,,,\n6,,,\n7,,,\n")
    assert (len(experiments.points), list(experiments.variables)) == (3, ["x", "scale"])


def test_an_additive_that_is_left_empty_is_a_level(read, runs):
    runs.insert(1, "additive", ["", "", "LiCl", "", "", "ZnCl2", ""] * 2)
    with pytest.warns(UserWarning, match="counts as 'none'"):
        experiments = read(runs)
    assert experiments.variables["additive"].options == ("none", "LiCl", "ZnCl2")
    assert experiments.done.sum() == 14


def test_limits_as_people_write_them():
    units = {"a": "%", "b": None, "t": "min"}

    def limits(*texts):
        return read_limit_texts(texts, str, units.get)

    assert limits("a<=0.5%", "a > 0,1") == {"a": (0.1, 0.5)}
    assert limits("6 ≤ b ≤ 8") == limits("8>=b>=6") == limits("6<b", "b<8") == {"b": (6, 8)}
    assert limits("b<5%", "t>=2 h") == {"b": (-np.inf, 0.05), "t": (120, np.inf)}
    assert read_limit_texts(["c<5 mol%"], str, lambda name: "mol%") == {"c": (-np.inf, 5)}
    for wrong in ("a", "a=1", "1<a>2", "a<x", "b<1,500", "t<3 kg", "3<a<2"):
        with pytest.raises(ValueError, match=r"limit|must be a number|is in min"):
            limits(wrong)
