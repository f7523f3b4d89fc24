import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import workbench as wb
from workbench.surrogates.catalogue import MODELS
from workbench.surrogates.tuned import large


def response(X):
    return np.column_stack([np.sin(3 * X[:, 0]) + X[:, 1], np.exp(3 * X[:, 0] * X[:, 1])])


def reloaded(model, folder):
    model.save(folder / "model.nc")
    return wb.load(folder / "model.nc")


@pytest.mark.parametrize("name", MODELS)
def test_a_model_predicts_the_same_after_loading(name, rng, tmp_path):
    X, Q = pd.DataFrame(rng.random((60, 2)), columns=["a", "b/é"]), rng.random((50, 2))
    model = MODELS[name]().fit(X, response(X.values))
    loaded = reloaded(model, tmp_path)
    assert (type(loaded), repr(loaded)) == (type(model), repr(model))
    assert loaded.feature_names_in_.tolist() == ["a", "b/é"]
    assert_allclose(loaded.predict(Q), model.predict(Q), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_format_1_opens(name, project):
    model = wb.load(project / f"tests/samples/model-1-{name}.nc")
    expected = pd.read_csv(project / "tests/samples/model-1-predictions.csv")
    assert_allclose(model.predict(expected), expected[name], rtol=1e-6)


def test_format_2_opens(project):
    model = wb.load(project / "tests/samples/model-2-AutoRBF.nc")
    expected = pd.read_csv(project / "tests/samples/model-2-predictions.csv")
    assert_allclose(model.predict(expected, True), expected[["value", "std"]].T, rtol=1e-6)


def test_format_3_opens(project):
    model = wb.load(project / "tests/samples/model-3-AutoRBF.nc")
    expected = pd.read_csv(project / "tests/samples/model-3-predictions.csv")
    values, deviations = model.predict(expected, True)
    assert_allclose(values[:, -1], expected["last"], rtol=1e-6)
    assert_allclose(deviations[:, -1], expected["std"], rtol=1e-3)


def test_only_a_model_that_needs_format_3_is_saved_in_it(rng, tmp_path):
    X = rng.random((12, 2))
    y, source = response(X)[:, 0], wb.Source((X / 2, response(X / 2)[:, 0]))
    for more, version in [({}, 2), ({"sources": []}, 2), ({"sources": [source]}, 3)]:
        wb.fit(X, y, **more).save(tmp_path / "model.nc")
        assert xr.load_dataset(tmp_path / "model.nc").format_version == version


def test_a_grown_model_keeps_its_errors_and_grows_on(rng, tmp_path):
    X, Q = rng.random((30, 2)), rng.random((9, 2))
    model = wb.RBF("gaussian", smoothing=np.full(20, 1e-6)).fit(X[:20], response(X[:20]))
    model.add(X[20:29], response(X[20:29]), smoothing=1e-3)
    both = [m.add(X[29], response(X)[29], smoothing=0) for m in (reloaded(model, tmp_path), model)]
    assert_allclose(*(m.predict(Q, return_std=True) for m in both), rtol=1e-6)


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_a_model_of_a_large_table(noise, rng, tmp_path, monkeypatch):
    monkeypatch.setattr(large, "MOST_DENSE_ROWS", 40)
    X = rng.random((1500, 2))
    model = wb.fit(X, np.sin(9 * X).prod(axis=1) * (not noise) + rng.normal(0, noise, 1500))
    assert ("sparse" in model.rows_) == (not noise)
    assert_allclose(reloaded(model, tmp_path).predict(X, True), model.predict(X, True), atol=1e-9)


def test_foreign_cut_damaged_and_newer_files_are_refused(project, tmp_path):
    sample, path = project / "tests/samples/model-1-RBF.nc", tmp_path / "model.nc"
    content, stored = sample.read_bytes(), xr.load_dataset(sample)
    wb.load(sample).save(path)
    weight = stored.learned_expansion_weights.values[3].tobytes()
    for write, message in [
        (lambda: path.write_bytes(content[: len(content) // 2]), "cut short"),
        (lambda: path.write_bytes(content.replace(weight, bytes(8))), "damaged"),
        (lambda: path.write_bytes(b"\x80\x04a pickle"), "not a netCDF-4 file"),
        (lambda: xr.Dataset({"a": 1}).to_netcdf(path), "not an rbf-workbench file"),
        (lambda: stored.assign_attrs(format_version=4).to_netcdf(path), "Upgrade"),
        (lambda: stored.drop_vars("y").to_netcdf(path), "incomplete"),
    ]:
        path.unlink()
        write()
        with pytest.raises(ValueError, match=message):
            wb.load(path)
