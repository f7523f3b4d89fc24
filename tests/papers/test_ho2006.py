import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

import workbench as wb
from workbench.compare.trials import run_trial
from workbench.papers.ho2006 import figures, magnet, tasks, verdicts
from workbench.papers.results import shipped_results

SMALL = {"trials": 2, "max_evals": 60, "max_points": 300, "workers": 1, "cache": None}


@pytest.mark.parametrize(
    ("support", "midpoints", "expected"),
    [
        (6.7, True, [0.013303, 3.6493, 54.4290, 211.4289]),
        (1.0, False, [0.23174, 16.956, 52.938, 208.355]),
    ],
)
def test_table_2_matches_an_independent_calculation(support, midpoints, expected):
    found = [
        tasks.table_2(support, midpoints, scaled)[name]
        for scaled in (True, False)
        for name in ("ma", "mb")
    ]
    assert_allclose(found, expected, rtol=1e-4)


def test_the_printed_form_interpolates_values_and_scales_with_its_support():
    rng = np.random.default_rng(0)
    X, Q, y = rng.random((30, 2)), rng.random((9, 2)), rng.random(30)
    sites, gradients = np.array([[0, 0], [0, 0.4], [1, 0.7]]), rng.random((3, 2))
    model = tasks.AsPrinted(X, y, sites, gradients, origin=0.0, support=1.0)
    assert_allclose(model.predict(X), y, atol=1e-9)
    larger = tasks.AsPrinted(3 * X, y, 3 * sites, gradients / 3, origin=0.0, support=3.0)
    assert_allclose(larger.predict(3 * Q), model.predict(Q), atol=1e-8)


def test_only_the_hermite_form_has_the_slopes_that_it_was_given():
    plain, printed, hermite = (tasks.boundary_derivatives(it, 1.0, "corner") for it in tasks.FORMS)
    assert hermite["slope_error"] < 1e-4
    assert min(plain["slope_error"], printed["slope_error"]) > 0.1


def test_a_cluster_conditions_a_twice_differentiable_kernel_as_the_inverse_cube_of_its_spacing():
    """The kernel's first odd term is in r³, and the least eigenvalue follows it."""
    wide, close = (tasks.conditioning("20 in every support", "clustered", it) for it in (1, 2))
    growth = (wide["spacing"] / close["spacing"]) ** 3
    assert close["condition"] / wide["condition"] == pytest.approx(growth, rel=0.02)


def test_the_steps_taken_one_by_one_are_the_packages_optimizer():
    steps = magnet.three_steps("as described", trial=0, max_evals=600, seed=0)
    for size, best in zip(magnet.SIMPLEX_SIZES, steps["best"], strict=True):
        options = magnet.sample_sizes(600) | {"simplex_size": size, "simplex_iterations": 35}
        whole = run_trial("team22", "csrbf", options, 0, 600, 0)["best"]
        # `minimize` does not count a repeated point, so it may get a little further.
        gains, ours = (np.unique(it[np.isfinite(it)])[::-1] for it in (whole, best))
        assert ours[-1] < steps["best_sample"]
        assert_allclose(ours, gains[: len(ours)], rtol=1e-6)


def test_only_a_good_run_under_an_open_reading_makes_the_magnets_verdict_depend():
    tracked = shipped_results("ho2006")

    def finding(value, good=None):
        best = xr.full_like(tracked.variant_best, value)
        if good:
            best.loc[{"variant": good, "trial": 3, "simplex": 0.01}] = 0.007
        return verdicts.judge(tracked.assign(variant_best=best))["finds_the_optimum"]

    assert finding(0.9).verdict == "not reproduced"
    assert finding(0.007).verdict == "reproduced"
    assert finding(0.05).verdict == "inconclusive"
    assert (
        finding(0.9, "narrow box").verdict == finding(0.9, "logarithm").verdict == "not reproduced"
    )
    opened = finding(0.9, "classical annealing")
    assert opened.verdict == "depends"
    assert opened.ours.startswith(
        "Holds with classical annealing, first simplex 0.01 (1 of 10 runs"
    )
    assert verdicts.judge(tracked.isel(trial=[0]))["finds_the_optimum"].verdict == "inconclusive"


