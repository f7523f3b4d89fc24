"""A few named facts, or an interrupt, as a cell's output."""

from collections.abc import Iterable
from functools import partial
from html import escape

Facts = Iterable[tuple[str, object]]


def facts_as_html(title: str, facts: Facts) -> str:
    cell = '<td style="text-align:left">{}</td>'
    rows = "".join(
        f"<tr>{''.join(cell.format(escape(str(text))) for text in row)}</tr>" for row in facts
    )
    # The class keeps JupyterLab from typesetting a name with dollar signs as a formula.
    return f'<div class="mathjax_ignore"><b>{escape(title)}</b><table>{rows}</table></div>'


def explain_interrupt(error: BaseException, *lines: str) -> None:
    """If `error` is an interrupt, have IPython show these lines in the place of its traceback."""
    if isinstance(error, KeyboardInterrupt):
        error._render_traceback_ = partial(list, lines)  # type: ignore[attr-defined]
