"""A paper's dataset describes itself, joins a sweep, and can be checked against another."""

import shlex

import nbformat
import numpy as np
import pytest
import xarray as xr

import workbench as wb
from workbench.cli import reproductions
from workbench.cli.errors import RunError
from workbench.cli.main import main
from workbench.cli.notebooks import run_notebook
from workbench.papers import results
from workbench.papers.catalogue import REPORTS

SMALL = {"problems": "branin", "trials": 2, "max_evals": 8, "workers": 1}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """The files of three seeds, after the last has been run twice."""
    out = tmp_path_factory.mktemp("sweep")
    for seed in (0, 1, 2, 2):
        wb.reproduce("regis2007", seed=seed, out=out, cache=out / ".cache", **SMALL)
    return sorted(out.glob("data/quick/*.nc"), key=lambda path: int(wb.load(path).seed))


def jobs_of(words, monkeypatch, folder):
    jobs = []
    monkeypatch.setattr(reproductions, "_publish_all", lambda given, out: jobs.extend(given))
    assert main([*words, "--out", str(folder)]) == 0
    return jobs[0]


@pytest.mark.parametrize("name", REPORTS)
def test_every_variable_has_a_meaning_and_every_number_a_unit(name):
    data = wb.reproduce(name, stored=True).data
    assert [key for key in data.variables if "long_name" not in data[key].attrs] == []
    numbers = [key for key in data if data[key].dtype.kind in "fi"]
    assert [key for key in numbers if "units" not in data[key].attrs] == []


def test_a_sweep_keeps_each_run_and_joins_along_its_parameter(sweep):
    assert [path.name == "regis2007.nc" for path in sweep] == [True, False, False]
    joined = xr.concat([xr.load_dataset(path).best for path in sweep], "seed")
    assert joined.seed.values.tolist() == [0, 1, 2]
    assert (int(joined.max_evals), joined.units) == (8, "objective")
    assert len(np.unique(joined.values.reshape(3, -1), axis=0)) == 3


def test_a_misspelt_papermill_parameter_stops_the_run(project, tmp_path):
    notebook = nbformat.read(project / "notebooks/regis2007.ipynb", 4)
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"][:2]
    nbformat.write(notebook, tmp_path / "in.ipynb")
    with pytest.raises(RunError, match=r"'trails'.*Did you mean 'trials'"):
        run_notebook(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {"stored": True, "trails": 3})


def test_the_printed_command_asks_for_the_same_run(sweep, monkeypatch, tmp_path):
    mine = {"it's <new>": ("local_msrbf", {"step": 1e-05 * 100, "surrogate": "cubic"})}
    paper = wb.reproduce("regis2007", stored=sweep[1], extra_methods=mine, workers=1, cache=None)
    assert "it&#39;" in paper.provenance().data
    words = shlex.split(results.command(paper.data))[1:]
    asked = jobs_of(words, monkeypatch, tmp_path).parameters
    assert [asked[key] for key in ("scale", "seed", "problems", "trials", "max_evals")] == [
        *("quick", 1, "branin", 2, 8)
    ]
    assert asked["extra_methods"] == {label: list(each) for label, each in mine.items()}


@pytest.mark.parametrize("text", ["1e-2", "1E-2", "1.e-2", ".1e-1", "0.0001e2", "+1e-2", "0.01"])
def test_an_option_with_an_exponent_is_a_number(text, monkeypatch, tmp_path):
    words = ["reproduce", "regis2007", "--method", f"mine=[local_msrbf, {{step: {text}}}]"]
    assert jobs_of(words, monkeypatch, tmp_path).parameters["extra_methods"]["mine"][1] == {
        "step": 0.01
    }


def test_a_report_names_the_runs_that_did_not_repeat(sweep):
    paper = wb.reproduce("regis2007", stored=sweep[0])
    place = {"problem": "branin", "optimizer": "annealing", "trial": 1}
    assert "annealing" not in paper.provenance().data
    paper.data.best.loc[place] += 1e-3
    assert "(&#39;branin&#39;, &#39;annealing&#39;, 1)" in paper.provenance().data


def test_diff_names_parameters_runs_and_verdicts(sweep, tmp_path, capsys):
    def diff(*paths):
        return main(["diff", *map(str, paths)]), capsys.readouterr().out.splitlines()

    data = results.load(sweep[0], "regis2007")
    data["own_seconds"] += 1
    results.write(data.assign_attrs(machine="another"), tmp_path / "a.nc")
    assert diff(sweep[0], tmp_path / "a.nc") == (0, [])

    data.best.loc["branin", "gutmann", 1, 8] = np.nan
    data.claim_verdict[0], was = "depends", data.claim_verdict[0].item()
    results.write(data, tmp_path / "a.nc")
    assert diff(sweep[0], tmp_path / "a.nc") == (
        1,
        [
            "best(problem, optimizer, trial) differs in run ('branin', 'gutmann', 1)",
            f"Verdict on {data.claim[0].item()}: {was} against depends",
        ],
    )
    assert diff(sweep[0], sweep[1])[1][0] == "Parameter seed: 0 against 1"
    status, lines = diff(sweep[0])
    assert (status, "Parameter scale: quick against standard" in lines) == (1, True)
    assert any(line.startswith("Only in the second: problems ") for line in lines)


@pytest.mark.parametrize("name", REPORTS)
def test_a_tracked_dataset_does_not_differ_from_itself(name, project):
    assert main(["diff", str(project / f"data/standard/{name}.nc")]) == 0


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["absent.nc"], "There is no file"),
        (["history-1.nc"], "not an rbf-workbench"),
        (["comparison-1.nc"], "Name a second file"),
        (["reproduction-1.nc", "reproduction-1-ho2006.nc"], "not of the same experiment"),
    ],
)
def test_diff_refuses_what_cannot_be_compared(files, message, project, capsys):
    assert main(["diff", *(str(project / "tests/samples" / name) for name in files)]) == 2
    assert message in capsys.readouterr().err


def test_a_papers_table_is_a_data_frame():
    paper = wb.reproduce("ho2006", stored=True)
    table = paper.table("Table 2")
    assert table.loc["The paper"].tolist() == [0.0133, 3.65, 54.43, 211.43]
    assert table["MB, scaled"].iloc[1] == pytest.approx(paper.data.mb[0, 0].item(), rel=1e-4)
    assert "The paper & " in table.to_latex()
    assert paper.table("values").filter(like="(note)").size
    with pytest.raises(ValueError, match="'kernel' is no table"):
        paper.table("kernel")
