import holoviews as hv
import pytest

from workbench.views.pages.bokeh_page import figure_page
from workbench.views.theme import ensure_theme


@pytest.fixture
def show(open_page, tmp_path):
    """Opens plots, or the text of a page, in the browser. `plotViews()` there has their views."""
    ensure_theme()

    def visit(*parts, width=1280):
        if not isinstance(parts[0], str):
            plots = [hv.render(p) if isinstance(p, hv.core.Dimensioned) else p for p in parts]
            parts = [figure_page("Plots", plots)]
        (path := tmp_path / "page.html").write_text(parts[0], encoding="utf-8")
        page = open_page(path, width)
        page.wait_for_function("window.Bokeh?.documents.length && Bokeh.documents[0].is_idle")
        return page

    return visit
