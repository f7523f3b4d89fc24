"""A journal under a changed question, and its checkpoint."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import workbench as wb
from workbench.optimizers.registry import PROPOSERS
from workbench.study.drivers.proposers import RecordedProposer
from workbench.study.record import checkpoint
from workbench.study.record.object_graph import Unsupported, flatten, rebuild

BOX = [(0, 1)] * 2


def bowl(x):
    return float(np.sum((np.asarray(x) - 0.3) ** 2))


@pytest.fixture
def run(tmp_path):
    def again(max_evals, bounds=BOX, fun=bowl, **more):
        again.calls = []
        how = {"max_evals": max_evals, "seed": 0, "journal": again.journal} | more
        return wb.minimize(lambda x: again.calls.append(x) or fun(x), bounds, **how)

    again.journal = tmp_path / "run.jsonl"
    return again


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"bounds": [(0.5, 1), (0, 2)]}, [0.5, 0.3]),
        ({"bounds": [(0.5, 1), (0, 2)], "method": "mlsl_sqp"}, [0.5, 0.3]),
        ({"constraints": LinearConstraint([1, 1], 1, 1)}, [0.5, 0.5]),
        ({"constraints": NonlinearConstraint(lambda x: x[0] ** 2, 0.25, 9)}, [0.5, 0.3]),
    ],
)
def test_a_narrower_question_excludes_results_and_a_wider_takes_them_back(
    run, change, expected, tmp_path
):
    first = run(20)
    narrowed = run(60, **change)
    assert (len(run.calls), narrowed.nfev, "excluded" in narrowed.message) == (40, 60, True)
    assert narrowed.x == pytest.approx(expected, abs=5e-3)
    narrowed.save(tmp_path / "run.nc")
    assert wb.load(run.journal).fun == wb.load(tmp_path / "run.nc").fun == narrowed.fun
    assert narrowed.history.best[-1] == narrowed.fun
    assert run(60, [(0, 2)] * 2).fun == first.fun


def test_no_answer_is_given_when_every_result_is_excluded(run):
    run(5)
    result = run(3, [(2, 3)] * 2)
    assert (result.success, run.calls) == (False, [])
    assert result.message.startswith("The journal has 5 evaluations already; max_evals is 3.")


def test_points_on_the_edge_of_an_unchanged_constraint_stay(run):
    constraints = [LinearConstraint([1, 2, 3], 2, 2), LinearConstraint([3, -1, 0.7], 1.1)]
    how = {"bounds": [(0, 1)] * 3, "constraints": constraints}
    run(30, **how)
    whole = run(35, journal=None, **how)
    assert_array_equal(run(35, **how).history.x, whole.history.x)


def test_options_may_come_and_go(run):
    def how(*options):
        return {"bounds": {"m": wb.Choice(options)}, "fun": lambda x: "abcd".index(x["m"])}

    run(9, **how("a", "b", "c"))
    result = run(9, **how("d", "c", "b"))
    assert (result.x, run.calls) == ({"m": "b"}, [{"m": "d"}])
    assert sorted(wb.load(run.journal).table().m) == list("abcd")


def test_a_pending_trial_outside_new_bounds_can_be_told_but_is_not_run(run):
    with wb.Optimizer(BOX, journal=run.journal) as optimizer:
        optimizer.ask()
    run(3, [(0.6, 1)] * 2)
    assert np.min(run.calls) >= 0.6
    with wb.Optimizer([(0.6, 1)] * 2, journal=run.journal) as optimizer:
        optimizer.tell(optimizer.pending[0], -1.0)
        assert optimizer.result().fun > 0


def test_known_results_are_those_of_the_last_call_that_gave_any(run):
    X, how = np.array([[0.9, 0.9], [0.1, 0.8]]), {"n_constraints": 1, "fun": lambda x: (1, [0])}
    assert run(2, known=(X, [-7, -5], [[0], [0]]), **how).fun == -7
    assert run(2, known=(X, [7, -5], [[0], [0]]), **how).fun == -5
    assert run(2, known=(X, [7, -5], [[0], [1]]), **how).fun == 1
    with pytest.warns(UserWarning, match="1 known results of an earlier call"):
        run(2, known=(X[:1], [0.5], [[0]]), **how)
    assert run(3, **how).history.known_fun.values.tolist() == [0.5]


def test_known_corrects_a_value_of_the_runs_own(run):
    first = run(5)
    assert run(5, known=first).fun == first.fun
    assert run(5, known=([first.x], [9.0])).fun == np.sort(first.history.fun)[1]


def test_a_result_is_not_saved_over_its_journal(run):
    with pytest.raises(ValueError, match="journal"):
        run(3).save(run.journal)
    assert wb.load(run.journal).nfev == 3


@pytest.fixture
def proposals(monkeypatch):
    """Makes a checkpoint at every chance, and counts what the methods propose."""
    monkeypatch.setattr(checkpoint, "_REPLAY_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)
    monkeypatch.setattr(checkpoint, "_LEAST_EVALUATIONS", 0)
    counted = []
    propose = RecordedProposer._propose
    monkeypatch.setattr(
        RecordedProposer, "_propose", lambda *given: counted.append(1) or propose(*given)
    )
    return counted


MIXED = {
    "bounds": {
        "a": wb.Real(0.01, 1, log=True),
        "n": wb.Integer(0, 9),
        "m": wb.Choice(["x", "y", "z"]),
    },
    "fun": lambda x: (bowl([x["a"], x["n"] / 9]) + (x["m"] == "y"), [0.1 - x["a"]]),
    "n_constraints": 1,
    "constraints": LinearConstraint([1, 1, 0], ub=8),
}


@pytest.mark.parametrize("how", [*({"method": name} for name in PROPOSERS), MIXED, {"noisy": True}])
def test_a_run_goes_on_from_its_checkpoint_as_if_never_stopped(how, run, proposals):
    how = {"fun": lambda x: bowl(x) - 0.1 * np.cos(20 * x).sum()} | how
    for stop in (9, 25, 40):
        proposals.clear()
        resumed = run(40, callback=lambda result, stop=stop: result.nfev >= stop, **how)
        assert resumed.nfev == stop
        assert len(proposals) <= len(run.calls) + 2
    assert_array_equal(resumed.history.x, run(40, journal=None, **how).history.x)


@pytest.mark.parametrize("noisy", [False, True])
def test_an_extended_run_is_the_same_without_its_checkpoint(noisy, run, proposals, tmp_path):
    """`auto` plans its last steps, so the replay needs the budget that each was chosen under."""
    how = {"fun": lambda x: bowl(x) - 0.1 * np.cos(20 * x).sum(), "noisy": noisy}
    for budget in (12, 25, 45):
        kept = run(budget, **how)
        replayed = run(budget, journal=tmp_path / "other.jsonl", **how)
        (tmp_path / "other.jsonl.checkpoint").unlink()
    assert_array_equal(replayed.history.x, kept.history.x)


def test_a_checkpoint_that_does_not_fit_is_not_used(run, proposals):
    path = run.journal.with_name("run.jsonl.checkpoint")
    run(12, fun=lambda x: -bowl(x))
    foreign = path.read_bytes()
    for content in (foreign, foreign[:-9], b"my notes"):
        run.journal.unlink()
        run(12)
        path.write_bytes(content)
        assert_array_equal(run(16).history.x, run(16, journal=None).history.x)
    assert path.read_bytes() == b"my notes"


def test_an_object_graph_keeps_views_and_names_nothing_to_call():
    whole = np.asfortranarray(np.arange(12.0).reshape(3, 4))
    nodes, memory = flatten({"whole": whole, "part": whole[::-1, 1:3]}, [])
    copy = rebuild(json.loads(json.dumps(nodes)), memory, [])
    copy["whole"] += 1
    assert_array_equal(copy["part"], whole[::-1, 1:3] + 1)
    with pytest.raises(Unsupported):
        flatten([print], [])
    for module, name in (("pathlib", "Path"), ("workbench.core.threads", "ThreadPoolExecutor")):
        with pytest.raises(Unsupported):
            rebuild([["record", module, name], [0]], b"", [])


def test_a_known_result_stays_when_a_noisy_run_has_measured_the_same_again(tmp_path):
    how = {"known": ([[0.2], [0.7]], [1.0, 3.0]), "noisy": True, "journal": tmp_path / "run.jsonl"}
    with wb.Optimizer([(0, 1)], **how) as optimizer:
        optimizer.add([0.2], 1.0)
    history = wb.Optimizer([(0, 1)], **how).result().history
    assert (history.known_fun.values.tolist(), history.fun.values.tolist()) == ([1, 3], [1])
