import json
import os
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest
import xarray as xr

from workbench.cli import reproductions
from workbench.cli.main import main

SMALL = [
    "regis2007",
    "-p",
    "problems",
    "branin,hartman3",
    "-p",
    "trials",
    "2",
    "-p",
    "max_evals",
    "20",
]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def reproduced(workbench_command, tmp_path_factory):
    out = tmp_path_factory.mktemp("run") / "a folder"
    # A kernel of the notebook's name that belongs to another environment must not be started.
    decoy = out.parent / "kernels" / "python3"
    decoy.mkdir(parents=True)
    spec = {"argv": ["false"], "language": "python", "display_name": "Decoy"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    environment = os.environ | {"JUPYTER_PATH": str(out.parent)}
    done = workbench_command("reproduce", *SMALL, "--out", out, "--workers", 1, env=environment)
    return out, done


def test_reproduce_writes_the_dataset_report_notebook_and_index(reproduced):
    out, done = reproduced
    assert "68/68" in done.stderr
    for path in ["data/quick/regis2007.nc", "reports/quick/regis2007.html", "reports/index.html"]:
        assert str(out / path) in done.stdout
    assert "regis2007.html" in (out / "reports/index.html").read_text()
    assert any(
        cell.get("outputs")
        for cell in nbformat.read(out / "reports/quick/regis2007.ipynb", 4).cells
    )
    results = xr.load_dataset(out / "data/quick/regis2007.nc")
    assert dict(results.best.sizes) == {"problem": 2, "optimizer": 17, "trial": 2, "evaluation": 20}
    assert {"seed", "versions", "commit", "machine", "wall_seconds"} <= set(results.attrs)
    assert json.loads(results.parameters)["problems"] == ["hartman3", "branin"]
    assert {"claim_text", "claim_paper", "claim_ours", "claim_verdict"} <= set(results)


def test_a_users_method_and_problem_get_a_report_of_their_own(
    reproduced, workbench_command, tmp_path
):
    out = shutil.copytree(reproduced[0], tmp_path / "out")
    before = contents(out / "data") | contents(out / "reports/quick")
    (tmp_path / "mine.py").write_text(
        "import scipy.optimize, workbench as wb\n"
        "def search(fun, bounds, max_evals, seed):\n"
        "    scipy.optimize.dual_annealing(fun, bounds, seed=seed)\n"
        "wing = wb.problems.Problem('wing', lambda x: x @ x, [(-1, 2), (-1, 3)])\n"
    )
    extras = ["--method", "idea=mine.py:search", "--problem", "wing=mine:wing"]
    extras += ["--method", "cubic=[local_msrbf, {surrogate: cubic}]"]
    workbench_command("reproduce", *SMALL, *extras, "--out", out, "--workers", 1, cwd=tmp_path)
    assert before == {path: path.read_bytes() for path in before}
    best = xr.load_dataset(out / "data/quick/regis2007-extended.nc").best
    assert best.sel(problem=["branin", "wing"], optimizer=["idea", "cubic"]).notnull().all()
    assert "idea (yours)" in (out / "reports/quick/regis2007-extended.html").read_text()
    assert "quick/regis2007-extended.html" in (out / "reports/index.html").read_text()


def test_a_failing_notebook_leaves_earlier_results_whole(
    reproduced, project, tmp_path, monkeypatch, capsys
):
    out = shutil.copytree(reproduced[0], tmp_path / "out")
    notebook = nbformat.read(project / "notebooks/regis2007.ipynb", 4)
    parameters, computing = [cell for cell in notebook.cells if cell.cell_type == "code"][:2]
    failing = nbformat.v4.new_code_cell("1 / 0")
    notebook.cells = [parameters, computing, failing]
    nbformat.write(notebook, tmp_path / "broken.ipynb")
    monkeypatch.setattr(reproductions, "notebook_path", lambda name: tmp_path / "broken.ipynb")
    before = contents(out)
    assert main(["reproduce", *SMALL, "--out", str(out)]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    (out / "reports/quick/regis2007.failed.ipynb").unlink()
    assert contents(out) == before


def test_ctrl_c_stops_the_batch_and_writes_no_result(tmp_path):
    command = [sys.executable, "-m", "workbench", "reproduce", "regis2007", "--out", tmp_path]
    batch = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    seen = b""
    while b"runs/s" not in seen:
        seen += batch.stderr.read1()
        assert batch.poll() is None, seen
    os.killpg(batch.pid, signal.SIGINT)
    said = batch.communicate(timeout=60)[1].decode()
    assert (batch.returncode, "interrupted" in said, "Traceback" in said) == (130, True, False), (
        said
    )
    assert not (tmp_path / "data").exists()


def test_the_index_comes_first_and_ctrl_c_leaves_no_report_half_made(tmp_path):
    batch = subprocess.Popen(
        [
            sys.executable,
            "-u",
            "-m",
            "workbench",
            "report",
            "--scale",
            "standard",
            "--out",
            tmp_path,
        ],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    index = tmp_path / "reports/index.html"
    assert batch.stdout.readline().strip() == str(index)
    assert "standard/tsoulos2022.html" in index.read_text(encoding="utf-8")
    while not (children := psutil.Process(batch.pid).children()):
        time.sleep(0.1)
    batch.send_signal(signal.SIGINT)
    said = batch.communicate(timeout=120)[1]
    assert (batch.returncode, "Drawing" in said, "Traceback" in said) == (130, True, False), said
    assert list(contents(tmp_path)) == [index]
    assert psutil.wait_procs(children, 30)[1] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reproduce", "regis"], "The papers are: regis2007"),
        (["reproduce", "regis2007", "-p", "trails", "3"], "are: seed, problems, trials, max_evals"),
        (
            ["reproduce", "regis2007", "-p", "problems", "[branin, brannin]"],
            "Did you mean 'branin'",
        ),
        (["reproduce", "regis2007", "-p", "trials", "many"], "trials must be a whole number"),
        (["reproduce", "regis2007", "-p", "max_evals", "5"], "at least 27"),
        (["reproduce", "regis2007", "--method", "a=absent.py:f"], "There is no file absent.py"),
        (["reproduce", "regis2007", "--method", "a=math:sqrt"], "(fun, bounds, max_evals, seed)"),
        (["reproduce", "regis2007", "--problem", "a=math:pi"], "Problem(name, fun, bounds)"),
        (["reproduce", "--workers", "0"], "--workers must be"),
        (
            ["report", "regis2007", "--scale", "quick"],
            "workbench reproduce regis2007 --scale quick",
        ),
    ],
)
def test_a_wrong_request_is_refused_before_anything_runs(arguments, message, tmp_path, capsys):
    assert main([*arguments, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name",
    [
        "reports/index.html",
        "reports/quick/ho2006.html",
        "reports/quick/ho2006.ipynb",
        "data/quick/ho2006.nc",
    ],
)
def test_a_users_file_in_the_way_is_refused_and_kept(name, tmp_path, capsys):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text("mine")
    assert main(["reproduce", "ho2006", "--out", str(tmp_path)]) == 2
    assert f"{name} exists" in capsys.readouterr().err
    assert contents(tmp_path) == {tmp_path / name: b"mine"}
