"""Run the cases, and set each score beside the baseline's for the same case and seed."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.search import statements
from benchmarks.search.cases import GROUPS, Case, cases_of, run, scale_of
from benchmarks.timing import header, row

# It holds the targets too, so that every version is judged by the same ones.
BASELINE = Path(__file__).with_name("baseline.csv")


def baseline() -> pd.DataFrame:
    return pd.read_csv(BASELINE, index_col=list(Case._fields))


def in_processes(task: Callable[..., Any], *columns: Sequence[Any]) -> list[Any]:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        results = pool.map(task, *columns, chunksize=4)
        return list(tqdm(results, "runs", len(columns[0]), leave=False, disable=None))


def scores(scales: pd.DataFrame) -> pd.DataFrame:
    """Run the cases of a table that has the `minimum` and the `gap` of each."""
    cases = [Case(*labels) for labels in scales.index]
    found = in_processes(run, cases, scales.minimum.tolist(), scales.gap.tolist())
    return pd.DataFrame(found, scales.index, ["score", "own_ms"])


def record(groups: Iterable[str]) -> None:
    """Make the working tree's runs the baseline of these groups."""
    for group in groups:
        cases = cases_of(group)
        index = pd.MultiIndex.from_tuples(cases, names=Case._fields)
        table = pd.DataFrame(in_processes(scale_of, cases), index, ["minimum", "gap"])
        table = table.join(scores(table).score.round(4))
        kept = [baseline().drop(index=group, level=0, errors="ignore")] if BASELINE.exists() else []
        pd.concat([*kept, table]).to_csv(BASELINE)


def with_interval(differences: pd.Series) -> str:
    """Return the mean of paired differences, with its 95% interval."""
    return f"{differences.mean():+.3f} ± {1.96 * differences.sem():.3f}"


def main(groups: Sequence[str] = tuple(GROUPS)) -> None:
    stored, found = baseline(), {}
    restated = [statement.__name__ for statement in statements.RESTATEMENTS]

    def show(name: str, then: pd.DataFrame, now: pd.DataFrame, share: str = "") -> None:
        means = (f"{table.score.mean():.3f}" for table in (then, now))
        row(
            name,
            len(now),
            *means,
            with_interval(now.score - then.score),
            share,
            f"{now.own_ms.median():.1f}",
        )

    header("Group", "Pairs", "Baseline", "Now", "Gain", "Share of plain", "Own ms an evaluation")
    for group in groups:
        then = stored.loc[[group]]
        found[group] = now = scores(then)
        share = np.nan
        if group in restated and "plain" in found:
            share = now.score.mean() / found["plain"].score.mean()
        show(group.replace("_", " "), then, now, "" if np.isnan(share) else f"{share:.2f}")
    show("**all**", stored.loc[list(groups)], pd.concat(found.values()))
