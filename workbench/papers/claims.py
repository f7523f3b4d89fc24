"""A paper's claims, and verdicts computed from rules that were fixed before the run."""

import json
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

import xarray as xr

from workbench.compare.statistics import Truth
from workbench.files.shipped import published


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    DEPENDS = "depends"
    INCONCLUSIVE = "inconclusive"
    NOT_TESTABLE = "not testable"


class Basis(StrEnum):
    PAPER = "paper"  # its methods and problems, or ones drawn from its stated class
    STAND_IN = "stand-in"


class Finding(NamedTuple):
    ours: str
    verdict: Verdict
    reason: str
    basis: Basis = Basis.PAPER
    # Where the paper leaves a choice open: each reading's name, our figure and its verdict.
    readings: tuple[tuple[str, str, Verdict], ...] = ()

    def on_stand_in(self) -> "Finding":
        return self._replace(basis=Basis.STAND_IN)


Findings = dict[str, Finding]  # by claim


def verdict(holds: bool, fails: bool) -> Verdict:
    if holds:
        return Verdict.REPRODUCED
    return Verdict.NOT_REPRODUCED if fails else Verdict.INCONCLUSIVE


def decided(holds: object, ours: str, reason: str) -> Finding:
    """Return the finding of a rule that leaves no room for doubt: the claim holds or it fails."""
    return Finding(ours, verdict(bool(holds), True), reason)


def on_stand_ins(findings: Findings) -> Findings:
    return {claim: finding.on_stand_in() for claim, finding in findings.items()}


def across_readings(findings: Mapping[str, Finding]) -> Finding:
    """The first reading's finding, with the verdict `depends` unless all readings agree."""
    first = next(iter(findings.values()))
    readings = tuple((name, it.ours, it.verdict) for name, it in findings.items())
    agree = all(it.verdict == first.verdict for it in findings.values())
    return first._replace(verdict=first.verdict if agree else Verdict.DEPENDS, readings=readings)


def combined(readings: Mapping[str, Findings]) -> Findings:
    """Return each claim's finding across the readings, all of which judge the same claims."""
    return {
        claim: across_readings({name: findings[claim] for name, findings in readings.items()})
        for claim in next(iter(readings.values()))
    }


def too_small(findings: Mapping[str, Finding], reason: str) -> dict[str, Finding]:
    """For a run that left out too much to judge these claims."""
    return {
        claim: it
        if it.verdict == Verdict.NOT_TESTABLE
        else Finding(it.ours, Verdict.INCONCLUSIVE, reason, it.basis)
        for claim, it in findings.items()
    }


def count_cases(
    truths: Mapping[str, int], cases: Sequence[str], needed: int, sampled: bool = False
) -> Finding:
    """The verdict on "this holds in `needed` of the `cases`". A case that was not run is undecided.

    With `sampled`, the paper counted on a random draw of its own, so only a count that is clearly
    lower, by Fisher's exact test at 5%, speaks against it.
    """
    from scipy.stats import fisher_exact  # half a second that a worker need not wait

    run, total = [case for case in cases if case in truths], len(cases)
    holds, undecided, fails = (
        [case for case in run if truths[case] == truth] for truth in reversed(Truth)
    )
    refuted = total - len(fails) < needed
    if refuted and sampled:
        counts = [[total - len(fails), len(fails)], [needed, total - needed]]
        refuted = fisher_exact(counts, alternative="less").pvalue < 0.05
    span = f"{len(holds)} to {len(holds) + len(undecided)}" if undecided else str(len(holds))
    ours = f"{span} of {total}" if len(run) == total else f"{span} of the {len(run)} run"
    reason = [f"Needs {needed} of {total}."]
    for opening, group in (("Fails on", fails), ("Undecided on", undecided)):
        if group:
            reason.append(f"{opening} {', '.join(group) if len(group) <= 6 else len(group)}.")
    return Finding(
        ours if run else "not run", verdict(len(holds) >= needed, refuted), " ".join(reason)
    )


def majority(cases: Sequence[object]) -> int:
    return len(cases) // 2 + 1


def claims_dataset(paper: str, findings: Mapping[str, Finding]) -> xr.Dataset:
    """Our findings beside the paper's statements, in the order of its published claims."""
    stated = published(f"{paper}_claims")
    if set(findings) != set(stated.index):
        raise ValueError(f"Claims without a rule or a text: {set(findings) ^ set(stated.index)}")
    rows = [findings[claim] for claim in stated.index]
    columns = {
        "source": stated.source,
        "text": stated.statement,
        "paper": stated.figure,
        **{field: [getattr(row, field) for row in rows] for field in Finding._fields},
        "readings": [json.dumps(row.readings, ensure_ascii=False) for row in rows],
    }
    return xr.Dataset(
        {f"claim_{name}": ("claim", [str(v) for v in column]) for name, column in columns.items()},
        coords={"claim": list(stated.index)},
    )


def outcome(results: xr.Dataset, claim: str) -> tuple[str, str]:
    """A claim's verdict and our figure, for a sentence that is built from them."""
    row = results.sel(claim=claim)
    return row.claim_verdict.item(), row.claim_ours.item()
