"""Exported models, run without this package: by Python, and by a C compiler."""

import ctypes
import os
import re
import runpy
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import central_differences, wavy

import workbench as wb
from workbench.core.kernels import KERNELS
from workbench.surrogates.surface.solvers import KERNELS as SURFACE_KERNELS
from workbench.surrogates.tuned import large


def in_python(model, folder):
    model.export(folder / "model.py")
    text = (folder / "model.py").read_text(encoding="utf-8")
    assert set(re.findall(r"^\s*(?:import|from) (\w+)", text, re.MULTILINE)) == {"numpy"}
    return runpy.run_path(str(folder / "model.py"))["predict"]


def in_c(model, folder):
    if not shutil.which("cc") and not os.environ.get("CI"):
        pytest.skip("needs a C compiler")
    model.export(folder / "model.c")
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    build = ["cc", *strict, "-shared", "-fPIC", "model.c", "-o", "model.so", "-lm"]
    subprocess.run(build, cwd=folder, check=True)
    library, sample = ctypes.CDLL(str(folder / "model.so")), model._sample

    def predict(X):
        points = np.ascontiguousarray(sample.columns.encode(X), float)
        values = np.empty((len(X), sample.values.shape[1]))
        for x, y in zip(points, values, strict=True):
            library.predict(np.ctypeslib.as_ctypes(x), np.ctypeslib.as_ctypes(y))
        return values.reshape(len(X), *sample.shape)

    return predict


@pytest.fixture
def agrees(tmp_path):
    def check(model, Q, tolerance):
        expected = model.predict(Q)
        for run in (in_python, in_c):
            found = run(model, tmp_path)(Q)
            assert found.shape == expected.shape
            assert_allclose(found, expected, rtol=0, atol=tolerance * np.ptp(expected))

    return check


@pytest.mark.parametrize(
    "model",
    [wb.RBF(kernel, epsilon=[3, 5]) for kernel in KERNELS]
    + [wb.RBF("matern52", epsilon=4, degree=-1), wb.RBF("cubic", degree=3, smoothing=0.1)]
    + [wb.ResponseSurface(kernel, order=4) for kernel in SURFACE_KERNELS],
    ids=repr,
)
def test_each_kernel_and_tail(model, agrees, rng):
    X = rng.random((25, 2)) + np.array([5, -1])
    model.fit(X, np.c_[wavy(X), X[:, 0]])
    # A nearly flat kernel has huge weights, which cancel in any order of summing.
    weights = model._learned()["expansion"]["weights"]
    agrees(model, np.r_[X, X + 0.1], 1e-12 + 1e-14 * np.abs(weights).sum())


def gathered(X):
    return np.outer(X[:, 0], np.linspace(0, 1, 30)) + np.sin(X[:, 1:2] + np.linspace(0, 3, 30))


@pytest.mark.parametrize(
    ("function", "noise", "said"),
    [
        (wavy, 0, "tail"),
        (lambda X: np.exp(3 * wavy(X)), 0.1, "log(y"),
        (lambda X: -np.exp(3 * wavy(X)), 0.1, "- y)"),
        (lambda X: (2 + wavy(X)) ** 2, 0.6, "two simpler models"),
        (lambda X: X[:, 0] + 1 / (0.1 + X[:, 1]) - 1 / (1.2 - X[:, 2]), 0, "logarithmic scales"),
        (lambda X: np.c_[wavy(X), 0 * wavy(X) + 3], 0, "none, with"),
        (gathered, 0.01, "curve"),
    ],
)
def test_the_models_of_fit(function, noise, said, agrees, rng):
    X = rng.random((40, 3))
    model = wb.fit(X, function(X) * (1 + noise * rng.normal(size=function(X).shape)))
    assert said in repr(model)
    agrees(model, rng.uniform(-0.3, 1.3, (300, 3)), 1e-7)


def test_gradients_and_sources(agrees, rng):
    X, many = rng.random((10, 2)), rng.random((30, 2))
    source = wb.Source((many, wavy(many) + many[:, 0] ** 2))
    agrees(wb.fit(X, wavy(X), gradients=central_differences(wavy, X), sources=source), many, 1e-7)


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_a_model_of_a_large_table(noise, agrees, rng, monkeypatch):
    monkeypatch.setattr(large, "MOST_DENSE_ROWS", 40)
    X = rng.random((900, 2))
    model = wb.fit(X, np.sin(9 * X).prod(axis=1) * (not noise) + rng.normal(0, noise, 900))
    assert ("sparse" in model.rows_) == (not noise)
    agrees(model, rng.random((50, 2)), 1e-9)


def test_names_and_options_stay_text(agrees, rng, tmp_path):
    names = ['"""\nraise SystemExit #', "*/ x[0] {{ 1 }} ??/", "µ\\"]
    options = ["a'); \\", "*/\nb", "é{}"]
    table = pd.DataFrame(rng.random((30, 3)), columns=names)
    table[names[1]], table["even"] = options * 10, ["yes", "no"] * 15
    y = pd.Series(table[names[0]] + np.arange(30) % 3 + np.arange(30) % 2, name="\n#error\\")
    model = wb.AutoRBF().fit(table, y)
    table[names[1]] = model._sample.columns.categories[1] * 10
    agrees(model, table[table.columns[::-1]], 1e-7)
    assert [name for name, *_ in runpy.run_path(str(tmp_path / "model.py"))["INPUTS"]][:3] == names
    with pytest.raises(ValueError, match="no option 'maybe'"):
        in_python(model, tmp_path)(table.assign(even="maybe"))


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        (wb.RBF(), "model.f90", r"end in \.py or \.c"),
        (wb.RBF(lambda r: np.exp(-r)), "model.py", "Python function"),
        (wb.RBFNetwork(), "model.c", "RBFNetwork cannot be exported"),
    ],
)
def test_what_cannot_be_exported(model, name, message, rng, tmp_path):
    X = rng.random((30, 2))
    with pytest.raises(ValueError, match=message):
        model.fit(X, wavy(X)).export(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_options_that_are_numbers_are_never_taken_for_positions(rng, tmp_path):
    X = np.c_[rng.random(30), [1, 2, 3] * 10]
    table = pd.DataFrame({"x": X[:, 0], "plies": pd.Categorical([1, 2, 3] * 10)})
    model = wb.fit(table, X[:, 0] + X[:, 1] ** 2)
    np.testing.assert_allclose(in_python(model, tmp_path)(X), model.predict(X), atol=1e-6)
    with pytest.raises(ValueError, match="no option 0"):
        in_python(model, tmp_path)([[0.5, 0]])
