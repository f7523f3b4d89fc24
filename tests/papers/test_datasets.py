import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import workbench as wb
from workbench.compare.grid import Grid
from workbench.compare.trials import run_trial
from workbench.papers import results
from workbench.papers.catalogue import PAPERS
from workbench.papers.claims import claims_dataset

MARK = -12345.0


@pytest.mark.parametrize("name", PAPERS)
def test_tracked_dataset_is_the_standard_plan_with_todays_verdicts(name, project):
    paper, stored = PAPERS[name], results.shipped_results(name)
    assert results.dataset_path(project, "standard", name).stat().st_size < 5e6
    assert stored.parameters == json.dumps(vars(paper.plans["standard"]))
    parts = [stored.attrs, *json.loads(stored.attrs.get("later", "[]"))]
    assert {len(part["commit"]) for part in parts} == {12}
    claims = claims_dataset(name, paper.judge(stored))
    assert claims.equals(stored[list(claims)])


@pytest.mark.parametrize(
    "method", ["local_msrbf", "global_msrbf", "mlsl_pattern_search", "annealing"]
)
def test_tracked_regis_runs_are_what_the_methods_do_today(method):
    """Only for methods whose choices are discrete, so that rounding cannot divert them."""
    stored = results.shipped_results("regis2007").best.sel(
        problem="schoen5.20", optimizer=method, trial=7
    )
    assert_allclose(run_trial("schoen5.20", method, {}, 7, 100, 0)["best"], stored[:100], rtol=1e-5)


def test_a_dataset_of_format_1_opens(project):
    sample = results.load(project / "tests/samples/reproduction-1.nc", "regis2007")
    assert sample.best.shape == (1, 14, 2, 12)
    assert sample.claim_verdict.sel(claim="global_on_groundwater") == "not testable"


@pytest.mark.parametrize("name", sorted(PAPERS.keys() - {"regis2007"}))
def test_a_dataset_of_format_2_keeps_its_verdicts_and_draws_every_figure(name, project):
    path = project / f"tests/samples/reproduction-2-{name}.nc"
    paper = wb.reproduce(name, stored=path)
    assert paper.claims().verdict.tolist() == xr.load_dataset(path).claim_verdict.values.tolist()
    assert "earlier release" in paper.summary().data
    for key in {figure: key for key, figure in PAPERS[name].contents.FIGURES.items()}.values():
        assert paper.figure(key) is not None


def test_foreign_cut_and_newer_files_are_refused(project, tmp_path):
    sample, path = project / "tests/samples/reproduction-1.nc", tmp_path / "results.nc"
    with pytest.raises(ValueError, match="results of regis2007, not of other"):
        results.load(sample, "other")
    for write, message in [
        (lambda: path.write_bytes(sample.read_bytes()[:9000]), "cut short"),
        (lambda: path.write_text("x,y\n"), "not a netCDF-4 file"),
        (lambda: xr.Dataset({"a": 1}).to_netcdf(path), "not an rbf-workbench reproduction"),
        (lambda: xr.load_dataset(sample).assign_attrs(format_version=9).to_netcdf(path), "Upgrade"),
    ]:
        path.unlink(missing_ok=True)
        write()
        with pytest.raises(ValueError, match=message):
            results.load(path, "regis2007")


def test_a_failed_write_leaves_the_earlier_dataset(project, tmp_path):
    sample = results.load(project / "tests/samples/reproduction-1.nc", "regis2007")
    results.save(sample, tmp_path)
    with pytest.raises(TypeError):
        results.save(sample.assign_attrs(unstorable={}), tmp_path)
    (path,) = (tmp_path / "data/quick").iterdir()
    xr.testing.assert_identical(results.load(path, "regis2007"), sample)


def test_paper_scale_prints_its_estimate_first(tmp_path, capsys):
    results.reproduce(
        "regis2007", "paper", cache=tmp_path, workers=1, problems="branin", trials=1, max_evals=8
    )
    assert capsys.readouterr().err.startswith("Estimate")


@pytest.mark.parametrize("name", PAPERS)
def test_only_replaces_autos_runs_and_says_who_made_them(name, monkeypatch):
    def marked_runs(grid, task, cells, *_):
        assert {cell["method"] for cell in cells} == {"auto"}
        curves = [np.append(np.nan, np.full(cell["max_evals"] - 1, MARK)) for cell in cells]
        blank = dict.fromkeys(("evaluations", "own_seconds", "today_calls"), np.array(MARK))
        return [{"best": curve, "x": np.zeros(2), **blank} for curve in curves]

    monkeypatch.setattr(Grid, "run", marked_runs)
    old, new = wb.reproduce(name, stored=True).data, wb.reproduce(name, "standard", only="auto")
    (variable,) = [key for key in old if not old[key].equals(new.data[key])]
    before, after = old[variable], new.data[variable]
    for solver in {"solver", "solver_of_today"} & set(before.dims):
        assert before.drop_sel({solver: "auto"}).equals(after.drop_sel({solver: "auto"}))
        before, after = before.sel({solver: "auto"}), after.sel({solver: "auto"})
    assert set(np.unique(after.fillna(MARK))) == {MARK}
    within = {"evaluation"} & set(before.dims)
    assert before.notnull().any(within).equals(after.notnull().any(within))
    assert new.data.created == old.created
    (made,) = [it for it in json.loads(new.data.later) if it["runs"] == "auto"]
    assert made["created"] > old.created
    assert f"Commit {made['commit']}: auto" in new.provenance().data


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"only": "annealing"}, "can be 'auto'"),
        ({"scale": "quick"}, "standard scale"),
        ({"trials": 2}, "its sizes"),
        ({"seed": 1}, "seed 0"),
        ({"stored": True}, "Stored results cannot change"),
    ],
)
def test_only_refuses_runs_that_would_not_fit_the_tracked_ones(changes, message):
    with pytest.raises(ValueError, match=message):
        wb.reproduce("regis2007", **{"scale": "standard", "only": "auto"} | changes)
