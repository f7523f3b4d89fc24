"""`workbench suggest`, from the table to the rows that go under it."""

import io
import itertools
import re
import tomllib
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from workbench.cli.main import main
from workbench.optimizers.auto.global_step import GlobalStep

SOLVENTS = {"THF": 0.6, "MeCN": 1.0, "water": 0.3}
STUDY = """maximize = "yield"
[variables]
temp = { low = 20, high = 100, step = 5 }
solvent = { choices = ["THF", "MeCN", "water"] }
"""


def reaction(table):
    return 90 * table.solvent.map(SOLVENTS) * np.exp(-(((table.temp - 70) / 30) ** 2))


class Answer(NamedTuple):
    status: int
    out: str
    said: str

    @property
    def table(self):
        assert self.status == 0, self.said
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture
def suggest(tmp_path, monkeypatch, capsys):
    """It also checks that the table's file stays as it was."""
    monkeypatch.chdir(tmp_path)

    def run(table, *words, study=None, name="runs.csv"):
        if isinstance(table, pd.DataFrame):
            table = table.to_csv(index=False)
        content = table.encode() if isinstance(table, str) else table
        (tmp_path / name).write_bytes(content)
        if study:
            (tmp_path / "study.toml").write_text(study, encoding="utf-8")
        status = main(["suggest", name, *map(str, words), *["--study", "study.toml"] * bool(study)])
        assert (tmp_path / name).read_bytes() == content
        return Answer(status, *capsys.readouterr())

    return run


@pytest.fixture
def runs():
    table = pd.DataFrame(
        {"temp": [20, 35, 50, 65, 85, 100, 45, 90, 60], "solvent": [*SOLVENTS] * 3}
    )
    return table.assign(**{"yield": reaction(table).round(1)})


def settings(table, names=("temp", "solvent")):
    return list(table[list(names)].itertuples(index=False, name=None))


def test_rounds_from_an_empty_table_find_the_best_and_repeat_nothing(suggest):
    table = pd.DataFrame(columns=["temp", "solvent", "yield"])
    for _ in range(4):
        new = suggest(table, "-n", 4, study=STUDY).table
        assert list(new) == ["temp", "solvent", "yield_predicted", "yield_std"]
        new["yield"] = reaction(new)
        table = pd.concat([table, new]) if len(table) else new  # with the predictions
    assert len(set(settings(table))) == 16
    assert set(table.temp) <= set(range(20, 101, 5))
    assert table["yield"].max() == 90
    assert (abs(new.yield_predicted - new["yield"]) < 4 * new.yield_std).all()


@pytest.mark.parametrize(
    "content", ["", "\ufeff\r\n", "Screening\n\nTemp (°C);Solvent;Yield (%)\n"]
)
def test_a_first_design_needs_no_rows(suggest, content):
    answer = suggest(content, "-n", 3, study=STUDY + '[start]\ntemp = 25\nsolvent = "water"')
    design = pd.read_csv(io.StringIO(answer.out), sep=None, engine="python")
    assert design.columns[0] == ("Temp (°C)" if "Temp" in content else "temp")
    assert design.iloc[0, :2].tolist() == [25, "water"]
    assert len(design) == 3
    assert (";" if "Temp" in content else ",") + "water" in answer.out
    assert design.iloc[:, 2:].isna().all(axis=None)
    assert "--study" in suggest(content, "--maximize", "yield").said


def test_the_space_is_used_up_by_done_pending_and_failed_rows(suggest):
    every = pd.DataFrame(itertools.product([20, 40, 60], SOLVENTS), columns=["temp", "solvent"])
    every["yield"] = reaction(every).astype(object)
    every.loc[[1, 2], "yield"] = ["", "failed"]
    answer = suggest(every.drop([4, 8]), "--maximize", "yield")
    assert set(settings(answer.table)) == set(settings(every.loc[[4, 8]]))
    assert "5 done, 1 pending, 1 failed" in answer.said
    assert "used up after these 2" in answer.said
    answer = suggest(every, "--maximize", "yield")
    assert (answer.status, answer.out) == (1, "")
    assert "used up" in answer.said
    again = suggest(every, "--maximize", "yield", "--replicates").table
    assert len(again) == 5
    assert (60, "MeCN") in settings(again)


