import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

import workbench as wb

OWN = {
    "gaussian": (lambda r: np.exp(-(r**2)), -1),
    "cubic": (lambda r: r**3, 1),
    "multiquadric": (lambda r: -np.sqrt(1 + r**2), 0),
}


@pytest.fixture
def sample(rng):
    X = rng.random((25, 2))
    return X, np.sin(4 * X).sum(axis=1), rng.random((9, 2))


@pytest.mark.parametrize("name", OWN)
def test_a_function_does_all_that_the_kernel_of_its_name_does(name, sample):
    (function, degree), (X, y, Q) = OWN[name], sample
    ours, named = (
        wb.RBF(kernel, epsilon=[4, 3], degree=degree).fit(X[:20], y[:20]).add(X[20:], y[20:])
        for kernel in (function, name)
    )
    for member in ("predict", "gradient", "power_function", "error_bound"):
        assert_allclose(getattr(ours, member)(Q), getattr(named, member)(Q), rtol=1e-5, atol=1e-7)
    assert_allclose(ours.loo_residuals(), named.loo_residuals(), atol=1e-8)


def test_a_kernel_that_is_not_definite_still_interpolates(sample):
    X, y, Q = sample
    reference = RBFInterpolator(X, y, kernel="linear")
    assert_allclose(wb.RBF(lambda r: r).fit(X, y).predict(Q), reference(Q), atol=1e-9)


def test_a_function_is_not_saved_and_a_broken_one_is_named(sample, tmp_path):
    def decay(r):
        return np.exp(-r)

    with pytest.raises(ValueError, match="kernel decay cannot be saved"):
        wb.RBF(decay).fit(*sample[:2]).save(tmp_path / "a.nc")
    assert not any(tmp_path.iterdir())
    for broken in (lambda r: 1.0, lambda r: np.where(r > 0, r, np.nan)):
        with pytest.raises(ValueError, match="kernel must return a finite number"):
            wb.RBF(broken).fit(*sample[:2])


def test_auto_has_the_least_leave_one_out_error_in_any_units(sample, tmp_path):
    X, y, Q = sample
    model = wb.RBF("auto").fit(X, y)
    sides = np.ptp(X, axis=0)
    for name in ("cubic", "thin_plate_spline"):
        rival = wb.RBF(name).fit(X / sides, y)
        assert np.abs(model.loo_residuals()).mean() < np.abs(rival.loo_residuals()).mean()
    stretched = wb.RBF("auto").fit(X * [1, 1024], y)
    assert_allclose(stretched.predict(Q * [1, 1024]), model.predict(Q), atol=1e-6)
    model.save(tmp_path / "a.nc")
    loaded = wb.load(tmp_path / "a.nc")
    assert (loaded.kernel, loaded.kernel_) == ("auto", model.kernel_)
    assert_allclose(loaded.predict(Q), model.predict(Q))
    with pytest.raises(ValueError, match="sets epsilon"):
        wb.RBF("auto", epsilon=2).fit(X, y)
