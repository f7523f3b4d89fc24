"""A known table, written as people and programs write it, is read back as it was."""

import csv
import io
import random
import warnings

import numpy as np
import openpyxl
import pytest

import workbench as wb
from workbench.laboratory.reading import inferred_experiments
from workbench.laboratory.table_file import read_table_file
from workbench.study.problem.goal import Goal

LABELS = {
    "solvent": ["THF", "1,4-dioxane", "Et2O; dry", "α-pinene"],
    "plate": ["steel", "glass", "copper"],
    "ligand": ["L1", "L2", "P(t-Bu)3", "ligand 4"],
    "dilution": ["1:10", "1:20", "1:50"],
    "grade": ["304", "316L", "A2"],
}
NUMBERS = {
    "heat": ("°C", [-20, 0, 25, 60, 110]),
    "dose": ("mg", [0.25, 0.5, 1.5, 12.5]),
    "speed": ("rpm", [200, 800, 1500]),
}


def known_table(draw):
    count = draw.randint(10, 30)
    names = [
        *draw.sample(list(LABELS), draw.randint(1, 4)),
        *draw.sample(list(NUMBERS), draw.randint(0, 3)),
    ]
    draw.shuffle(names)
    table = {}
    for name in names:
        levels = LABELS.get(name) or NUMBERS[name][1]
        table[name] = draw.sample((levels * count)[:count], count)
    return table | {"yield": [round(draw.uniform(0, 99), 2) for _ in range(count)]}


def as_rows(table, draw, number):
    """With any of titles, units, tags, a count of runs, empty rows and totals."""
    units = {name: NUMBERS.get(name, ("",))[0] for name in table} | {"yield": "%"}
    where = draw.choice(["nowhere", "row", "cells", "tags"])
    columns = {
        name: [
            cell
            if isinstance(cell, str)
            else number(cell, units[name] * (where == "cells" and name != "yield"))
            for cell in cells
        ]
        for name, cells in table.items()
    }
    if draw.random() < 0.3:
        columns = {
            draw.choice(["Run", "No.", ""]): list(range(1, len(table["yield"]) + 1))
        } | columns
    head, body = [list(columns)], [list(row) for row in zip(*columns.values(), strict=True)]
    if where == "row":
        head.append([units.get(name, "") for name in columns])
    if where == "tags" and len(columns) > 2:
        head.append(["response" if name == "yield" else "factor" for name in columns])
    if draw.random() < 0.2:
        body.insert(draw.randrange(1, len(body)), [])
    if draw.random() < 0.2:
        body.append(
            ["Mean", *[""] * (len(columns) - 2), number(round(np.mean(table["yield"]), 1), "")]
        )
    titles = draw.choice([[], [], [["Screening of May"], []], [["Project:", "Coupling"], []]])
    return titles + head + body


def write_text(table, draw, path):
    delimiter, decimal = draw.choice([",.", ";,", ";,", "\t.", "\t,", ";.", "|.", ",,"])
    rows = as_rows(table, draw, lambda value, unit: f"{value} {unit}".replace(".", decimal).strip())
    if draw.random() < 0.3:  # as a spreadsheet exports them
        rows = [row + [""] * (len(rows[-1]) - len(row)) for row in rows]
    how = {"quoting": draw.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])}
    text = io.StringIO()
    csv.writer(
        text, delimiter=delimiter, lineterminator=draw.choice(["\n", "\r\n"]), **how
    ).writerows(rows)
    path.write_bytes(text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))


def write_workbook(table, draw, path):
    page = openpyxl.Workbook().active
    top, left, merges = draw.randint(1, 3), draw.randint(1, 3), draw.random() < 0.5
    rows = as_rows(
        table, draw, lambda value, unit: (value, f'General" {unit}"' if unit else "0.00")
    )
    for number, row in enumerate(rows, top):
        for place, cell in enumerate(row, left):
            value, form = cell if isinstance(cell, tuple) else (cell or None, "General")
            page.cell(number, place, value).number_format = form
    for column in page.iter_cols(min_row=top + 5) if merges else ():
        for upper, lower in zip(column[::2], column[1::2], strict=False):
            if upper.value == lower.value and upper.value is not None:
                page.merge_cells(f"{upper.coordinate}:{lower.coordinate}")
    page["XFD2"].number_format = "0%"
    page.parent.save(path)


@pytest.mark.parametrize("seed", range(120))
def test_a_table_reads_back_alike_everywhere(seed, tmp_path):
    draw, write = random.Random(seed), write_text if seed % 4 else write_workbook
    table = known_table(draw)
    write(table, draw, path := tmp_path / "runs")
    settings = list(table)[:-1]
    bounds = {name: wb.Choice(LABELS[name]) if name in LABELS else (-50, 2000) for name in settings}
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*totals or notes")
        read = wb.read_table(path)
        known = wb.Optimizer(bounds, objectives={"yield": "max"}, known=path).result()
        file, goal = read_table_file(path, ["yield"]), Goal({"yield": "max"})
        experiments = inferred_experiments(file, goal, None, [])
    assert {name: read[name].tolist() for name in table} == table
    assert (-known.history.known_fun.values).tolist() == table["yield"]
    assert experiments.results["yield"].tolist() == table["yield"]
    assert experiments.points.to_dict("list") == {
        n: table[n] for n in settings if n not in experiments.companions
    }
