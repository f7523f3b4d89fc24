"""`fit` on what a laboratory has: replicates, noise, skewed inputs, units and run counters."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import central_differences

import workbench as wb
from workbench.surrogates.tuned.replicates import stand_ins


def test_every_replicate_counts():
    dose = np.repeat([0.0, 1, 2, 3, 4], 20)
    shares = [0.1, 0.2, 0.5, 0.8, 0.9]
    passed = np.concatenate([np.arange(20) < 20 * share for share in shares])
    model = wb.fit(dose[:, None], passed * 1.0)
    assert_allclose(model.predict(np.arange(5.0)[:, None]), shares, atol=0.08)
    assert model.noise_ == pytest.approx(0.4, abs=0.05)


def test_skewed_counts_give_their_mean_and_not_their_median(rng):
    x = np.repeat([0.0, 1, 2], 60)
    counts = rng.geometric(1 / (2 + 3 * x)) - 1
    found = wb.fit(x[:, None], counts).predict([[0], [1], [2]])
    assert_allclose(found, counts.reshape(3, -1).mean(axis=1), atol=counts.std() / 60**0.5)


@pytest.mark.parametrize("pasted", [np.r_[:31, :31], np.r_[:31, :20], np.arange(31).repeat(2)])
def test_pasted_rows_do_not_pass_for_an_absence_of_noise(pasted, rng):
    x = rng.random(30)[[*range(30), 29], None]  # with one true replicate
    y = 3 * x[:, 0] + rng.normal(0, 0.3, 31)
    assert wb.fit(x[pasted], y[pasted]).noise_ == pytest.approx(wb.fit(x, y).noise_)


@pytest.mark.parametrize("levels", [2, 1000])
def test_leaving_out_copies_changes_no_mean(levels, rng):
    for _ in range(50):
        rows = np.c_[rng.integers(12, size=15), rng.integers(levels, size=15)].astype(float)
        rows = np.tile(rows[rng.integers(15, size=20)], (rng.integers(1, 4), 1))
        chosen = stand_ins(rows[:, :1], rows[:, 1:])
        assert (rows[chosen] == rows).all()
        kept, whole = (
            pd.DataFrame(part).groupby(0).mean() for part in (rows[np.unique(chosen)], rows)
        )
        assert_allclose(kept, whole)


@pytest.fixture
def skewed(rng):
    X = np.c_[rng.lognormal(0, 1.5, 60), -rng.lognormal(0, 1, 60), rng.random(60)]
    return X, np.exp(np.log(X[:, 0]) / 3 + X[:, 2] + rng.normal(0, 0.3, 60))


def test_an_averaged_model_on_logarithmic_scales_has_its_gradient_and_is_saved(skewed, tmp_path):
    model = wb.fit(*skewed)
    assert "logarithmic scales of x0, x1" in repr(model)
    assert "two simpler models" in repr(model)
    Q = np.r_[skewed[0][:9] * 1.01, [[-0.001, 0.1, 2]]]
    assert_allclose(
        model.gradient(Q), central_differences(model.predict, Q, 1e-6), rtol=1e-4, atol=1e-6
    )
    model.save(tmp_path / "model.nc")
    assert_allclose(wb.load(tmp_path / "model.nc").predict(Q, True), model.predict(Q, True))


def test_skewed_inputs_keep_their_scale_where_that_is_simpler(skewed):
    X, _ = skewed
    assert wb.fit(X, X @ [1, 2, 3]).predict([[200, -1, 0.5]]) == pytest.approx(199.5, rel=1e-3)


def test_few_noisy_rows_cost_not_much_more_than_knowing_the_form(rng):
    ours, exact = [], []
    for _ in range(10):
        X, Q = rng.random((25, 5)), rng.random((200, 5))
        y = rng.normal(X.sum(axis=1), 0.5)
        ours.append(wb.fit(X, y).predict(Q) - Q.sum(axis=1))
        slopes = np.linalg.lstsq(np.c_[X, np.ones(25)], y)[0]
        exact.append(np.c_[Q, np.ones(200)] @ slopes - Q.sum(axis=1))
    assert np.linalg.norm(ours) < 1.6 * np.linalg.norm(exact)  # the free process alone has 2


def table_of(name, values, unit=None):
    table = pd.DataFrame({name: values})
    table.attrs["units"] = {name: unit} if unit else {}
    return table


@pytest.mark.parametrize(
    ("fitted", "asked", "message"),
    [
        (("L (mm)", None), ("L [cm]", None), "in mm.*in cm"),
        (("L", "mm"), ("L", "cm"), "in mm.*in cm"),
        (("L(mm)", None), ("L", "cm"), "in mm.*in cm"),
        (("L", "mm"), ("l (in)", None), "in mm.*in in"),
        (("P (mW)", None), ("P (MW)", None), "in mW.*in MW"),
        (("V(in)", None), ("V(out)", None), "Unknown column"),
        (("V(bias)", None), ("V", None), "Unknown column"),
        (("x[0]", None), ("x[1]", None), "Unknown column"),
        (("T (K) @ t=1", None), ("T (K) @ t=2", None), "Unknown column"),
        (("L (mm)", None), ("l [ mm ]", None), None),
        (("L (µm)", None), ("L", "um"), None),
        (("T", "°C"), ("T [deg C]", None), None),
        (("a (m/s²)", None), ("a [m/s^2]", None), None),
        (("n (rpm)", None), ("N (RPM)", None), None),
        (("L (mm)", None), ("L", None), None),
    ],
)
def test_units_agree_or_are_refused_by_name(fitted, asked, message):
    model = wb.RBF().fit(table_of(fitted[0], [1.0, 2, 4], fitted[1]), [2, 4, 8])
    query = table_of(asked[0], [2.0], asked[1])
    if message:
        with pytest.raises(ValueError, match=message):
            model.predict(query)
    else:
        assert model.predict(query) == pytest.approx(4)


def test_units_in_cells_and_names_that_differ_by_case(rng):
    table = pd.DataFrame({"d": [f"{k} mm" for k in rng.permutation(20) + 5], "D": rng.random(20)})
    model = wb.fit(table, table.d.str[:-3].astype(float) + table.D)
    assert model.predict({"d": "9 mm", "D": 0.5}) == pytest.approx(9.5, abs=1e-3)
    with pytest.raises(ValueError, match=r"in mm.*in cm"):
        model.predict({"d": "9 cm", "D": 0.5})
    with pytest.raises(ValueError, match="Unknown column 'D'"):
        model.predict({"d": 9.0})


def test_cobalt_is_not_carbon_monoxide():
    table = pd.DataFrame({"kind": ["Co", "Ni", "Fe"] * 2, "y": [1.0, 2, 3, 1.1, 2.1, 3.1]})
    with pytest.raises(ValueError, match="Unknown value 'CO'"):
        wb.fit(table, "y").predict({"kind": "CO"})


@pytest.mark.parametrize(
    ("name", "values", "slope", "is_input"),
    [
        ("RunOrder", np.arange(16), 0, False),
        ("Std Order", np.tile(np.arange(8), 2), 0, False),
        ("run_no", np.arange(16) * 3, 0, False),
        ("Obs", np.arange(16), 0, False),
        ("Replicate", np.arange(16) % 2, 0, False),
        ("kokeen numero", np.arange(16) + 1, 0, False),
        ("teeth", np.arange(16) + 1, 0.1, True),
        ("order", np.arange(16) % 4, 0.1, True),
        ("run time", np.arange(16) * 10, 0.1, True),
        ("samples", 2 ** np.arange(16), 0, True),
    ],
)
def test_run_counters_are_set_aside(name, values, slope, is_input, rng):
    table = pd.DataFrame({name: values, "T": rng.uniform(20, 80, 16)})
    with warnings.catch_warnings(record=True, action="always") as said:
        model = wb.fit(table, table["T"] ** 0.5 + slope * values)
    assert (name in model.feature_names_in_) == is_input
    assert any(name in str(warning.message) for warning in said) != is_input


def test_rows_that_pile_up_at_the_end_of_a_range_make_no_cliff_there(rng):
    """As when a search has settled on the most catalyst, and has improved the rest meanwhile."""
    dose = np.r_[0.5, 1, 1.5, 2, 2, [3] * 25]
    others = np.r_[rng.random((5, 3)) / 2, 0.5 + rng.random((25, 3)) / 2]
    model = wb.fit(np.c_[dose, others], rng.normal(30 * dose * others.prod(axis=1), 1.5))
    slopes = model.gradient([[each, 0.8, 0.8, 0.8] for each in (2.5, 3)])[:, 0]
    assert abs(slopes[1]) < 2 * abs(slopes[0])
