import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import workbench as wb
from workbench.cli.main import main
from workbench.programs.placeholders import Filler

STUDY = """command = "{python} -S {study_dir}/sim.py {length} {mesh}"
max_evals = 8
seed = 0
[variables]
length = { low = 0.1, high = 2.0, log = true }
mesh = { choices = ["coarse", "fine"] }
"""


def test_the_sample_of_version_1_runs_resumes_and_reports(study, project, open_page, capsys):
    path = study(
        (project / "tests/samples/study-1.toml").read_text(),
        """given = json.load(open("input.json"))
assert sys.argv[1] == given["mesh"] and given["speed"] == 3
if given["turns"] == 9:
    sys.exit("<img src=x onerror=alert(1)> diverged")
json.dump({"lift": given["length"] * given["turns"], "mass": given["length"], "note": "ok"},
          open("out.json", "w"), indent=1)""",
    )
    path.with_name("input.template").write_text(
        '{"length": {length}, "turns": {turns}, "mesh": "{mesh}", "speed": {speed}}'
    )
    assert main(["optimize", str(path)]) == 0
    path.write_text(path.read_text().replace("max_evals = 20", "max_evals = 30"))
    assert main(["optimize", str(path)]) == 0
    assert len(list(path.with_suffix(".runs").iterdir())) == 30
    table, result = pd.read_csv(path.with_suffix(".csv")), wb.load(path.with_suffix(".nc"))
    assert set(table.mesh) == {"a b; c", "'=1+1"}
    assert (table.length + 0.1 * table.turns <= 2.5 + 1e-12).all()
    assert -result.fun == pytest.approx(table.lift[table.mass <= 1.5].max())
    assert -result.fun > 9
    assert f"lift = {-result.fun}" in capsys.readouterr().out
    page = open_page(path.with_suffix(".html"))
    page.wait_for_function(
        "window.Bokeh?.index && [...Bokeh.index.all_views()].filter(v => v.frame).length >= 6"
    )
    assert "exit status 1: <img src=x onerror=alert(1)> diverged" in page.inner_text("body")


def test_the_example_drives_team22(project, tmp_path, workbench_command):
    for name in ("study.toml", "magnet.py", "coils.template"):
        shutil.copy(project / "examples/team22" / name, tmp_path)
    path = tmp_path / "study.toml"
    path.write_text(path.read_text().replace("max_evals = 100", "max_evals = 3"))
    workbench_command("optimize", path)
    result = wb.load(tmp_path / "study.jsonl")
    assert result.fun == pytest.approx(
        wb.problems.get("team22_3").fun(list(result.x.values()))[0], rel=1e-6
    )


def is_running(pid):
    return psutil.pid_exists(pid) and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


HANGS = """if sys.argv[2] == "fine" and not os.path.exists("../../go on"):
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(300)"]
    child = subprocess.Popen(sleep, start_new_session=True)
    open("draft", "w").write(str(child.pid)); os.rename("draft", "pid"); child.wait()
print(1)"""


def test_a_timeout_ends_the_whole_process_tree(study):
    path = study(STUDY.replace("max_evals = 8", "max_evals = 4\nworkers = 4\ntimeout = 2"), HANGS)
    assert main(["optimize", str(path)]) == 0
    pids = [int(file.read_text()) for file in path.parent.glob("study.runs/*/pid")]
    assert pids
    assert not any(map(is_running, pids))
    assert wb.load(path.with_suffix(".nc")).table().reason.str.contains("timeout").sum() == len(
        pids
    )


