"""A study over several runs: what may change, whose files are whose, and what it shows meanwhile."""

import json
import os
import shutil
import threading
import time

import pandas as pd
import pytest

import workbench as wb
from workbench.cli.main import main

STUDY = """command = "{python} -S {study_dir}/sim.py"
minimize = "mass"
max_evals = 4
seed = 0
copy = ["case"]
[templates]
"in.txt" = "in.template"
[variables]
a = { low = 0, high = 1 }
load = 0.2
"""
BEAM = """a, load = map(float, open("in.txt").read().split())
print("mass =", a + load + float(open("case/deep/extra").read())); print("stress:", 100 / (0.1 + a))
print("Done.")"""


@pytest.fixture
def beam(study):
    path = study(program=BEAM)
    (path.parent / "case/deep").mkdir(parents=True)
    (path.parent / "case/deep/extra").write_text("0")
    path.with_name("in.template").write_text("{a} {load}\n")
    return path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_changed_meaning_is_refused_by_name_until_the_user_decides(beam, command):
    assert command("optimize", beam)[0] == 0
    for name, old, new, named in [
        ("study.toml", "load = 0.2", "load = 0.9", "load was 0.2, and is 0.9"),
        ("study.toml", "load = 0.2", "load = 0.2\nb = { low = 0, high = 1 }", "b is absent"),
        ("study.toml", '"mass"', '"mas"', "Did you mean 'mass'"),
        (
            "study.toml",
            "[templates]",
            "outputs.mass.pattern = '{number}'\n[templates]",
            "output mass",
        ),
        ("in.template", "{load}", "{load}0", "template of in.txt has changed"),
        ("case/deep/extra", "0", "1", "case/deep/extra has changed"),
    ]:
        edit(beam.parent / name, old, new)
        before = contents(beam.parent)
        status, said = command("optimize", beam)
        assert (status, named in said, "--fresh" in said) == (2, True, True), said
        assert contents(beam.parent) == before
        edit(beam.parent / name, new, old)
    edit(beam, "load = 0.2", "load = 0.9")
    assert command("optimize", beam, "--keep-results")[0] == 0
    edit(beam, "-S", "-S -B")
    status, said = command("optimize", beam)
    assert (status, "command has changed" in said) == (0, True)
    old = wb.load(beam.with_suffix(".nc"))
    assert command("optimize", beam, "--fresh")[0] == 0
    assert wb.load(beam.with_suffix(".nc")).fun == pytest.approx(old.fun + 0.7)
    assert wb.load(beam.parent / "study.earlier-1/study.jsonl").fun == old.fun
    assert (beam.parent / "study.earlier-1/study.runs/0003/in.txt").exists()


def test_a_changed_judgement_is_applied_to_the_stored_results(beam, command):
    command("optimize", beam)
    first = wb.load(beam.with_suffix(".jsonl")).table()
    edit(beam, 'minimize = "mass"', 'maximize = "stress"\nlimits.mass = { min = 0.4 }')
    assert command("optimize", beam)[0] == 0
    for suffix in (".jsonl", ".nc"):
        assert -wb.load(beam.with_suffix(suffix)).fun == first.stress[first.mass >= 0.4].max()
    edit(beam, "low = 0, high = 1 }\nload = 0.2", "low = 0.6, high = 2 }\nload = {low=0, high=1}")
    edit(beam, "max_evals = 4", "max_evals = 6")
    assert command("optimize", beam)[0] == 0
    result = wb.load(beam.with_suffix(".jsonl"))
    assert result.x["a"] >= 0.6
    assert result.table().load[:4].tolist() == [0.2] * 4
    assert len(list(beam.with_suffix(".runs").iterdir())) == 6


def test_a_journal_of_version_1_goes_on_and_its_constants_are_found_in_its_folders(beam, command):
    command("optimize", beam)
    header, *rest = beam.with_suffix(".jsonl").read_text().splitlines(keepends=True)
    header = {key: value for key, value in json.loads(header).items() if key != "program"}
    old = json.dumps(header | {"format_version": 1}) + "\n" + "".join(rest)
    beam.with_suffix(".jsonl").write_text(old)
    beam.with_name(".study.written").unlink()
    beam.with_suffix(".html").unlink()
    edit(beam, "load = 0.2", "load = 0.3")
    assert "load was 0.2" in command("optimize", beam)[1]
    edit(beam, "load = 0.3", "load = 0.2")
    edit(beam, "max_evals = 4", "max_evals = 5")
    edit(beam.with_name("in.template"), " ", "  ")
    status, said = command("optimize", beam)
    assert (status, "Warning: the template of in.txt" in said) == (0, True)
    assert beam.with_suffix(".jsonl").read_text().startswith(old)
    assert len(pd.read_csv(beam.with_suffix(".csv"))) == wb.load(beam.with_suffix(".nc")).nfev == 5


