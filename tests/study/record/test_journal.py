import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import workbench as wb

BRANIN = wb.problems.get("branin")
SCRIPT = """
import resource, signal, sys, time
import workbench as wb

folder, workers, room = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])

def fun(x):
    with open(folder + "/calls", "a") as log:
        print(x.tobytes().hex(), file=log)
    time.sleep(0.02)
    return float((x[0] - 1) ** 2 + abs(x[1] - 3))

if room:  # the kernel then refuses to let a file grow, as a full disk does
    wb.minimize(sum, [(-5, 10), (0, 15)], max_evals=40)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
journal = folder + "/run.jsonl"
wb.minimize(fun, [(-5, 10), (0, 15)], max_evals=40, seed=1, workers=workers, journal=journal)
"""


def start(folder, workers=1, room=0):
    pytest.importorskip("resource")  # which Windows lacks, as it does these tests' signals
    command = [sys.executable, "-c", SCRIPT, str(folder), str(workers), str(room)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def calls(folder):
    return (folder / "calls").read_text().split() if (folder / "calls").exists() else []


def wait_for_calls(folder, count, process):
    while len(calls(folder)) < count and process.poll() is None:
        time.sleep(0.002)


def uninterrupted():
    bounds = [(-5, 10), (0, 15)]
    return wb.minimize(lambda x: (x[0] - 1) ** 2 + abs(x[1] - 3), bounds, max_evals=40, seed=1)


def counting(fun):
    def counted(x):
        counted.calls += 1
        return fun(x)

    counted.calls = 0
    return counted


@pytest.fixture
def journal(tmp_path):
    wb.minimize(BRANIN.fun, BRANIN.bounds, max_evals=12, seed=0, journal=tmp_path / "run.jsonl")
    return tmp_path / "run.jsonl"


@pytest.mark.parametrize("workers", [1, 2])
def test_kills_at_random_moments_lose_and_repeat_nothing(workers, tmp_path, rng):
    for ending in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, None):
        before = len(calls(tmp_path))
        finished = wb.load(tmp_path / "run.jsonl").history.x.values if before else []
        process = start(tmp_path, workers)
        if ending:
            wait_for_calls(tmp_path, before + rng.integers(3, 8), process)
            time.sleep(rng.uniform(0, 0.03))
            process.send_signal(ending)
        process.communicate()
        assert not {x.tobytes().hex() for x in finished} & set(calls(tmp_path)[before:])
    assert process.returncode == 0
    history = wb.load(tmp_path / "run.jsonl").history
    assert {x.tobytes().hex() for x in history.x.values} == set(calls(tmp_path))
    assert len(calls(tmp_path)) <= 40 + 3 * workers
    if workers == 1:
        assert_array_equal(history.x, uninterrupted().history.x)


def test_a_full_disk_stops_the_run_before_an_evaluation_is_paid_for(tmp_path):
    process = start(tmp_path, room=6000)
    assert "run.jsonl" in process.communicate()[1]
    assert 0 < wb.load(tmp_path / "run.jsonl").nfev == len(calls(tmp_path)) < 40
    start(tmp_path).communicate()
    assert len(calls(tmp_path)) == 40
    assert_array_equal(wb.load(tmp_path / "run.jsonl").history.x, uninterrupted().history.x)


