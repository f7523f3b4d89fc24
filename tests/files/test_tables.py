import csv
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import workbench as wb
from workbench.cli.main import main
from workbench.files.layout import sheets

CLEAN = """length,Température,mesh,drag
1.25,300.5,coarse,0.51
2.5,1310.25,très fin,-1.75
0.125,420.0,coarse,2.5e-3
3.75,515.5,très fin,4.0
1.5,640.75,coarse,1.125
2.25,700.0,très fin,0.5
"""
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.read_csv(io.StringIO(CLEAN))
SAVED = {
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1310", "1.310"),
    "quoted thousands": CLEAN.replace("1310.25", '"1,310.25"'),
    "declared": "sep=;\n" + GERMAN,
    "titles": "Wind tunnel, May\nOperator,12\n\n" + CLEAN,
    "padded title": "Wind tunnel,,,\n,,,\n" + CLEAN,
    "units": f"{HEADER}\nm,°C,,N\n{BODY}",
    "bracketed units": f"Log\n{HEADER}\n[furlong],[K],[-],[N]\n{BODY}",
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,,,,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "whitespace": "# " + CLEAN.replace(",", "   ").replace("très fin", '"très fin"'),
    "Fortran": CLEAN.replace("2.5e-3", "2.5D-03").replace("-1.75", "−1.75"),
    "joined": CLEAN.replace("3.75,", f"{HEADER}\n3.75,"),
    "totals": CLEAN + "Total,3887.0,,4.39\nMade by the rig\n",
}


