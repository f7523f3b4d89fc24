"""A real Dask cluster on this machine."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter

import numpy as np
import pytest

import workbench as wb

distributed = pytest.importorskip("distributed")
LOCAL = {"dashboard_address": "127.0.0.1:0", "host": "127.0.0.1", "silence_logs": 50}
LOCAL["scheduler_kwargs"] = {"dashboard": False}


def logging_calls(fun, log):
    def logged(x):
        with open(log, "a") as file:
            print(x["n"], file=file)
        return fun(x["n"])

    return logged


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_values_and_errors_come_home(client):
    def fun(x):
        if x[0] < -0.7:
            raise RuntimeError(f"failed in {distributed.get_worker().name}")
        return float(np.sum((x - 0.3) ** 2))

    result = wb.minimize(fun, [(-1, 1)] * 2, max_evals=40, seed=0, workers=client, x0=[-0.9, 0])
    assert client.submit(abs, -1).result() == 1
    assert (result.nfev, result.fun < 1e-3) == (40, True)
    assert any("failed in" in reason for reason in result.history.reason.values)


def test_its_executor_makes_every_repeated_evaluation(client, tmp_path):
    fun = logging_calls(lambda n: n + np.random.default_rng().normal(), tmp_path / "calls")
    how = {"max_evals": 12, "noisy": True, "workers": client.get_executor()}
    history = wb.minimize(fun, {"n": wb.Integer(0, 1)}, **how).history
    assert len((tmp_path / "calls").read_text().split()) == len(set(history.fun.values)) == 12


@pytest.mark.filterwarnings("ignore:The Dask cluster has no workers")
def test_a_crash_fails_its_own_point_and_not_its_neighbours(client, tmp_path):
    def simulate(n):
        def calls(point):
            return (tmp_path / "calls").read_text().split().count(point)

        while (n == 2 and not calls("1")) or (n == 1 and calls("1") == 1):
            time.sleep(0.01)  # so that both are under way at the first crash
        return os._exit(1) if n == 2 else n

    fun, starts = logging_calls(simulate, tmp_path / "calls"), [{"n": 2}, {"n": 1}]
    table = wb.minimize(fun, {"n": wb.Integer(0, 3)}, x0=starts, workers=client).table()
    assert table.n[table.status == "failed"].tolist() == [2]
    calls = Counter((tmp_path / "calls").read_text().split())
    assert calls == {"2": 2, "1": 2, "0": 1, "3": 1}  # once side by side, and once alone


def test_with_no_worker_it_says_so_and_keeps_to_its_time():
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **LOCAL) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        with pytest.warns(UserWarning, match="no workers"):
            assert wb.minimize(sum, [(0, 1)], workers=client, max_seconds=0.1).nfev == 0
        threading.Timer(0.5, cluster.scale, [1]).start()
        with pytest.warns(UserWarning, match="no workers"):
            assert wb.minimize(sum, [(0, 1)], workers=client, max_evals=3).nfev == 3


@pytest.fixture
def batch_system():
    """A client, and a function that starts a `dask worker` as a job with a process group."""

    def start(*flags):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard", *flags]
        command += ["--dashboard-address", "127.0.0.1:0"]
        jobs.append(subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL))

    if os.name != "posix":
        pytest.skip("A batch system ends its jobs by signals")
    jobs = []
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client, start
        for job in jobs:
            with contextlib.suppress(OSError):
                os.killpg(job.pid, signal.SIGKILL)
            job.wait()


@pytest.mark.parametrize(
    ("send", "name", "flags"),
    [
        ("kill", "SIGTERM", []),
        ("killpg", "SIGTERM", []),
        ("killpg", "SIGKILL", []),
        ("kill", "SIGTERM", ["--no-nanny"]),
    ],
)
def test_an_evaluation_whose_job_reaches_its_walltime_is_run_again(
    send, name, flags, batch_system, tmp_path
):
    def simulate(n):
        if (tmp_path / "calls").read_text().split() == ["0"]:
            time.sleep(0.5)
            getattr(os, send)(os.getpgrp(), getattr(signal, name))
            time.sleep(300)
        return 7.0

    client, start = batch_system
    for _ in range(2):
        start(*flags)
    client.wait_for_workers(2, timeout=120)
    fun = logging_calls(simulate, tmp_path / "calls")
    assert wb.minimize(fun, {"n": wb.Integer(0, 0)}, workers=client).fun == 7
    assert (tmp_path / "calls").read_text().split() == ["0", "0"]


@pytest.mark.parametrize(
    ("ending", "calls", "reason"),
    [
        (lambda: os._exit(1), 1, "died\n"),
        (lambda: os.killpg(0, signal.SIGKILL), 3, "died, 3 times"),
    ],
)
def test_no_evaluation_takes_all_the_workers_with_it(ending, calls, reason, batch_system, tmp_path):
    client, start = batch_system
    for _ in range(calls + 1):
        start()
    client.wait_for_workers(calls + 1, timeout=120)
    fun = logging_calls(lambda n: time.sleep(0.5) or ending(), tmp_path / "calls")
    with pytest.raises(ChildProcessError, match=reason):
        wb.minimize(fun, {"n": wb.Integer(0, 0)}, workers=client)
    assert len((tmp_path / "calls").read_text().split()) == calls
