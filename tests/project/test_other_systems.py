"""What Windows needs, with its answers imitated as CPython documents them."""

import shutil
import sys
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from workbench.compare.grid import Grid
from workbench.compare.trials import run_trial, trial_cell
from workbench.papers.ji2013 import tasks
from workbench.programs.command import find_program


def test_a_program_beside_the_study_is_found_by_its_suffix(tmp_path, monkeypatch):
    for name in ("solver.exe", "solver", "mesh.1.bat", "model.py"):
        (tmp_path / name).touch()
    # Given a path, Python 3.11 adds no suffix, and every file that exists counts as executable.
    monkeypatch.setattr(shutil, "which", lambda name: name if Path(name).is_file() else None)
    monkeypatch.setattr(sys, "platform", "win32")
    for name, found in {"solver": "solver.exe", "./solver.exe": "", "mesh.1": "mesh.1.bat"}.items():
        assert Path(find_program(name, tmp_path)) == tmp_path / (found or name)
    with pytest.raises(ValueError, match=r"write \{python\} \{study_dir\}/model\.py"):
        find_program("model.py", tmp_path)


def test_the_main_thread_never_waits_for_an_evaluation_without_a_timeout(monkeypatch):
    """On Windows, Ctrl-C would have no effect until the evaluation had ended."""

    def result(future, timeout=None):
        assert future.done() or threading.current_thread() is not threading.main_thread()
        return real_result(future, timeout)

    def wait(event, timeout=None):
        is_for_future = "concurrent" in sys._getframe(1).f_code.co_filename
        assert timeout is not None or not is_for_future
        return real_wait(event, timeout)

    real_result, real_wait = Future.result, threading.Event.wait
    monkeypatch.setattr(Future, "result", result)
    monkeypatch.setattr(threading.Event, "wait", wait)
    assert wb.minimize(sum, [(0, 1)], "annealing", max_evals=3, timeout=60).nfev == 3
    cells = [trial_cell("branin", "annealing", {}, 0, budget, 0) for budget in (1, 2, 3)]
    runs = Grid(None, workers=2).run(run_trial, cells, "test")
    assert [run["evaluations"] for run in runs] == [1, 2, 3]


def test_an_update_of_microseconds_is_timed_where_processor_time_stands_still(monkeypatch, rng):
    points = rng.random((tasks.UPDATE_SIZES[0], 2))
    tasks.update_errors(points, points[:, 0] ** 2)  # which imports all that it needs
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(time, "thread_time", lambda: 0.015625)
    seconds = tasks.update_errors(points, points[:, 0] ** 2)["update_seconds"]
    assert np.all(seconds[0, :2] > 0)
