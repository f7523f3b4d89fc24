"""A diagram of boxes and arrows, as SVG that takes the page's colour and width."""

from collections.abc import Mapping, Sequence

import numpy as np
from IPython.display import HTML
from markupsafe import Markup

from workbench.views.html import styled

_CELL, _BOX = np.array([250, 92]), np.array([172, 46])  # pixels
_TEXT = Markup(
    '<text x="{:.0f}" y="{:.0f}" text-anchor="{}" fill="currentColor" stroke="none">{}</text>'
)


def flow_chart(
    boxes: Mapping[str, tuple[float, float]], arrows: Sequence[tuple[str, str, str]]
) -> HTML:
    """Draw each text in a box at its column and row, and arrows (from, to, label) between them."""
    centres = {text: np.array(place) * _CELL + _BOX / 2 + 2 for text, place in boxes.items()}
    parts, ways = [], {arrow[:2] for arrow in arrows}
    for text, (x, y) in centres.items():
        rectangle = '<rect x="{:.0f}" y="{:.0f}" width="{}" height="{}" rx="7"/>'
        parts.append(Markup(rectangle).format(*((x, y) - _BOX / 2), *_BOX))
        lines = text.split("\n")
        for row, line in enumerate(lines):
            parts.append(_TEXT.format(x, y + 13 + 16 * (row - len(lines) / 2), "middle", line))
    for start, end, label in arrows:
        way = centres[end] - centres[start]
        along = way / np.hypot(*way)
        left = np.array([along[1], -along[0]])
        inset, aside = way / np.abs(2 * way / _BOX).max(), 7 * left * ((end, start) in ways)
        tail, head = centres[start] + inset + aside, centres[end] - inset + aside
        points = (tail, head, head - 9 * along + 4 * left, head, head - 9 * along - 4 * left)
        path = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
        x, y = (tail + head) / 2 + 9 * left
        side = "middle" if abs(left[0]) < 0.1 else "start" if left[0] > 0 else "end"
        parts.append(Markup('<polyline points="{}"/>').format(path))
        parts.append(_TEXT.format(x, y + 4, side, label))
    width, height = np.max(list(centres.values()), axis=0) + _BOX / 2 + 2
    drawing = Markup(
        '<svg role="img" viewBox="0 0 {0:.0f} {1:.0f}" fill="none" stroke="currentColor" '
        'style="width:100%;max-width:{0:.0f}px;font-size:13px">{2}</svg>'
    )
    return styled(drawing.format(width, height, Markup().join(parts)))
