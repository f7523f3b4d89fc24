"""A running optimization, drawn in a notebook.

Plain SVG needs no extension, updates while the kernel is busy, and survives export.
"""

import time

import numpy as np
from IPython.display import HTML, display

from workbench.study.record.ledger import Ledger

_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 640, 240, 80, 10, 24
_SECONDS_BETWEEN = 0.25
_MOST_DOTS = 1000
_LOG_BEYOND = 20  # the ratio of the values' extremes, as in the result's plot


class LivePlot:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._drawn = ledger, 0.0
        self._handle = display(self._picture(), display_id=True)

    def update(self) -> None:
        # After a slow evaluation it is always drawn: the next chance may be an hour away.
        slow = self._ledger.evaluations[-1].outcome.seconds > _SECONDS_BETWEEN
        if slow or time.monotonic() - self._drawn > _SECONDS_BETWEEN:
            self.close()

    def close(self) -> None:
        self._handle.update(self._picture())
        self._drawn = time.monotonic()

    def _picture(self) -> HTML:
        outcomes, budget = [row.outcome for row in self._ledger.evaluations], self._ledger.budget
        sign = self._ledger.goal.sign  # of the first, if there are several
        values = sign * np.array([outcome.value for outcome in outcomes])
        feasible = np.array([max(outcome.limits, default=0) <= 0 for outcome in outcomes], bool)
        floor = _HEIGHT - _BOTTOM
        parts = [
            f'<path d="M{_LEFT} {_TOP}V{floor}H{_WIDTH}" fill="none" stroke="#9aa5b1"/>',
            f'<text x="{_WIDTH}" y="{_HEIGHT - 6}" text-anchor="end">{budget} evaluations</text>',
        ]
        if not np.isnan(values).all():
            low, high = np.nanmin(values), np.nanmax(values)
            log = 0 < _LOG_BEYOND * low < high
            scale = np.log if log else np.asarray
            reach = (floor - _TOP - 8) / (scale(high) - scale(low) or 1.0)
            heights = floor - 4 - reach * (scale(values) - scale(low))
            across = _LEFT + (_WIDTH - _LEFT - 4) * np.arange(1, len(values) + 1) / budget
            record = sign * np.fmax.accumulate(np.where(feasible, sign * heights, np.nan))
            shown = np.arange(len(values))[::-1][:: len(values) // _MOST_DOTS + 1][::-1]
            for i in shown:
                colour = "#0072B2" if feasible[i] else "#A7B0BA"
                colour = "#D55E00" if np.isnan(values[i]) else colour
                x, y = across[i], np.nan_to_num(heights[i], nan=_TOP)
                parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{colour}"/>')
            corners = " ".join(f"{across[i]:.1f},{record[i]:.1f}" for i in shown if record[i] > 0)
            parts.append(f'<polyline points="{corners}" fill="none" stroke="currentColor"/>')
            texts = f"{high:.6g}", "log scale" * bool(log), f"{low:.6g}"
            for y, text in zip((_TOP + 8, floor // 2, floor), texts, strict=True):
                parts.append(f'<text x="{_LEFT - 6}" y="{y}" text-anchor="end">{text}</text>')
        return HTML(
            f'<svg role="img" aria-label="Values so far" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
            f'style="width:100%;max-width:{_WIDTH}px" font-size="12" fill="currentColor">'
            f"{''.join(parts)}</svg>"
        )