def test_a_copy_of_the_rival_model_or_a_slower_one_wins_no_claim():
    tracked = shipped_results("ho2006")
    scores = tracked[["case_seconds", "case_error"]]
    copy = scores.sel(rival="one level", drop=True)
    for factor, verdict in ((1, "inconclusive"), (1000, "not reproduced")):
        ours = factor * copy.roll(trial=1)
        staged = ours.where(scores.rival == "multistep", copy)
        findings = verdicts._models(tracked.assign(staged))
        assert {it.verdict for it in findings.values()} == {verdict}


def test_figures_1_and_2_share_their_scale():
    paper = wb.reproduce("ho2006", stored=True)
    images = [*paper.figure("1-2"), paper.figure(1), paper.figure(2)]
    assert len({image.opts.get().kwargs["clim"] for image in images}) == 1


def legend(plot):
    return {it.label: it for it in plot.traverse(specs=[hv.Curve, hv.Scatter])}


def near_the_reference(fun, bounds, max_evals, seed):
    for step in range(max_evals):
        fun(magnet.REFERENCE + 1e-6 * step)


class Cubic:
    def fit(self, X, y):
        assert not hasattr(self, "fitted")
        self.fitted = RBFInterpolator(X, y, kernel="cubic")

    def predict(self, X):
        return self.fitted(X)


class Broken(Cubic):
    def predict(self, X):
        return np.zeros(3)


def test_additions_join_the_figures_and_change_no_verdict():
    methods = {
        "<i>": near_the_reference,
        "bug": lambda *_: 1 / 0,
        "<b>": Cubic(),
        "short": Broken(),
    }
    wing = wb.problems.Problem("wing", lambda x: x @ x - 1, [(-1, 2)] * 2)
    with pytest.warns(UserWarning, match="raised|stopped early"):
        paper = wb.reproduce(
            "ho2006", stored=True, extra_methods=methods, extra_problems=[wing], **SMALL
        )
    own, data = wb.reproduce("ho2006", stored=True), paper.data
    assert paper.claims().equals(own.claims())
    assert own.summary().data.partition('"answer">')[2].partition("<")[0] in paper.summary().data
    assert "ZeroDivisionError" in paper.summary().data
    assert "short&#39; raised in 2 of 2 fits" in paper.summary().data
    errors = data.rms_error.sel(points=300)
    assert_allclose(errors.sel(model="<b>"), errors.sel(model="dense"), rtol=1e-6)
    assert "<b> (yours)" in legend(paper.figure("models"))
    assert "&lt;b&gt; (yours)" in paper.figure("models on the magnet").data
    for name in ("stages", "convergence", "today"):
        assert legend(paper.figure(name))["<i> (yours)"]["y"].max() < 0.009
    assert set(legend(paper.figure("yours")["wing (yours)"])) >= {"CS-RBF", "Annealing"}
    assert "wing (yours)" in paper.figure("values").data
    assert "none found" in paper.figure("values").data
    for name in ("stages", "models", "convergence", "yours", "today"):
        hv.render(paper.figure(name))


@pytest.mark.parametrize("extra", [{"dense": Cubic()}, {"csrbf:log": near_the_reference}])
def test_a_label_of_the_papers_is_refused(extra):
    with pytest.raises(ValueError, match="Give yours another label"):
        wb.reproduce("ho2006", stored=True, extra_methods=extra, **SMALL)


def test_a_small_run_draws_every_figure_and_repeats_tracked_cells():
    paper = wb.reproduce("ho2006", **SMALL | {"trials": 1})
    assert paper.claims().verdict["finds_the_optimum"] == "inconclusive"
    assert "Of the 29 tracked runs that it repeats" in paper.summary().data
    for name in paper.figures.keys() - {"3"}:
        assert paper.figure(name) is not None


def test_a_dataset_of_version_1_draws_every_figure(project):
    paper = wb.reproduce("ho2006", stored=project / "tests/samples/reproduction-1-ho2006.nc")
    assert "earlier release" in paper.summary().data
    assert len(paper.claims()) == 14
    for name in paper.figures:
        assert paper.figure(name) is not None
    assert "CS-RBF (log)" in figures.stages_table(paper.data).data
