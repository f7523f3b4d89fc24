import holoviews as hv
import numpy as np
import panel as pn
import pytest
from playwright.sync_api import expect

import workbench as wb
from workbench.views.front.designs import Designs
from workbench.views.pages.bokeh_page import figure_page
from workbench.views.pages.study_page import front_sections
from workbench.views.theme import ensure_theme

MARKUP = "<img src=x onerror=alert(1)></script> $$a$$ @x {"
VARIABLES = {"size": wb.Real(1, 9, log=True), MARKUP: wb.Choice(["plain", MARKUP])}
SIZES = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
# Where a point of the first plot of the front is on the screen.
PLACE = """([x, y]) => {
  const view = [...Bokeh.index.all_views()].find((each) => each.model.name === "front")
  const box = view.canvas_view.el.getBoundingClientRect()
  return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""
SOURCES = """[...Bokeh.index.all_views()].filter((v) => ["front", "parallel"].includes(v.model.name))
  .map((v) => v.model.renderers.find((r) => r.data_source.data.title).data_source)
  .map((source) => [...source.selected.indices])"""


def told(objectives, sizes=SIZES, **options):
    """Plain designs are on the front, but for the largest, which is beyond a limit."""
    options = {"limits": {"heat": (None, 5.5)}} | options
    optimizer = wb.Optimizer(VARIABLES, objectives=objectives, seed=0, **options)
    for size in sizes:
        for kind, loss in (("plain", 0), (MARKUP, 1.5)):
            outputs = {"mass": size, MARKUP + "!": size**1.2 - loss, "heat": size}
            optimizer.add({"size": size, MARKUP: kind}, outputs)
    optimizer.add({"size": 9.0, MARKUP: "plain"}, np.nan)
    return optimizer.result()


TWO = {"mass": "min", MARKUP + "!": "max"}
THREE = TWO | {"heat": "min"}


def test_the_plot_has_the_front_in_the_users_signs_and_the_hypervolume():
    result = told(TWO)
    front, progress = result.plot()
    points = {layer.label: layer.array([0, 1]) for layer in front if isinstance(layer, hv.Points)}
    np.testing.assert_allclose(points["front"], [(s, s**1.2) for s in SIZES[:5]])
    assert (len(points["dominated"]), len(points["beyond a limit"])) == (5, 2)
    assert progress.dimension_values(1)[-1] == result.hypervolume
    assert len(told(THREE).plot()) == 3 + 1


@pytest.mark.parametrize("objectives", [TWO, THREE], ids=["page", "dashboard"])
def test_a_click_shows_the_design_offline_and_marks_it_everywhere(objectives, open_page, tmp_path):
    ensure_theme()
    result, path = told(objectives), tmp_path / "front.html"
    parts = front_sections(result) if objectives is TWO else [wb.explore(result, "heat")[0].object]
    path.write_text(figure_page("front", parts), encoding="utf-8")
    page = open_page(path)
    details = page.locator("pre").first
    expect(details).to_contain_text("front", timeout=60_000)
    page.mouse.click(*page.evaluate(PLACE, [2, 2**1.2 - 1.5]))
    expect(details).to_contain_text("evaluation 4 dominated size 2 " + f"{MARKUP} {MARKUP} mass 2")
    page.wait_for_timeout(400)  # or the two would be a double click
    page.mouse.click(*page.evaluate(PLACE, [5, 5**1.2]))
    expect(details).to_contain_text(f"evaluation 9 front size 5 {MARKUP} plain")
    assert page.evaluate(SOURCES) == [[4]] * (2 if objectives is TWO else 4)
    page.locator(".noUi-handle").first.press("ArrowLeft")
    expect(details).to_contain_text("evaluation 7 front size 4")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    "options",
    [{"sizes": []}, {"sizes": [2.0]}, {"limits": {"heat": (None, 0)}}, {"noisy": True}],
    ids=["only a failure", "one point", "nothing feasible", "noisy"],
)
def test_every_kind_of_result_is_drawn(options):
    result = told(TWO, **options)
    hv.render(result.plot())
    wb.explore(result).get_root()
    designs = Designs(result)
    np.testing.assert_array_equal(designs.values[: designs.front_size], result.fun)


def test_known_results_are_named_so():
    result = wb.Optimizer(VARIABLES, objectives=TWO, known=told(TWO)).result()
    assert Designs(result).titles[:2] == ["known 1", "known 3"]
    hv.render(result.plot())


def test_an_unknown_objective_is_named():
    with pytest.raises(ValueError, match="mass"):
        wb.explore(told(TWO), "mas")


def test_the_slices_follow_the_design_that_is_picked():
    dashboard = wb.explore(told(TWO))
    size = next(it for it in dashboard.select(pn.widgets.FloatSlider) if "size" in it.label)
    for row in (0, 4):
        dashboard[0].object.select_one({"name": "designs"}).selected.indices = [row]
        assert size.value == pytest.approx(np.log10(SIZES[row]))
