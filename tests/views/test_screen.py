"""Pages on a phone, and with long names."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import workbench as wb
from workbench.views.bokeh_parts import in_rows, new_figure
from workbench.views.pages.model_page import render_model
from workbench.views.pages.study_page import render_study

LONG = "the wavelength at which the cavity's second mode is pumped in the evening [nm]"
KINDS = [f"a rather long name of solvent number {i}" for i in range(8)]
FITS = """plotViews().every(view => view.frame.bbox.width > 170 && view.frame.bbox.height > 60)
    && document.documentElement.scrollWidth <= innerWidth"""
NAMES_BELOW = "index => [...plotViews().at(index).model.below[0].major_label_overrides.values()]"


@pytest.fixture(scope="module")
def run():
    def fun(x):
        return (x[LONG] - 1550) ** 2 + KINDS.index(x["kind"]) + x["n"] / 9

    variables = {LONG: (1549.1, 1550.9), "kind": wb.Choice(KINDS), "n": wb.Integer(1, 200)}
    optimizer = wb.Optimizer(variables)
    for point in (
        {LONG: 1549.1 + i / 13, "kind": KINDS[i % 8], "n": 1 + i * 37 % 200} for i in range(24)
    ):
        optimizer.add(point, fun(point))
    return optimizer.result()


def test_a_studys_page_fits_a_phone_and_then_a_desk(run, show):
    page = show(render_study(run, "study"), width=390)
    page.wait_for_function(FITS)
    assert page.evaluate("plotViews().every(view => !view.model.right.length)")
    page.set_viewport_size({"width": 1280, "height": 900})
    page.wait_for_function(f"{FITS} && plotViews().some(view => view.model.right.length)")
    assert page.locator(".bk-Slider").bounding_box()["width"] > 300

    page.get_by_label("across").select_option(label="kind")
    page.wait_for_function(f"({NAMES_BELOW})(-2).at(-1)?.endsWith('7')")
    page.get_by_label("across").select_option(label="n")
    page.wait_for_function(f"({NAMES_BELOW})(-2).length == 0")


def test_a_models_page_fits_a_phone_and_its_sliders_read_true(run, show):
    table = pd.DataFrame(run.table().iloc[:, :4])
    page = show(render_model(wb.fit(table, table.columns[3]), "model", []), width=390)
    page.wait_for_function(FITS)
    wavelength, count = (page.locator(".bk-Slider", has_text=text) for text in ("cavity", "n: "))
    for slider in (wavelength, count):
        slider.locator(".noUi-handle").press("Home")
        slider.locator(".noUi-handle").press("ArrowRight")
    expect(wavelength).to_contain_text(": 1549.1")
    assert count.locator(".bk-slider-value").inner_text().isdigit()
    page.get_by_label("Map across").select_option(label="kind")
    page.get_by_label("Map up").select_option(label="n")
    page.wait_for_function(f"new Set(({NAMES_BELOW})(-2)).size == 8")


def test_a_title_that_is_wrapped_gets_room_for_all_its_lines(show):
    plots = [new_figure(300, title=title) for title in ("short", LONG)]
    for plot in plots:
        plot.line([0, 1], [0, 1])
    page = show(*in_rows(plots, 2), width=800)
    page.wait_for_function("plotViews()[1].model.title.text.includes('\\n')")
    room = "Bokeh.index.find_one(plotViews()[1].model.title).get_size().height"
    page.wait_for_function(
        f"{room} > 30 && plotViews()[1].frame.bbox.top >= {room}", timeout=10_000
    )