def read(tmp_path, content, **options):
    (tmp_path / "table.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return wb.read_table(tmp_path / "table.csv", **options)


def assert_expected(table):
    assert table.mesh.dtype == "category"
    assert table.to_dict("list") == EXPECTED.to_dict("list")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(form, tmp_path):
    assert_expected(read(tmp_path, SAVED[form]))


def test_units_and_row_numbers_are_kept(tmp_path):
    table = read(tmp_path, SAVED["units"])
    assert table.attrs["units"] == {"length": "m", "Température": "°C", "drag": "N"}
    assert table.index.tolist() == [3, 4, 5, 6, 7, 8]


def test_a_row_of_dashes_under_the_header_is_its_units(tmp_path):
    table = read(tmp_path, "a,b\n-,-\n1,2\n3,4\n")
    assert table.to_dict("list") == {"a": [1, 3], "b": [2, 4]}


def test_other_alphabets_and_no_header(tmp_path):
    with pytest.warns(UserWarning, match="cp1251"):
        table = read(tmp_path, "длина;температура;давление\n1;2;3\n4;5;6\n".encode("cp1251"))
    assert list(table) == ["длина", "температура", "давление"]
    assert read(tmp_path, "1 2\n3 4\n").to_dict("list") == {"column 1": [1, 3], "column 2": [2, 4]}
    assert read(tmp_path, "x\n1,5\n2,25\n3,5\n").x.tolist() == [1.5, 2.25, 3.5]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    data = book.create_sheet("Data")
    for row in [
        ["Results"],
        [],
        [None, *EXPECTED],
        *([None, *row] for row in EXPECTED.values.tolist()),
    ]:
        data.append(row)
    data["B4"] = "1.25"
    book.save(path := tmp_path / "table.xlsx")
    assert_expected(wb.read_table(path))
    book.copy_worksheet(data)
    book.save(path)
    with pytest.raises(ValueError, match=r"Data, Data Copy.*`sheet`"):
        wb.read_table(path)
    assert_expected(wb.read_table(path, sheet="data"))


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf(engine, tmp_path):
    xr.Dataset({name: ("row", column.tolist()) for name, column in EXPECTED.items()}).to_netcdf(
        tmp_path / "t.nc", engine=engine
    )
    assert_expected(wb.read_table(tmp_path / "t.nc"))


def test_a_bad_cell_is_named_and_the_column_stays_numeric(tmp_path):
    with pytest.warns(UserWarning, match="'length'.*'3.7S' in row 5"):
        table = read(tmp_path, CLEAN.replace("3.75", "3.7S"))
    assert_allclose(table.length, [1.25, 2.5, 0.125, np.nan, 1.5, 2.25])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\tb\n1,234\t1\n2,500\t2\n", "may be 1234 or 1.234. Set `decimal`"),
        (CLEAN.replace("4.0", "4,0"), "row 5 has 5 cells"),
        (CLEAN.replace("coarse", '"coarse', 1), "quote that opens in row 2"),
        (CLEAN.replace("drag", "mesh"), "two columns are named 'mesh'"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "row 3 has 2 cells"),
        (HEADER, "no rows"),
        ("", "empty"),
        (b"\x89PNG\0\0\0\r\1\2\3\4", "not text"),
        (b"PK\3\4cut", "damaged"),
        (",".join("1" * 2001), "limits are"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheets.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit is 100 MB"):
        wb.read_table(tmp_path / "huge.csv")


@pytest.fixture
def runs(rng):
    table = pd.DataFrame({"Run": range(1, 41), "date": pd.date_range("2025-01-01", periods=40)})
    table = table.assign(
        length=rng.uniform(1, 3, 40),
        speed=rng.random(40),
        mesh=rng.choice(["a", "=b()", "</script><i>"], 40),
    )
    return table.assign(drag=table.length**2 + table.speed + 2 * (table.mesh == "a"))


def test_fit_keeps_names_and_says_what_it_leaves_out(runs):
    runs.loc[[3, 7], "speed"] = np.nan
    with warnings.catch_warnings(record=True, action="always") as said:
        model = wb.fit(runs, "DRAG")
    assert "'Run' (an identifier), 'date' (dates)" in str(said[0].message)
    assert "2 of 40 rows" in str(said[1].message)
    assert model.feature_names_in_.tolist() == ["length", "speed", "mesh"]
    query = pd.DataFrame({"MESH": ["A", "=b()"], "other": 0, "speed [m/s]": 0.5, "length": 2.0})
    assert_allclose(model.predict(query), [6.5, 4.5], atol=0.01)
    assert_allclose(model.gradient(query)[0], [4, 1, np.nan], atol=0.02)
    assert "<i>" not in model._repr_html_()
    with pytest.raises(ValueError, match="Unknown value 'c' for column 'MESH'"):
        model.predict(query.assign(MESH="c"))


def test_fit_takes_a_gridded_dataset():
    grid = xr.Dataset(coords={"a": np.linspace(0, 1, 6), "b": np.linspace(2, 3, 5)})
    model = wb.fit(grid.assign(z=grid.a * grid.b), "z")
    assert model.predict({"b": 2.4, "a": 0.5}) == pytest.approx(1.2, abs=1e-3)


def test_the_commands_from_a_table_to_predictions_and_a_page(runs, tmp_path, capsys, open_page):
    table, model, report = (
        str(tmp_path / name) for name in ("runs.csv", "model.nc", "report.html")
    )
    runs.to_csv(table, sep=";", decimal=",", index=False)
    assert main(["fit", table, "--target", "darg"]) == 2
    assert "Did you mean 'drag'" in capsys.readouterr().err
    assert main(["fit", table, "--target", "drag", "--save", table]) == 2
    assert main(["fit", table, "--target", "drag", "--save", model, "--report", report]) == 0
    (tmp_path / "new.csv").write_text("Mesh,speed,length\na,0.5,2\n=b(),0.5,9\nc,0.5,2\na,,2\n")
    capsys.readouterr()
    assert main(["predict", model, str(tmp_path / "new.csv")]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert float(rows[0]["drag_predicted"]) == pytest.approx(6.5, abs=0.01)
    assert [row["outside_range"] for row in rows] == ["", "length", "Mesh", ""]
    assert (rows[1]["Mesh"], rows[2]["drag_predicted"], rows[3]["drag_predicted"]) == (
        "'=b()",
        "",
        "",
    )

    page = open_page(tmp_path / "report.html")
    page.locator(".noUi-handle").first.wait_for()
    curve = """[...Bokeh.index.all_views()].map(view => view.model)
        .find(model => model.below?.[0]?.axis_label == 'speed').renderers.at(-1).data_source.data"""
    before = page.evaluate(f"[...{curve}.mean]")
    page.locator(".noUi-handle").first.press("End")
    best = runs.loc[runs.drag.idxmin()]
    query = pd.DataFrame(
        {"speed": page.evaluate(f"[...{curve}.x]"), "length": runs.length.max(), "mesh": best.mesh}
    )
    assert_allclose(page.evaluate(f"[...{curve}.mean]"), wb.load(model).predict(query), rtol=1e-9)
    assert before[0] < 3
    assert page.locator("i").count() == 0


def test_a_released_model_of_percent_cells_predicts_what_it_did(project, tmp_path):
    (path := tmp_path / "new.csv").write_text("conc (%),frac,t\n54%,58%,0.4\n70%,67%,3.6\n")
    model = wb.load(project / "tests/samples/model-2-percent.nc")
    assert model.predict(wb.read_table(path)) == pytest.approx([0.56268283, 0.72049479])
