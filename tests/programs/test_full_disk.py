"""A disk that is full, and a file that cannot be replaced, cost no evaluation and no other file."""

import errno
import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import workbench as wb

STUDY = """command = "{python} -S {study_dir}/sim.py {a}"
max_evals = 6
seed = 0
[variables]
a = { low = 0, high = 1 }
"""


def with_largest_file(size, before, after, folder):
    """Runs code in a new process, the second part under a limit that acts as a full disk does."""
    pytest.importorskip("resource")
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    parts = ["import gc, resource, workbench as wb", before, limit, textwrap.dedent(after)]
    command = [sys.executable, "-c", "\n".join(parts)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_refused_netcdf_file_leaves_the_result_in_hand_and_the_old_file_whole(tmp_path):
    before = "wb.RBF().fit([[0], [1], [2]], [0, 1, 4]).save('old.nc')\n"
    before += "result = wb.minimize(sum, [(0, 1)], max_evals=5)"
    after = """
        try:
            result.save("old.nc")
        except OSError as error:
            gc.collect()
            print(error.filename, result.nfev)
    """
    assert with_largest_file(3000, before, after, tmp_path) == "old.nc 5\n"
    assert wb.load(tmp_path / "old.nc").predict([[2]]) == pytest.approx(4)
    assert os.listdir(tmp_path) == ["old.nc"]


def test_text_that_netcdf_refuses_is_replaced_in_messages_and_names(tmp_path):
    def fun(x):
        calls.append(x)
        if len(calls) > 4:
            raise RuntimeError("no\0licence \udc80")
        return {"mass": x[0], "c\0d": 2.0}

    calls = []
    with pytest.warns(UserWarning, match="in a row"):
        result = wb.minimize(fun, [(0, 1)], objectives={"mass": "min"}, max_evals=60, seed=0)
    result.save(tmp_path / "run.nc")
    loaded = wb.load(tmp_path / "run.nc")
    assert "no licence ?" in loaded.message
    assert loaded.outputs == {"mass": result.fun, "c d": 2.0}


@pytest.mark.parametrize("method", ["auto", "annealing"])
@pytest.mark.parametrize("good", [0, 7])
def test_a_full_disk_stops_the_run_at_once_and_fails_no_point(method, good, tmp_path):
    def fun(x):
        calls.append(x)
        if len(calls) == good + 1:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return x @ x

    calls, how = [], {"bounds": [(-1, 2)] * 2, "method": method, "max_evals": 12, "seed": 0}
    with pytest.warns(UserWarning, match="full disk"):
        stopped = wb.minimize(fun, journal=tmp_path / "run.jsonl", **how)
    assert (stopped.success, stopped.nfev, len(calls)) == (False, good, good + 1)
    resumed = wb.minimize(fun, journal=tmp_path / "run.jsonl", **how)
    assert_array_equal(resumed.history.fun, wb.minimize(lambda x: x @ x, **how).history.fun)


def test_results_that_are_under_way_when_the_disk_fills_are_kept():
    def fun(x):
        if x[0] == 0.5:
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        calls.append(x)
        return x[0]

    calls = []
    with ThreadPoolExecutor(3) as pool, pytest.warns(UserWarning, match="quota"):
        result = wb.minimize(fun, [(0, 1)], x0=[[0.1], [0.2], [0.5]], workers=pool)
    assert result.history.status.values.tolist() == ["ok"] * len(calls)


@pytest.mark.parametrize("good", [0, 3])
def test_a_study_whose_program_finds_no_room_goes_on_once_there_is(good, study, command):
    path = study(
        program=f"if int(os.getcwd()[-1]) >= {good} and not os.path.exists('../freed'):\n"
        "    sys.exit('cannot write mesh.bin: No space left on device')\nprint(sys.argv[1])"
    )
    for _ in range(2):
        status, said = command("optimize", path)
        assert (status, "mesh.bin" in said, "The disk is full" in said) == (1, True, True), said
        assert wb.load(path.with_suffix(".jsonl")).nfev == good
    (path.with_suffix(".runs") / "freed").touch()
    assert command("optimize", path)[0] == 0
    assert wb.load(path.with_suffix(".nc")).history.status.values.tolist() == ["ok"] * 6


def test_a_number_that_a_full_disk_cut_short_is_not_the_result(study):
    path = study(program="os.write(1, b'.' * 4092 + b'\\n1.25e-3\\n')")
    before = "from pathlib import Path\nfrom workbench.programs.study_file import read_study\n"
    before += "program = read_study(Path('study.toml')).program\n"
    before += "print(program((0, {'a': 0.5})).value)"
    after = """
        try:
            print(program((1, {"a": 0.5})).value)
        except OSError as error:
            print(Path(error.filename).name)
    """
    assert with_largest_file(4096, before, after, path.parent).split() == ["0.00125", "0001"]
    assert (path.with_suffix(".runs") / "0001/stdout.txt").read_text().endswith("\n1.2")


@pytest.fixture
def held_open(monkeypatch):
    """The names of files that cannot be replaced, as on Windows while a spreadsheet has them open."""

    def replace(draft, target):
        if Path(target).name in names:
            raise PermissionError(errno.EACCES, "Access is denied", str(draft))
        return os.replace(draft, target)

    names = set()
    monkeypatch.setattr(Path, "replace", replace)
    return names


def test_a_table_that_is_held_open_costs_no_other_file_of_a_study(study, command, held_open):
    held_open.add("study.csv")
    status, said = command("optimize", path := study())
    assert (status, "Access is denied" in said, f"{os.sep}study.csv" in said) == (1, True, True)
    assert wb.load(path.with_suffix(".nc")).nfev == 6
    assert "Used 6 of 6" in path.with_suffix(".html").read_text()
    held_open.clear()
    assert command("optimize", path)[0] == 0
    assert len(path.with_suffix(".csv").read_text().splitlines()) == 7


@pytest.mark.parametrize(
    ("name", "flags", "held"),
    [
        ("fit", ["--target", "y", "--save"], "model.nc"),
        ("suggest", ["--maximize", "y", "--out"], "next.csv"),
    ],
)
def test_a_file_that_is_held_open_does_not_cost_the_report(
    name, flags, held, command, held_open, tmp_path
):
    (table := tmp_path / "runs.csv").write_text("dose,y\n0.1,1\n0.4,3\n0.3,2\n0.9,5\n0.6,4.5\n")
    held_open.add(held)
    status, said = command(name, table, *flags, tmp_path / held, "--report", tmp_path / "page.html")
    assert (status, held in said, (tmp_path / "page.html").is_file()) == (1, True, True)