def test_what_is_printed_is_a_study_that_gives_the_same_answer(suggest, runs):
    runs = runs.rename(columns={"temp": "T (°C)"}).assign(scale=2.5)
    first = suggest(runs, "--maximize", "yield", "--seed", 3)
    study = "\n".join(line for line in first.said.splitlines() if line.startswith("  "))
    assert list(tomllib.loads(study)["variables"]) == ["T (°C)", "solvent", "scale"]
    assert suggest(runs, "--maximize", "yield", "--seed", 3, study=study).out == first.out
    assert set(first.table.scale) == {2.5}


def test_rows_are_written_as_the_file_is(suggest, tmp_path):
    lines = [
        "Nr;Zeit;;Säure;c;Ausbeute;Notiz",
        "V-07;2 h;;=HCl;0,5%;22,5;",
        "V-08;4 h;;H2SO4;1%;48;",
    ]
    lines += ["V-09;30 min;;H2SO4;2,5%;31,3;trüb", "V-10;3 h;;=HCl;1,5%;40;", ""]
    content = "\r\n".join(lines).encode("cp1252")
    words = "--maximize", "ausbeute", "-n", 4, "--out"
    assert suggest(content, *words, "next.csv").out == ""
    text = (tmp_path / "next.csv").read_bytes().decode("cp1252")
    assert text.startswith("Zeit;Säure;c;Ausbeute_predicted;Ausbeute_std\r\n")
    new = pd.read_csv(io.StringIO(text), sep=";", decimal=",")
    assert new.Zeit.str.fullmatch(r"\d(,5)? h").all()
    assert new.c.str.fullmatch(r"\d(,5)?%").all()
    assert set(new.Säure) <= {"'=HCl", "H2SO4"}
    assert (new.Ausbeute_std > 0).all()

    suggest(content, *words, "rows.csv", "--all-columns")
    header, rows = (tmp_path / "rows.csv").read_bytes().split(b"\r\n", 1)
    assert content.startswith(header + b"\r\n")
    assert rows.startswith(b"V-11;")
    answer = suggest(content + rows, *words, "next.csv")
    assert "4 done, 4 pending" in answer.said
    later = pd.read_csv(tmp_path / "next.csv", sep=";", encoding="cp1252")
    assert not set(settings(later, new.columns[:3])) & set(settings(new, new.columns[:3]))


def test_a_workbook_gives_what_its_csv_gives(suggest, runs):
    runs.insert(0, "started", pd.date_range("2024-03-01", periods=len(runs)))
    runs.loc[8, "yield"] = np.nan
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"price": [1, 2, 3]}).to_excel(writer, sheet_name="Stock")
        runs.to_excel(writer, sheet_name="Runs", index=False, startrow=2, startcol=1)
    answer = suggest(book.getvalue(), "--maximize", "yield", name="runs.xlsx")
    assert answer.table.equals(suggest(runs, "--maximize", "yield").table)


@pytest.mark.parametrize("step", ["", ", step = 0.05"])
def test_mixtures_add_up_as_they_are_written(suggest, step):
    study = "[variables]\n" + "".join(f"{n} = {{ low = 0, high = 1{step} }}\n" for n in "abc")
    study += '[[constraints]]\nsum = ["a", "b", "c"]\nequals = 1'
    table = "a,b,c,y\n1,0,0,3\n0,1,0,4\n0,0,1,2\n0.5,0.5,0,6\n0.33,0.33,0.33,7\n0,0.5,0.5,3\n"
    answer = suggest(table, "--maximize", "y", study=study)
    thousandths = answer.table[["a", "b", "c"]].to_numpy() * 1000
    assert np.allclose(thousandths, thousandths.round())
    assert (thousandths.round().sum(axis=1) == 1000).all()
    assert not step or not (thousandths.round() % 50).any()
    assert "Warning" not in answer.said


