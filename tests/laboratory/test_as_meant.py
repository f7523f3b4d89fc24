"""A laboratory's table is read as its owner means it."""

import datetime
import io
import os
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import workbench as wb
from workbench.cli.main import main

HEAT = [90, 75, 60, 45, 50, 25, 30, 40, 35, 100, 80, 110]
HOURS = [6, 8, 11, 9, 8, 6, 2, 11, 4, 10, 3, 1]
YIELD = [64.5, 81.2, 66.1, 58.4, 70.3, 22.9, 25.6, 47.7, 41.8, 63.2, 71.9, 38.5]
IMPURITY = [0.002, 0.01, 0.004, 0.003, 0.008, 0.001, 0.001, 0.002, 0.003, 0.009, 0.004, 0.02]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(first=(), last=()):
    """Twelve runs. A column that is given as None is left out."""
    columns = {**dict(first), "heat": HEAT, "hours": HOURS, "yield": YIELD, **dict(last)}
    return {name: list(cells) for name, cells in columns.items() if cells is not None}


def as_csv(columns):
    pd.DataFrame(columns, dtype=object).to_csv("runs.csv", index=False)
    return "runs.csv"


def as_xlsx(columns, merged=(), **formats):
    page = openpyxl.Workbook().active
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        page.append(row)
    for letter, form in formats.items():
        for cell in page[letter][1:]:
            cell.number_format = form
    for cells in merged:
        page.merge_cells(cells)
    page.parent.save("runs.xlsx")
    return "runs.xlsx"


@pytest.fixture
def suggest(capsys):
    """Returns the suggested rows as text, and what was said."""

    def run(path, *words, status=0, variables=None):
        if variables:
            with open("study.toml", "w") as file:
                file.write("[variables]\n" + variables)
            words += ("--study", "study.toml")
        code = main(["suggest", path, "--maximize", "yield", "-n", "2", *words])
        out, said = capsys.readouterr()
        assert code == status, said
        return pd.read_csv(io.StringIO(out), dtype=str) if out else None, said

    return run


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


@pytest.mark.parametrize(
    ("name", "cells", "numbers"),
    [
        ("y", ["62%", "<5%", "70.5 %"], [0.62, 0.05, 0.705]),
        ("y (%)", ["62%", "<5%", 0.5], [62, 5, 0.5]),
        ("% y", ["62%", "5%", "7%"], [0.62, 0.05, 0.07]),  # as saved models have it
        ("y", [62, "<5%", 70], [62, 5, 70]),
        ("y", [0.62, "<5%", 0.7], [0.62, 0.05, 0.7]),
        ("y", [0.4, "0.5%", 0.3], [0.4, 0.5, 0.3]),
        ("y", ["62%", 45, "70%"], [0.62, 0.45, 0.7]),
        ("T", ["rt", "R.T.", 60], [25, 25, 60]),
        ("T (K)", ["room temp", 350, 400], [298, 350, 400]),
        ("T", ["rt", "60 °C", "rt"], [25, 60, 25]),
        ("t", ["0:30", "1:00", "26:15:30"], [30, 60, 1575.5]),
        ("t (h)", ["8:30", "12:00", "2"], [8.5, 12, 2]),
        ("t (min)", ["1:30", "2:15", "0:04:00"], [1.5, 2.25, 4]),
        ("x", ["0.1500-103", "1.5Q+02", "2,5"], [1.5e-104, 150, 2.5]),
    ],
)
def test_a_column_has_one_scale(name, cells, numbers):
    read = quietly(wb.read_table, as_csv({"a": [1.5, 2.5, 3.5], name: cells}))
    assert read[name].tolist() == pytest.approx(numbers, rel=1e-12, abs=0)


def test_percent_cells_and_typed_ones_are_on_one_scale(suggest):
    shares = [value / 100 for value in YIELD]
    shares[5] = "<5%"
    path = as_xlsx(table(last={"yield": shares, "impurity": IMPURITY}), C="0%", D="0.0%")
    assert "best so far is in row 3: yield = 81.2." in suggest(path)[1]
    assert "row 12: yield = 71.9, impurity = 0.4." in suggest(path, "--limit", "impurity<=0.5%")[1]
    assert quietly(wb.read_table, path)["yield"].iloc[4:6].tolist() == pytest.approx([0.703, 0.05])


@pytest.mark.parametrize("bounds", ["low = 1, high = 9", "low = 0.01, high = 0.09"])
def test_a_study_may_give_a_share_either_way(bounds, suggest):
    path = as_xlsx(table({"load": [0.01, 0.05, 0.09] * 4}), A="0%")
    variables = f"load = {{ {bounds} }}\nheat = {{ low = 25, high = 110 }}"
    rows, said = suggest(path, "--fix", "load=5%", variables=variables)
    assert (set(rows.load), "Warning" in said) == ({"5%"}, False)


