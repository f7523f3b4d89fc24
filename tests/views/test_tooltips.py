"""What a browser shows under the pointer, against the data."""

import re

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import workbench as wb
from workbench.views import history_plots
from workbench.views.elements import chart, line
from workbench.views.explorer import samples
from workbench.views.explorer.offline import tabulated_slices
from workbench.views.model_output import ModelOutput
from workbench.views.theme import Look

PLACE = """([index, x, y]) => {
    const view = plotViews()[index]
    view.el.scrollIntoView({block: "center"})
    const box = view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""


def assert_shown(page, plot, x, y, *rows):
    """Point at (x, y) in the page's so-manieth plot, and find each of the rows in one tooltip."""
    page.mouse.move(0, 0)
    page.mouse.move(*page.evaluate(PLACE, [plot, float(x), float(y)]), steps=2)
    tips = page.locator(".bk-tooltip-content:visible")
    for label, value in rows:
        pattern = rf"{re.escape(label)}:?\s*{re.escape(value)}(?![\d.]|e[-+])"
        tips = tips.filter(has_text=re.compile(pattern))
        expect(tips.first).to_be_visible()


def told(variables, rows, **options):
    optimizer = wb.Optimizer(variables, **options)
    for point, outputs in rows:
        optimizer.add(point, outputs)
    return optimizer.result()


@pytest.mark.parametrize("labels", [("y", "x"), ("margin", "margin"), ("{x", "$label")])
def test_a_line_shows_its_values_and_margin_whatever_its_axes_are_called(labels, show):
    curve = line([1, 12345, 30000], [3, 1549.1, 4], labels, Look("one", "red"), [1, 29.2, 1])
    page = show(chart([curve], 300, padding=0.2))
    assert_shown(page, 0, 12345, 1549.1, (labels[0], "12345"), (labels[1], "1549.1 ± 29.2"))


def test_a_runs_plots_show_values_categories_and_the_best_so_far(show):
    variables = {"x": (1549, 1551), "evaluation": wb.Choice(["oak", "ash"])}
    rows = [
        ({"x": 1549.25, "evaluation": "oak"}, {"y": 7.5}),
        ({"x": 1550.5, "evaluation": "ash"}, {"y": 9.5}),
        ({"x": 1550.75, "evaluation": "oak"}, {"y": 2.5}),
    ]
    result = told(variables, rows, objectives={"y": "min"})
    page = show(result.plot(), *history_plots.variable_traces(result.history))
    assert_shown(page, 0, 2, 9.5, ("evaluation", "2"), ("y", "9.5"))
    assert_shown(page, 0, 2.9, 7.5, ("evaluation", "2"), ("y", "7.5"))  # beside a step's corner
    assert_shown(page, 1, 3, 1550.75, ("evaluation", "3"), ("x", "1550.8"))
    assert_shown(page, 2, 2, 1, ("evaluation", "2"), ("evaluation", "ash"))


def test_a_front_shows_each_of_many_variables(show):
    variables = {f"v{i}": (0, 99) for i in range(12)}
    rows = [
        ({name: 10 * k + i + 0.5 for i, name in enumerate(variables)}, (k, 3 - k)) for k in (1, 2)
    ]
    page = show(told(variables, rows, n_objectives=2).plot()[0])
    assert_shown(page, 0, 2, 1, *((name, str(value)) for name, value in rows[1][0].items()))


def test_a_calibration_shows_dates_and_parameters(show):
    days = pd.date_range("2024-03-01", periods=6)
    measured = pd.Series([1.0, 3.5, 5.0, 7.25, 9.0, 11.0], days, name="level")
    bounds = {"slope": (0, 4), "x": (-2, 2)}
    result = wb.least_squares(
        lambda p: p["slope"] * np.arange(6) + p["x"], bounds, measured=measured, max_evals=8, seed=0
    )
    page = show(*result.plot())
    assert_shown(
        page, 0, days[3].timestamp() * 1e3, 7.25, ("date", "2024-03-04"), ("level", "7.25")
    )
    share = result.x["slope"] / 4
    assert_shown(
        page,
        2,
        share,
        0,
        ("parameter", f"slope = {result.x['slope']:.3f}"),
        ("bounds", f"{share:.3g}"),
    )


def test_a_models_plots_show_its_rows_and_its_values(show, rng):
    table = pd.DataFrame(rng.uniform([1549, 0], [1550, 1], (12, 2)), columns=["y", "x"])
    model = wb.RBF().fit(table, (table.y + table.x).rename("z"))
    subject, (y, x) = ModelOutput(model), table.iloc[0]
    source = samples.sample_source(subject)
    page = show(
        model.plot(), samples.accuracy_row(subject, source), tabulated_slices(subject, source)[0]
    )
    row = ("y", f"{y:.6g}"), ("x", f"{x:.6g}")
    assert_shown(page, 0, y, x, *row, ("z", f"{x + y:.6g}"))
    assert_shown(page, 1, x + y, x + y, *row, ("observed", f"{x + y:.6g}"))
    column = subject.ranked[0]
    level = subject.levels(column, 61)[30]
    value = level + subject.best[1 - column]
    assert_shown(page, 3, level, value, ("model", f"{value:.6g}"))


def test_a_map_shows_the_value_under_the_pointer(show):
    problem = wb.problems.get("branin")
    page = show(problem.plot())
    image = problem.plot().Image.I
    x, y = (image.dimension_values(axis, expanded=False)[at] for axis, at in ((0, 20), (1, 65)))
    assert_shown(page, 0, x, y, ("value", f"{problem.fun(np.array([x, y])):.6g}"))


def test_a_users_own_options_leave_the_tooltips(show):
    curve = line([1, 2, 3], [4, 5, 6], ("a", "b"), Look("one", "red"))
    page = show((chart([curve], 300) * hv.HLine(5.5)).opts(width=500))
    assert_shown(page, 0, 2, 5, ("a", "2"), ("b", "5"))
