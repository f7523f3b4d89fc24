"""HTML tables. Text is escaped unless it is `Markup`."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from IPython.display import HTML
from markupsafe import Markup

STYLE = f"<style>{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>"


def styled(*parts: Markup) -> HTML:
    return HTML(f'{STYLE}<div class="wb mathjax_ignore">{Markup().join(parts)}</div>')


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


def cross_table(
    corner: str,
    rows: Mapping[Any, object],
    columns: Mapping[Any, object],
    cell: Callable[..., object],
) -> HTML:
    """Return a table of numbers with `cell(row, column)` for the keys, whose values are the headings."""
    body = [[heading, *(cell(row, column) for column in columns)] for row, heading in rows.items()]
    return numbers_table([corner, *columns.values()], body)


def with_note(text: object, note: object) -> Markup:
    return Markup("{}<small>{}</small>").format(text, note)


def badge(verdict: str, text: str | None = None) -> Markup:
    kind = verdict.replace(" ", "-")
    return Markup('<span class="verdict {}">{}</span>').format(kind, text or verdict)


def notice(text: object) -> Markup:
    return Markup('<p class="notice">{}</p>').format(text)


def folded(summary: object, body: Markup) -> Markup:
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, body)


def anchor(figure: str, entry: str = "") -> str:
    """Return what follows # in a link to a report's figure.

    The link also sets the figure's selector to the first entry that has the words of `entry`.
    """
    return "figure-" + re.sub(r"\W+", "-", figure.lower()) + f"={quote(entry, '')}" * bool(entry)