def test_merged_cells_count_for_all_that_they_cover():
    columns = table({"solvent": np.repeat(["THF", "DMF"], 6).tolist(), "dose": [2] * 3 + [5] * 9})
    read = wb.read_table(as_xlsx(columns, ["A2:A7", "A8:A13", "B2:B4"]))
    assert read.to_dict("list") == columns


def test_a_merged_name_heads_its_numbered_replicates(suggest):
    columns = {"heat": [None, *HEAT], "yield": [1, *YIELD], None: [2, *np.add(YIELD, 2)]}
    assert "row 4: yield = 82.2." in suggest(as_xlsx(columns, ["A1:A2", "B1:C1"]))[1]


@pytest.mark.parametrize(("form", "longest"), [("[h]:mm", 3000), ("h:mm:ss", 300), ("mm:ss", 50)])
def test_durations_are_minutes_and_are_written_back_as_durations(form, longest, suggest):
    minutes = [longest * share // 10 for share in (1, 4, 10, 2, 7, 5)] * 2
    path = as_xlsx(table({"hold": [datetime.timedelta(minutes=m) for m in minutes]}), A=form)
    assert wb.read_table(path)["hold"].tolist() == pytest.approx(minutes)
    assert set(suggest(path, "--fix", "hold=0:45")[0].hold) == {"0:45:00"}
    suggest(path, "--fix", "hold=45 min", "--out", "next.xlsx")
    assert openpyxl.load_workbook("next.xlsx").active["A2"].number_format == form
    assert wb.read_table("next.xlsx")["hold"].tolist() == pytest.approx([45, 45])


def test_formulas_without_values_are_named(suggest):
    path = as_xlsx(table({"dose": ["=B2*2"] * 12}))
    with pytest.warns(UserWarning, match="Formulas in rows 2, 3"):
        assert wb.read_table(path)["dose"].isna().all()
    assert "'dose' has formulas without values" in suggest(path, status=2)[1]
    assert "12 done" in suggest(path, "--ignore", "dose")[1]


def test_a_workbook_is_refused_at_its_first_row_beyond_the_limits():
    book = openpyxl.load_workbook(path := as_xlsx(table()))
    book.active["XFD1"].number_format = "0%"
    book.save(path)
    assert wb.read_table(path).shape == (12, 3)
    book.active["XFD3"] = 1
    book.save(path)
    with pytest.raises(ValueError, match="at least 3 rows of 16,384 columns"):
        wb.read_table(path)


def test_a_workbook_of_suggestions_has_the_formats_of_the_table(suggest):
    columns = table({"acid": ["'=HCl"] * 12, "load": [0.05] * 12, "mass": [2.5] * 12})
    columns["yield"] = [value / 100 for value in YIELD]
    path = as_xlsx(columns, B="0.0%", C='0.0 "mg"', F="0%")
    for _ in range(2):  # which replaces the first
        suggest(path, "--out", "next.xlsx")
    book = openpyxl.load_workbook("next.xlsx")
    acid, load, mass, heat, _, predicted, _ = book.active[2]
    assert (acid.value, acid.data_type, heat.data_type) == ("=HCl", "s", "n")
    assert [(c.value, c.number_format) for c in (load, mass)] == [(0.05, "0.0%"), (2.5, '0.0 "mg"')]
    assert (0.5 < predicted.value < 1, predicted.number_format) == (True, "0%")
    book.create_sheet("Mine").append(["a note"])
    book.save("next.xlsx")
    assert "exists" in suggest(path, "--out", "next.xlsx", status=2)[1]
    assert "cannot be written" in suggest(path, "--out", "next.xls", status=2)[1]


def test_predictions_may_be_a_workbook():
    assert main(["fit", as_csv(table()), "--target", "yield", "--save", "model.nc"]) == 0
    for _ in range(2):
        assert main(["predict", "model.nc", "runs.csv", "--out", "all.xlsx"]) == 0
    read = pd.read_excel("all.xlsx")
    assert read["yield"].tolist() == YIELD
    assert np.corrcoef(read.yield_predicted, YIELD)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("name", "cells", "amounts"),
    [
        ("LiCl", [2, "-"] * 6, [2, 0] * 6),
        ("LiCl", [2, None] * 6, [2, 0] * 6),
        ("LiCl", [0.5, 1, "—", 3] + [1.5, 2] * 4, [0.5, 1, 0, 3] + [1.5, 2] * 4),
        ("LiCl", [None, 2, None, None, 0.5, None] * 2, [0, 2, 0, 0, 0.5, 0] * 2),
        ("scale", [5] + [None] * 11, [5] * 12),
        (
            "speed",
            [2, None, None, None, 6, None, None, None, 9] + [None] * 3,
            np.repeat([2, 6, 9], 4),
        ),
    ],
)
def test_a_gap_among_amounts(name, cells, amounts, suggest):
    path = as_csv(table({name: cells}))
    rows, said = suggest(path)
    assert ("12 done" in said, f"empty cell of {name!r}" in said, name in rows) == (True,) * 3
    bounds = {name: (0, 9), "heat": (0, 200)}
    optimizer = quietly(wb.Optimizer, bounds, objectives={"yield": "max"}, known=path)
    assert optimizer.result().history.known_x[:, 0].values.tolist() == list(amounts)


