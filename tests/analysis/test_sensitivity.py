import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import workbench as wb
from workbench.cli.main import main

INPUTS = {"load": (0, 1), "depth": (0, 1), "alloy": wb.Choice(["b", "a", "c"])}


@pytest.fixture(scope="module")
def model():
    X = wb.design(INPUTS, 30, seed=0)
    y = {"stress": 3 * X.load + (X.alloy == "a"), "mass": X.load * X.depth}
    return wb.fit(X, pd.DataFrame(y))


def test_several_outputs_and_a_category(model):
    data = wb.sensitivity(model, INPUTS).data
    assert_allclose(data.first_order[0], np.array([3 / 4, 0, 2 / 9]) / (35 / 36), atol=0.003)
    assert_allclose(data.first_order.sel(output="mass"), [3 / 7, 3 / 7, 0], atol=0.003)
    assert_allclose(data.total_order.sel(output="mass"), [4 / 7, 4 / 7, 0], atol=0.003)


def test_inputs_are_matched_by_name_and_follow_their_laws(model):
    inputs = {"alloy": wb.Choice(["c", "a"]), "depth": (0.5, 0.5), "load": stats.norm(0.5, 1 / 6)}
    table = wb.sensitivity(model, inputs, output="stress").table()
    assert table.total_order.to_dict() == pytest.approx(
        {"load": 0.5, "depth": 0, "alloy": 0.5}, abs=0.003
    )
    assert (table.total_order_low <= table.total_order).all()
    assert (table.total_order <= table.total_order_high).all()


@pytest.fixture(scope="module")
def ishigami_intervals():
    inputs, found = [(-np.pi, np.pi)] * 3, []
    for seed in range(8):
        a, b, c = (X := wb.design(inputs, 60, seed=seed)).T
        model = wb.fit(X, np.sin(a) * (1 + c**4 / 10) + 7 * np.sin(b) ** 2)
        data = wb.sensitivity(model, inputs).data
        found.append(np.vstack([data.first_order_interval, data.total_order_interval]))
    return np.moveaxis(found, -1, 0)


def test_intervals_from_few_runs_hold_the_indices_of_the_ishigami_function(ishigami_intervals):
    one, two, both = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, np.pi**8 * 8 / 22500
    truth = np.array([one, two, 0, one + both, two, both]) / (one + two + both)
    low, high = ishigami_intervals
    assert np.mean((low <= truth) & (truth <= high)) >= 0.88


@pytest.mark.xfail(reason="up to 0.9: the band also counts simple models that see only noise")
def test_intervals_from_few_runs_still_tell_something(ishigami_intervals):
    assert np.ptp(ishigami_intervals, axis=0).max() < 0.4


@pytest.mark.parametrize("kind", [wb.RBF, wb.ResponseSurface])
def test_a_model_without_a_posterior_says_what_its_intervals_lack(kind):
    X = wb.design([(0, 1)] * 2, 30, seed=0)
    indices = wb.sensitivity(kind().fit(X, X @ [1, 2]), {"u": (0, 1), "v": (0, 1)})
    assert indices.table().first_order.to_dict() == pytest.approx({"u": 0.2, "v": 0.8}, abs=0.005)
    assert "sampling alone" in repr(indices)


def test_a_single_input_causes_everything():
    data = wb.sensitivity(wb.RBF().fit([[0], [1], [2]], [0, 1e-200, 4e-200])).data
    assert_allclose([data.first_order, data.total_order], 1, atol=0.002)


def test_a_constant_output(rng):
    with pytest.warns(UserWarning, match="y is constant"):
        indices = wb.sensitivity(wb.fit(rng.random((9, 2)), np.full(9, 0.3)))
    assert not indices.table().to_numpy().any()


@pytest.mark.parametrize("analyse", [wb.sensitivity, wb.propagate])
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (INPUTS | {"lode": (0, 1)}, "the model does not.*Did you mean 'load'"),
        ([(0, 1)], "the model's 3 inputs"),
        (INPUTS | {"alloy": wb.Choice(["a", "z"])}, "Unknown value 'z'"),
        (INPUTS | {"alloy": (0, 1)}, "alloy is a category"),
        (INPUTS | {"load": wb.Choice(["a"])}, "load is a number"),
    ],
)
def test_inputs_that_the_model_does_not_have(analyse, inputs, message, model):
    with pytest.raises(ValueError, match=message):
        analyse(model, inputs)


def test_warnings_of_inputs_that_are_missing_or_far_from_the_data(model):
    with pytest.warns(UserWarning, match=r"4\d% of load lies far outside the model's data"):
        wb.propagate(model, INPUTS | {"load": stats.norm(0.5, 1)})
    with pytest.warns(UserWarning, match="lacks depth, alloy"):
        wb.propagate(model, {"load": (0, 1)})


def test_plots_are_saved_for_each_output(model, tmp_path):
    for found in (wb.sensitivity(model), wb.propagate(model)):
        wb.save_figure(found.plot(), tmp_path / "plot.svg", select="mass")
        assert "mass" in (text := (tmp_path / "plot.svg").read_text())
        assert "stress" not in text
        assert "95% intervals" in text


def test_the_command_prints_the_same_indices(model, tmp_path, capsys):
    model.save(path := tmp_path / "model.nc")
    assert main(["sensitivity", str(path), "--output", "mass"]) == 0
    assert capsys.readouterr().out == f"{wb.sensitivity(model, output='mass')}\n"
    assert main(["sensitivity", str(path), "--output", "cost"]) == 2
    wb.minimize(sum, [(0, 1)], max_evals=3).save(path)
    assert main(["sensitivity", str(path)]) == 2
    assert "holds no model" in capsys.readouterr().err


def test_export_keeps_a_file_of_the_users(model, tmp_path, capsys):
    model.save(path := tmp_path / "model.nc")
    (mine := tmp_path / "drag.py").write_text("print('mine')\n")
    assert main(["export", str(path), str(mine)]) == 2
    assert "is not an earlier output" in capsys.readouterr().err
    assert mine.read_text() == "print('mine')\n"


def test_export_writes_the_model_and_replaces_an_earlier_export(rng, tmp_path, capsys):
    X, saved = rng.random((12, 2)), str(tmp_path / "model.nc")
    for power in (2, 3):
        (model := wb.RBF().fit(X, X[:, 0] ** power)).save(saved)
        for name in ("drag.c", "drag.py"):
            assert main(["export", saved, str(tmp_path / name)]) == 0
        predict = runpy.run_path(str(tmp_path / "drag.py"))["predict"]
        assert_allclose(predict(X / 2), model.predict(X / 2), atol=1e-9)
    assert main(["export", saved, str(tmp_path / "drag.f90")]) == 2
    assert "must end in .py or .c" in capsys.readouterr().err


def test_each_point_of_a_curve_has_its_indices_and_its_spread():
    inputs, t = [(0, 1)] * 2, np.linspace(0.1, 2, 100)
    X = wb.design(inputs, 20, seed=0)
    model = wb.fit(X, X[:, :1] + X[:, 1:] * t)
    assert_allclose(
        wb.sensitivity(model, inputs).data.total_order[:, 0], 1 / (1 + t**2), atol=0.005
    )
    assert_allclose(wb.propagate(model, inputs).mean().value, (1 + t) / 2, atol=0.002)
