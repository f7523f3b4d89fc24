"""An evaluation that lacks one of several objectives still teaches the models of the others."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.programs.study_file import read_study

BOUNDS = {"a": (0, 1), "b": (0, 1)}
GOAL = {"objectives": {"cost": "min", "yield": "max"}, "seed": 0}
GRID = pd.DataFrame(np.mgrid[0.03:0.97:9j, 0.03:0.97:9j].reshape(2, -1).T, columns=["a", "b"])
FULL = pd.DataFrame({"a": [0.1, 0.9, 0.45, 0.2, 0.8], "b": [0.2, 0.1, 0.55, 0.9, 0.85]})


def outputs(x):
    """The yield has a narrow peak, of which the `FULL` rows show nothing."""
    peak = np.exp(-((x["a"] - 0.72) ** 2 + (x["b"] - 0.4) ** 2) / 0.02)
    return {"cost": x["a"] + x["b"], "yield": peak}


def with_outputs(points):
    return points.assign(**outputs(points))


def finds_the_peak(optimizer):
    for _ in range(3):
        trial = optimizer.ask()
        optimizer.tell(trial, outputs(trial.x))
    return optimizer.result().fun[:, 1].max() > 0.6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noisy", [False, True])
def test_known_rows_without_one_objective_guide_the_search_and_are_no_failures(noisy, tmp_path):
    how, full = GOAL | {"noisy": noisy, "method": "bayesian"}, with_outputs(FULL)
    table = pd.concat([full, with_outputs(GRID).assign(cost=np.nan)], ignore_index=True)
    assert not finds_the_peak(wb.Optimizer(BOUNDS, known=full, **how))
    assert finds_the_peak(optimizer := wb.Optimizer(BOUNDS, known=table, **how))
    assert optimizer.result().history.sizes["known"] == len(full)
    for _ in range(2):
        wb.Optimizer(BOUNDS, known=table, journal=tmp_path / "run.jsonl", **how).close()
    assert (tmp_path / "run.jsonl").read_text().count('"event": "known"') == len(table)
    assert finds_the_peak(wb.Optimizer(BOUNDS, journal=tmp_path / "run.jsonl", **how))


def test_a_journal_still_teaches_the_first_objective_once_a_second_is_added(tmp_path):
    how = {"journal": tmp_path / "run.jsonl", "method": "bayesian"}
    with wb.Optimizer(BOUNDS, objectives={"yield": "max"}, **how) as optimizer:
        for x in GRID.to_dict("records"):
            optimizer.add(x, {"yield": outputs(x)["yield"]})
        for x in FULL.to_dict("records"):
            optimizer.add(x, outputs(x))
    assert finds_the_peak(wb.Optimizer(BOUNDS, **GOAL, **how))


def test_a_failure_keeps_its_other_objective_for_this_run_and_the_next():
    first = wb.Optimizer(BOUNDS, "bayesian", **GOAL)
    for x in FULL.to_dict("records"):
        first.add(x, outputs(x))
    for x in GRID.to_dict("records"):
        first.add(x, outputs(x) | {"cost": np.nan})
    assert first.result().table().status.tolist() == ["ok"] * 5 + ["failed"] * 81
    for optimizer in (first, wb.Optimizer(BOUNDS, "bayesian", known=first.result(), **GOAL)):
        optimizer.ask()
        model = optimizer._proposer.method.global_step.objectives[1]
        assert -model.measurements(np.array([[0.72, 0.4]]))[0] == pytest.approx(1, abs=0.1)


def test_a_program_that_lacks_one_output_keeps_the_others(tmp_path):
    (tmp_path / "study.toml").write_text(
        """command = ["{python}", "-c", "print('lift=2')"]
        minimize = ["drag", "lift"]
        outputs = { drag = { file = "absent" }, lift = {} }
        variables.a = { low = 0, high = 1 }"""
    )
    outcome = read_study(tmp_path / "study.toml").program((0, {"a": 0.5}))
    assert (outcome.reason, outcome.outputs) == ("the program wrote no absent", (("lift", 2),))
