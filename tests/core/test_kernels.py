import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import PHI, wavy
from scipy.spatial.distance import cdist

import workbench as wb
from workbench.core import kernels, pairs
from workbench.core.threads import thread_limit


def applied(name, r2):
    values = np.array(r2, float)
    kernels.apply_kernel(kernels.KERNELS[name].code, values)
    return values


def test_exp_and_log_are_accurate_to_rounding(rng):
    t = np.r_[0, rng.uniform(0, 300, 100_000), 10 ** rng.uniform(-20, 0, 10_000)]
    assert_allclose(applied("gaussian", t), np.exp(-t), rtol=5e-16)
    x = np.r_[1, 10 ** rng.uniform(-300, 300, 100_000), 1 + rng.normal(size=10_000) * 1e-6]
    assert_allclose(applied("thin_plate_spline", x), x * np.log(x) / 2, rtol=7e-16)


def test_kernels_at_the_ends_of_their_range():
    assert_array_equal(applied("thin_plate_spline", [0.0]), 0)
    assert_array_equal(applied("gaussian", [1e3, 1e300, np.inf]), 0)


@pytest.mark.parametrize("name", PHI)
@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 5, 11])
def test_kernel_matrix_matches_the_formulas(name, dimension, rng):
    a, b = rng.random((7, dimension)), rng.random((45, dimension))
    matrix = pairs.kernel_matrix(kernels.KERNELS[name].code, a, b)
    assert_allclose(matrix, PHI[name](cdist(a, b)), rtol=1e-13, atol=1e-15)


def test_close_points_keep_their_distance():
    far = np.full((1, 3), 1e6)
    assert pairs.nearest_distances(far + np.array([2.0**-30, 0, 0]), far) == 2.0**-30


@pytest.fixture
def threaded(rng):
    X, Q = rng.random((300, 3)), rng.random((20_001, 3))
    model = wb.RBF("cubic").fit(X, wavy(X))
    return model, Q, model.predict(Q)


def test_threads_do_not_change_a_prediction(threaded):
    model, Q, expected = threaded
    with thread_limit(1):
        assert_array_equal(model.predict(Q), expected)
    with ThreadPoolExecutor(4) as pool:
        for values in pool.map(model.predict, [Q] * 8):
            assert_array_equal(values, expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_predict(threaded):
    model, Q, expected = threaded
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(model.predict, (Q,)).get(60), expected)


def test_an_edit_to_a_callee_in_another_file_is_not_served_from_the_cache(tmp_path):
    package = tmp_path / "workbench"
    shutil.copytree(Path(wb.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    caller = "from workbench.core.jit import jit\nfrom workbench.core.callee import g\n"
    (package / "core/caller.py").write_text(caller + "@jit\ndef f(): return g()\n")
    for answer in ("1", "22"):
        callee = f"from workbench.core.jit import jit\n@jit\ndef g(): return {answer}\n"
        (package / "core/callee.py").write_text(callee)
        command = [sys.executable, "-c", "from workbench.core.caller import f; print(f())"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == answer