def test_a_killed_command_leaves_no_simulation_and_goes_on(study):
    path = study(program=HANGS)
    process = subprocess.Popen([sys.executable, "-m", "workbench", "optimize", path])
    while not (files := list(path.parent.glob("study.runs/*/pid"))):
        assert process.poll() is None
        time.sleep(0.02)
    process.kill()
    process.wait()
    for _ in range(200):
        time.sleep(0.05 * is_running(int(files[0].read_text())))
    assert not is_running(int(files[0].read_text()))
    path.with_name("go on").touch()
    assert main(["optimize", str(path)]) == 0
    assert len(os.listdir(path.with_suffix(".runs"))) == 8 + 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(encoding, study):
    text = (
        STUDY.replace("coarse", "grossière").replace("8", "6")
        + '[templates]\n"in.txt" = "in.tpl"\n'
    )
    path = study(text.replace("\n", "\r\n").encode(encoding), "print(' 1.5D-03\\r\\n')")
    path.with_name("in.tpl").write_bytes("µ = {length:.1f}\r\n".encode(encoding))
    assert main(["optimize", str(path)]) == 0
    table = wb.load(path.with_suffix(".nc")).table()
    assert (set(table.mesh), set(table.value)) == ({"grossière", "fine"}, {1.5e-3})
    assert (
        path.parent / "study.runs/0000/in.txt"
    ).read_bytes() == f"µ = {table.length[1]:.1f}\r\n".encode(encoding)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("max_evals", "max_eval", "Did you mean 'max_evals'"),
        ("{length}", "{lenght}", "Did you mean 'length'"),
        ("high", "hihg", "Did you mean 'high'"),
        ("{mesh}", "{mesh:.2f}", "does not suit"),
        ("{mesh}", "{mesh} > log", "without a shell"),
        ("{python}", "no-such-solver", "neither on PATH"),
        ("{study_dir}/", "C:\\sim\\", "single quotes"),
        ("low = 0.1", "low = 0", "log scale"),
        ("low = 0.1", 'low = "0.1"', "without quotes"),
        ("seed = 0", "version = 2", "upgrade"),
        ("seed = 0", 'output = "../x"', "inside the evaluation's folder"),
        ("seed = 0", 'method = "h1"', "takes no"),
        ("[variables]", "[variables]\ntimeout = 5", "belongs above"),
        ("seed = 0", 'copy = ["mesh.msh"]', "no file or folder"),
        ("seed = 0", 'copy = "."', "holds the study itself"),
        ("seed = 0", 'stdin = "keys.txt"', "no template makes"),
        ("seed = 0", "retries = -1", "retries must be"),
        ("seed = 0", 'target = "low"', "without quotes"),
        ("seed = 0", "outputs.a.pattern = 'v(out) {number}'", "for parentheses"),
        ("seed = 0", "outputs.a = { column = 0 }", "at least 1"),
        ("seed = 0", "outputs.a = { colum = 1 }", "Did you mean 'column'"),
    ],
)
def test_mistakes_are_named_before_anything_runs(right, wrong, message, study, capsys):
    path = study(STUDY.replace(right, wrong))
    assert main(["optimize", str(path)]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir(path.parent)) == ["sim.py", "study.toml"]


def test_when_all_fail_the_programs_own_error_is_shown(study, capsys):
    assert main(["optimize", str(study(STUDY.replace("{study_dir}/", "")))]) == 1
    assert "write {study_dir}/sim.py" in capsys.readouterr().err
    assert main(["optimize", str(study(program="1 / 0"))]) == 1
    assert 'sim.py", line 2' in capsys.readouterr().err


def test_only_names_in_braces_are_placeholders():
    text = 'f() { echo ${HOME} {{x}} {x:.1e} {"k": {x}} {} }'
    assert Filler(["x"]).fill(text, {"x": 0.5}) == 'f() { echo ${HOME} {x} 5.0e-01 {"k": 0.5} {} }'


LINE = """command = "{python} -S {study_dir}/sim.py {x}"
max_evals = 9
seed = 0
variables.x = { low = 0, high = 1 }
"""


def test_options_reach_the_method(study):
    path = study(LINE + 'method = "local_msrbf"\noptions.n_candidates = 3')
    assert main(["optimize", str(path)]) == 0
    how = {"method": "local_msrbf", "max_evals": 9, "seed": 0}
    tuned, usual = (
        wb.minimize(sum, [(0, 1)], **how, options=options).history.x.values.tolist()
        for options in ({"n_candidates": 3}, None)
    )
    assert wb.load(path.with_suffix(".nc")).history.x.values.tolist() == tuned != usual


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('method = "local_msrbf"\noptions.n_candidate = 3', "Did you mean 'n_candidates'"),
        ('method = "local_msrbf"\noptions.n_candidates = "many"', "n_candidates must be"),
        ('method = "multistart"\noptions.starts = -1', "starts must be"),
        ("options = 3", "[options] must be a table"),
    ],
)
def test_wrong_options_are_named_before_anything_runs(study, command, keys, message):
    status, said = command("optimize", path := study(LINE + keys))
    assert (status, message in said) == (2, True), said
    assert not path.with_suffix(".jsonl").exists()


def test_all_cores_may_work(study):
    path = study(LINE + "workers = -1")
    assert main(["optimize", str(path)]) == 0
    assert wb.load(path.with_suffix(".nc")).nfev == 9