def test_a_second_process_is_refused_but_may_read(tmp_path):
    process = start(tmp_path)
    wait_for_calls(tmp_path, 3, process)
    process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(process.pid, os.WUNTRACED)
        before = (tmp_path / "run.jsonl").read_bytes()
        with pytest.raises(RuntimeError, match="in use by another run"):
            wb.minimize(sum, [(-5, 10), (0, 15)], journal=tmp_path / "run.jsonl")
        assert (tmp_path / "run.jsonl").read_bytes() == before
        assert wb.load(tmp_path / "run.jsonl").nfev >= 2
    finally:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    "method", ["auto", "local_msrbf", "global_msrbf", "wirbf", "h1", "mlsl_sqp"]
)
def test_a_torn_journal_goes_on_as_if_never_stopped(method, tmp_path, rng):
    path, how = tmp_path / "run.jsonl", {"method": method, "max_evals": 25, "seed": 3}
    whole = wb.minimize(BRANIN.fun, BRANIN.bounds, journal=path, **how)
    content = path.read_bytes()
    for cut in [9, *rng.integers(len(content), size=3)]:
        path.write_bytes(content[:cut])
        fun = counting(BRANIN.fun)
        assert_array_equal(
            wb.minimize(fun, BRANIN.bounds, journal=path, **how).history.x, whole.history.x
        )
        assert fun.calls <= 25 - content[: content.rfind(b"\n", 0, cut) + 1].count(b'"tell"')
        assert wb.load(path).nfev == 25


def test_a_larger_budget_extends_and_the_same_costs_nothing(journal):
    fun = counting(BRANIN.fun)
    assert wb.minimize(fun, BRANIN.bounds, max_evals=12, journal=journal).nfev == 12
    longer = wb.minimize(fun, BRANIN.bounds, max_evals=30, journal=journal)
    assert fun.calls == 18
    assert_array_equal(
        longer.history.x, wb.minimize(fun, BRANIN.bounds, max_evals=30, seed=0).history.x
    )


@pytest.mark.parametrize("change", [{"seed": 9}, {"method": "global_msrbf"}])
def test_recorded_evaluations_are_used_when_the_method_would_go_elsewhere(change, journal):
    earlier, fun = wb.load(journal), counting(BRANIN.fun)
    result = wb.minimize(fun, BRANIN.bounds, max_evals=40, journal=journal, **{"seed": 0} | change)
    assert fun.calls == 28
    assert_array_equal(result.history.x[:12], earlier.history.x)
    assert "design" not in result.history.step[12:]


def test_a_wrong_or_damaged_journal_is_refused_and_left_alone(journal):
    lines = journal.read_bytes().splitlines(keepends=True)
    newer = json.dumps(json.loads(lines[0]) | {"format_version": 9}).encode() + b"\n"
    for content, bounds, message in [
        (lines, [(0, 1)] * 3, "other variables: x2"),
        ([*lines[:5], b"{oops\n", *lines[6:]], BRANIN.bounds, "Line 6 .* damaged"),
        (lines[:4] + lines[5:], BRANIN.bounds, "Line 5 .* damaged"),
        ([newer, *lines[1:]], BRANIN.bounds, "Upgrade"),
        ([b"my notes"], BRANIN.bounds, "not an rbf-workbench journal"),
    ]:
        journal.write_bytes(b"".join(content))
        with pytest.raises(ValueError, match=message):
            wb.minimize(BRANIN.fun, bounds, journal=journal)
        assert journal.read_bytes() == b"".join(content)


def test_ask_and_tell_span_optimizers_with_trials_pending(tmp_path):
    def reopened():
        return wb.Optimizer(BRANIN.bounds, max_evals=20, journal=tmp_path / "run.jsonl")

    with reopened() as optimizer:
        asked = optimizer.ask(8)
    for trial in asked[::-2]:
        with reopened() as optimizer:
            optimizer.tell(trial, BRANIN.fun(trial.x))
    with reopened() as optimizer:
        assert [trial.id for trial in optimizer.pending] == [0, 2, 4, 6]
        assert_array_equal(optimizer.pending[1].x, asked[2].x)
        assert optimizer.ask().id == 8
        assert optimizer.result().history.trial.values.tolist() == [7, 5, 3, 1]


def test_a_mended_function_starts_afresh(tmp_path):
    with pytest.raises(ZeroDivisionError):
        wb.minimize(lambda x: 1 / 0, BRANIN.bounds, journal=tmp_path / "run.jsonl")
    result = wb.minimize(BRANIN.fun, BRANIN.bounds, max_evals=15, journal=tmp_path / "run.jsonl")
    assert (result.history.status == "ok").all()


