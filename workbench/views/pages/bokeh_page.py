"""The frame around every page, and a page of text and Bokeh figures with its scripts inside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bokeh.embed import components
from bokeh.models import Widget
from bokeh.resources import Resources
from jinja2 import Template
from markupsafe import Markup

from workbench.views.html import STYLE, styled
from workbench.views.notebook import SCREEN_SCRIPT

FOLDER = Path(__file__).parent


def page(title: str, body: str, extra_style: str = "") -> str:
    template = Template((FOLDER / "page.html.j2").read_text(encoding="utf-8"))
    style = (FOLDER / "page.css").read_text(encoding="utf-8") + extra_style
    # In a notebook, each output brings its own copy of these.
    body = body.replace(STYLE, "").replace(SCREEN_SCRIPT, "")
    return template.render(title=title, style=style, tables=STYLE, script=SCREEN_SCRIPT, body=body)


def section(heading: str, text: str = "") -> Markup:
    return Markup('<h2>{}</h2><div class="prose"><p>{}</p></div>').format(heading, text)


def figure_page(title: str, parts: Sequence[Any]) -> str:
    """Return a page of these parts, each of which is `Markup` or a Bokeh layout."""
    figures = [part for part in parts if not isinstance(part, Markup)]
    script, places = components(figures) if figures else ("", ())
    place = iter(places)
    body = [str(styled(part).data) if isinstance(part, Markup) else next(place) for part in parts]
    # Not `render_js`, which would add the addresses of every extension that has been imported.
    has_widgets = any(list(figure.select({"type": Widget})) for figure in figures)
    needed: Any = ["bokeh", *["bokeh-widgets"] * has_widgets]
    sources = Resources(mode="inline", components=needed).js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)
    return page(title, "\n".join([Markup("<h1>{}</h1>").format(title), *body, library, script]))
