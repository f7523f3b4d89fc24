"""The report on Ho et al. (2006): figures of kernels, models, designs and runs, and then its answer."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup
from numpy.polynomial import Polynomial

from workbench.core.wendland import wendland_factors
from workbench.files.shipped import published
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.ho2006.magnet import PROBES, READINGS
from workbench.papers.ho2006.tasks import COMPACT_MATRICES
from workbench.papers.ho2006.verdicts import ANNEALINGS, GOAL, PRINTED_OPTIMUM, SUPPORTS
from workbench.papers.paper import Figure
from workbench.problems import team22
from workbench.problems.team22 import coils
from workbench.views import theme
from workbench.views.convergence import mean_curves
from workbench.views.elements import (
    Axes,
    band,
    chart,
    curves,
    dots,
    field_map,
    in_metres,
    line,
    log_limits,
    selector,
)
from workbench.views.html import cross_table, numbers_table, styled, table, with_note
from workbench.views.theme import Look, below, dash, frame, look, looks, marked, side_by_side
from workbench.views.tooltips import hovering, map_rows

_KERNEL_COLOURS = (look("csrbf").colour, look("csrbf:log").colour, "#0072B2", "#9A6FD8")
# Each model's name, and the method whose colour it takes.
_MODELS = {
    "multistep": ("compact, several levels", "csrbf"),
    "one level": ("compact, one level", "greedy_rbf"),
    "dense": ("dense cubic", "global_msrbf"),
}
_PRINTED = {
    "proposed": Look("The paper's own", "#5B3FD0"),
    "igte": Look("IGTE's reference", theme.INK),
}
_COLOURS = (look("csrbf").colour, look("csrbf:log").colour, "#E69F00", "#D55E00", "#8C6D31")
_READING_LOOKS = {name: Look(name, colour) for name, colour in zip(READINGS, _COLOURS, strict=True)}
_STAGES = ("best sample", "best optimum of the surface", "after 35 iterations", "at the end")


def kernel_and_support() -> hv.Layout:
    """Draw the paper's two kernels beside a global one, and the points that one support covers."""
    r = np.linspace(-1.6, 1.6, 161)
    shapes = {}
    for label, case in {"Table II's kernel": (2, 0), "the magnet's kernel": (8, 1)}.items():
        power, coefficients = wendland_factors(*case)
        values = np.maximum(1 - np.abs(r), 0) ** power * Polynomial(coefficients)(np.abs(r))
        shapes[label] = pd.Series(values / values.max(), r)
    shapes["a global kernel"] = pd.Series(1 / np.hypot(1, 3 * r), r)
    series = zip(map(Look, shapes, _KERNEL_COLOURS), shapes.values(), strict=True)
    axes = "distance from the centre, in supports", "φ"
    kernels = chart(curves(series, axes), 380, below(2), title="Zero beyond the support")

    points, axes = np.random.default_rng(0).random((200, 2)) * (1.75, 1), ("x₁", "x₂")
    centre = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    distances = np.linalg.norm(points - centre, axis=1)
    radius = np.sort(distances)[19:21].mean()
    inside, turn = distances < radius, np.linspace(0, 2 * np.pi, 90)
    rim = centre[:, None] + radius * np.array([np.cos(turn), np.sin(turn)])
    x, y = points.T
    layers = [
        dots(x[~inside], y[~inside], axes, Look("zero", theme.GREY), size=4),
        dots(x[inside], y[inside], axes, Look("not zero", _KERNEL_COLOURS[0]), size=6),
        line(rim[0], rim[1], axes, Look("its support", _KERNEL_COLOURS[0]), line_width=1),
        dots(centre[:1], centre[1:], axes, Look("one point", theme.INK), size=10, marker="square"),
    ]
    title = f"One row of the matrix: {inside.sum()} of {len(points)} entries"
    return side_by_side(kernels, chart(layers, 380, below(2), title=title))


