import numpy as np
import pytest
import xarray as xr
from scipy import stats

from workbench.compare.statistics import PairedTest, Truth, mean_and_margin
from workbench.papers.claims import Finding, across_readings, count_cases, given_trials


def trials(values):
    return xr.DataArray(values, dims="trial")


def test_margin_is_students(rng):
    sample = rng.normal(size=7)
    mean, margin = mean_and_margin(trials(sample))
    interval = stats.ttest_1samp(sample, 0).confidence_interval()
    assert (mean - margin, mean + margin) == pytest.approx(interval)


@pytest.mark.parametrize(
    ("gain", "noise", "better", "no_worse", "similar"),
    [
        (1.0, 0.1, Truth.HOLDS, Truth.HOLDS, Truth.FAILS),
        (-1.0, 0.1, Truth.FAILS, Truth.FAILS, Truth.FAILS),
        (0.5, 9.0, Truth.UNDECIDED, Truth.UNDECIDED, Truth.UNDECIDED),
        (0.01, 0.001, Truth.FAILS, Truth.HOLDS, Truth.HOLDS),  # significant, but negligible
    ],
)
def test_comparisons_are_paired(gain, noise, better, no_worse, similar, rng):
    shared = 100 * rng.normal(size=10)
    found = PairedTest(trials(shared), trials(shared + gain + noise * (-1) ** np.arange(10)), 0.1)
    assert (found.better, found.no_worse(0.5), found.similar(0.5)) == (better, no_worse, similar)


def test_one_trial_decides_nothing():
    found = PairedTest(trials([0.0]), trials([9.0]), 0.1)
    assert found.better == found.no_worse(1) == found.similar(1) == Truth.UNDECIDED


@pytest.mark.parametrize(
    ("truths", "ours", "verdict"),
    [
        ([1, 1, -1], "2 of 3", "reproduced"),
        ([1, 0, -1], "1 to 2 of 3", "inconclusive"),
        ([0, -1, -1], "0 to 1 of 3", "not reproduced"),
        ([1, -1], "1 of the 2 run", "inconclusive"),
        ([], "not run", "inconclusive"),
    ],
)
def test_verdicts_count_cases(truths, ours, verdict):
    finding = count_cases(dict(zip("abc", truths, strict=False)), "abc", needed=2)
    assert (finding.ours, finding.verdict) == (ours, verdict)


@pytest.mark.parametrize("count", [2, 5, 30])
def test_a_placebo_seldom_passes_and_a_copy_seldom_fails_at_any_number_of_trials(count, rng):
    def runs(shift):
        return xr.DataArray(shift + rng.normal(size=(4000, count)), dims=("study", "trial"))

    placebo, copy = (PairedTest(runs(shift), runs(0), 0.0) for shift in (1.0, 0.0))
    for truths in (placebo.no_worse(1.0), placebo.similar(1.0), placebo.better, copy.better):
        assert (truths == Truth.HOLDS).mean() < 0.05
    assert (copy.no_worse(1.0) == Truth.FAILS).mean() < 0.05
    assert (copy.similar(1.0) == Truth.FAILS).mean() < 0.06  # 5%, and this simulation's error
    assert ((copy.similar(1.0) == Truth.HOLDS).mean() > 0.9) == (count == 30)


@pytest.mark.parametrize(
    ("failures", "verdict"),
    [("", "reproduced"), ("a", "inconclusive"), ("ab", "not reproduced"), ("z", "not reproduced")],
)
def test_only_one_failure_on_a_random_problem_is_put_down_to_the_draw(failures, verdict):
    truths = {case: -1 if case in failures else 1 for case in "abcz"}
    assert count_cases(truths, "abcz", needed=4, drawn="abc").verdict == verdict


def findings(*verdicts):
    return {f"way {i}": Finding(f"ours {i}", it, "") for i, it in enumerate(verdicts)}


@pytest.mark.parametrize(
    ("verdicts", "combined", "ours"),
    [
        (["reproduced", "inconclusive"], "reproduced", "ours 0"),
        (["inconclusive", "not reproduced"], "inconclusive", "ours 0"),
        (["not reproduced", "not reproduced"], "not reproduced", "ours 0"),
        (
            ["not reproduced", "inconclusive", "reproduced"],
            "depends",
            "Holds with way 2 (ours 2). Fails with way 0 (ours 0).",
        ),
    ],
)
def test_a_verdict_depends_only_if_open_readings_contradict_each_other(verdicts, combined, ours):
    found = across_readings(findings(*verdicts))
    assert (found.verdict, found.ours) == (combined, ours)
    assert found.readings[1] == ("way 1", "ours 1", verdicts[1])


def test_a_check_is_listed_and_decides_nothing():
    found = across_readings(findings("reproduced"), {"check": Finding("x", "not reproduced", "")})
    assert (found.verdict, found.readings[1]) == ("reproduced", ("check", "x", "not reproduced"))


def test_no_verdict_rests_on_fewer_than_ten_trials():
    found = findings("reproduced", "not reproduced")
    assert given_trials(found, 10) == found
    assert {it.verdict for it in given_trials(found, 9).values()} == {"inconclusive"}


def test_trials_that_were_not_run_are_left_out_of_a_pair():
    assert (
        PairedTest(trials([0, 0.1, 0, np.nan]), trials([1, 1, 1, -50]), 0.1).better == Truth.HOLDS
    )
