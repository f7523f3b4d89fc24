"""`fit` beside scikit-learn's Gaussian process, cross-validated on real tables that packages ship."""

import time
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn import datasets
from threadpoolctl import threadpool_limits

from benchmarks.fit import Predictor, ours, scikit_learn
from benchmarks.timing import header, row

MOST_ROWS = 200  # the peer takes minutes for more
FOLDS, USED_IN_DESIGN = 5, 7


class Table(NamedTuple):
    name: str
    X: np.ndarray
    y: np.ndarray


def sample(name: str, frame: pd.DataFrame, target: str, inputs: str = "") -> Table:
    """Take at most `MOST_ROWS` random rows of a table. By default all other columns are `inputs`."""
    frame = frame.sample(min(len(frame), MOST_ROWS), random_state=0)
    X = frame[inputs.split()] if inputs else frame.drop(columns=target)
    return Table(name, X.to_numpy(float), frame[target].to_numpy(float))


def shipped(name: str) -> pd.DataFrame:
    return import_module(f"statsmodels.datasets.{name}").load_pandas().data


def tables() -> Iterator[Table]:
    """Load the real tables. Only the first `USED_IN_DESIGN` helped to choose `fit`'s constants."""
    yield sample("stack loss", shipped("stackloss"), "STACKLOSS")
    yield sample("food spending", shipped("engel"), "foodexp")
    yield sample("credit cards", shipped("ccard"), "AVGEXP", "AGE INCOME OWNRENT")
    yield sample(
        "state crime", shipped("statecrime"), "murder", "hs_grad poverty single white urban"
    )
    yield sample("investment", shipped("grunfeld"), "invest", "value capital year")
    yield sample("diabetes", datasets.load_diabetes(as_frame=True).frame, "target")
    yield sample("copper", shipped("copper"), "WORLDCONSUMPTION")

    yield sample("Scottish vote", shipped("scotland"), "YES", "COUTAX UNEMPF MOR ACT GDP AGE")
    yield sample("committees", shipped("committee"), "BILLS104")
    yield sample("El Niño", shipped("elnino"), "DEC", "MAR APR MAY JUN JUL AUG SEP")
    yield sample("inflation", shipped("macrodata"), "infl", "tbilrate unemp realgdp realinv m1")
    yield sample("party", shipped("anes96"), "PID", "selfLR ClinLR DoleLR age educ income")
    schools = shipped("star98").eval("share = NABOVE / (NABOVE + NBELOW)")
    yield sample(
        "schools", schools, "share", "LOWINC PERASIAN PERBLACK PERHISP AVYRSEXP AVSALK PTRATIO"
    )
    yield sample("iris", datasets.load_iris(as_frame=True).data, "petal width (cm)")
    yield sample("wine", datasets.load_wine(as_frame=True).data, "alcohol")


def cross_validate(
    table: Table, fit: Callable[[np.ndarray, np.ndarray, bool], Predictor]
) -> tuple[float, float, float]:
    """Return the RMS error in deviations of y, the seconds of a fit, and the share in the 95% band."""
    _, X, y = table
    errors, covered, seconds = [], [], []
    for shuffle in range(2 if len(y) < 100 else 1):
        folds = np.random.default_rng(shuffle).permutation(len(y)) % FOLDS
        for held in folds == np.arange(FOLDS)[:, None]:
            # The peer's bounds and starting values suit inputs that run from 0 to 1.
            ranges = np.ptp(X[~held], axis=0)
            U = (X - X[~held].min(axis=0)) / np.where(ranges > 0, ranges, 1)
            started = time.process_time()
            predict = fit(U[~held], y[~held], True)
            seconds.append(time.process_time() - started)
            values, deviation = predict(U[held])
            errors += list(values - y[held])
            covered += list(np.abs(values - y[held]) <= 1.96 * deviation)
    return np.sqrt(np.mean(np.square(errors))) / y.std(), np.mean(seconds), np.mean(covered)


def main() -> None:
    header(
        "Table",
        "Rows",
        "Inputs",
        "Our error",
        "÷ the peer's",
        "Time ÷ the peer's",
        "In our band",
        "In the peer's",
    )
    measured = []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        cross_validate(next(tables()), ours)  # loads the compiled code
        for table in tables():
            (error, seconds, covered), peer = (
                cross_validate(table, f) for f in (ours, scikit_learn)
            )
            measured.append((error, error / peer[0], seconds / peer[1], covered, peer[2]))
            row(table.name, *table.X.shape, *_cells([measured[-1]]))
    row("**All**", "", "", *_cells(measured))
    row(
        f"**The last {len(measured) - USED_IN_DESIGN}**", "", "", *_cells(measured[USED_IN_DESIGN:])
    )


def _cells(measured: list[tuple[float, ...]]) -> list[str]:
    """Geometric means of errors and ratios, and plain means of the shares."""
    ratios, shares = np.hsplit(np.array(measured), [3])
    return [f"{x:.2f}" for x in gmean(ratios)] + [f"{x:.0%}" for x in shares.mean(axis=0)]
