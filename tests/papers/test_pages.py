import re
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from workbench.papers.catalogue import PAPERS
from workbench.papers.claim_tables import claims_table
from workbench.papers.claims import Basis
from workbench.papers.results import shipped_results
from workbench.views.html import anchor

# The view of the plot with such a title, and a point of one of its parts on the screen.
HELPERS = """() => {
    window.titled = start => plotViews().find(view => view.model.title?.text.startsWith(start));
    window.curve = view => view.model.renderers.find(renderer => renderer.glyph.type == "Line");
}"""
FITS_A_PHONE = """document.documentElement.scrollWidth <= 390
    && plotViews().every(view => view.frame.bbox.width > 170 && view.frame.bbox.height > 100)"""


@pytest.mark.parametrize("name", PAPERS)
def test_every_report_opens_offline_with_its_claims_formulas_and_plots(
    name, standard_reports, open_page
):
    path = standard_reports / f"standard/{name}.html"
    assert path.stat().st_size < 6e6
    page = open_page(standard_reports / "index.html")
    page.locator(f"a[href='standard/{name}.html']").click()
    results = shipped_results(name)
    order = [list(Basis).index(basis) for basis in results.claim_basis.values]
    apart = results.claim_verdict.sortby(results.claim_basis.copy(data=order)).values.tolist()
    verdicts = page.locator("details table.claims td:nth-child(4) .verdict")
    expect(verdicts).to_have_text(apart, timeout=30_000)
    expect(verdicts.first).to_be_hidden()
    page.evaluate(HELPERS)
    page.wait_for_function("window.Bokeh?.index && plotViews().length >= 4")
    assert page.evaluate("plotViews().every(view => view.frame.bbox.width > 300)")
    main = page.locator("table.brief tbody tr")
    assert 3 <= main.count() <= 5
    for part in (page.locator(".answer"), page.locator(".bk-Figure").first, main.last):
        box = part.bounding_box()
        assert box["y"] + box["height"] <= 900
    links = (
        "[...document.querySelectorAll('a[href^=\"#\"]')].map(a => a.hash.slice(1).split('=')[0])"
    )
    assert page.evaluate(f"{links}.filter(name => !document.getElementById(name))") == []
    assert page.locator("table.claims a").count() == main.count() + len(apart)
    assert page.locator("nav.contents li").count() == page.locator("h2").count()
    assert page.locator(".math svg").count() >= 2
    assert "$" not in page.inner_text("body")
    assert "cell again" not in page.inner_text("body")
    expect(page.locator("details.code pre").first).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    # Each link to a selector's entry finds it.
    for link in set(
        page.eval_on_selector_all("table.claims a[href*='=']", "all => all.map(a => a.hash)")
    ):
        page.evaluate("link => { location.hash = link }", link)
        figure, entry = map(unquote, link[1:].split("="))
        chosen = page.locator(f".cell:has([id='{figure}']) option:checked")
        expect(chosen).to_have_text(
            re.compile(r"\W+".join(re.findall(r"\w+", entry)), re.IGNORECASE)
        )

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(FITS_A_PHONE)


def test_the_comparison_is_on_the_index_and_names_where_peers_win(standard_reports, open_page):
    page = open_page(standard_reports / "index.html")
    expect(page.locator(".answer")).to_have_count(len(PAPERS) + 1)
    page.evaluate(HELPERS)
    page.wait_for_function(f"window.Bokeh?.index && plotViews().length == {len(PAPERS)}")
    expect(page.locator("table.numbers")).to_contain_text("BOBYQA")
    page.locator("a[href='standard/comparison.html']").click()
    expect(page.locator("th", has_text="Winner")).to_be_visible(timeout=30_000)
    page.evaluate(HELPERS)
    page.wait_for_function("window.Bokeh?.index && plotViews().length == 7")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_selector_hover_and_legend_work(standard_reports, open_page):
    page = open_page(standard_reports / "standard/regis2007.html")
    page.evaluate(HELPERS)
    page.wait_for_function("window.Bokeh?.index && titled('Figure 1: groundwater')")
    page.locator("select", has_text="Figure 9").select_option(label="Figure 9: hartman6 (d = 6)")
    page.wait_for_function("titled('Figure 9')")
    plot = page.evaluate_handle("titled('Figure 9')")
    best = shipped_results("regis2007").best.sel(problem="hartman6", optimizer="local_msrbf")
    shown = plot.evaluate("view => [...curve(view).data_source.data.y]")
    assert (shown[0], shown[-1]) == pytest.approx(best.mean("trial")[[13, -1]].values)
    low, high = plot.evaluate("view => [view.model.y_range.start, view.model.y_range.end]")
    assert -3.5 < low < shown[-1] < shown[0] < high < 0

    plot.evaluate("view => view.el.scrollIntoView({block: 'center'})")
    page.mouse.move(
        *plot.evaluate(
            """view => {
                const box = view.el.getBoundingClientRect(), data = curve(view).data_source.data;
                return [box.x + view.frame.x_scale.compute(data.x[9]),
                        box.y + view.frame.y_scale.compute(data.y[9])];
            }"""
        )
    )
    expect(page.locator(".bk-tooltip-content", has_text="Local MSRBF").first).to_contain_text(
        f"{shown[9]:.5g}"
    )

    legend = plot.evaluate_handle("view => view.el").as_element()
    legend.query_selector(".bk-label:has-text('Local MSRBF')").click()
    page.wait_for_function("curve(titled('Figure 9')).muted")


def test_a_link_from_another_page_sets_the_selector(standard_reports, open_page):
    page = open_page(standard_reports / "index.html", 390)
    page.wait_for_function(f"window.Bokeh?.index && plotViews().length && {FITS_A_PHONE}")
    page.goto(
        f"{(standard_reports / 'standard/regis2007.html').as_uri()}#{anchor('1-10', 'Figure 10')}"
    )
    page.evaluate(HELPERS)
    page.wait_for_function("window.Bokeh?.index && titled('Figure 10')")
    expect(page.locator("select", has_text="Figure 9")).to_be_in_viewport()


def test_text_in_a_dataset_stays_text():
    results = shipped_results("regis2007").isel(claim=[0])
    html = claims_table(results.assign(claim_text=("claim", ["<script>d < 8"]))).data
    assert "&lt;script&gt;d &lt; 8" in html
