import ast
import importlib.util
import json
import shutil
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid

import workbench as wb
from benchmarks.search import scenarios as development
from benchmarks.search.cases import GROUPS
from benchmarks.search.problems import trade_offs
from workbench.compare.fingerprint import fingerprint
from workbench.compare.peers import targets
from workbench.compare.peers.meter import Meter
from workbench.compare.peers.scenarios import Scenario
from workbench.compare.peers.solvers import PEERS
from workbench.files import shipped
from workbench.papers import results
from workbench.papers.peer_comparison import COMPARISON, figures
from workbench.papers.peer_comparison.figures import standings
from workbench.papers.peer_comparison.peer_tasks import measure_case, run_peer
from workbench.papers.peer_comparison.runs import ABLATIONS
from workbench.papers.peer_comparison.scores import reached
from workbench.papers.peer_comparison.settings import SETTINGS
from workbench.papers.peer_comparison.tasks import run_case
from workbench.problems import suites
from workbench.views import theme

LINE = wb.problems.Problem("line", lambda x: x[0], [(0, 10)], minimum=0)


def test_shares_count_the_targets_reached():
    best = [[[np.inf, 7.5, 7 + 1e-9]], [[30, 10.015, 10.0]]]
    facts = {"minimum": ("case", [7, 10]), "start": ("case", [np.nan, 20])}
    data = xr.Dataset({"best": (("case", "optimizer", "stage"), best)} | facts)
    shares = reached(
        data.assign_coords(
            problem=("case", ["bbob1.2", "branin"]), suite=("case", ["BBOB", "classic"])
        )
    )
    # 0.5 is under the 12 powers 2, 1.8, … -0.2, and 0.0015 under the 10 powers -1, … -2.8.
    assert shares.values.ravel() == pytest.approx([0, 12 / 51, 1, 0, 10 / 36, 1])


@pytest.mark.parametrize("peer", PEERS)
def test_every_peer_runs_and_descends(peer):
    pytest.importorskip("pybads")
    best = run_peer("bbob1.2", 1, 0, peer, 60, 0)["best"] - measure_case("bbob1.2", 1)["minimum"]
    assert (np.diff(best) <= 0).all()
    assert 0 <= best[-1] < (5 if peer in ("random", "tpe") else 1e-2)
    assert peer in theme.PEERS


def test_instances_move_the_box_and_keep_the_minimum():
    problem, moved = (suites.instance_of("hartman3", instance) for instance in (0, 101))
    low, high = moved.bounds.T
    assert not np.allclose(moved.bounds, problem.bounds)
    assert ((low < problem.minimizer) & (problem.minimizer < high)).all()


def test_the_tracked_comparison_is_the_standard_plan_and_whole():
    stored = results.shipped_results("comparison")
    plan = json.loads(json.dumps(vars(COMPARISON.plans["standard"])))
    assert json.loads(stored.parameters) | {"only": []} == plan
    assert len(set(stored.problem.values[stored.suite == "ordinary"])) >= 30
    main = stored.sel(case=stored.suite.isin(["BBOB", "classic", "ordinary"]))
    assert reached(main).sel(optimizer=["auto", *PEERS]).notnull().all()
    found = {each.setting.title: set(each.peers) for each in standings(stored)}
    assert found == {each.title: set(each.peers) for each in SETTINGS.values()}
    assert min(each.cases for each in standings(stored)) >= 60


def test_the_settings_problems_are_not_those_of_development():
    developed = {name for group in GROUPS.values() for name in group.problems}
    developed |= {name for suite in suites.COMPARED.values() for name in suite()}
    assert not developed & {name for each in SETTINGS.values() for name in each.problems}


def test_twenty_cheap_runs_cost_one_evaluation_and_reach_no_target():
    meter = Meter(Scenario(LINE, cheap=lambda point: -1.0), 30, 0)
    assert [meter.cheap(np.zeros(1)) for _ in range(41)] == [-1] * 41
    meter.value(np.array([0.5]))
    assert meter.remaining == 26
    assert meter.best(None).tolist() == [np.inf] * 3 + [5] * 27


def test_a_gradient_is_that_in_the_cube_and_costs_one_evaluation():
    bowl = wb.problems.Problem("bowl", lambda x: x @ x, [(1, 3), (0, 10)])
    meter = Meter(Scenario(bowl), 30, 0)
    value, slopes = meter.with_gradient(np.array([1.0, 0.5]))
    assert (value, meter.remaining) == (34, 29)
    assert_allclose(slopes, [6 * 2, 10 * 10], rtol=1e-5)


