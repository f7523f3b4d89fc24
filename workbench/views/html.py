"""HTML tables. Text is escaped unless it is `Markup`."""

import re
from collections.abc import Iterable
from pathlib import Path

from IPython.display import HTML
from markupsafe import Markup

_STYLE = Markup("<style>{}</style>").format(
    Markup(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
)


def styled(*parts: Markup) -> HTML:
    return HTML(
        str(
            Markup('{}<div class="wb mathjax_ignore">{}</div>').format(_STYLE, Markup().join(parts))
        )
    )


def table(header: Iterable[object], rows: Iterable[Iterable[object]], kind: str = "") -> Markup:
    def line(tag: str, cells: Iterable[object]) -> Markup:
        cell = Markup(f"<{tag}>{{}}</{tag}>")
        return Markup("<tr>{}</tr>").format(Markup().join(map(cell.format, cells)))

    return Markup('<table class="{}"><thead>{}</thead><tbody>{}</tbody></table>').format(
        kind, line("th", header), Markup().join(line("td", row) for row in rows)
    )


def numbers_table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> HTML:
    """Return a table whose cells are aligned as numbers, ready for a notebook to show."""
    return styled(table(header, rows, "numbers"))


def with_note(text: object, note: object) -> Markup:
    return Markup("{}<small>{}</small>").format(text, note)


def badge(verdict: str, text: str | None = None) -> Markup:
    kind = verdict.replace(" ", "-")
    return Markup('<span class="verdict {}">{}</span>').format(kind, text or verdict)


def notice(text: object) -> Markup:
    return Markup('<p class="notice">{}</p>').format(text)


def folded(summary: object, body: Markup) -> Markup:
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, body)


def anchor(figure: str) -> str:
    """Of a figure in a report."""
    return "figure-" + re.sub(r"\W+", "-", figure.lower())
