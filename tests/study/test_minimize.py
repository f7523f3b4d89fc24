import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.optimize import Bounds, OptimizeResult

import workbench as wb
from workbench.optimizers.baselines.external import is_available
from workbench.optimizers.registry import METHODS

BOX = [(-1, 2), (10, 30)]
STOP_BY_THEMSELVES = ("h1", "h2", "csrbf", "multistart", "rbf_multistart")


def bowl(x):
    return (x[0] - 0.5) ** 2 + ((x[1] - 17) / 10) ** 2


@pytest.mark.parametrize("method", list(filter(is_available, METHODS)))
class TestEveryMethod:
    def test_records_what_it_called_within_budget_and_bounds(self, method):
        calls = []

        def spoiling(x):
            calls.append(x.copy())
            x[:] = np.nan
            return bowl(calls[-1])

        result = wb.minimize(spoiling, BOX, method, max_evals=80, seed=0)
        assert result.nfev == len(calls) == len(np.unique(calls, axis=0)) == 80
        assert_array_equal(result.history.x, calls)
        assert_array_equal(np.clip(calls, *np.transpose(BOX)), calls)
        assert result.fun == bowl(result.x) == min(map(bowl, calls))
        assert result.fun < (0.1 if method in ("annealing", "h1", "h2") else 2e-3)

    def test_the_seed_decides_the_run(self, method):
        one, same, other = (
            wb.minimize(bowl, BOX, method, max_evals=25, seed=seed).history.x for seed in (1, 1, 2)
        )
        assert one.equals(same)
        assert not one.equals(other)

    @pytest.mark.parametrize(
        ("fun", "bounds", "budget"),
        [
            (lambda x: 3.0, BOX, 60),
            (bowl, BOX, 2),
            (lambda x: 1e12 * np.cos(9 * x[0]), [(0, 1)], 120),
        ],
        ids=["flat", "tiny budget", "one variable"],
    )
    def test_awkward_problems(self, method, fun, bounds, budget):
        result = wb.minimize(fun, bounds, method, max_evals=budget, seed=0)
        assert result.nfev == budget or (
            method in STOP_BY_THEMSELVES and "Converged" in result.message
        )

    def test_goes_on_after_failures(self, method):
        def fragile(x):
            if x[0] > 0.55:
                raise RuntimeError("mesh collapsed")
            return np.nan if x[1] > 27 else bowl(x)

        history = wb.minimize(fragile, BOX, method, max_evals=70, seed=0).history
        failed = (history.x[:, 0] > 0.55) | (history.x[:, 1] > 27)
        assert history.sizes["evaluation"] == 70
        assert_array_equal(history.status == "failed", failed)
        assert "RuntimeError: mesh collapsed" in history.reason
        assert history.best[-1] == history.fun.min() < 0.3


def test_result_is_scipys_and_its_history_survives_netcdf(tmp_path):
    result = wb.minimize(bowl, Bounds([-1, 10], [2, 30]), max_evals=12, seed=0)
    assert isinstance(result, OptimizeResult)
    assert result.success
    assert result.history.x.dims == ("evaluation", "variable")
    assert len(repr(result).splitlines()) < 12
    result.history.to_netcdf(tmp_path / "history.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "history.nc"), result.history)


def test_named_and_fixed_variables():
    bounds = {"length": (0, 1), "gap": (0.1, 0.1)}
    result = wb.minimize(lambda p: (p["length"] - 3 * p["gap"]) ** 2, bounds, max_evals=30, seed=0)
    assert result.x == {"length": pytest.approx(0.3, abs=0.01), "gap": 0.1}
    assert (result.history.x.sel(variable="gap") == 0.1).all()
    assert wb.minimize(np.sum, [(1, 1), (2, 2)]).history.fun.values.tolist() == [3]


@pytest.mark.parametrize(
    "method", list(filter(is_available, ["auto", "mlsl_trust_region", "mads"]))
)
def test_an_interrupt_loses_no_evaluation(method):
    values = iter(range(15))

    def interrupted(x):
        if (value := next(values, None)) is None:
            raise KeyboardInterrupt
        return value

    with pytest.raises(KeyboardInterrupt) as caught:
        wb.minimize(interrupted, BOX, method, seed=0)
    assert caught.value.result.history.fun.values.tolist() == list(range(15))


def test_a_function_that_always_fails_shows_its_own_error():
    with pytest.raises(IndexError, match="first 10 evaluations all failed") as caught:
        wb.minimize(lambda x: x[5], BOX)
    assert caught.traceback[-1].name == "<lambda>"
    with pytest.raises(ValueError, match="no finite value"):
        wb.minimize(lambda x: np.nan, BOX, max_evals=3)


@pytest.mark.parametrize("value", [None, "1.5", [1, 2], 1j])
def test_a_value_that_is_no_number_is_refused_at_once(value):
    calls = []
    with pytest.raises(TypeError, match="one real number"):
        wb.minimize(lambda x: calls.append(x) or value, BOX)
    assert len(calls) == 1


def test_callback_sees_each_result_and_can_stop():
    seen = []
    result = wb.minimize(bowl, BOX, callback=lambda r: seen.append(r.fun) or r.nfev == 9)
    assert seen == result.history.best.values.tolist()
    assert (result.nfev, result.message) == (9, "Stopped by the callback after 9 evaluations.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "local_msrb"}, "Did you mean 'local_msrbf'.*gutmann"),
        ({"method": "local_msrbf", "options": {"steps": 1}}, "Did you mean 'step'"),
        ({"method": "local_msrbf", "options": {"weight": 2}}, "from 0 to 1"),
        ({"method": "global_msrbf", "options": {"surrogate": 3}}, "fit and predict"),
        ({"method": "annealing", "options": {"start": "x"}}, "'hypercube', 'uniform'"),
        ({"bounds": [(0, np.inf)]}, "x0 must be finite"),
        ({"bounds": [(0, 1), (0, None)]}, "x1 must be finite"),
        ({"bounds": {"gap": (2, 1)}}, "lower bound of gap"),
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"max_evals": 0}, "max_evals must be"),
        ({"max_evals": 2.5}, "whole number"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, message):
    with pytest.raises(ValueError, match=message):
        wb.minimize(lambda x: pytest.fail("evaluated"), **{"bounds": BOX, **arguments})


def test_progress_is_shown_on_request_and_stays_out_of_logs(capsys):
    wb.minimize(bowl, BOX, max_evals=10)
    assert capsys.readouterr().err == ""
    result = wb.minimize(bowl, BOX, max_evals=10, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "10/10" in last
    assert f"best {result.fun:.6g}" in last


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, workbench; print({'numba', 'xarray', 'holoviews'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_live_plot_ends_with_every_evaluation(monkeypatch):
    shown = []
    handle = SimpleNamespace(update=shown.append)
    monkeypatch.setattr("workbench.api.running.in_notebook", lambda: True)
    monkeypatch.setattr("workbench.views.live_progress.display", lambda *_, **__: handle)
    wb.minimize(sum, [(0, 1)], max_evals=6, seed=0, progress="plot")
    assert [picture.data.count("<circle") for picture in (shown[0], shown[-1])] == [1, 6]