def conditioning(results: xr.Dataset) -> hv.Layout:
    def panel(layout: str, title: str) -> hv.Overlay:
        case, series = results.sel(layout=layout), []
        for matrix, colour in zip(results.matrix.values.tolist(), _KERNEL_COLOURS, strict=True):
            kind = "compact" if matrix in COMPACT_MATRICES else "global"
            numbers = pd.Series(case.condition.sel(matrix=matrix), case.spacing.sel(matrix=matrix))
            series.append((Look(f"{kind}, {matrix}", colour), numbers))
        layers = curves(series, ("least distance between points", "condition number"), dot_size=7)
        scales = {"logx": True, "logy": True, "invert_xaxis": True, "ylim": (1, 1e18)}
        scales["xlim"] = log_limits(case.spacing, 1.2)
        return chart(layers, 430, below(1), title=title, **scales)

    titles = {"even": "An even grid is refined", "clustered": "A cluster closes in"}
    return side_by_side(*map(panel, titles, titles.values()))


def locality(results: xr.Dataset) -> HTML:
    changes = (results.change_beyond / results.change_beyond[0]).values[1:]
    header = ["Distance from the new sample, in supports", *results.supports.values[1:]]
    row = ["Largest change beyond it, as a share", *(f"{it:.1g}" for it in changes)]
    return numbers_table(header, [row])


def _magnet_look(name: str) -> Look:
    if name in _PRINTED:
        return _PRINTED[name]
    style = _READING_LOOKS[name] if name in _READING_LOOKS else look(name)
    return style._replace(label=f"Our best: {style.label}")


def _model_looks(results: xr.Dataset) -> dict[str, Look]:
    yours = [name for name in results.model.values.tolist() if name not in _MODELS]
    styles = looks([method for _, method in _MODELS.values()] + [f" {it}" for it in yours])
    ours = {name: Look(label, styles[method].colour) for name, (label, method) in _MODELS.items()}
    return ours | {it: Look(marked(it, yours), styles[f" {it}"].colour) for it in yours}


def wendland_table() -> HTML:
    """Return Table I, worked out for the two cases that the paper uses."""

    def formula(dimension: int, smoothness: int) -> Markup:
        power, coefficients = wendland_factors(dimension, smoothness)
        terms = [f"{c}{('', 'r', 'r²', 'r³')[k]}" for k, c in enumerate(coefficients)][::-1]
        factor = f" ({' + '.join(terms)})" if smoothness else ""
        return Markup("(1 − r)<sup>{}</sup>{}").format(power, factor)

    rows = [(k, 2 * k, formula(2, k), formula(8, k)) for k in range(4)]
    header = "Smoothness", "Continuous derivatives", "2 or 3 variables", "8 or 9 variables"
    return styled(table(header, rows))


def table_2(results: xr.Dataset) -> HTML:
    def cell(reading: str, column: tuple[str, str]) -> str:
        if not reading:
            return f"{stated.loc[column]:g}"
        return f"{float(results[column[1]].sel(reading=reading, axes=column[0])):.5g}"

    stated = published("ho2006_table2")
    columns = {(axes, it): f"{it.upper()}, {axes}" for axes in stated.index for it in ("ma", "mb")}
    ours = {
        "literal": "Ours: support 1, grid with edges",
        "fitted": "Ours: support 6.7, cell midpoints",
    }
    return cross_table("", {"": "The paper"} | ours, columns, cell)


def _error_maps(maps: dict[str, np.ndarray], sides: tuple[float, float]) -> hv.Layout:
    """Draw the errors' sizes, on one logarithmic scale of four decades."""
    top = max(np.abs(errors).max() for errors in maps.values())
    colours: dict[str, Any] = {"cmap": "magma_r", "clim": (top / 1e4, top), "cnorm": "log"}
    colours |= hovering(map_rows("x", "y", f"error ({top / 1e4:.1g} if lower)"))
    panels = []
    for index, (title, errors) in enumerate(maps.items(), start=1):
        sizes = np.maximum(np.abs(errors), top / 1e4).T[::-1].astype(np.float32)
        title += f": error up to {sizes.max():.2g}"
        height, has_bar = 330 if len(maps) == 2 else 300, len(maps) > 2 or index == 2
        options = frame(height, title=title, show_grid=False, colorbar=has_bar, **colours)
        panels.append(hv.Image(sizes, ["x", "y"], "error", bounds=(0, 0, *sides)).opts(**options))
    return side_by_side(*panels).cols(2)


