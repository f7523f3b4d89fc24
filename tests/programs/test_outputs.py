from math import nan

import pytest

from workbench.programs.outputs import NoResult, OutputSource, complaint, read_outputs
from workbench.programs.printed import final_result, named_numbers, table_column
from workbench.study.problem.goal import Goal


def same(found, expected):
    return found == pytest.approx(expected, nan_ok=True, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("step 1\n-1.5d+2\n\n", -150),
        ("1.5-103", 1.5e-103),
        ('{"a1d2": 1.5D1, "b": "x"}', {"a1d2": 15}),
        ('{"a": .5E+01, "b": -.25, "c": 3., "d": +007}', {"a": 5, "b": -0.25, "c": 3, "d": 7}),
        ('{"a": 0.1-100, "b": *****, "c": NaN}', {"a": 1e-101, "b": nan, "c": nan}),
        ('{\n "a": 1.E0\n}', {"a": 1}),
    ],
)
def test_a_last_line_or_a_whole_json_object(text, expected):
    assert same(final_result(text), expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("drag = 9\nlift: 2\n drag=.15D+01 N\nDone.", {"lift": 2, "drag": 1.5}),
        ("CL =  0.5    CD = 1e-2  CM = -0.1", {"CL": 0.5, "CD": 0.01, "CM": -0.1}),
        ("iter 5: drag=1, lift=3;mass=2", {"drag": 1, "lift": 3, "mass": 2}),
        ("drag = 1\nmax drag = 7\ndrag_x = 8", {"drag": 1, "max drag": 7, "drag_x": 8}),
        ("[info] step 40 drag = 2\n12:30:01 INFO lift = 3", {"drag": 2, "lift": 3}),
        (" Total mass [kg] ....: 12.\r\nv(out) = 3", {"Total mass": 12, "v(out)": 3}),
        ('\x1b[1m{"mass": 2, "ok": true}\x1b[0m\nbye', {"mass": 2}),
        ("a = 1\na = ******\nb = 1\nb = -NaN\nc = 1.#QNAN0", {"a": nan, "b": nan, "c": nan}),
        ("a = 1,5\nb = 4.7k\nc: 1.2.3\nd = 2026-01-02\ne = info", dict.fromkeys("abcd", nan)),
    ],
)
def test_named_numbers(text, expected):
    assert same(named_numbers(text), expected)


POLAR = """ Calculated polar for: NACA 2412, 1 element
   alpha    CL        CD
  ------ -------- ---------
   0.000   0.2371   0.00564
 warning: slow convergence here
   2.000   0.4496   0.00578

   mode    real      imag
   1       2         3
"""


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        (POLAR, "CD", [0.00564, 0.00578]),
        ("# Forces\n# Time\tCd\tCl\n1\t0.5\t7\n2\t0.4\t8\n", "Cd", [0.5, 0.4]),
        ('"step","Total drag"\r\n1,1.5D0\r\n2,****\r\n', "Total drag", [1.5, nan]),
        ("t;drag\n1;0,5\n", "drag", [0.5]),
        ("t;drag\n1;1.200,5\n", "drag", [1200.5]),
        ("t\tdrag\n0,1\t0,5\n", "drag", [0.5]),
        ('t,"drag, total"\n1,2\n', "drag, total", [2]),
        ("time   Total drag\n1   2\n", "Total drag", [2]),
        ("12\n1 2 3\n4 5 6\nwritten in 3 s\n", 2, [2, 5]),
    ],
)
def test_table_columns(text, column, expected):
    assert same(list(table_column(text.splitlines, column)), expected)


def test_outputs_come_from_several_files(tmp_path):
    (tmp_path / "stdout.txt").write_text("mass = 3\n" + "residual is small\n" * 70_000)
    (tmp_path / "polar").write_text(POLAR)
    (tmp_path / "log").write_bytes("Größe = 4\r\npeak is 7\r\npeak is 5\r\n".encode("cp1252"))
    sources = {
        "lift": OutputSource("polar", column="CL", take="max"),
        "peak": OutputSource("log", pattern="^peak is {number}$"),
        "Größe": OutputSource("log"),
        "unneeded": OutputSource("absent"),
    }
    outputs = read_outputs(tmp_path, "stdout.txt", sources, Goal({"mass": "min"}))
    assert outputs == {"mass": 3, "lift": 0.4496, "peak": 5, "Größe": 4}
    with pytest.raises(NoResult, match="wrote no absent"):
        read_outputs(tmp_path, "stdout.txt", sources, Goal({"unneeded": "min"}))


def test_a_number_in_passing_is_not_the_result(tmp_path, capsys):
    (tmp_path / "out").write_text("error: 5\n")
    with pytest.raises(NoResult, match="Name the output"):
        read_outputs(tmp_path, "out", {}, Goal())
    (tmp_path / "out").write_text("loss = 0.9\n0.4\n")
    assert read_outputs(tmp_path, "out", {}, Goal({"loss": "min"})) == {"loss": 0.4}
    assert "loss = {} under [outputs]" in capsys.readouterr().err
    assert read_outputs(tmp_path, "out", {"loss": OutputSource("out")}, Goal({"loss": "min"})) == {
        "loss": 0.9
    }


@pytest.mark.parametrize(
    ("out", "err", "expected"),
    [
        ("FATAL: no mesh\nclosing files\n", "STOP 1\n", "STOP 1; FATAL: no mesh"),
        ("error = 1e-3\nstep 9\n", "Error: bad grid\n#0 0x7f3a\n", "Error: bad grid"),
        ("", "Error: unknown part\nStopped due to error!\n", "Error: unknown part"),
        ("the grid is twisted\n", "ERROR STOP 2\n", "ERROR STOP 2; the grid is twisted"),
    ],
)
def test_the_complaint_is_found_in_either_stream(out, err, expected, tmp_path):
    (tmp_path / "stdout.txt").write_text(out)
    (tmp_path / "stderr.txt").write_text(err)
    assert complaint(tmp_path, or_last_words=True) == expected