def test_an_unfilled_batch_costs_a_whole_one():
    meter = Meter(Scenario(LINE, batch=10), 30, 0)
    for points in ([[0.5]], [[0.5], [0.3]], [[0.1]]):
        meter.round(np.array(points))
    assert meter.remaining == 0
    assert meter.best(None).tolist() == [5] * 11 + [3] * 9 + [1] * 10


def test_under_noise_only_the_recommended_points_exact_value_counts():
    case = Scenario(LINE, noise=2.0)
    meter, points = Meter(case, 300, 0), np.linspace(0, 0.1, 300)[:, None]
    seen = np.array([meter.value(point) for point in points])
    noise = seen - 10 * points[:, 0]
    assert noise.std() == pytest.approx(2 * targets.typical_start(case), rel=0.15)
    assert meter.best(np.array([0.7]))[-1] == 7
    assert meter.best(None)[-1] == 10 * points[seen.argmin(), 0] > 0


def test_the_best_known_hypervolume_is_that_of_fonsecas_true_front():
    case = Scenario(trade_offs.get("fonseca"))
    diagonal = np.linspace(1, -1, 2000)[:, None] * np.full(3, 3**-0.5)
    front, found = np.array([case.problem.fun(x) for x in diagonal]), targets.best_front(case)
    first, second = ((front - found.min(axis=0)) / np.ptp(found, axis=0)).T
    area = trapezoid(1.1 - second, first) + (1.1 - first[-1]) * (1.1 - second[-1])
    assert -targets.lowest_known(case) == pytest.approx(area, rel=0.01)


@pytest.mark.parametrize(
    ("setting", "problem"),
    [
        ("batches", "tsoulos2022/exp4"),
        ("noise", "beale"),
        ("mixed", "tsoulos2022/exp4"),
        ("expensive_constraints", "hs65"),
        ("objectives", "dent"),
        ("calibration", "absorption"),
        ("gradients", "tsoulos2022/exp4"),
        ("cheaper_model", "tsoulos2022/exp4"),
    ],
)
def test_in_each_setting_auto_and_the_peers_improve_on_a_random_design(setting, problem):
    pytest.importorskip("dfols")
    facts = measure_case(problem, 1, setting)
    for name in {"auto", *SETTINGS[setting].peers} - {"gp", "random"}:
        task = run_case if name == "auto" else run_peer
        end = task(problem, 1, 0, name, 48, 0, setting)["best"][-1]
        assert facts["minimum"] - 1e-5 < end < facts["start"], name


def test_levels_share_the_cube_equally():
    case = development.scenario("mixed", "coating", 1)
    materials = [int(case.from_cube(np.full(6, u))[0]) for u in np.linspace(0, 1, 100)]
    assert np.bincount(materials).tolist() == [20] * 5


def test_leads_are_paired_by_case():
    # At the ends of the ladder of 16 targets, 0.5 reaches 2, and each tenth of it 5 more.
    ends = np.array([[0.05, 0.5], [0.005, 0.05], [0.05, 0.5]])[..., None]
    data = xr.Dataset(
        {
            "best": (("case", "optimizer", "stage"), ends),
            "own_ms": (("case", "optimizer"), ends[..., 0]),
        },
        {
            "optimizer": ["gp", "auto"],
            "suite": ("case", ["noise"] * 3),
            "problem": ("case", ["a"] * 3),
        },
    ).assign(minimum=0.0, start=1.0)
    (noise,) = standings(data)
    assert (noise.lead_text("gp"), noise.outcome) == ("-0.31 ± 0.00", "behind")


def test_only_computes_what_it_names_and_says_who_made_the_rest(tmp_path, monkeypatch):
    pytest.importorskip("dfols")
    tracked = results.shipped_results("comparison").assign_attrs(commit="first", earlier="[]")
    tracked = tracked.drop_vars("origin", errors="ignore").assign(best=tracked.best * 0 + 1e9)
    shutil.copytree(shipped.ROOT / "data/published", tmp_path / "data/published")
    monkeypatch.setattr(shipped, "ROOT", tmp_path)
    small = {"suites": "classic", "every": 99, "instances": 1, "workers": 1, "cache": None}
    for commit, only in [("second", "random"), ("third", "slsqp,classic")]:
        results.write(tracked, tmp_path / "data/standard/comparison.nc")
        report = wb.reproduce("comparison", "standard", only=only, **small)
        tracked = report.data.assign_attrs(commit=commit)
    is_kept = (tracked.best == 1e9).all(["case", "stage"]).to_series()
    assert is_kept[["auto", "bads", "h1", "random", "slsqp"]].tolist() == [True] * 3 + [False] * 2
    earlier = json.loads(tracked.earlier)
    origins = tracked.origin.isel(case=0).to_series().dropna()
    commits = origins.map(lambda place: earlier[int(place)]["commit"])
    assert (commits["auto"], commits["random"], "slsqp" in commits) == ("first", "second", False)
    assert "Commit second: classic random" in report.provenance().data

    for error, changes in [
        ("seed 0", {"only": "auto", "seed": 1}),
        ("Unknown optimizer or suite", {"only": "atuo"}),
        ("No run is of dfols", {"only": "dfols"}),
    ]:
        with pytest.raises(ValueError, match=error):
            wb.reproduce("comparison", "standard", **small | changes)
    with pytest.warns(UserWarning, match="lacks runs of auto on classic"):
        wb.reproduce("comparison", "standard", only="random", **small | {"instances": 2})