def error_maps(results: xr.Dataset, only: int | None = None) -> hv.Layout | hv.Image:
    """Draw Figures 1 and 2, or `only` one of them."""
    maps = {
        f"Figure {figure}, {axes}": results.error_map.sel(reading="fitted", axes=axes).values
        for figure, axes in enumerate(results["axes"].values, start=1)
    }
    both = _error_maps(maps, (np.pi, np.pi / 20))
    return both if only is None else both[only - 1].opts(colorbar=True)


def derivative_maps(results: xr.Dataset) -> hv.Layout:
    maps = {str(form): results.form_map.sel(form=form).values for form in results.form.values}
    return _error_maps(maps, (np.pi, np.pi / 20) if "origin" in results.dims else (1, 1))


def derivative_table(results: xr.Dataset) -> HTML:
    columns = {
        "value_error": "of values",
        "inner_slope_error": "of gradients inside",
        "edge_slope_error": "of gradients along the edge",
    }
    names = [name for name in columns if name in results]
    cases = {str(form): results.sel(form=form) for form in results.form.values}
    if "origin" in results.dims:  # version 1 had one reading
        origins = results.origin.values.tolist()
        cases = {
            f"{support}: {form}" + f", origin {origin}" * (form == "as printed"): errors.sel(
                reading=reading, origin=origin
            )
            for reading, support in SUPPORTS.items()
            for form, errors in cases.items()
            for origin in (origins if form == "as printed" else origins[:1])
        }
    rows = [[case, *(f"{float(it[name]):.2g}" for name in names)] for case, it in cases.items()]
    return numbers_table(("Largest error", *map(columns.get, names)), rows)


def scaling(results: xr.Dataset) -> hv.Layout:
    def panel(values: xr.DataArray, label: str) -> hv.Overlay:
        styles = _model_looks(results).items()
        series = [(style, values.sel(model=name).dropna("points")) for name, style in styles]
        limits = {"xlim": (200, 1.5 * int(values.points.max())), "ylim": log_limits(values)}
        layers = curves(series, ("points", label), dot_size=7)
        return chart(layers, 390, below(2), logx=True, logy=True, **limits)

    errors = panel(results.rms_error, "root-mean-square error")
    return side_by_side(errors, panel(results.fit_seconds, "seconds on one core"))


def sample_fits(results: xr.Dataset) -> HTML:
    rows = []
    for name, style in _model_looks(results).items():
        fit = results.sel(model=name)
        scores = [f"{float(fit.sample_rms_error):.3g}", f"{float(fit.sample_fit_seconds):.2g}"]
        failed = [fit.sample_status.item(), ""] if fit.sample_reason.item() else None
        rows.append([style.label, f"{int(fit.sample_size):,}", *(failed or scores)])
    header = ("On the magnet", "Samples", "Root-mean-square error", "Seconds")
    return numbers_table(header, rows)


