"""A paper's claims, and the verdicts that rules compute for them.

The rules were revised after the first runs had been seen, so they are no preregistration.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

import xarray as xr

from workbench.compare.statistics import Truth
from workbench.files.shipped import published

LEAST_TRIALS = 10  # on which a verdict may rest


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    DEPENDS = "depends"
    INCONCLUSIVE = "inconclusive"
    NOT_TESTABLE = "not testable"


class Basis(StrEnum):
    PAPER = "paper"  # its methods and problems, or ones drawn from its stated class
    STAND_IN = "stand-in"
    UNCOUNTED = "not counted"  # it chose the reading, repeats another claim, or is a misprint


class Finding(NamedTuple):
    ours: str
    verdict: Verdict
    reason: str
    basis: Basis = Basis.PAPER
    # Each reading's name, our figure and its verdict. The primary one is first.
    readings: tuple[tuple[str, str, Verdict], ...] = ()

    def on_stand_in(self) -> "Finding":
        return self._replace(basis=Basis.STAND_IN)

    def uncounted(self, why: str = "") -> "Finding":
        return self._replace(basis=Basis.UNCOUNTED, reason=f"{self.reason} {why}".strip())


Findings = dict[str, Finding]  # by claim


def verdict(holds: bool, fails: bool) -> Verdict:
    if holds:
        return Verdict.REPRODUCED
    return Verdict.NOT_REPRODUCED if fails else Verdict.INCONCLUSIVE


def all_of(truths: Iterable[int], ours: str, reason: str) -> Finding:
    """Return the finding of a rule that needs each of these `Truth`s to hold."""
    least = min(map(int, truths))
    return Finding(ours, verdict(least == Truth.HOLDS, least == Truth.FAILS), reason)


def decided(holds: object, ours: str, reason: str) -> Finding:
    """Return the finding of a rule that leaves no room for doubt: the claim holds or it fails."""
    return Finding(ours, verdict(bool(holds), True), reason)


def on_stand_ins(findings: Findings) -> Findings:
    return {claim: finding.on_stand_in() for claim, finding in findings.items()}


def across_readings(readings: Findings, checks: Findings | None = None) -> Finding:
    """Return the finding of the primary reading, which is the first of `readings`.

    The others are choices that the paper leaves open. The verdict is `depends` only if one of these
    holds and another fails. The `checks` of robustness are listed with them, and decide nothing.
    """
    listed = tuple((name, it.ours, it.verdict) for name, it in (readings | (checks or {})).items())
    primary = next(iter(readings.values()))._replace(readings=listed)
    holds, fails = (
        next((f"{name} ({it.ours})" for name, it in readings.items() if it.verdict == side), "")
        for side in (Verdict.REPRODUCED, Verdict.NOT_REPRODUCED)
    )
    if holds and fails:
        words = f"Holds with {holds}. Fails with {fails}."
        return primary._replace(ours=words, verdict=Verdict.DEPENDS)
    return primary


def first_decides(findings: Findings) -> Finding:
    """Return the finding of the first reading, with the others listed as checks of robustness."""
    return across_readings(dict([next(iter(findings.items()))]), findings)


def combined(
    readings: Mapping[str, Findings], checks: Mapping[str, Findings] | None = None
) -> Findings:
    """Apply `across_readings` to each claim of the primary reading. A check may leave some out."""

    def of(claim: str, each: Mapping[str, Findings]) -> Findings:
        return {name: findings[claim] for name, findings in each.items() if claim in findings}

    return {
        claim: across_readings(of(claim, readings), of(claim, checks or {}))
        for claim in next(iter(readings.values()))
    }


def too_small(findings: Mapping[str, Finding], reason: str) -> dict[str, Finding]:
    """Return the `findings` undecided, for a run that left out too much to judge them."""

    def undecided(finding: Finding) -> Finding:
        ours = finding.readings[0][1] if finding.readings else finding.ours
        return Finding(ours, Verdict.INCONCLUSIVE, reason, finding.basis)

    return {
        claim: it if it.verdict == Verdict.NOT_TESTABLE else undecided(it)
        for claim, it in findings.items()
    }


def given_trials(findings: Findings, trials: float) -> Findings:
    """Return the `findings` as they are if enough `trials` were made, and otherwise undecided."""
    reason = f"It needs {LEAST_TRIALS} trials, and this run has {trials:.0f}."
    return findings if trials >= LEAST_TRIALS else too_small(findings, reason)


def count_cases(
    truths: Mapping[str, int], cases: Sequence[str], needed: int | None, drawn: Collection[str] = ()
) -> Finding:
    """Judge whether something holds in `needed` of the `cases`, or with None in most of them.

    A case that was not run is undecided. The `drawn` cases are random problems, of which the
    paper had another draw, so one failure among them is not yet held against it.
    """
    run, total = [case for case in cases if case in truths], len(cases)
    needed = total // 2 + 1 if needed is None else needed
    holds, undecided, fails = (
        [case for case in run if truths[case] == truth] for truth in reversed(Truth)
    )
    refuted = total - len(fails) + any(case in drawn for case in fails) < needed
    span = f"{len(holds)} to {len(holds) + len(undecided)}" if undecided else str(len(holds))
    ours = f"{span} of {total}" if len(run) == total else f"{span} of the {len(run)} run"
    result = verdict(len(holds) >= needed, refuted)
    reason = [f"Needs {needed} of {total}."]
    for opening, group in (("Fails on", fails), ("Undecided on", undecided)):
        if group:
            reason.append(f"{opening} {', '.join(group) if len(group) <= 8 else len(group)}.")
    return Finding(ours if run else "not run", result, " ".join(reason))


def claims_dataset(paper: str, findings: Mapping[str, Finding]) -> xr.Dataset:
    """Return our findings beside the paper's statements, in the order of its published claims."""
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
    """Return a claim's verdict and our figure, for a sentence that is built from them."""
    row = results.sel(claim=claim)
    return row.claim_verdict.item(), row.claim_ours.item()
