import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.models import Plot
from numpy.testing import assert_allclose

import workbench as wb
from workbench.surrogates.catalogue import MODELS
from workbench.views.explorer.run_model import model_of_run
from workbench.views.model_output import ModelOutput


def curve(dashboard, name):
    plots = dashboard.select(pn.pane.Bokeh)[0].object.select({"type": Plot})
    return (
        next(p for p in plots if p.xaxis.axis_label == name and p.height < 300)
        .renderers[-1]
        .data_source.data
    )


def test_sobol_indices_of_the_ishigami_function(rng):
    X = rng.uniform(-np.pi, np.pi, (400, 3))
    y = np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2
    shown = ModelOutput(model := wb.fit(X, y)).sensitivity.squeeze("output")
    assert_allclose(shown.first_order, [0.314, 0.442, 0], atol=0.04)
    assert_allclose(shown.total_order, [0.558, 0.442, 0.244], atol=0.04)
    assert shown.identical(wb.sensitivity(model).data)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("dimension", [1, 3])
def test_a_slider_redraws_the_model_at_its_place(name, dimension, rng):
    X = rng.random((40, dimension))
    model = MODELS[name]().fit(X, np.sin(3 * X).sum(axis=1))
    dashboard = wb.explore(model)
    for slider in dashboard.select(pn.widgets.FloatSlider):
        slider.value = 0.4
    shown = curve(dashboard, "x0")
    points = np.column_stack([shown["x"], np.full((len(shown["x"]), dimension - 1), 0.4)])
    assert_allclose(shown["mean"], model.predict(points), atol=1e-6)
    assert hv.render(model.plot()).renderers
    assert name in model._repr_html_()


def test_a_run_with_every_kind_of_variable_and_failures():
    bounds = {
        "<b>rate": wb.Real(1e-3, 1, log=True),
        "n": wb.Integer(1, 5),
        "kind": wb.Choice([None, 2, "c"]),
    }
    result = wb.minimize(
        lambda x: x["<b>rate"] + 1 / (x["n"] - 1) + (x["kind"] == 2), bounds, max_evals=30, seed=0
    )
    dashboard = wb.explore(result)
    assert_allclose(curve(dashboard, "log₁₀ <b>rate")["x"][[0, -1]], [-3, 0], atol=1e-12)
    assert curve(dashboard, "n")["x"].tolist() == [1, 2, 3, 4, 5]
    assert hv.render(result.plot()).renderers
    assert "&lt;b&gt;rate" in result._repr_html_()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_picture_of_points_that_cluster_at_an_optimum_is_honest(sign, rng):
    problem = wb.problems.get("branin")
    result = wb.minimize(problem.fun, problem.bounds, max_evals=60, seed=0)
    goal = '{"maximize": "gain"}' if sign < 0 else "{}"
    subject = model_of_run(result.history.assign_attrs(goal=goal), result.x)
    points = rng.uniform(*problem.bounds.T, (500, 2))
    truth, (mean, low, high) = sign * problem.values(points), subject.interval(points)
    assert np.mean((low <= truth) & (truth <= high)) > 0.85
    assert (sign * mean).min() > problem.minimum - 0.1
    _, low, high = subject.interval(result.x[None])
    assert high - low < 0.1
    assert_allclose(np.c_[subject.low, subject.high], problem.bounds)


@pytest.mark.parametrize("values", [[1.0] * 4, [1.0, 2, 2, 2], [3.0, 1, 2, 1e12]])
def test_a_run_of_very_few_points(values):
    optimizer = wb.Optimizer([(0, 1)] * 3, seed=0)
    for value in values:
        optimizer.tell(optimizer.ask(), value)
    sliders = wb.explore(optimizer.result()).select(pn.widgets.FloatSlider)
    assert [(slider.start, slider.end) for slider in sliders] == [(0, 1)] * 3


def test_a_map_fades_where_there_are_no_rows(rng):
    X = rng.random((150, 2))
    X = X[X.sum(axis=1) < 1]
    opacity = ModelOutput(wb.RBF().fit(X, X.sum(axis=1))).opacity
    assert opacity(X * 0.99).min() == 1
    assert opacity(np.array([[0.9, 0.9]])) < 0.2


@pytest.mark.parametrize("name", ["branin", "hartman6", "team22_3"])
def test_problems_show_themselves(name):
    problem = wb.problems.get(name)
    image = problem.plot().Image.I
    assert image.range("value")[0] >= (problem.minimum or 0) - 1e-6
    assert name in problem._repr_html_()


def sliders_of(dashboard):
    kinds = pn.widgets.FloatSlider, pn.widgets.IntSlider, pn.widgets.DiscreteSlider
    return {it.label: it for kind in kinds for it in dashboard.select(kind) if it.label}


def test_the_sliders_start_at_the_best_row_and_an_integers_takes_no_fractions(rng):
    table = pd.DataFrame({"heat": rng.random(20), "coats": rng.integers(1, 900, 20)})
    model = wb.RBF().fit(table, gain := table.heat + table.coats / 900)
    for maximize, row in ((False, gain.idxmin()), (True, gain.idxmax())):
        sliders = sliders_of(wb.explore(model, maximize=maximize))
        assert {name: it.value for name, it in sliders.items()} == dict(table.loc[row])
    assert isinstance(sliders["coats"], pn.widgets.IntSlider)
    with pytest.raises(ValueError, match="knows which way"):
        wb.explore(wb.minimize(sum, [(0, 1)], max_evals=3), maximize=True)


def test_a_slider_takes_only_the_values_of_its_variable():
    variables = {"n": wb.Integer(1, 64, log=True), "gap": wb.Real(0, 1, step=0.25)}
    result = wb.minimize(lambda x: x["n"] + x["gap"], variables, max_evals=8, seed=0)
    sliders = sliders_of(wb.explore(result))
    assert list(sliders["n"].options) == [str(n) for n in range(1, 65)]
    assert sliders["gap"].values == [0, 0.25, 0.5, 0.75, 1]


def test_slices_mark_where_a_run_fails_and_where_it_breaks_a_limit(rng):
    optimizer = wb.Optimizer({"a": (0, 1), "b": (0, 1)}, n_constraints=1)
    for a, b in rng.random((60, 2)):
        optimizer.add({"a": a, "b": b}, (a + b, [0.4 - b]) if a > 0.3 else np.nan)
    dashboard = wb.explore(optimizer.result())
    sliders_of(dashboard)["a"].value = 0.7
    for name, hazard, edge in (("a", "failed", 0.3), ("b", "beyond a limit", 0.4)):
        shown = curve(dashboard, name)
        is_clear = np.abs(shown["x"] - edge) > 0.1
        assert ((shown[hazard] > 0) == (shown["x"] < edge))[is_clear].all()
