import importlib.util
import re

import nbformat
import pytest
from nbclient import NotebookClient

import workbench
from workbench.cli.lab import copy_notebooks
from workbench.cli.notebooks import _ThisInterpreter, run_notebook


@pytest.mark.parametrize(
    "name",
    [
        *("airfoil", "calibration", "failure_probability", "next_experiments"),
        *("simulator", "trade_offs", "your_own_method"),
    ],
)
def test_a_tutorial_runs_without_a_warning(name, project, tmp_path, monkeypatch):
    """The tour runs in JupyterLab."""
    if name == "airfoil" and not importlib.util.find_spec("neuralfoil"):
        pytest.skip("It needs the extra airfoil.")
    monkeypatch.chdir(tmp_path)
    executed = run_notebook(project / f"notebooks/{name}.ipynb", tmp_path / "out.ipynb", {})
    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    assert [o.text for o in outputs if o.output_type == "stream" and "Warning" in o.text] == []
    assert any("application/vnd.holoviews_exec.v0+json" in o.get("data", {}) for o in outputs)


def test_an_interrupted_simulator_says_so_in_two_lines_and_goes_on(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(project / "notebooks/simulator.ipynb", 4)
    simulator, run = (cell.source for cell in notebook.cells[1:4:2])
    interrupting = """import os, signal
def stop(result):
    if result.nfev == 12:
        os.kill(os.getpid(), signal.SIGINT)"""
    counting = "seen = []\n" + run.replace("**settings", "**settings, callback=seen.append")
    sources = [simulator, interrupting, run.replace("**settings", "**settings, callback=stop")]
    sources += [counting, "seen[0].nfev, len(seen)"]
    notebook.cells = list(map(nbformat.v4.new_code_cell, sources))
    NotebookClient(notebook, allow_errors=True, kernel_manager_class=_ThisInterpreter).execute()
    (error,) = (o for o in notebook.cells[2].outputs if o.output_type in ("error", "stream"))
    assert error.traceback == [
        "Interrupted. The 12 evaluations so far are in column.jsonl.",
        "Run the same call again to go on from them.",
    ]
    assert notebook.cells[4].outputs[0].data["text/plain"] == "(13, 28)"


def test_notebooks_are_stored_without_outputs(project):
    for path in project.glob("notebooks/*.ipynb"):
        cells = nbformat.read(path, 4).cells
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells), path


def test_notebooks_import_public_names_only(project):
    for path in project.glob("notebooks/*.ipynb"):
        code = "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code")
        assert not re.search(r"(from|import) workbench\.|from workbench import", code), path
        assert set(re.findall(r"\bwb\.(\w+)", code)) <= set(workbench.__all__), path


def test_copying_the_notebooks_keeps_the_users_edits(project, tmp_path, capsys):
    (tmp_path / "tour.ipynb").write_text("mine")
    copy_notebooks(tmp_path)
    assert (tmp_path / "tour.ipynb").read_text() == "mine"
    assert "Kept your" in capsys.readouterr().out
    assert {p.name for p in tmp_path.iterdir()} == {
        p.name for p in project.glob("notebooks/*.ipynb")
    }
