"""An executed notebook as a report: formulas typeset, code folded, everything in one file."""

import re
from html import escape
from typing import Any

import ziamath
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbconvert import HTMLExporter
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from workbench.views.html import anchor
from workbench.views.pages.bokeh_page import FOLDER, page

# A page has no cells to run.
_FOR_NOTEBOOKS = re.compile(r" ?[A-Z][^.\n]* run the cells? again\.")
# No plot here uses WebGL, whose scripts every notebook is sent.
_WEBGL = re.compile(r"/\* BEGIN bokeh-gl\.min\.js \*/.*?/\* END bokeh-gl\.min\.js \*/", re.DOTALL)


def render_report(notebook: NotebookNode, title: str) -> str:
    exporter = HTMLExporter(
        template_name="basic",
        raw_template=(FOLDER / "cells.html.j2").read_text(encoding="utf-8"),
        filters={"prose": _prose, "figures_drawn": _figures_drawn},
    )
    body, _ = exporter.from_notebook_node(notebook)
    body = _with_contents(_WEBGL.sub("", body))
    return page(title, body, HtmlFormatter(nobackground=True).get_style_defs(".highlight"))


def _prose(text: str) -> str:
    parser = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_typeset)
    return parser.render(_FOR_NOTEBOOKS.sub("", text)).replace("<h2>", '<h2 class="section">')


def _figures_drawn(code: str) -> list[str]:
    """Return the anchors of the figures that a cell draws, to which the claims link."""
    return [anchor(name) for name in re.findall(r'(?:paper|report)\.figure\("([^"]+)"\)', code)]


def _with_contents(body: str) -> str:
    """Put a list of the sections before the first."""
    entries: list[str] = []

    def numbered(heading: re.Match[str]) -> str:
        name = f"section-{len(entries) + 1}"
        entries.append(f'<li><a href="#{name}">{heading[1]}</a></li>')
        return f'<h2 id="{name}">{heading[1]}</h2>'

    body = re.sub(r'<h2 class="section">(.*?)</h2>', numbered, body)
    contents = f'<nav class="contents"><b>Contents</b><ol>{"".join(entries)}</ol></nav>'
    return body.replace('<h2 id="section-1">', f'{contents}<h2 id="section-1">', 1)


def _typeset(formula: str, options: dict[str, Any]) -> str:
    ziamath.config.svg2 = False  # SVG 2 shares glyphs by id, and ids would clash in one page
    drawing = ziamath.Latex(formula, size=17, inline=not options["display_mode"])
    attributes = (
        f'role="img" aria-label="{escape(formula)}" '
        f'style="vertical-align:{drawing.getyofst() - 1:.1f}px"'
    )
    return drawing.svg().replace("<svg ", f"<svg {attributes} ", 1)
