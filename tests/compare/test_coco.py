import json
import subprocess
import sys

import ioh
import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb

LABELS = {"local": "local_msrbf", "../it's, blind": "random"}
PRECISIONS = [10.0, 1.0, 0.1, 1e-3, 1e-8]
# cocopp asks the web for its archives when it is imported.
READ = f"""
import json, socket, sys, warnings
def refuse(*arguments, **options):
    raise OSError("no network")
socket.socket.connect = socket.getaddrinfo = refuse
warnings.simplefilter("ignore")
import cocopp
rows = [
    [i, it.funcId, it.dim, list(it.instancenumbers), list(it.detERT({PRECISIONS}))]
    for i, folder in enumerate(sys.argv[1:])
    for it in cocopp.load([folder])
]
print(json.dumps(rows))
"""


@pytest.fixture(scope="module")
def comparison():
    suite = wb.problems.bbob(functions=[1, 8], dimensions=[2, 3], instances=[1, 7, 71])
    return wb.compare(LABELS, suite, max_evals=lambda d: 12 * d, trials=2)


def test_the_problems_are_iohs(rng):
    suite = wb.problems.bbob(range(1, 25), 3, [2])
    for number, problem in enumerate(suite, 1):
        reference, x = ioh.get_problem(number, 2, 3), rng.uniform(-5, 5, 3)
        assert (problem.fun(x), problem.minimum) == (reference(x), reference.optimum.y)


@pytest.mark.parametrize("wrong", [{"functions": [25]}, {"dimensions": [1]}, {"instances": [0.5]}])
def test_what_bbob_lacks_is_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        wb.problems.bbob(**wrong)


def test_cocopp_reads_the_export_and_finds_the_same_running_times(
    comparison, tmp_path, monkeypatch
):
    comparison.export(tmp_path / "exdata")
    folders = sorted((tmp_path / "exdata").iterdir(), reverse=True)
    assert [path.name for path in tmp_path.iterdir()] == ["exdata"]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    said = subprocess.check_output([sys.executable, "-c", READ, *folders], cwd=tmp_path, text=True)
    rows, tables = json.loads(said.splitlines()[-1]), list(map(comparison.ert, PRECISIONS))
    assert len(rows) == 8
    for method, function, dimension, instances, times in rows:
        assert instances == [1, 1, 7, 7, 71, 71]
        ours = [table.loc[(function, dimension), list(LABELS)[method]] for table in tables]
        assert_allclose(ours, times, rtol=1e-12)
    assert 0 < np.isinf([row[-1] for row in rows]).mean() < 1


def test_the_runtime_distribution_counts_runs_and_targets(comparison):
    data = comparison.data.sel(optimizer="local")
    ends = (data.best.min("evaluation") - data.minimum).values.ravel()
    expected = np.mean([end <= 10 ** (2 - k / 5) for end in ends for k in range(51)])
    costs, shares = comparison.profile("ecdf").last.values()[0].array().T
    assert (costs[-1], shares[-1]) == pytest.approx((12, expected))


def test_other_problems_have_running_times_but_no_export(tmp_path):
    other = wb.compare(["random"], ["branin", *wb.problems.bbob(1, 2, 1)], max_evals=3, trials=2)
    assert other.ert(1e6).random.to_dict() == {("branin", 2): 1, (1, 2): 1}
    with pytest.raises(ValueError, match="BBOB alone"):
        other.export(tmp_path)