def sections(results: xr.Dataset) -> hv.HoloMap:
    """Draw Figure 3: the upper half of each design, with |B| and the direction of the field."""
    r, z = np.linspace(0, 5.5, 111), np.linspace(0, 2.4, 49)
    axes, plots = in_metres(r="radius", z="height"), {}
    for name in results.magnet.values.tolist():
        rows = team22.as_coils(results.magnet_design.sel(magnet=name).values)
        field = np.array([[coils.field(rows, a + 1e-6, b) for a in r] for b in z]).T
        sizes, tips = np.hypot(*field).T.astype(np.float32), ("radius, m", "height, m", "|B| in T")
        strength = field_map(hv.Image((r, z, sizes), axes, "B"), 7, tips)
        at, coarse = np.meshgrid(r[3::5], z[3::5], indexing="ij"), field[:, 3::5, 3::5]
        angles = np.arctan2(coarse[1], coarse[0]).ravel()
        arrows = hv.VectorField((*map(np.ravel, at), angles, np.ones(angles.size)), axes)
        corners = [(radius - d / 2, 0, radius + d / 2, h) for radius, h, d, _ in rows]
        outlines = hv.Rectangles(corners, [*axes, "r1", "z1"])
        outlines.opts(fill_alpha=0, line_color="#D55E00", line_width=2)
        layers = strength, arrows.opts(color="#7b8794", scale=1.8), outlines
        limits = {"xlim": (0, 5.5), "ylim": (0, 2.4)}
        plots[_magnet_look(name).label] = chart(layers, 440, {}, show_grid=False, **limits)
    return selector("Design", plots)


def designs_table(results: xr.Dataset) -> HTML:
    """Return Tables III and IV, recomputed. The paper's own figures stand below ours."""
    stated, rows = published("ho2006_designs"), []
    totals = {"stray": "Stray B², T²", "energy": "Energy, MJ", "objective": "Objective"}
    for name in results.magnet.values.tolist():
        magnet = results.sel(magnet=name)
        label = with_note(_magnet_look(name).label, "feasible" if magnet.feasible else "infeasible")
        cells = [label, *(f"{value:.4f}" for value in magnet.magnet_design.values)]
        for quantity in totals:
            ours = f"{float(magnet[quantity]):.5g}"
            if name in stated.index:
                ours = with_note(ours, f"{stated.loc[name, quantity]:.5g}")
            cells.append(ours)
        rows.append(cells)
    return numbers_table(["Design (m, MA/m²)", *results.parameter.values, *totals.values()], rows)


def stray_field(results: xr.Dataset) -> hv.Overlay:
    """Draw Figure 4: out along line A, then down line B."""
    path = np.linspace(0, 20, 161)
    points = np.column_stack([np.minimum(path, 10), np.minimum(20 - path, 10)])
    axes = ("metres along line A (0 to 10), then down line B (10 to 20)", "|B| in µT")
    designs = zip(results.magnet.values.tolist(), results.magnet_design.values, strict=True)
    fields = {
        _magnet_look(name): pd.Series(1e6 * coils.strengths(team22.as_coils(design), points), path)
        for name, design in designs
    }
    return chart(curves(fields.items(), axes), 380, logy=True, ylim=log_limits([*fields.values()]))


def _printed_optimum(x: tuple[float, float], axes: Axes) -> hv.Curve:
    style = Look("the paper's result", theme.INK)
    return line(x, [PRINTED_OPTIMUM] * 2, axes, style, line_dash="dashed", line_width=1)


def _best(results: xr.Dataset) -> xr.DataArray:
    """Return the best values, infinite for a user's run that was made and found nothing feasible."""
    if "status" not in results:
        return results.best
    made = (results.status != "") & (results.evaluation <= results.budget)
    return results.best.where(results.best.notnull() | ~made, np.inf)


def _on_magnet(results: xr.Dataset) -> xr.DataArray:
    best = _best(results)
    return best.isel(problem=0, drop=True) if "problem" in best.dims else best


def _made(runs: xr.DataArray) -> xr.DataArray:
    """Return the trials and evaluations that have values, infinite before the first feasible one."""
    return runs.dropna("trial", how="all").dropna("evaluation", how="all").fillna(np.inf)


def _ends(runs: xr.DataArray) -> np.ndarray:
    made = _made(runs)
    return made.isel(evaluation=-1).values if made.size else np.empty(0)


def _stage_values(runs: xr.Dataset) -> list[np.ndarray]:
    """Return the trials' values after each step, for one reading and one first simplex."""
    stages = [runs.best_sample, runs.best_optimum, runs.after_35_iterations]
    return [*(stage.dropna("trial").values for stage in stages), _ends(runs.variant_best)]


