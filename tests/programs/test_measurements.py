"""A calibration with no Python: the measured table against the one that the program writes."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import workbench as wb
from workbench.programs.matching import Mismatch
from workbench.programs.measurement_keys import read_measurements
from workbench.programs.outputs import NoResult

STUDY = """command = "{python} -S {study_dir}/sim.py {start} {rate}"
output = "decay.csv"
max_evals = 22
absolute_sigma = true
seed = 0
[variables]
start = { low = 1, high = 10 }
rate = { low = 0.05, high = 2, log = true }
[measurements]
file = "measured.csv"
key = "time"
sigma = "error"
"""
DECAY = """import math
start, rate = map(float, sys.argv[1:])
rows = [f"{t},{1000 * start * math.exp(-rate * t / 60)}" for t in range(0, 601, 2)]
print("time (s),signal (mV)", *rows, sep="\\n", file=open("decay.csv", "w"))
print("peak =", start)"""
LINE = """command = "{python} -S {study_dir}/sim.py {slope}"
output = "line.csv"
max_evals = 4
seed = 0
variables.slope = { low = 0, high = 4 }
measurements = { file = "measured.csv", key = "t" }
outputs.peak.file = "stdout.txt"
limits.peak = { min = 0.5, max = 3 }
"""
SLOPE = """peak = 2 * float(sys.argv[1])
print(f"t,y\\n0,0\\n2,{peak}", file=open("line.csv", "w"))
print("peak =", peak)"""


@pytest.fixture
def compare(tmp_path):
    """The program's values, and the misfit that judges them."""

    def run(measured, written, keys='key = "t"'):
        (tmp_path / "measured.csv").write_text(measured)
        (tmp_path / "out.txt").write_text(written)
        study = tomllib.loads(f'[measurements]\nfile = "measured.csv"\n{keys}')
        (matching,), misfit = read_measurements(study, tmp_path, "out.txt")
        return matching.read(tmp_path), misfit

    return run


def test_columns_are_matched_by_name_and_interpolated_across_gaps(compare):
    values, misfit = compare(
        "Run;T;A;B;note\n1;0,5;1;;x\n2;2;;5;\n3;1,25;3;6;\n4;2;4;7;\n",
        "Solver 2.1 started\n\n  t   B   C   A\n  0  10   9   0\n  1  20   9   2\n  2  40   9   6\n",
    )
    assert values.tolist() == [1, 3, 6, 40, 25, 40]
    assert misfit.measured.tolist() == [1, 3, 4, 5, 6, 7]
    assert (misfit.series, misfit.sigma) == ({"A": 3, "B": 3}, None)


@pytest.mark.parametrize(
    ("measured", "written", "keys", "expected"),
    [
        ("t (h),y (kg)\n0.5,1\n1,1\n", "t (min),y (g)\n0,0\n60,500\n", 'key = "t"', [0.25, 0.5]),
        ("t,y\n1,0\n3,0\n", "4 0 8\n2 0 6\n0 0 0\n", "key.t = 1\ncolumns.y = 3", [3, 7]),
        ("t,y\n1,0\n3,0\n", "s,out\n0,0\n4,8\n", 'key.t = "s"\ncolumns.y = "out"', [2, 6]),
        ("t,y\n0,0\n10,0\n", "t,y\n0,1\n9.99999,2\n", 'key = "t"', [1, 2]),
        ("t,y\n0,0\n1,0\n0,0\n", "t,y\n0,1\n1,5\n0,2\n", 'key = "t"', [1, 5, 2]),
        ("t,y\n0,0\n1,0\n9,0\n", "t,y\n0,1\n2,5\n", 'key = "t"\nmax = 2', [1, 3]),
        ("t,y\n2.3.2024,0\n4.3.2024,0\n", "t,y\n2024-03-01,0\n2024-03-05,8\n", 'key = "t"', [2, 6]),
        (
            "t,y\n2024-03-02,0\n2024-03-04,0\n",
            "t,y\n2024-03-03 12:00,0\n2024-03-04 12:00,8\n",
            'key = "t"\nmin = 2024-03-04',
            [4],
        ),
        ("t,y\nB,0\nA,0\nB,0\n", "t,y\nA,1\nC,2\nb,3\n", 'key = "t"', [3, 3, 1]),
        (
            "well,t,y\n1,1,0\n2,1,0\n1,2,0\n",
            "t,well,y\n0,1,0\n0,2,0\n2,1,4\n2,2,10\n",
            'key = ["well", "t"]',
            [2, 4, 5],
        ),
        ("y,z\n0,0\n,0\n0,0\n", "z,y\n1,4\n2,5\n3,6\n", "", [4, 6, 1, 2, 3]),
    ],
)
def test_keys(compare, measured, written, keys, expected):
    values, misfit = compare(measured, written, keys)
    assert values == pytest.approx(expected)
    assert misfit.size == sum(misfit.series.values()) == len(expected)


