"""A comparison's tables, as HTML."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import Markup

from workbench.compare import ranks
from workbench.views.html import badge, notice, table, with_note


def summary(data: xr.Dataset, faults: Sequence[str]) -> Markup:
    baseline = str(data.optimizer.values[0])
    rows = [
        [label, f"{row['rank']:.2f}"]
        + (
            ["the baseline", "", "", ""]
            if label == baseline
            else [_difference(row, "+.2f"), _outcome(row), f"{row.better:.0f}", f"{row.worse:.0f}"]
        )
        for label, row in ranks.overall_table(data, baseline).iterrows()
    ]
    header = [
        "Method",
        with_note("Mean rank", "1 is the best of a trial"),
        with_note("Difference in rank", "with its 95% interval"),
        f"Against {baseline}",
        with_note("Clearly better", "problems"),
        with_note("Clearly worse", "problems"),
    ]
    parts = [Markup("<p>{}</p>").format(ranks.describe(data)), table(header, rows)]
    return Markup().join([*parts, *map(notice, faults)])


def by_problem(data: xr.Dataset) -> Markup:
    labels = data.optimizer.values.tolist()
    results, rows = ranks.problem_table(data, labels[0]), []
    for problem in data.problem.values.tolist():
        cells = [problem]
        for label, row in results.loc[problem].iterrows():
            mean = "no value" if np.isnan(row["mean"]) else f"{row['mean']:.5g}"
            if label == labels[0] or np.isnan(row.difference):
                cells.append(mean)
            else:
                mark = _outcome(row) if row.high < 0 or row.low > 0 else ""
                cells.append(
                    with_note(Markup("{} {}").format(mark, mean), _difference(row, "+.2g"))
                )
        rows.append(cells)
    return table(["Problem", *labels], rows, "numbers")


def _difference(row: pd.Series, form: str) -> str:
    interval = f" ({row.low:{form}} to {row.high:{form}})" if np.isfinite(row.low) else ""
    return f"{row.difference:{form}}{interval}"


def _outcome(row: pd.Series) -> Markup:
    if row.high < 0:
        return badge("better")
    return badge("worse") if row.low > 0 else badge("not testable", "no clear difference")
