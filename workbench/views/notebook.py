"""Keep BokehJS within reach of a notebook's plots, without the web.

It lives in the output of one cell. So it is sent again when that cell is run again, and to a page
that was reloaded. If the output is gone, a plot gets it from the Jupyter server.
"""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import UIElement
from holoviews.plotting import renderer
from IPython import get_ipython
from panel.io import notebook

_SCREEN = Path(__file__).with_name("screen.js").read_text(encoding="utf-8")
SCREEN_SCRIPT = re.sub(r"(?m)^\s*(//.*\n)?", "", _SCREEN)  # without comments and indentation
_LOADER = Path(__file__).with_name("loader.js").read_text(encoding="utf-8")
_holder: dict[str, str] = {}  # the page and the cell that have BokehJS


def load_bokeh() -> None:
    """Make Bokeh the backend, and in a notebook send its scripts to a page that may lack them."""
    if _holder and _holder["page"] == _request()["page"]:
        return
    hv.extension("bokeh", inline=True, logo=False)
    _adapt_outputs()
    _holder.update(_request())


def _request() -> dict[str, str]:
    """Return which page has asked to run which cell. Some clients give their cells no ids."""
    message = getattr(get_ipython(), "parent_header", None) or {}
    cell = message.get("metadata", {}).get("cellId") or message.get("content", {}).get("code", "")
    return {"page": message.get("header", {}).get("session", ""), "cell": cell}


def _forget_if_erased(_: object) -> None:
    if _holder.get("cell") == _request()["cell"] != "":
        _holder.clear()


@functools.cache
def _adapt_outputs() -> None:
    """Make each output wait for BokehJS, and hold the stylesheets that Panel would fetch."""
    pn.config.inline = True  # type: ignore[misc]
    # Panel heeds that setting for its own objects, but HoloViews shows its plots in two other ways.
    for name in ("render_model", "render_mimebundle"):
        setattr(renderer, name, functools.partial(_render_inline, getattr(renderer, name)))
    notebook.mimebundle_to_html = functools.partial(_after_loading, notebook.mimebundle_to_html)
    if shell := get_ipython():
        shell.events.register("pre_run_cell", _forget_if_erased)


def _render_inline(render: Callable[..., Any], model: Any, *arguments: Any, **options: Any) -> Any:
    for part in model.select({"type": UIElement}):
        notebook.patch_inline_stylesheets(part)
    return render(model, *arguments, **options)


def _after_loading(to_html: Callable[[Any], str], bundle: Any) -> str:
    if isinstance(bundle, dict) and (script := bundle.get("application/javascript")):
        script = f"{SCREEN_SCRIPT}{_LOADER}.then(() => {{{script}}})"
        bundle = bundle | {"application/javascript": script}
    return to_html(bundle)