@pytest.mark.parametrize(
    ("keys", "squares"),
    [
        ("sigma = 2", 17 / 4),
        ('sigma = "e"', 4 + 1),
        ('sigma = { y = "50%" }', 4 + 4),
        ('weights = "e"', 0.5 + 4 * 16),
    ],
)
def test_deviations_and_weights(compare, keys, squares):
    tables = "t,y,e\n0,1,0.5\n1,4,4\n", "t,y\n0,2\n1,8\n"
    values, misfit = compare(*tables, f'key = "t"\ncolumns = "y"\n{keys}')
    assert misfit.judge(values)[0] == pytest.approx(squares / 2)


@pytest.mark.parametrize(
    ("written", "error", "message"),
    [
        ("t,y\n60,1\n120,2\n", Mismatch, "do not overlap: 't' goes from 60 to 120 .* from 1 to 3"),
        ("t,y\n0,1\n2,2\n", NoResult, "Nothing is extrapolated"),
        ("t,yy\n0,1\n4,2\n", Mismatch, "Did you mean 'yy'"),
        ("t,y (K)\n0,1\n4,2\n", Mismatch, "is in K, and the measurements are in V"),
        ("t,y\n0,1\n4,2\n0,3\n4,5\n", Mismatch, "several values"),
        ("", NoResult, "is no table"),
    ],
)
def test_tables_that_cannot_be_compared(compare, written, error, message):
    with pytest.raises(error, match=message):
        compare("t,y (V)\n1,0\n3,0\n", written)


@pytest.fixture
def calibration(study, rng):
    path = study(STUDY, DECAY)
    time, error = np.linspace(0.25, 9.6, 14), np.linspace(0.1, 0.03, 14)
    signal = 5 * np.exp(-0.4 * time) + error * rng.standard_normal(14)
    signal[3] = np.nan
    table = pd.DataFrame({"Time (min)": time, "Signal (V)": signal, "error": error})
    table.to_csv(path.with_name("measured.csv"), index=False)
    return path, table


def test_it_agrees_with_curve_fit_and_reports(calibration, command, open_page):
    path, table = calibration
    status, said = command("optimize", path)
    assert status == 0
    time, signal, error = table.dropna().to_numpy().T
    x, covariance = curve_fit(
        lambda t, start, rate: start * np.exp(-rate * t), time, signal, [4, 1], error, True
    )
    written = pd.read_csv(path.with_suffix(".parameters.csv"), index_col=0)
    assert written.value.to_numpy() == pytest.approx(x, rel=1e-3)
    assert written.iloc[:, 1].to_numpy() == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.03)
    for text in (said, command("status", path)[1]):
        line = next(line for line in text.splitlines() if line.startswith("  rate = "))
        value, deviation = map(float, line.split()[2:5:2])
        assert (value, deviation) == pytest.approx((x[1], covariance[1, 1] ** 0.5), rel=0.05)
    page = open_page(path.with_suffix(".html"))
    page.wait_for_function("window.Bokeh?.index && [...Bokeh.index.all_views()].some(v => v.frame)")
    assert "esiduals" in page.inner_text("body")