def test_kept_runs_of_peers_are_what_they_do_today():
    stored = results.shipped_results("comparison")
    for suite, setting in [("classic", ""), ("mixed", "mixed"), ("objectives", "objectives")]:
        case = stored.sel(case=stored.suite == suite, optimizer="random").isel(case=0)
        labels = case.problem.item(), int(case.instance), 0, "random", int(case.budget), 0
        assert_allclose(run_peer(*labels, setting)["best"], case.best, rtol=1e-6)


def test_a_peers_cached_cell_outlives_an_edit_to_auto(project, tmp_path, monkeypatch):
    before = {task: fingerprint(task) for task in (run_peer, measure_case, run_case)}
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(project / "workbench", tmp_path / "copy", ignore=skipped)
    monkeypatch.setattr(sys.modules[fingerprint.__module__], "PACKAGE", tmp_path / "copy")
    for name, changed in [
        ("optimizers/auto/proposer.py", [run_case]),
        ("compare/peers/solvers.py", [run_peer, run_case]),
        ("problems/textbook.py", list(before)),
    ]:
        with (tmp_path / "copy" / name).open("a") as file:
            file.write("CHANGED = True\n")
        assert [task for task in before if fingerprint.__wrapped__(task) != before[task]] == changed


def test_a_peers_sources_import_nothing_numerical_from_elsewhere(project):
    places = [project / "workbench" / name for name in run_peer.sources]
    files = {path for place in places for path in list(place.rglob("*.py")) or [place]}
    nodes = [node for path in files for node in ast.parse(path.read_text()).body]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    layers = tuple(f"workbench.{name}" for name in ("core", "surrogates", "optimizers", "study"))
    origins = {importlib.util.find_spec(name).origin for name in modules if name.startswith(layers)}
    assert origins == {str(project / "workbench/core/jit.py")}


def test_a_dataset_of_format_1_with_ablations_renders(project):
    report = wb.reproduce(
        "comparison", stored=project / "tests/samples/reproduction-1-comparison.nc"
    )
    for name in report.figures:
        report.figure(name)
    assert "on the BBOB functions" in report.summary().data
    assert "no runs of auto and a peer" in report.figure("settings").data
    assert "<td>metric</td>" in figures.ablations(reached(report.data), ABLATIONS).data


def test_a_users_method_joins_the_tracked_runs_on_the_same_cases():
    def broken(fun, bounds, max_evals, seed):
        fun(bounds.mean(axis=1))
        raise ZeroDivisionError

    mine = {"again": "local_msrbf", "<b>": broken}
    few = {"suites": "classic", "every": 99, "instances": 1, "workers": 1, "cache": None}
    with pytest.warns(UserWarning, match="'<b>' raised in 2 of 2 runs"):
        report = wb.reproduce("comparison", stored=True, extra_methods=mine, **few)
    ran = report.data.best.sel(case=report.data.own_ms.loc[:, "again"].notnull().values)
    assert ran.sizes["case"] == 2
    assert_allclose(ran.sel(optimizer="again"), ran.sel(optimizer="local_msrbf"), rtol=1e-6)
    scores, shares = report.table("scores"), reached(report.data).sel(case=ran.case, stage=30)
    for label, name in [("again (yours)", "again"), ("PyBADS", "bads"), ("<b> (yours)", "<b>")]:
        assert_allclose(scores.iloc[:, -1][label], shares.loc[:, name].mean(), atol=5e-4)
    (panel,) = report.figure("chart")
    assert "again (yours)" in dict(panel.opts.get("plot").kwargs["yticks"]).values()
    with pytest.raises(ValueError, match="has 'auto' already"):
        wb.reproduce("comparison", stored=True, extra_methods={"auto": broken})
