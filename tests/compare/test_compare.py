import os
import subprocess
import sys
import threading
import time

import distributed
import numpy as np
import pytest
import scipy.optimize
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from playwright.sync_api import expect
from scipy import stats

import workbench as wb
from workbench.api.comparison import Comparison
from workbench.compare.profiles import data_profile, performance_profile
from workbench.compare.trials import run_trial
from workbench.problems.suites import SUITES
from workbench.views.theme import METHODS, looks

WING = wb.problems.Problem("wing", lambda x: (x[0] - 0.3) ** 2 + abs(x[1] - 3), [(0, 1), (2, 5)])
SMALL = {"max_evals": 20, "trials": 3}


def random_search(fun, bounds, max_evals, seed):
    rng = np.random.default_rng(seed)
    while True:
        fun(rng.uniform(*bounds.T))


def global_generator(fun, bounds, max_evals, seed):
    while True:
        fun(np.random.uniform(*bounds.T))  # noqa: NPY002


def annealing(fun, bounds, max_evals, seed):
    scipy.optimize.dual_annealing(fun, bounds, seed=seed)


MIXED = {
    "random": random_search,
    "global": global_generator,
    "library": annealing,
    "cubic": ("local_msrbf", {"surrogate": "cubic"}),
    "model": ("srs", {"surrogate": wb.RBF("cubic")}),
}


@pytest.fixture(scope="module")
def mixed():
    return wb.compare(MIXED, ["branin", WING], **SMALL)


def test_a_named_method_makes_the_run_that_a_reproduction_makes(mixed):
    assert mixed.data.best.dims == ("problem", "optimizer", "trial", "evaluation")
    alone = run_trial("branin", "local_msrbf", {"surrogate": "cubic"}, 2, 20, 0)
    assert_array_equal(
        mixed.data.best.sel(problem="branin", optimizer="cubic", trial=2), alone["best"]
    )
    assert (mixed.data.status == "ok").all()


def test_trials_are_paired_by_seed_and_differ():
    best = wb.compare({"a": random_search, "b": random_search}, WING, **SMALL).data.best[0]
    assert_array_equal(best[0], best[1])
    assert len(np.unique(best[0], axis=0)) == 3


def test_numbers_do_not_depend_on_order_processes_or_dask(mixed):
    def same(workers):
        other = wb.compare(
            dict(reversed(MIXED.items())), [WING, "branin"], workers=workers, **SMALL
        )
        xr.testing.assert_equal(other.data.best.reindex_like(mixed.data), mixed.data.best)

    same(2)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        same(client)
        assert client.status == "running"


def test_the_table_has_scipys_ranks(mixed):
    ranks = stats.rankdata(mixed.data.best.isel(evaluation=-1), axis=1).mean(axis=(0, 2))
    table = mixed.table("cubic")
    assert table["rank"].is_monotonic_increasing
    assert_allclose(table["rank"][list(MIXED)], ranks)
    assert_allclose(table.difference[list(MIXED)], ranks - ranks[3], atol=1e-15)


def test_profiles_follow_more_and_wild():
    curves = [[[10, 0.5, 0.5, 0]], [[10, 10, 10, 1]], [[10, 9, 9, 9]], [[np.nan] * 4]]
    facts = {"dimension": ("problem", [1]), "budget": ("problem", [4]), "minimum": ("problem", [0])}
    dims = ("problem", "optimizer", "trial", "evaluation")
    data = xr.Dataset({"best": (dims, [curves])}, facts | {"problem": ["p"]})
    at = {"method": "pad"}
    assert_array_equal(
        data_profile(data, 0.1).sel(cost=[0.9, 1, 2], **at).T, [[0] * 4, [1, 0, 0, 0], [1, 1, 0, 0]]
    )
    assert_array_equal(
        performance_profile(data, 0.1).sel(cost=[1, 2.1], **at).T, [[1, 0, 0, 0], [1, 1, 0, 0]]
    )


def test_a_budget_may_follow_the_dimension():
    data = wb.compare(
        [random_search], ["branin", "hartman3"], max_evals=lambda d: 2 * d, trials=1
    ).data
    assert data.best.count("evaluation").values.ravel().tolist() == [4, 6]


def test_only_feasible_values_count_for_any_method():
    limited = wb.problems.Problem(
        "p", lambda x: (x[0], [1e-6 * (0.5 - x[0])]), [(0, 1)], n_constraints=1
    )
    best = wb.compare([random_search, "annealing", "local_msrbf"], limited, **SMALL).data.best
    assert 0.5 <= best.min() <= best.isel(evaluation=-1).max() < 1


@pytest.mark.parametrize("suite", ["regis2007", "colaco2008", "ho2006", "tsoulos2022", "classic"])
def test_a_suite_stands_for_its_problems(suite):
    data = wb.compare([random_search], suite, max_evals=1, trials=1).data
    sizes = {"regis2007": 18, "colaco2008": 4, "ho2006": 1, "tsoulos2022": 34, "classic": 17}
    assert data.sizes["problem"] == len(SUITES[suite]()) == sizes[suite]