def test_corrected_measurements_and_another_loss_need_no_new_runs(calibration, command):
    path, table = calibration
    path.write_text(STUDY.replace("22", "5"))
    command("optimize", path)
    before = wb.load(path.with_suffix(".nc")).history
    table.loc[0, "Signal (V)"] = 50
    table.to_csv(path.with_name("measured.csv"), index=False)
    path.write_text('loss = "cauchy"\n' + path.read_text())
    assert command("optimize", path)[0] == 0
    _, signal, error = table.dropna().to_numpy().T
    expected = np.log1p(((before.residuals.values - signal) / error) ** 2).sum(axis=1) / 2
    assert wb.load(path.with_suffix(".nc")).history.fun.values == pytest.approx(expected)
    table.drop(5).to_csv(path.with_name("measured.csv"), index=False)
    status, said = command("optimize", path, "--keep-results")
    assert (status, "--fresh" in said) == (2, True)
    assert len(list(path.with_suffix(".runs").iterdir())) == 5


def test_tables_that_do_not_overlap_cost_one_run(calibration, command):
    path, table = calibration
    table["Time (min)"] += 100
    table.to_csv(path.with_name("measured.csv"), index=False)
    status, said = command("optimize", path)
    assert (status, len(list(path.with_suffix(".runs").iterdir()))) == (1, 1)
    assert "do not overlap" in said


def test_a_calibration_keeps_to_limits(calibration, command):
    path, _ = calibration
    path.write_text(STUDY + "[outputs]\npeak.file = 'stdout.txt'\n[limits]\npeak = { max = 4 }")
    assert command("optimize", path)[0] == 0
    assert 3.8 < wb.load(path.with_suffix(".nc")).x["start"] <= 4
    path.write_text(path.read_text().replace("max = 4", "max = 3").replace("22", "1"))
    assert command("optimize", path)[0] == 0
    table = wb.load(path.with_suffix(".jsonl")).table()
    assert (len(table), table.feasible.tolist()) == (22, (table.peak <= 3).tolist())


def test_a_journal_with_its_limits_in_the_program_is_judged_again(study, command, project):
    path = study(LINE.replace("max = 3", "max = 3.5"), SLOPE)
    path.with_name("measured.csv").write_text("t,y\n1,2.1\n2,3.9\n")
    shutil.copy(
        project / "tests/samples/journal-2-residuals-limits.jsonl", path.with_suffix(".jsonl")
    )
    assert wb.load(path.with_suffix(".jsonl")).x == pytest.approx({"slope": 1.2740994})
    assert command("optimize", path)[0] == 0
    result = wb.load(path.with_suffix(".nc"))
    assert (result.nfev, result.x) == (4, pytest.approx({"slope": 1.5481988}))
    assert result.table().peak.to_numpy() == pytest.approx(2 * result.table().slope.to_numpy())


@pytest.mark.parametrize("suffix", [".nc", ".jsonl"])
def test_an_earlier_calibration_is_known(study, command, suffix):
    path = study(LINE, SLOPE)
    path.with_name("measured.csv").write_text("t,y\n1,2.1\n2,3.9\n")
    command("optimize", path)
    (later := path.with_name("later.toml")).write_text(f'known = "study{suffix}"\n{LINE}')
    assert command("optimize", later)[0] == 0
    first, second = (wb.load(each.with_suffix(".nc")).history for each in (path, later))
    assert second.known_residuals.values.tolist() == first.residuals.values.tolist()
    assert second.known_g.values.tolist() == first.g.values.tolist()
    later.write_text(f'known = "study.csv"\n{LINE}')
    status, said = command("optimize", later)
    assert (status, "no place for residuals" in said) == (2, True)


COVARIANCE = np.array([[4, 1, 0.5], [1, 9, -2], [0.5, -2, 1]])
LABELLED = pd.DataFrame(COVARIANCE, [0, 0.5, 2], [0, 0.5, 2])