@pytest.mark.parametrize(("name", "gap"), [("T (°C)", "-"), ("dose", None)])
def test_a_gap_that_is_no_amount_is_missing(name, gap, suggest):
    said = suggest(as_csv(table({name: [gap, *[20, 40, 80] * 3, 30, 60]})))[1]
    assert (f"{name!r} is missing in row 2" in said, "11 done" in said) == (True, True)


@pytest.mark.parametrize("gap", ["-", None])
def test_a_mixture_may_lack_a_part(gap, suggest):
    a, b = np.array(
        [
            [100, 0, 0, 60, 40, 0, 30, 70, 20, 10, 50, 25],
            [0, 100, 0, 40, 0, 55, 30, 10, 70, 20, 25, 50],
        ]
    )
    parts = {
        name: [v or gap for v in part.tolist()]
        for name, part in zip("abc", (a, b, 100 - a - b), strict=True)
    }
    path = as_csv(parts | {"yield": YIELD})
    rows, said = suggest(path)
    assert ("12 done" in said, "Warning" in said) == (True, False)
    assert set(rows[list("abc")].astype(int).sum(axis=1)) == {100}
    assert len(wb.fit(wb.read_table(path), "yield").loo_residuals()) == 12


def test_a_model_predicts_for_the_gaps_that_it_has_learned_from(capsys):
    path = as_csv(table({"LiCl": [2, "-"] * 6, "additive": [None, "KI", "NaI"] * 4}))
    assert main(["fit", path, "--target", "yield", "--save", "model.nc"]) == 0
    assert main(["predict", "model.nc", path, "--out", "all.csv"]) == 0
    assert pd.read_csv("all.csv").yield_predicted.count() == 12


PASSED = [value > 60 for value in YIELD]


@pytest.mark.parametrize(
    ("place", "name", "cells", "is_setting", "is_guess"),
    [
        ("first", "plate", ["steel", "glass", "copper"] * 4, True, False),
        ("first", "plate", np.repeat(["steel", "glass", "copper"], 4), True, False),
        ("first", "plate", ["P1", "P2", "P3"] * 4, True, True),
        ("first", "plate", np.repeat(["P1", "P2"], 6), False, False),
        ("first", "day", np.repeat([1, 7, 28], 4), True, False),
        ("first", "yield stress", [235, 275, 355, 420, 250, 310] * 2, True, False),
        ("first", "feed purity", [95, 99] * 6, True, True),
        ("first", "dilution", ["1:10", "1:20", "1:50"] * 4, True, False),
        ("first", "blend", ["70/20/10", "40/40/20"] * 6, True, False),
        ("first", "valve", ["open", "closed"] * 6, True, False),
        ("first", "skip anneal", ["yes", "no"] * 6, True, False),
        ("first", "started", [f"{8 + k // 2}:{10 + 4 * k}" for k in range(12)], False, True),
        ("first", "laufende Zahl", [*range(36, 42), *range(43, 49)], False, True),
        ("first", "QC", ["pass" if each else "FAIL" for each in PASSED], False, False),
        ("first", "passed?", PASSED, False, False),
        ("first", "in spec", PASSED, True, True),
        ("last", "in spec", list(map(int, PASSED)), False, True),
        ("last", "lifetime", [0, 5.17, 0, 0, 1.42, 0, 0, 0, 0, 0.36, 2.93, 0], False, True),
        ("last", "rating", [3, 4, 3, 2, 3, 1, 1, 2, 2, 3, 3, 1], False, True),
        ("last", "stirring", [200, 400, 600] * 4, True, True),
    ],
)
def test_a_role_comes_from_the_values_and_a_guess_is_said(
    place, name, cells, is_setting, is_guess, suggest
):
    path = as_csv(table(**{place: {name: cells}}))
    rows, said = suggest(path)
    warned = [line for line in said.splitlines() if line.startswith("Warning")]
    assert (name in rows, "12 done" in said) == (is_setting, True)
    assert [repr(name) in line and "--inputs" in line for line in warned] == [True] * is_guess
    if is_setting or not is_guess:
        model = quietly(wb.fit, wb.read_table(path), "yield")
        assert (name in model.feature_names_in_) == is_setting