def test_each_fault_is_named_and_spoils_no_other_cell(mixed):
    def raises(fun, bounds, max_evals, seed):
        fun(bounds[:, 0])
        raise ZeroDivisionError("my bug")

    def swallows(fun, bounds, max_evals, seed):
        for _ in range(3 * max_evals):
            try:  # noqa: SIM105
                fun(bounds[:, 0])
            except BaseException:
                pass

    methods = {
        "random": random_search,
        "bug": raises,
        "quitter": lambda *_: sys.exit(),
        "idle": lambda *_: None,
        "wild": lambda fun, bounds, *rest: random_search(fun, 3 * bounds, *rest),
        "deaf": swallows,
    }
    with pytest.warns(UserWarning, match="^Method") as caught:
        comparison = wb.compare(methods, WING, **SMALL)
    said = " ".join(str(warning.message) for warning in caught)
    for words in [
        "'bug' raised in 3 of 3 runs. The first was on wing, trial 0: ZeroDivisionError: my bug",
        "'quitter' raised",
        "'idle' stopped early",
        "'wild' left the bounds",
        "'deaf' ignored the end of its budget",
    ]:
        assert words in said
        assert words in repr(comparison)
    best = comparison.data.best.sel(problem="wing")
    assert_array_equal(best[0], mixed.data.best.sel(problem="wing", optimizer="random"))
    assert_allclose(best.sel(optimizer="bug"), 1.09)
    assert comparison.table().index[-2:].tolist() == ["quitter", "idle"]
    assert len(comparison.plot().last) == 12


@pytest.mark.parametrize(
    ("methods", "problems", "message"),
    [
        (["local_msrb"], "branin", "Did you mean 'local_msrbf'"),
        ([("local_msrbf", {"steps": 1})], "branin", "Did you mean 'step'"),
        ([lambda *_: 0, lambda *_: 1], "branin", "Two methods are called"),
        (["auto"], "regis", "the suites are: regis2007"),
        (["auto"], [np.sum], "Problem\\(name, fun, bounds\\)"),
        (["nowhere:search"], "branin", "file.py:name or module:name"),
        ([("local_msrbf", {"weight": [0.8, 0.9]})], "branin", "cannot start. weight must be"),
        ([("h3", {"refill": "all"})], "branin", "cannot start. refill must be"),
        ([("multistart", {"starts": 0})], "branin", "cannot start. starts must be"),
        ([("srs", {"score": 3})], "branin", "cannot start. score must be"),
        ([("lq_cma", {"sigma": 1})], "branin", "takes no options"),
        (["lq_cm"], "branin", "Did you mean 'lq_cma'"),
        ([], "branin", "at least one method"),
    ],
)
def test_a_wrong_request_names_its_cause(methods, problems, message):
    with pytest.raises(ValueError, match=message):
        wb.compare(methods, problems)


def test_a_problem_takes_plain_lists():
    assert WING.bounds.shape == (2, 2)
    assert (
        wb.problems.Problem("w", WING.fun, [[0, 1], [2, 5]], 0, [0.3, 3]).plot().Image.I.range(1)[1]
        > 4.9
    )
    with pytest.raises(ValueError, match="pair for each variable"):
        wb.problems.Problem("w", WING.fun, [0, 1])


SCRIPT = """
import sys, time, workbench as wb
def logged(name):
    def search(fun, bounds, max_evals, seed):
        with open("log", "a") as file:
            file.write(name)
        time.sleep(0.1)
        for share in {"a", "b"} and (0.2, seed / 2**31):
            fun(bounds[:, 0] + share)
    return search
methods = {name: logged(name) for name in sys.argv[1]}
print(float(wb.compare(methods, "branin", max_evals=2, trials=20, cache="cache").data.best.sum()))
"""


def test_a_killed_comparison_goes_on_and_a_new_method_alone_is_computed(tmp_path):
    def start(names, hash_seed):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT, names], cwd=tmp_path, env=environment
        )

    first = start("a", "1")
    while len(list(tmp_path.glob("cache/*/[!.]*.npz"))) < 5:
        assert first.poll() is None
        time.sleep(0.02)
    first.kill()
    first.wait()
    kept = len(list(tmp_path.glob("cache/*/[!.]*.npz")))
    (tmp_path / "log").write_text("")
    assert start("ab", "2").wait() == 0
    log = (tmp_path / "log").read_text()
    assert (log.count("a"), log.count("b")) == (20 - kept, 20)


def test_an_edited_file_is_computed_again_also_by_workers(tmp_path):
    found = []
    for share in ("0.25", "0.75"):
        source = f"SHARE = {share}\ndef search(fun, bounds, *_): fun(bounds[:, 0] + SHARE)"
        (tmp_path / "mine.py").write_text(source)
        settings = {"max_evals": 1, "trials": 2, "cache": tmp_path, "workers": 1 + len(found)}
        found.append(wb.compare([f"{tmp_path}/mine.py:search"], WING, **settings).data.best.max())
    assert_allclose(found, [0.05**2 + 0.75, 0.45**2 + 0.25])