@pytest.mark.parametrize(
    ("sigma", "content"),
    [
        (str(COVARIANCE.tolist()), ""),
        ('"cov.csv"', LABELLED.to_csv(header=False, index=False)),
        ('"cov.csv"', LABELLED.to_csv(index=False, sep=";", decimal=",")),
        ('"cov.csv"', LABELLED.iloc[::-1, ::-1].to_csv()),
        ('"cov.csv"', LABELLED.iloc[::-1].to_csv()),
        ('"cov.csv"', LABELLED.iloc[::-1, ::-1].to_csv(index=False)),
        ('"cov.csv"', LABELLED.set_axis([*"pqr"]).set_axis([*"pqr"], axis=1).to_csv()),
        ('{ A = "cov.csv", B = "cov.csv" }', LABELLED.to_csv(header=False, index=False, sep=" ")),
    ],
)
def test_a_covariance_weighs_each_column_without_its_gaps(sigma, content, compare, tmp_path):
    (tmp_path / "cov.csv").write_text(content)
    keys = f'key = "t"\nsigma = {sigma}'
    values, misfit = compare("t,A,B\n0,1,4\n0.5,2,\n2,3,7\n", "t,A,B\n0,0,0\n2,8,4\n", keys)
    a, b = np.array([-1, 0, 5]), np.array([-4, -3])
    squares = a @ np.linalg.solve(COVARIANCE, a) + b @ np.linalg.solve(COVARIANCE[::2, ::2], b)
    assert misfit.judge(values)[0] == pytest.approx(squares / 2)


def test_a_covariance_joins_the_groups_of_a_column(compare):
    table, keys = "well,t,A\nx,0,{}\ny,0,{}\nx,1,{}\n", f"sigma = {COVARIANCE.tolist()}"
    values, misfit = compare(
        table.format(1, 2, 3), table.format(0, 0, 0), f'key = ["well", "t"]\n{keys}'
    )
    assert misfit.judge(values)[0] == pytest.approx(
        [1, 2, 3] @ np.linalg.solve(COVARIANCE, [1, 2, 3]) / 2
    )


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        ('"absent.csv"', "no file .*absent.csv"),
        ('"out.txt"', "out.txt: a covariance needs .* 3 rows"),
        ("[1, 2, 3]", "3 lists of as many numbers"),
        ("[[1, 2, 0], [2, 1, 0], [0, 0, 1]]", "positive definite"),
    ],
)
def test_a_covariance_that_cannot_be_is_refused(sigma, message, compare):
    with pytest.raises(ValueError, match=message):
        compare("t,A\n0,1\n1,2\n2,3\n", "t,A\n0,0\n2,8\n", f'key = "t"\nsigma = {sigma}')


def test_a_study_allows_for_autocorrelation_and_writes_its_bands(study, command, rng):
    text = STUDY.replace("absolute_sigma = true\n", "").replace('sigma = "error"\n', "")
    path, minutes = study(text, DECAY), np.arange(60) / 6
    y = 5 * np.exp(-0.4 * minutes) + np.convolve(rng.normal(0, 0.02, 67), np.ones(8), "valid")
    table = pd.DataFrame({"time (min)": minutes, "signal (V)": y})
    table.to_csv(path.with_name("measured.csv"), index=False)
    assert 'errors="autocorrelated"' in command("optimize", path)[1]
    path.write_text(f'errors = "autocorrelated"\n{text}')
    assert command("optimize", path)[0] == 0
    expected = wb.least_squares(
        lambda p: p[0] * np.exp(-p[1] * minutes),
        [(1, 10), (0.05, 2)],
        measured=y,
        errors="autocorrelated",
        max_evals=30,
        seed=0,
    )
    errors = pd.read_csv(path.with_suffix(".parameters.csv"))["std"]
    assert errors.tolist() == pytest.approx(expected.x_std, rel=0.02)
    bands = pd.read_csv(path.with_suffix(".bands.csv"))
    assert bands["time (min)"].tolist() == pytest.approx(minutes)
    for column, kind in (("curve high", "confidence"), ("measurement high", "prediction")):
        assert bands[column].tolist() == pytest.approx(expected.band(kind).high.tolist(), abs=0.005)
