import contextlib
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import loky
import numpy as np
import psutil
import pytest
from scipy.spatial.distance import pdist

import workbench as wb

BOX = [(-1, 1)] * 2


def make_bowl():
    """A local function, which like a notebook's cannot be imported by a worker."""
    return lambda x: float(np.sum((x - 0.3) ** 2))


@pytest.mark.parametrize("method", ["auto", "local_msrbf", "global_msrbf"])
def test_one_slow_evaluation_holds_nothing_up(method):
    others_done, calls = threading.Event(), []

    def fun(x):
        calls.append(x)
        if calls[0] is x:
            assert others_done.wait(60)
        return make_bowl()(x)

    with ThreadPoolExecutor(4) as pool:
        result = wb.minimize(
            fun,
            BOX,
            method,
            max_evals=50,
            seed=0,
            workers=pool,
            callback=lambda so_far: so_far.nfev == 49 and others_done.set(),
        )
    assert result.history.trial[-1] == 0
    assert (result.history.status == "ok").all()
    assert pdist(result.history.x).min() > 0
    assert result.fun < 1e-2


def test_own_processes_survive_death_and_hanging_and_leave_no_child(tmp_path):
    def fun(x):
        if x["how"] == "dies":
            os._exit(3)
        if x["how"] == "hangs":
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
            (tmp_path / "pid").write_text(str(child.pid))
            child.wait()
        return {"works": 1.0, "exits": None}[x["how"]] or sys.exit(2)

    bounds = {"how": wb.Choice(["works", "dies", "hangs", "exits"])}
    table = wb.minimize(fun, bounds, workers=2, timeout=3).table().set_index("how")
    assert table.status["works"] == "ok"
    assert "died" in table.reason["dies"]
    assert "timeout of 3 s" in table.reason["hangs"]
    assert "exit(2)" in table.reason["exits"]
    pid = int((tmp_path / "pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def is_alive(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("ending", "detachment"),
    [
        ("hangs", "start_new_session=True"),
        ("dies", "start_new_session=True"),
        pytest.param(
            "hangs",
            "process_group=0, env={}",
            marks=pytest.mark.skipif(os.name != "posix", reason="Windows has no sessions"),
        ),
    ],
)
def test_a_helper_whose_launcher_has_gone_ends_with_its_evaluation(ending, detachment, tmp_path):
    sleeper = [sys.executable, "-c", "import time; time.sleep(300)"]
    launcher = f"import subprocess; print(subprocess.Popen({sleeper}, {detachment}).pid)"

    def fun(x):
        if x["how"] == "works":
            return 1.0
        with open(tmp_path / "pid", "w") as file:
            subprocess.run([sys.executable, "-c", launcher], stdout=file, check=True)
        return os._exit(1) if ending == "dies" else time.sleep(300)

    bystander = subprocess.Popen(sleeper)
    try:
        wb.minimize(fun, {"how": wb.Choice(["works", "fails"])}, timeout=4)
        helper, deadline = int((tmp_path / "pid").read_text()), time.monotonic() + 30
        while is_alive(helper):  # a kill takes effect a moment later
            assert time.monotonic() < deadline
            time.sleep(0.02)
        assert bystander.poll() is None
    finally:
        bystander.kill()


def test_workers_share_the_cores_also_under_apples_accelerate(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    threads = wb.minimize(
        lambda x: int(os.environ["VECLIB_MAXIMUM_THREADS"]), BOX, max_evals=2, workers=2
    ).fun
    assert threads == max(loky.cpu_count() // 2, 1)


def test_the_users_traceback_comes_home():
    def broken_simulation(x):
        raise KeyError("mesh")

    with pytest.raises(KeyError, match="mesh") as caught:
        wb.minimize(broken_simulation, BOX, workers=2)
    assert "in broken_simulation" in "".join(caught.value.__notes__)


def test_a_broken_process_pool_is_replaced():
    def fun(x):
        return os._exit(1) if x["n"] == 2 else float(x["n"])

    with (
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
        pytest.warns(UserWarning, match="died"),
    ):
        table = wb.minimize(fun, {"n": wb.Integer(0, 5)}, workers=pool).table()
    assert table.n[table.status == "failed"].tolist() == [2]
    assert sorted(table.n) == list(range(6))


def test_a_worker_that_holds_much_memory_is_kept_and_can_still_be_timed_out(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "1e6")  # in place of the 300 MB of loky's pools
    held = []

    def fun(x):
        held.append(np.ones(10**6))
        time.sleep(0.6 if len(held) < 4 else 300)
        return len(held)

    history = wb.minimize(fun, BOX, max_evals=5, timeout=2).history
    assert history.fun.fillna(0).values.tolist() == [1, 2, 3, 0, 1]


def test_a_function_that_a_worker_cannot_load_is_named():
    class Unloadable:
        def __reduce__(self):
            return __import__, ("no_such_solver",)

        def __call__(self, x): ...

    with pytest.raises(ImportError, match="no_such_solver"):
        wb.minimize(Unloadable(), BOX, timeout=9)


def test_evaluations_under_way_are_kept_when_the_callback_stops_the_run():
    calls = []

    def fun(x):
        calls.append(x)
        time.sleep(0.05 * len(calls))
        return 1.0

    with ThreadPoolExecutor(4) as pool:
        assert wb.minimize(fun, BOX, workers=pool, callback=lambda _: True).nfev == len(calls)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "method": "h1"}, "takes no workers"),
        ({"workers": ThreadPoolExecutor(1), "timeout": 1}, "timeout needs"),
        ({"noisy": True, "method": "wirbf"}, "takes no noisy"),
        ({"n_constraints": 1, "method": "csrbf"}, "takes no constraints"),
        ({"x0": [5, 0]}, "outside the bounds"),
        ({"known": ([[0, 0]], [1, 2])}, "1 points, but 2"),
        ({"progress": "bars"}, "progress must be"),
    ],
)
def test_refusals_come_before_the_first_evaluation(arguments, message):
    with pytest.raises(ValueError, match=message):
        wb.minimize(lambda x: pytest.fail("evaluated"), BOX, **arguments)