@pytest.mark.parametrize("name", ["journal-1.jsonl", "history-1.nc"])
def test_format_1_opens(name, project):
    result = wb.load(project / "tests/samples" / name)
    table = result.table()
    assert (result.nfev, result.success) == (12, True)
    assert set(table.status) == {"ok", "failed"}
    done = table[table.status == "ok"]
    assert_array_equal(done.fun, done.length + done.turns + (done.mesh == "fine"))
    assert result.x["mesh"] in ("coarse", "fine")


@pytest.mark.parametrize("name", ["journal-2.jsonl", "history-2.nc"])
def test_format_2_opens(name, project):
    """A run of format 1 went on with a higher lower bound, one retry and a corrected known value."""
    result = wb.load(project / "tests/samples" / name)
    table = result.table()
    assert (result.nfev, table.retries.sum(), result.history.known_fun.item()) == (14, 1, 11)
    assert table.excluded.tolist() == (table.turns < 3).tolist()
    assert result.fun == table.fun[(table.turns >= 3) & (table.length >= 0.5)].min()


@pytest.mark.parametrize("name", ["journal-2-objectives.jsonl", "history-2-objectives.nc"])
def test_format_2_with_several_objectives_opens(name, project):
    """One trial had a fixed oven, one ran hotter than asked, one was corrected and one cancelled."""
    result = wb.load(project / "tests/samples" / name)
    table = result.table().set_index("trial")
    assert table.index.tolist() == [0, 1, 3, 4]
    assert (table.oven[0], table.oven[1], table.step[4]) == (80, 103, "added")
    assert result.fun.tolist() == [[20, 1], [41, 2], [65, 4]]
    assert (result.hypervolume, result.front().index.tolist()) == (31 * 4 + 10 + 24 * 2, [-1, 1, 2])


def test_format_2_with_residuals_and_standard_errors_opens(project):
    history = wb.load(project / "tests/samples/journal-2-residuals.jsonl").history
    assert_array_equal(history.residuals, history.x.values * [1, np.nan, 3])
    history = wb.load(project / "tests/samples/journal-2-stderr.jsonl").history
    assert_array_equal(history.stderr, history.x.values[:, 0] / 8)


def test_a_journal_of_format_1_goes_on(project, tmp_path):
    bounds = {
        "length": wb.Real(0.1, 2, log=True),
        "turns": wb.Integer(1, 9),
        "mesh": wb.Choice(["coarse", "fine"]),
    }
    path = shutil.copy(project / "tests/samples/journal-1.jsonl", tmp_path)
    fun = counting(lambda x: (x["length"] + x["turns"], [0.5 - x["length"]]))
    assert wb.minimize(fun, bounds, max_evals=15, n_constraints=1, journal=path).nfev == 15
    assert fun.calls == 3


def test_a_saved_result_is_the_same_result(tmp_path):
    result = wb.minimize(
        BRANIN.fun, BRANIN.bounds, "multistart", max_evals=300, seed=0, jac=BRANIN.jac
    )
    result.save(tmp_path / "run.nc")
    loaded = wb.load(tmp_path / "run.nc")
    assert (loaded.fun, loaded.njev, loaded.message) == (result.fun, result.njev, result.message)
    assert loaded.history.equals(result.history)
    assert np.array_equal(loaded.minima.x, result.minima.x)


def test_a_journal_serves_as_known(tmp_path):
    first = wb.minimize(sum, [(0, 1)], max_evals=4, seed=0, journal=tmp_path / "first.jsonl")
    second = wb.minimize(sum, [(0, 1)], max_evals=1, seed=0, known=tmp_path / "first.jsonl")
    assert second.history.known_fun.values.tolist() == first.history.fun.values.tolist()