@pytest.fixture
def line():
    x = np.array([0, 9, 21, 30, 42, 51, 58, 70, 79, 91, 100])
    return pd.DataFrame({"x": x, "gain": np.sqrt(x + 10), "waste": x / 10})


def test_the_sense_and_a_limit_steer_the_search(suggest, line):
    def first(*words):
        return suggest(line, "-n", 1, *words).table.x[0]

    assert first("--maximize", "gain") > 90
    assert first("--minimize", "gain") < 10
    assert 55 < first("--maximize", "gain", "--limit", "waste<=6.5") <= 66


def test_several_objectives_spread_along_the_trade_off(suggest, line):
    line["gain"] = -((line.x - 70) ** 2)
    line["waste"] = (line.x - 30) ** 2
    answer = suggest(line, "--minimize", "waste", "--maximize", "gain", "-n", 4)
    assert list(answer.table)[1::2] == ["waste_predicted", "gain_predicted"]
    assert answer.table.x.between(30, 70).sum() >= 3
    assert np.ptp(answer.table.x) > 15
    assert "rows 5, 6, 7, 8 and 9" in answer.said


def test_a_variable_is_held_for_a_round(suggest, runs):
    new = suggest(runs, "--maximize", "yield", "--fix", "solvent=thf", "-n", 3).table
    assert new.solvent.tolist() == ["THF"] * 3
    assert not set(settings(new)) & set(settings(runs))


def test_a_held_value_may_lie_beyond_an_inferred_range(suggest, runs):
    new = suggest(runs, "--maximize", "yield", "--fix", "temp=112.5", "-n", 3).table
    assert settings(new.sort_values("solvent")) == [(112.5, name) for name in sorted(SOLVENTS)]


def test_a_prediction_that_was_pasted_as_a_result_is_noticed(suggest, runs):
    table = runs.assign(notes="").to_csv(index=False)
    rows = suggest(table, "--maximize", "yield", "-n", 2).out.partition("\n")[2]
    assert (
        "stray number beside 'yield' in rows 11 and 12" in suggest(table + rows, study=STUDY).said
    )


def test_rows_that_the_study_does_not_allow_are_named(suggest, runs):
    runs.loc[0, "solvent"], runs.loc[1, "solvent"], runs.loc[5, "temp"] = "DMSO", " mecn", 140
    answer = suggest(runs, study=STUDY)
    assert "'solvent' is 'DMSO' in row 2" in answer.said
    assert "'temp' is 140 in row 7" in answer.said
    assert answer.said.count("Warning") == 2
    assert answer.table.temp.max() <= 100
    assert set(answer.table.solvent) <= set(SOLVENTS)


@pytest.mark.parametrize(
    ("words", "study", "message"),
    [
        (["--maximize", "yeild"], None, "Did you mean 'yield'"),
        ([], None, "--maximize COLUMN"),
        (["--maximize", "yield", "--minimize", "yield"], None, "both maximized and minimized"),
        (["--maximize", "yield", "--limit", "purity>3"], None, "Unknown column 'purity'"),
        (["--maximize", "yield", "--ignore", "temp,solvent"], None, "No input varies"),
        (["--maximize", "solvent"], None, "holds no number"),
        (["--maximize", "yield", "-n", 0], None, "-n must be"),
        (["--maximize", "yield", "--out", "runs.csv"], None, "used twice"),
        (["--fix", "solvent=DMF"], STUDY, "Unknown level 'DMF'"),
        (["--fix", "temp=300"], STUDY, "must be within"),
        (["--limit", "temp<50"], STUDY, "is a variable of the study"),
        (["--report", "study.toml"], STUDY, "used twice"),
        ([], STUDY.replace("temp", "pressure"), "Unknown column 'pressure'"),
        ([], STUDY.replace("step", "stpe"), "Did you mean 'step'"),
    ],
)
def test_mistakes_are_named(suggest, runs, words, study, message):
    answer = suggest(runs, *words, study=study)
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.said