def _number(value: float) -> str:
    if value == np.inf:
        return "none found"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"


def _median_and_best(values: np.ndarray) -> Markup | str:
    if not values.size:
        return "–"
    return with_note(_number(np.median(values)), f"best {_number(values.min())}")


def _within_goal(values: np.ndarray) -> str:
    return f"{(values <= GOAL).sum()} of {values.size}"


def _looks(results: xr.Dataset) -> dict[str, Look]:
    return looks(results.optimizer.values.tolist(), users_methods(results))


def stages(results: xr.Dataset) -> hv.Overlay:
    """Draw a dot for each run after each step, and lines through the medians."""
    axes, layers, seen = ("step", "objective"), [], [PRINTED_OPTIMUM]
    for index, (name, style) in enumerate(_READING_LOOKS.items()):
        values = _stage_values(results.sel(variant=name).isel(simplex=0))
        x = np.arange(4) + 0.06 * (index - 2)
        medians = [np.median(stage) if stage.size else np.nan for stage in values]
        each = np.repeat(x, [len(stage) for stage in values]), np.concatenate(values)
        layers += [
            line(x, medians, axes, style, line_dash=dash(index)),
            dots(*each, axes, style, size=5, alpha=0.7),
        ]
        seen += each[1].tolist()
    best, yours, styles = _on_magnet(results), users_methods(results), _looks(results)
    for index, label in enumerate(it for it in styles if it in yours):
        ends = _ends(best.sel(optimizer=label))
        ends = ends[np.isfinite(ends)]
        x = np.full(ends.size, 3.2 + 0.05 * index)
        layers.append(dots(x, ends, axes, styles[label], marker="diamond", size=9))
        seen += ends.tolist()
    ticks = {"xticks": list(enumerate(_STAGES)), "xlabel": "", "xlim": (-0.3, 3.45)}
    title = "The magnet's objective after each step of the optimizer: lower is better"
    layers.append(_printed_optimum((-0.3, 3.45), axes))
    return chart(layers, 320, title=title, logy=True, ylim=log_limits(seen, 2.5), **ticks)


def stages_table(results: xr.Dataset) -> HTML:
    if "variant" not in results.dims:  # version 1
        names = ("after_sampling", "at_surface_optimum", "after_35_iterations", "end")
        runs = results.assign(end=results.best.isel(evaluation=-1))
        earlier = [
            [look(it).label, *(_median_and_best(runs[k].sel(optimizer=it).values) for k in names)]
            for it in ("csrbf", "csrbf:log")
        ]
        header = ("Median objective", _STAGES[0], "lowest point of the surface", *_STAGES[2:])
        return numbers_table(header, earlier)
    rows = []
    for name, size in itertools.product(READINGS, results.simplex.values):
        runs = results.sel(variant=name, simplex=size)
        label, values = with_note(name, f"first simplex {size:g}"), _stage_values(runs)
        energies = f"{runs.sample_energy.median():.0f} → {runs.final_energy.median():.0f}"
        rows.append([label, *map(_median_and_best, values), energies, _within_goal(values[-1])])
    more = ("MJ, best sample → end", f"Runs below {GOAL:.2g}")
    return numbers_table(("Median objective", *_STAGES, *more), rows)


def cuts(results: xr.Dataset) -> hv.Layout:
    """Draw the first trial, along the line from its best sample to the surface's lowest point."""

    def panel(name: str, **options: object) -> hv.Overlay:
        run = results.sel(variant=name).isel(trial=0)
        x = np.linspace(0, 1, run.sizes["cut"])
        axes = ("from the best sample (0) to the surface's lowest point (1)", "objective")
        true, fitted = (pd.Series(values, x) for values in (run.cut_true, run.cut_surface))
        series = (Look("true objective", theme.INK), true), (Look("surface", _COLOURS[0]), fitted)
        legend = {"legend_position": "bottom", "legend_cols": 2}
        return chart(curves(series, axes), 340, legend, **options)

    return side_by_side(
        panel("as described", title="Fitted to the values", yformatter="%d"),
        panel("logarithm", title="Fitted to their logarithm", logy=True),
    )


