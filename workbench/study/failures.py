"""Tell failures that belong to their points from those with a common cause, such as a lost licence.

Each rule reads only the ledger, so a resumed run decides as an unbroken one does.
"""

import itertools
import math
from collections import Counter

import numpy as np

from workbench.core.jit import Floats
from workbench.core.pairs import nearest_distances
from workbench.study.record.events import CHECK, RETRY, Evaluation, Request
from workbench.study.record.ledger import Ledger
from workbench.study.space.cube import Cube

# A streak of failures is suspect at the length that has this chance at the run's failure rate so far.
_CHANCE, _SHORTEST_STREAK, _LONGEST_STREAK = 1e-4, 10, 30
_NUDGE = 1e-7  # of a variable's range
_FAILED_CHECKS = 2  # that mean an outage
_MOST_RETRIED = 3  # of the points at which earlier attempts failed


def streak(ledger: Ledger) -> list[Evaluation]:
    """Return the failures since the last success, latest first."""
    return list(itertools.takewhile(lambda row: row.failed, reversed(ledger.evaluations)))


def point_to_check(ledger: Ledger, cube: Cube) -> Floats | None:
    """Return, after a suspect streak, a point that must succeed if only a region fails.

    It lies right beside a success, so that no point is evaluated twice. If that fails too, or there
    is no room beside it, it is the success itself.
    """
    failures = streak(ledger)
    if len(failures) < _SHORTEST_STREAK or not ledger.successes:
        return None
    rate = 1 - ledger.successes / (len(ledger) - len(failures))
    if rate and len(failures) < min(math.log(_CHANCE) / math.log(rate), _LONGEST_STREAK):
        return None
    rows = ledger.included(ledger.evaluations)
    good, bad = ([row.request.x for row in rows if row.failed == kind] for kind in (False, True))
    if not good or not bad:
        return None
    points = np.array([cube.to_unit(x) for x in good])
    safest = nearest_distances(points, np.array([cube.to_unit(x) for x in bad])).argmax()
    if not any(row.request.step == CHECK for row in failures):
        point, real = points[safest], cube.domain.real
        inner, taken = point[real], {row.request.x.tobytes() for row in rows}
        for size in range(1, 2 + len(rows)):
            nudged = point.copy()
            nudged[real] += size * _NUDGE * np.sin(np.pi * inner) * np.sign(0.51 - inner)
            x = cube.from_unit(nudged)
            if np.array_equal(x, good[safest]) or not cube.allows(x[None])[0]:
                break
            if x.tobytes() not in taken:
                return x
    return good[safest]


def is_outage(ledger: Ledger) -> bool:
    failed_checks = sum(row.request.step == CHECK for row in streak(ledger))
    return failed_checks >= (1 if ledger.spent else _FAILED_CHECKS)


def points_to_avoid(ledger: Ledger, cube: Cube) -> dict[bytes, Request]:
    """Return where earlier attempts failed, or nothing once one of those points has worked."""
    failed = {r.x.tobytes(): r for r in ledger.abandoned[::-1] if cube.allows_given(r.x[None])[0]}
    if failed and any(not r.failed and r.request.x.tobytes() in failed for r in ledger.evaluations):
        return {}
    return {key: failed[key] for r in ledger.abandoned if (key := r.x.tobytes()) in failed}


def point_to_retry(ledger: Ledger, cube: Cube) -> tuple[Floats, str] | None:
    """Return a least tried point of earlier failures, with its step, until a few have failed again.

    The very first keeps its step, so that a mended run is the one that would have been.
    """
    if not ledger.abandoned or ledger.successes or len(ledger) >= min(_MOST_RETRIED, ledger.budget):
        return None
    untried = points_to_avoid(ledger, cube)
    for row in ledger.evaluations:
        untried.pop(row.request.x.tobytes(), None)
    if not untried:
        return None
    counts = Counter(request.x.tobytes() for request in ledger.abandoned)
    request = untried[min(untried, key=counts.__getitem__)]
    return request.x, request.step if request is ledger.abandoned[0] else RETRY