def test_an_output_with_results_in_it_is_not_replaced(suggest, runs, tmp_path):
    words = "--maximize", "yield", "-n", 1, "--out", "next.csv"
    assert [suggest(runs, *words).status for _ in range(2)] == [0, 0]
    filled = pd.read_csv(tmp_path / "next.csv")
    filled.insert(2, "yield", 50)
    filled.to_csv(tmp_path / "next.csv", index=False)
    assert suggest(runs, *words).status == 2
    assert pd.read_csv(tmp_path / "next.csv").equals(filled)


def test_a_chance_fit_of_a_few_rows_gets_no_narrow_error(suggest):
    table = "s,T,t,c,y\nA,40,2,0.5,22.5\nB,60,4,1,48\nC,80,8,2.5,71.3\nB,80,6,2,66\nC,50,3,0.5,31\n"
    assert suggest(table + "A,70,5,3,58.2\n", "--maximize", "y").table.y_std.min() > 2


def test_the_predictions_are_those_of_the_model_that_chose(suggest, line, monkeypatch):
    chosen_by, point = [], GlobalStep.point

    def watched(step, *arguments):
        found = point(step, *arguments)
        chosen_by.append((step.objectives[0], found))
        return found

    monkeypatch.setattr(GlobalStep, "point", watched)
    new = suggest(line.assign(gain=np.sin(line.x / 20)), "--maximize", "gain", "-n", 3).table
    for (model, x), row in zip(chosen_by, new.itertuples(), strict=True):
        (mean,), (deviation,) = model.measurements(x[None])
        assert row.gain_predicted == pytest.approx(-mean, abs=deviation / 2)
        assert row.gain_std == pytest.approx(deviation, rel=0.1)


def test_the_page_shows_the_users_text_as_text(suggest, runs, open_page, tmp_path):
    runs["cost"] = runs.temp / 10
    runs["solvent"] = runs.solvent.replace("MeCN", "<img src=x>")
    runs.loc[[7, 8], ["yield", "cost"]] = np.nan
    answer = suggest(runs, "--maximize", "yield", "--minimize", "cost", "--report", "page.html")
    page = open_page(tmp_path / "page.html")
    page.wait_for_function(
        "window.Bokeh?.index && [...Bokeh.index.all_views()].filter(v => v.frame).length == 9"
    )
    text = page.inner_text("body")
    assert all(part in text for part in ("<img src=x>", "Why these", "7 done, 2 pending"))
    assert f"{answer.table.yield_predicted[0]:g}\xa0±" in text


def test_the_page_names_runs_gives_each_its_reason_and_points_to_a_bound(suggest, tmp_path):
    grid = pd.DataFrame(
        itertools.product([20, 40, 60, 80], [1.5, 2.7, 4.1]), columns=["temp", "hours"]
    )
    grid["hours"] += np.arange(12) / 50
    grid.insert(0, "run", range(101, 113))
    table = grid.assign(gain=grid.temp - (grid.hours - 3) ** 2)
    answer = suggest(table, "--maximize", "gain", "--report", "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert (answer.table.temp == 80).all()
    assert all("temp is at its upper bound, 80, in 5 of 5" in text for text in (page, answer.said))
    assert "<td>run 111</td>" in page
    assert len(re.findall(r"Nearest is run 11[012]", page)) == 5
    assert len(set(re.findall(r"<li>(.*?)<small>", page))) == 5
    assert "bound" not in suggest(table, "--maximize", "gain", "--fix", "temp=80").said