def probes_table(results: xr.Dataset) -> HTML:
    """Tabulate the medians of step 2, with one thing changed in each row."""
    rows = []
    for name in (*READINGS, *PROBES):
        runs = results.sel(variant=name)
        at_lowest = runs.cut_true.isel(cut=-1)
        numbers = {
            "Worst sample": runs.worst_sample,
            "Best sample": runs.best_sample,
            "Surface's error near it": runs.error_nearby,
            "Surface's lowest value": runs.cut_surface.isel(cut=-1),
            "True value there": at_lowest,
        }
        gains = f"{int((at_lowest < runs.best_sample).sum())} of {int(at_lowest.count())}"
        filled = f"{float(runs.filled.median()):.0%}"
        medians = [_number(float(it.median())) for it in numbers.values()]
        rows.append([name, *medians, gains, filled])
    header = "Medians", *numbers, "Runs where that beats the best sample", "Matrix filled"
    return numbers_table(header, rows)


def polishing_table(results: xr.Dataset) -> HTML:
    rows, goal = [], f"Runs below {GOAL:.2g}"
    for offset, size in itertools.product(results.offset.values, results.simplex.values):
        runs = results.sel(offset=offset, simplex=size)
        cells = [f"within {offset:.1%} of the box", f"{size:g}"]
        for values in (runs[it].dropna("trial").values for it in ("polished_35", "polished")):
            cells += [_median_and_best(values), _within_goal(values)]
        rows.append(cells)
    header = "Start", "First simplex", "After 35 iterations", goal, "After 1,000 evaluations", goal
    return numbers_table(header, rows)


