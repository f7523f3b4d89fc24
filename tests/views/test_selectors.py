"""A selector in an exported page shows each entry as it is, whichever was shown before."""

import nbformat

from workbench.cli.notebooks import run_notebook
from workbench.views.pages.report import render_report

CODE = """from workbench.views.elements import chart, line, selector
from workbench.views.theme import Look, use_theme

def plot(label, *heights):
    looks = Look("one", "red"), Look("two", "blue")
    return chart([line([0, 1], [0, h], ("x", label), it) for h, it in zip(heights, looks)], 300)

use_theme()
selector("Case", {"a": plot("p", 1), "b": plot("p", 2), "c": plot("q", 2, 3), "d": plot("q", 4, 3)})"""
SHOWN = """() => {
    const plot = plotViews()[0].model, tools = plot.toolbar.tools.filter(tool => tool.tooltips)
    return plot.renderers.filter(line => line.visible).map(line => [
        line.data_source.data.y[1],
        tools.find(tool => tool.renderers.includes(line)).tooltips[2][0],
        plot.right[0].items.some(item => item.renderers.includes(line)),
    ])
}"""


def test_every_jump_shows_the_entrys_own_lines_tooltips_and_legend(open_page, tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CODE)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, tmp_path / "in.ipynb")
    html = render_report(run_notebook(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {}), "Cases")
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    page = open_page(tmp_path / "page.html")
    page.wait_for_function("window.Bokeh?.index && plotViews()[0]?.has_finished()")
    lines = {"a": ("p", 1), "b": ("p", 2), "c": ("q", 2, 3), "d": ("q", 4, 3)}
    for entry in "cadbcbda":
        page.locator("select").select_option(entry)
        label, *heights = lines[entry]
        assert page.evaluate(SHOWN) == [[height, label, True] for height in heights], entry
