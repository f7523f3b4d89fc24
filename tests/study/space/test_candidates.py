"""A list of the only points that may be evaluated."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import workbench as wb
from workbench.cli.main import main

PARTS = {"bore": (10, 50), "width": wb.Real(1, 100, log=True), "seal": wb.Choice(["open", "lip"])}


def catalogue(count):
    rng = np.random.default_rng(0)
    sizes = {"bore": rng.uniform(10, 50, count), "width": 10 ** rng.uniform(0, 2, count)}
    table = pd.DataFrame(sizes).round(2).assign(seal=rng.choice(["open", "lip"], count))
    return table.assign(part=[f"B-{number:03}" for number in range(count)])


def wear(x):
    return (x["bore"] / 10 - 4) ** 2 + np.log(x["width"] / 5) ** 2 + (x["seal"] == "open")


def test_forty_runs_find_one_of_the_best_few_in_a_hundred_thousand():
    X = np.random.default_rng(0).random((100_000, 6))

    def fun(x):
        return ((x - 0.7) ** 2) @ np.arange(1, 7)

    result = wb.minimize(fun, [(0, 1)] * 6, candidates=X, max_evals=40, seed=0)
    assert {x.tobytes() for x in result.history.x.values} <= {x.tobytes() for x in X}
    assert (fun(X) < result.fun).sum() < 5


def test_a_short_list_is_used_up_within_its_constraints(tmp_path):
    table = catalogue(20)
    table.to_csv(tmp_path / "parts.csv", index=False)
    narrow = LinearConstraint([1, 0, 0], ub=35)
    with pytest.warns(UserWarning, match=f"{(table.bore > 35).sum()} of the 20 candidates"):
        result = wb.minimize(wear, PARTS, candidates=tmp_path / "parts.csv", constraints=narrow)
    allowed = table[table.bore <= 35]
    assert sorted(result.table().width) == sorted(allowed.width)
    assert result.fun == wear(allowed).min()


def test_batches_fixed_values_and_a_journal_keep_to_the_list(tmp_path):
    table, seen = catalogue(300), []
    for _ in range(4):
        with wb.Optimizer(PARTS, candidates=table, seed=0, journal=tmp_path / "r.jsonl") as it:
            trials = it.ask(3) + it.ask(2, fixed={"seal": "open"})
            assert trials[-1].x["seal"] == "open"
            for trial in trials:
                it.tell(trial, wear(trial.x))
                seen.append(trial.x)
    assert len(pd.DataFrame(seen).drop_duplicates().merge(table)) == 20


def test_a_list_that_lacks_a_variable_or_any_allowed_row_is_refused():
    with pytest.raises(ValueError, match=r"candidates lacks a variable.*width"):
        wb.Optimizer(PARTS, candidates=catalogue(5).drop(columns="width"))
    with pytest.raises(ValueError, match="No candidate is within"):
        wb.Optimizer(PARTS, candidates=catalogue(5).assign(bore=99))


def test_suggest_names_new_rows_of_the_catalogue(tmp_path, capsys):
    table = catalogue(400)
    table.to_csv(tmp_path / "parts.csv", index=False)
    table[:15].assign(wear=wear(table).round(2)).to_csv(tmp_path / "tests.csv", index=False)
    files = str(tmp_path / "tests.csv"), "--candidates", str(tmp_path / "parts.csv")
    main(["suggest", *files, "--minimize", "wear"])
    chosen = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert len(chosen.merge(table[15:])) == 5
    assert wear(chosen).min() < wear(table).quantile(0.05)


def test_variables_without_names_take_their_own_columns_of_a_table():
    table = pd.DataFrame({"part": ["a", "b"], "x1": [0.2, 0.9], "x0": [0.5, 0.1]})
    assert wb.minimize(sum, [(0, 1)] * 2, candidates=table).x.tolist() == [0.5, 0.2]


def test_suggest_heeds_done_rows_that_the_list_has_dropped_and_headings_in_another_case(
    tmp_path, capsys
):
    parts = catalogue(30).sort_values("bore", ignore_index=True)
    done, left = parts[:8].assign(wear=parts.bore[:8]), parts[8:]
    done.to_csv(tmp_path / "done.csv", index=False)
    left.rename(columns={"bore": "Bore"}).to_csv(tmp_path / "left.csv", index=False)
    listed = ["--candidates", str(tmp_path / "left.csv")]
    main(["suggest", str(tmp_path / "done.csv"), "--minimize", "wear", "-n", "2", *listed])
    printed = capsys.readouterr()
    assert "The best so far is in row 2:" in printed.err
    assert "Warning" not in printed.err
    assert len(pd.read_csv(io.StringIO(printed.out)).merge(left)) == 2


def test_a_list_needs_no_column_for_a_studys_constant(tmp_path, capsys):
    (tmp_path / "s.toml").write_text("[variables]\nbore = { low = 10, high = 50 }\nspeed = 3\n")
    (tmp_path / "done.csv").write_text("bore,speed,wear\n12,3,5\n40,3,2\n")
    (tmp_path / "list.csv").write_text("part,bore\nA,12\nB,25\n")
    files = ["--study", str(tmp_path / "s.toml"), "--candidates", str(tmp_path / "list.csv")]
    main(["suggest", str(tmp_path / "done.csv"), "--minimize", "wear", "-n", "1", *files])
    assert capsys.readouterr().out.splitlines()[1].startswith("B,25,3,")