def _median_curves(by_look: Mapping[Look, xr.DataArray]) -> hv.Overlay:
    """Draw medians over the trials, with bands between the quartiles."""
    axes, layers, seen = ("evaluations", "best objective"), [], [PRINTED_OPTIMUM]
    last = 2
    for index, (style, runs) in enumerate(by_look.items()):
        if not (made := _made(runs)).size:
            continue
        count = made.sizes["evaluation"]
        made = made.isel(evaluation=np.unique(np.linspace(count // 50, count - 1, 120).astype(int)))
        # Order statistics, since infinities cannot be averaged.
        values = made.transpose("trial", ...).values
        low, high = np.quantile(values, [0.25, 0.75], axis=0, method="nearest")
        middle, x = np.median(values, axis=0), made.evaluation.values
        known, spread = np.isfinite(middle), np.isfinite(high)
        low, high = low[spread], high[spread]
        layers += [
            band(x[spread], (low + high) / 2, (high - low) / 2, axes, style, alpha=0.12),
            line(x[known], middle[known], axes, style, line_dash=dash(index)),
        ]
        seen, last = [*seen, *middle[known], *low], max(last, x[-1])
    limits = {"ylim": (min(seen) / 3, 2 * max(seen)), "xlim": (0, last)}
    return chart([*layers, _printed_optimum((0, last), axes)], 380, logy=True, **limits)


def convergence(results: xr.Dataset) -> hv.Overlay:
    best, styles = _on_magnet(results), _looks(results)
    return _median_curves({style: best.sel(optimizer=label) for label, style in styles.items()})


def own_problems(results: xr.Dataset) -> hv.HoloMap | HTML:
    """Draw mean curves on each of the user's problems, whose values may have any sign."""
    styles, yours, plots = _looks(results), users_problems(results), {}
    for name in yours:
        case = results.sel(problem=name)
        ran = case.best.sel(optimizer=(case.status != "").any("trial"))
        plots[marked(name, yours)] = mean_curves(ran, 10, float(case.minimum), styles)
    return selector("Problem", plots) if plots else styled()


def final_values(results: xr.Dataset) -> HTML:
    best, yours = _best(results), users_problems(results)
    return cross_table(
        "Median at the end",
        {name: style.label for name, style in _looks(results).items()},
        {name: marked(name, yours) for name in results.problem.values.tolist()},
        lambda method, name: _median_and_best(_ends(best.sel(problem=name, optimizer=method))),
    )


def today(results: xr.Dataset) -> hv.Overlay:
    best, yours = _on_magnet(results), users_methods(results)
    names = results.solver.values.tolist()
    solvers = {look(name): results.today_best.sel(solver=name) for name in names}
    labels = [it for it in best.optimizer.values.tolist() if it == "csrbf" or it in yours]
    # The solvers' colours are taken, whatever labels the user has chosen.
    styles = looks([*(f"{name}:" for name in names), *labels], yours)
    return _median_curves({styles[it]: best.sel(optimizer=it) for it in labels} | solvers)


def answer(results: xr.Dataset) -> list[str]:
    fits = results.sel(variant=list(ANNEALINGS))
    ends = fits.variant_best.min("evaluation")
    wide, made = int((ends <= GOAL).any("simplex").sum()), int(ends.isel(simplex=0).count())
    gain = float(results.ma.sel(axes="unscaled")[0] / results.ma.sel(axes="scaled")[0])
    opening = ("No", "In part", "Yes")[int(gain > 10) + int(2 * wide > made)]
    surface = "far more accurate" if gain > 10 else "little more accurate"
    link = "but" if opening == "In part" else "and"
    lowest = fits.cut_true.isel(cut=-1)
    gains = int((lowest < fits.best_sample).sum())
    return [
        f"{opening}: a scale for each axis makes the surface {surface}, {link} the optimizer "
        f"{'usually' if 2 * wide > made else 'seldom'} finds a magnet nearly as good as the paper's.",
        f"It comes within a factor of ten in {wide} of {made} runs.",
        f"On the magnet, the surface's lowest point beats the best sample in {gains} of "
        f"{int(lowest.count())} fits."
        if gains
        else "The surface is no help there: its lowest point never beats the best sample.",
    ]


FIGURES = {
    "stages": Figure("The magnet's objective after each step", stages, since=2),
    "kernel": Figure("The kernel and its support", lambda _: kernel_and_support()),
    "Table 1": Figure("Wendland's kernels", lambda _: wendland_table()),
    "Table 2": Figure("Errors with and without a scale for each axis", table_2),
    "1-2": Figure("Where those errors lie, on one scale", error_maps),
    "1": Figure("The error with scales", partial(error_maps, only=1)),
    "2": Figure("The error without scales", partial(error_maps, only=2)),
    "derivatives": Figure("Errors with derivatives on the boundary", derivative_table),
    "derivative maps": Figure("Where those errors lie", derivative_maps),
    "conditioning": Figure("Condition numbers", conditioning, since=2),
    "locality": Figure("How far a new sample is felt", locality, since=2),
    "models": Figure("The models' error and time against the points", scaling),
    "models on the magnet": Figure("The models on the magnet's samples", sample_fits, since=2),
    "3": Figure("The magnet and its field", sections),
    "Table 3-4": Figure("The printed designs and ours, recomputed", designs_table),
    "Table 3": Figure("The designs, as in Table 3-4", designs_table),
    "Table 4": Figure("Their results, as in Table 3-4", designs_table),
    "4": Figure("The stray field along lines A and B", stray_field),
    "readings": Figure("The three steps under each reading", stages_table),
    "convergence": Figure("Best objective against evaluations", convergence),
    "values": Figure("The best values at the end", final_values, since=2),
    "yours": Figure("Best value against evaluations on your problems", own_problems),
    "cut": Figure("The surface beside the true objective", cuts, since=2),
    "probes": Figure("Step 2 with each suspect removed", probes_table, since=2),
    "polishing": Figure("Step 3 from near the reference", polishing_table, since=2),
    "today": Figure("Against today's solvers", today, since=2),
}