def test_only_what_the_study_wrote_is_overwritten(beam, command):
    mine = {beam.with_suffix(suffix): f"my {suffix}" for suffix in (".nc", ".html")}
    for path, text in mine.items():
        path.write_text(text)
    assert "study.results.nc" in command("optimize", beam)[1]
    edit(beam.with_suffix(".csv"), "evaluation", "with my notes")
    mine[beam.with_suffix(".csv")] = beam.with_suffix(".csv").read_text()
    edit(beam, "max_evals = 4", "max_evals = 5")
    assert command("optimize", beam)[0] == 0
    assert {path: path.read_text() for path in mine} == mine
    assert len(pd.read_csv(beam.with_suffix(".results.csv"))) == 5
    assert wb.load(beam.with_suffix(".results.nc")).nfev == 5
    shutil.rmtree(beam.with_suffix(".runs"))
    beam.with_suffix(".jsonl").unlink()
    (beam.with_suffix(".runs") / "0001").mkdir(parents=True)
    assert "not made by this study" in command("optimize", beam)[1]


def test_a_format_that_rounds_gives_each_input_once_and_reports_what_was_run(beam, command):
    edit(beam.with_name("in.template"), "{a}", "{a:.1f}")
    edit(beam, "low = 0,", "low = 0.24,")
    edit(beam, "max_evals = 4", "max_evals = 20")
    assert "Every possible point" in command("optimize", beam)[1]
    table = wb.load(beam.with_suffix(".nc")).table()
    assert sorted(table.a) == [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    assert (table.mass == table.a + 0.2).all()
    edit(beam.with_name("in.template"), ".1f", ".0f")
    assert "too few digits" in command("optimize", beam)[1]


def test_a_copied_old_result_does_not_pass_for_a_new_one(beam, command):
    edit(beam, "max_evals = 4", 'max_evals = 1\noutput = "case/deep/extra"')
    status, said = command("optimize", beam)
    assert (status, "did not write case/deep/extra" in said) == (1, True)


@pytest.mark.skipif(os.name != "posix", reason="It needs a shell")
def test_a_script_saved_with_crlf_runs_as_a_copy_and_is_named_otherwise(beam, command):
    script = beam.with_name("run.sh")
    script.write_bytes(b"#!/bin/sh\r\nread a load\r\necho mass = $a\r\n")
    script.chmod(0o755)
    edit(beam, "{python} -S {study_dir}/sim.py", "./run.sh")
    status, said = command("optimize", beam)
    assert (status, "CRLF" in said) == (2, True)
    edit(beam, '["case"]', '["run.sh"]\nstdin = "in.txt"\ntarget = 0.5')
    assert "Reached the target 0.5 after 1 " in command("optimize", beam)[1]


def test_a_guessed_code_page_is_named(study, command):
    text = 'command = "no-such-solver {m}"\n[variables]\nm = { choices = ["сталь", "чугун"] }\n'
    said = command("optimize", study(text.encode("cp1251")))[1]
    assert "taken to be cp1251. If сталь, чугун" in said


def test_a_lost_licence_stops_the_study_with_the_solvers_words(beam, command):
    command("optimize", beam)
    edit(beam, "max_evals = 4", "max_evals = 50\nworkers = 2")
    edit(
        beam.with_name("sim.py"), "a, load =", "print('FATAL: no licence'); sys.exit(3); a, load ="
    )
    status, said = command("optimize", beam)
    assert (status, "exit status 3: FATAL: no licence" in said) == (1, True)
    assert "sim.py was edited" in said
    assert len(list(beam.with_suffix(".runs").iterdir())) < 20
    assert "Stopped, with 4 of 50" in command("status", beam)[1]


def test_status_and_the_files_follow_a_running_study(beam, command, monkeypatch):
    assert "Not begun" in command("status", beam)[1]
    wait = "while os.getcwd().endswith('2') and not os.path.exists('../go on'): time.sleep(0.02)\n"
    edit(beam.with_name("sim.py"), "a, load =", wait + "a, load =")
    monkeypatch.setattr("signal.signal", lambda *_: None)  # which only the main thread may call
    running = threading.Thread(target=main, args=[["optimize", str(beam)]])
    running.start()
    try:
        page, deadline = beam.with_suffix(".html"), time.monotonic() + 60
        while not (page.exists() and "Running: 2 of 4" in page.read_text()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        while len(pd.read_csv(beam.with_suffix(".csv"))) < 2:
            assert time.monotonic() < deadline
        said = command("status", beam)[1]
        assert "Running, with 2 of 4" in said
        assert "Under way" in said
    finally:
        (beam.with_suffix(".runs") / "go on").touch()
        running.join()
    before = contents(beam.parent)
    status, said = command("status", beam)
    assert (status, "Finished, with 4 of 4" in said, "changed" in said) == (0, True, False)
    assert f"mass = {wb.load(beam.with_suffix('.nc')).fun}" in said
    assert contents(beam.parent) == before