def test_what_cannot_be_fingerprinted_is_run_and_not_cached(tmp_path):
    lock = threading.Lock()

    def locked(*arguments):
        with lock:
            random_search(*arguments)

    with pytest.warns(UserWarning, match="'locked' are not cached"):
        assert wb.compare([locked], WING, cache=tmp_path, **SMALL).data.best.notnull().all()
    assert not any(tmp_path.iterdir())
    with pytest.raises(ValueError, match="'locked' cannot be sent to another process"):
        wb.compare([locked], WING, workers=2, **SMALL)


def test_a_comparison_opens_again_and_so_does_format_1(mixed, project, tmp_path):
    mixed.save(tmp_path / "c.nc")
    xr.testing.assert_equal(wb.load(tmp_path / "c.nc").data, mixed.data)
    sample = wb.load(project / "tests/samples/comparison-1.nc")
    assert isinstance(sample, Comparison)
    assert sample.table().index.tolist() == ["local_msrbf", "annealing"]
    sample.report(tmp_path / "old.html")
    second = wb.load(project / "tests/samples/comparison-2.nc")
    assert second.data.options.values.tolist() == ['{"step": 0.2}', "{}"]
    assert second.ert(100).index.tolist() == [(1, 2)]


def test_the_dataset_says_what_each_method_was(mixed):
    data = mixed.data
    assert [name for name in data.variables if "long_name" not in data[name].attrs] == []
    cubic = data.sel(optimizer="cubic")
    assert (cubic.method, cubic.options) == ("local_msrbf", '{"surrogate": "cubic"}')
    assert len(set(data.fingerprint.values)) == len(MIXED)
    again = wb.compare({"renamed": MIXED["cubic"]}, WING, max_evals=1, trials=1).data
    assert again.fingerprint.item() == cubic.fingerprint.item()


@pytest.mark.parametrize("name", ["c.svg", "c.PDF", "c.png", "c.nc"])
def test_a_report_is_not_written_under_another_formats_name(name, mixed, tmp_path):
    with pytest.raises(ValueError, match="A report is HTML"):
        mixed.report(tmp_path / name)
    assert not any(tmp_path.iterdir())


def test_a_peer_runs_by_name_from_a_start_of_each_trials_own():
    data = wb.compare({"cma": "lq_cma", "blind": "random"}, WING, max_evals=40, trials=2).data
    assert (data.status == "ok").all()
    assert data.best[0, 0, :, -1].max() < 0.1
    assert data.best[0, 1, 0, 0] != data.best[0, 1, 1, 0]


def test_a_rule_with_state_starts_afresh_in_each_trial():
    class Counting:
        calls = 0

        def __call__(self, step):
            self.calls += 1
            assert self.calls == step.iteration + 1
            return step.mean

    calls = 0

    def counting(step, seen=[]):  # noqa: B006
        nonlocal calls
        calls += 1
        seen.append(step)
        assert calls == len(seen) == step.iteration + 1
        return step.mean

    methods = {"a": ("srs", {"acquisition": Counting()}), "b": ("srs", {"acquisition": counting})}
    assert (wb.compare(methods, WING, max_evals=9, trials=2).data.status == "ok").all()


def test_a_method_that_kills_its_worker_is_named_and_spoils_no_other_run(mixed):
    def fragile(fun, bounds, max_evals, seed):
        os._exit(3)

    methods = {"random": random_search, "fragile": fragile}
    with pytest.warns(UserWarning, match="'fragile' killed its worker in 1 of 1 runs.*status 3"):
        data = wb.compare(methods, WING, max_evals=20, trials=1, workers=2).data
    assert_array_equal(data.best[0, 0, 0], mixed.data.best.loc["wing", "random", 0])


def test_any_label_has_a_colour_of_its_own():
    styles = looks([*METHODS, "annealing:uniform", *(f"idea {i}" for i in range(20))])
    assert len({style.colour for style in styles.values()}) == len(styles)


def test_the_report_works_offline_and_labels_stay_text(open_page, tmp_path):
    labels = ["<img src=x onerror=alert(1)></script>", "$$a_{1}$$ @x {"]
    problems = {"{wing} <b>": WING, "branin": "branin"}
    comparison = wb.compare(
        dict(zip(labels, [random_search, annealing], strict=True)), problems, **SMALL
    )
    comparison.report(tmp_path / "c.html")
    page = open_page(tmp_path / "c.html")
    for label in labels:
        expect(page.locator("td", has_text=label).first).to_be_visible()
    titles = "[...Bokeh.index.all_views()].map(view => view.model.title?.text ?? '').join()"
    page.wait_for_function(f"window.Bokeh?.index && {titles}.includes('{{wing}} <b> (d = 2)')")
    page.locator("select").first.select_option(label="branin (d = 2)")
    page.wait_for_function(f"{titles}.includes('branin (d = 2)')")
    assert page.locator("img").count() == 0