def test_fit_keeps_a_doubtful_column_only_if_it_explains_the_values(rng):
    frame = pd.DataFrame({"a": rng.random(30), "y": 0.0, "b": rng.random(30), "c": rng.random(30)})
    with pytest.warns(UserWarning, match="`inputs`") as said:
        model = wb.fit(frame.assign(y=frame.a + frame.b**2), "y")
    assert list(model.feature_names_in_) == ["a", "b"]
    assert [str(each.message)[:14] for each in said] == ["Set aside: 'c'", "'b' may be no "]


@pytest.mark.parametrize(
    "names",
    ["yield 1|yield 2", "Yield_a|Yield_b", "yield rep1 (%)|yield rep2 (%)", "yield|yield 2"],
)
def test_replicates_in_columns_are_averaged(names, suggest):
    first, second = names.split("|")
    again = [*np.add(YIELD, 2)[:10], "failed", None]
    path = as_csv(table(last={"yield": None} | {first: YIELD, second: again}))
    rows, said = suggest(path)
    assert list(rows)[:-2] == ["heat", "hours"]
    assert all(part in said for part in ("12 done", "row 3:", " = 82.2."))
    optimizer = quietly(wb.Optimizer, {"heat": (0, 200)}, objectives={"yield": "max"}, known=path)
    assert optimizer.result().fun == pytest.approx(82.2)


@pytest.mark.parametrize(
    "marks",
    [
        {"status": ["done", "Excluded", *["done"] * 10]},
        {"stage": [None, "cancelled", *[None] * 10]},
        {"notes": ["cloudy", "excluded: leak", "slow", *[None] * 9]},
        {"exclude": [None, "x", *[None] * 10]},
        {"yield": [YIELD[0], "cancelled", *YIELD[2:]]},
    ],
)
def test_an_excluded_run_counts_nowhere(marks, suggest):
    rows, said = suggest(path := as_csv(table(last=marks)))
    assert all(part in said for part in ("left out: row 3.", "11 done, 0 pending, 0 failed"))
    optimizer = quietly(wb.Optimizer, {"heat": (0, 200)}, objectives={"yield": "max"}, known=path)
    assert optimizer.result().fun == 71.9
    assert rows.equals(suggest(as_csv({n: c[:1] + c[2:] for n, c in table().items()}))[0])


def test_the_best_is_not_the_luckiest_replicate(suggest):
    heat, values = [60] * 3 + [80] * 3 + [20, 35, 100], [90, 50, 55, 75, 76, 77, 20, 40, 50]
    said = suggest(as_csv({"heat": heat, "yield": values}))[1]
    assert "row 5: yield = 76, as the mean of rows 5, 6 and 7." in said
    heat = [20] * 3 + [45] * 3 + [80] * 6 + [100]
    values = [35, 50, 65, 45, 60, 75, *[63, 78, 93] * 2, 80]
    assert "row 8: yield = 78," in suggest(as_csv({"heat": heat, "yield": values}))[1]


@pytest.mark.parametrize(
    "heat",
    [
        "low = 52, high = 68",
        "low = 52, high = 68, step = 2",
        "choices = [52, 60, 66, 68], ordered = true",
    ],
)
def test_rows_outside_the_study_teach_the_model(heat, suggest):
    outside = np.array([10, 20, 30, 40, 45, 75, 80, 90, 100, 110])
    columns = {"heat": outside, "base": ["old", "new"] * 5, "bar": [1, 1, 2, 2, 1] * 2}
    path = as_csv(columns | {"yield": 90 - (outside - 80) ** 2 / 100})
    variables = (
        f'heat = {{ {heat} }}\nbase = {{ choices = ["new"] }}\nbar = {{ low = 1, high = 1 }}'
    )
    rows, said = suggest(path, variables=variables)
    chosen = rows.heat.astype(float)
    assert (chosen.between(52, 68).all(), set(rows.base), set(rows.bar)) == (True, {"new"}, {"1"})
    assert chosen[0] > 64
    assert np.allclose(rows.yield_predicted.astype(float), 90 - (chosen - 80) ** 2 / 100, atol=2)
    assert ("still teach" in said, "left out" in said, "best so far" in said) == (
        True,
        False,
        False,
    )


def test_redirected_output_is_utf8(workbench_command):
    path = as_csv(table({"solvent": ["α-pinene"] * 12}))
    words = "suggest", path, "--maximize", "yield", "-n", 1
    done = workbench_command(
        *words, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="utf-8"
    )
    assert ("α-pinene" in done.stdout, "α-pinene" in done.stderr) == (True, True)
