"""The figures and tables of the comparison with the peers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.compare.statistics import mean_and_margin
from workbench.papers.peer_comparison.runs import ABLATIONS, MAIN, OPTIMIZERS
from workbench.papers.peer_comparison.scores import reached
from workbench.papers.peer_comparison.settings import SETTINGS, SettingCases
from workbench.views.elements import chart, dots, line, selector
from workbench.views.html import notice, numbers_table, styled, table, with_note
from workbench.views.theme import (
    GREY,
    INK,
    NO_LEGEND,
    PEERS,
    Look,
    look,
    looks,
    plain,
    side_by_side,
)

_EARLY, _LATE = 10, 30
LOSS_HEADER = "Cases", "Winner", "Its share", "auto's", "Its lead"
_NONE = "These results have no runs of auto and a peer in the settings."


def scores(shares: xr.DataArray, optimizers: Sequence[str]) -> HTML:
    """`shares` is by case, optimizer and stage, here and below."""
    suites = [suite for suite in MAIN if suite in shares.suite]
    columns = {
        f"{suite}, {stage}(d+1)": _of(shares, suite).sel(stage=stage, optimizer=list(optimizers))
        for suite in suites
        for stage in (_EARLY, _LATE)
    }
    cells = [_marked(column.mean("case").values, "{:.3f}", max) for column in columns.values()]
    return numbers_table(["Optimizer", *columns], zip(_labels(optimizers), *cells, strict=True))


def bars(shares: xr.DataArray, optimizers: Sequence[str]) -> hv.Layout:
    """The README's chart. The peers are grey."""
    final = shares.isel(stage=-1).sel(optimizer=list(optimizers))
    means = final.groupby("suite").mean().to_series().unstack().reindex(MAIN).dropna()
    names, styles = list(means.sum().sort_values().index), _looks(optimizers)
    panels: list[hv.Overlay] = []
    places = np.arange(len(names))
    for suite, row in means[names].iterrows():
        colours = [GREY if name in PEERS else styles[name].colour for name in names]
        boxes = hv.Rectangles(
            (0 * places, places - 0.4, row, places + 0.4, colours), vdims="colour"
        )
        texts = hv.Labels((row + 0.02, places, list(map("{:.0%}".format, row))), vdims="share")
        layers = (
            boxes.opts(color="colour", line_alpha=0),
            texts.opts(text_align="left", text_color=INK),
        )
        ticks = [
            (place, plain(styles[name].label) * (not panels)) for place, name in enumerate(names)
        ]
        axes = {
            "xlabel": "share of targets reached",
            "ylabel": "",
            "xlim": (0, 1.15),
            "yticks": ticks,
        }
        panels.append(chart(layers, 380, NO_LEGEND, title=suite, show_grid=False, **axes))
    return side_by_side(*panels)


def profiles(shares: xr.DataArray, optimizers: Sequence[str]) -> hv.HoloMap:
    axes, plots = ("evaluations ÷ (d+1)", "share of targets reached"), {}
    for title, part in _parts(shares, MAIN):
        means = part.mean("case")
        layers = [
            line(means.stage, means.loc[name], axes, style, line_width=4 if name == "auto" else 2)
            for name, style in _looks(optimizers).items()
        ]
        plots[title] = chart(layers, 430)
    return selector("Cases", plots)


def ablations(shares: xr.DataArray, variants: Mapping[str, str]) -> HTML:
    """The change in the final share without each part, paired by case. For released notebooks."""
    if not set(variants) <= set(shares.optimizer.values):
        return styled(Markup("<p>These results have no runs of auto without its parts.</p>"))
    suites, final = [suite for suite in MAIN if suite in shares.suite], shares.isel(stage=-1)

    def change(variant: str, suite: str) -> str:
        differences = final.sel(optimizer=variant) - final.sel(optimizer="auto")
        mean, margin = mean_and_margin(_of(differences, suite), "case")
        return f"{float(mean):+.3f} ± {float(margin):.3f}"

    rows = [[part, *(change(name, suite) for suite in suites)] for name, part in variants.items()]
    return numbers_table(["Without", *suites], rows)


def lost_groups(shares: xr.DataArray, rivals: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Rows under `LOSS_HEADER`, for each suite, group and dimension on which a rival leads."""
    rivals = [name for name in rivals if name in shares.optimizer]
    for title, part in _parts(shares, list(dict.fromkeys(shares.suite.values.tolist()))):
        final = part.isel(stage=-1)
        means = final.sel(optimizer=list(rivals)).mean("case")
        if means.isnull().all():
            continue
        leader, ours = str(means.idxmax("optimizer").item()), final.sel(optimizer="auto")
        lead, margin = mean_and_margin(final.sel(optimizer=leader) - ours, "case")
        if lead > 0:
            both = f"{float(means.max()):.3f}", f"{float(ours.mean()):.3f}"
            yield title, look(leader).label, *both, f"{float(lead):.3f} ± {float(margin):.3f}"


def losses(shares: xr.DataArray, rivals: Sequence[str]) -> HTML:
    if not (rows := list(lost_groups(shares, rivals))):
        return styled(Markup("<p>No rival leads on any suite, group or dimension of this run.</p>"))
    return styled(table(LOSS_HEADER, rows))


def final_shares(shares: xr.DataArray, suites: Sequence[str]) -> HTML:
    rows = []
    for title, part in _parts(shares, suites, by=("dimension",)):
        means = part.isel(stage=-1).mean("case").dropna("optimizer")
        rows.append(
            (
                title,
                Markup(" · ").join(
                    Markup("{} {}").format(*pair)
                    for pair in zip(
                        _labels(means.optimizer.values),
                        _marked(means.values, "{:.3f}", max),
                        strict=True,
                    )
                ),
            )
        )
    return styled(table(["Cases", "Share of targets reached at the end"], rows))


def median_values(results: xr.Dataset, suite: str) -> HTML:
    """Optimizers by problems. A run that found nothing feasible counts as infinite."""
    if suite not in results.suite:
        return styled(Markup("<p>This run left out the {} suite.</p>").format(suite))
    final = _of(results.best, suite).isel(stage=-1).dropna("optimizer", how="all")
    names = list(dict.fromkeys(final.problem.values.tolist()))
    header, columns = ["Optimizer"], []
    for name in names:
        runs = final.sel(case=final.problem == name)
        medians = np.quantile(runs.values, 0.5, axis=0, method="higher")
        known = float(results.minimum.sel(case=runs.case[0]))
        note = f"{int(runs.budget[0])} evaluations" + f"; best known {known:.6g}" * bool(
            np.isfinite(known)
        )
        header.append(with_note(name, note))
        cells = _marked(medians, "{:.6g}", min)
        columns.append(
            [c if m < np.inf else "infeasible" for c, m in zip(cells, medians, strict=True)]
        )
    return styled(table(header, zip(_labels(final.optimizer.values), *columns, strict=True)))


def own_time(results: xr.Dataset, optimizers: Sequence[str]) -> HTML:
    times = results.own_ms.sel(case=results.suite.isin(MAIN), optimizer=list(optimizers)).median(
        "case"
    )
    return styled(table(_labels(optimizers), [[f"{time:.2f}" for time in times.values]]))


def _of(array: xr.DataArray, suite: str) -> xr.DataArray:
    return array.sel(case=array.suite == suite)


def _parts(
    shares: xr.DataArray, suites: Sequence[str], by: Sequence[str] = ("dimension", "group")
) -> Iterator[tuple[str, xr.DataArray]]:
    for suite in (suite for suite in suites if suite in shares.suite):
        part, setting = _of(shares, suite), SETTINGS.get(suite)
        whole = setting.title if setting else suite
        yield whole, part
        for name in ("group",) if setting else by:  # a setting has few cases of each dimension
            labels = list(dict.fromkeys(part[name].values.tolist()))
            if 1 < len(labels) <= 5:
                for label in labels:
                    title = f"{whole}: {label}" + " variables" * (name == "dimension")
                    yield title, part.sel(case=part[name] == label)


def _labels(optimizers: Sequence[str] | np.ndarray) -> list[str]:
    return [style.label for style in _looks(optimizers).values()]


def _looks(optimizers: Sequence[str] | np.ndarray) -> dict[str, Look]:
    return looks(map(str, optimizers), set(optimizers) - {*OPTIMIZERS, *ABLATIONS})


def _marked(values: np.ndarray, form: str, best: Callable[[np.ndarray], float]) -> list[Markup]:
    """With the best in bold."""
    winner = form.format(best(values))
    texts = [form.format(value) for value in values]
    return [Markup("<b>{}</b>" if text == winner else "{}").format(text) for text in texts]


class Standing(NamedTuple):
    setting: SettingCases
    cases: int
    share: xr.DataArray  # this and the following are by optimizer
    lead: xr.DataArray  # of auto, paired by case
    margin: xr.DataArray
    own_ms: xr.DataArray

    @property
    def peers(self) -> list[str]:
        """The best first."""
        share = self.share.drop_sel(optimizer="auto")
        return share.sortby(-share).optimizer.values.tolist()

    def lead_text(self, peer: str) -> str:
        return f"{float(self.lead.loc[peer]):+.2f} ± {float(self.margin.loc[peer]):.2f}"

    @property
    def outcome(self) -> str:
        """For auto, against the best peer."""
        lead, margin = (float(it.loc[self.peers[0]]) for it in (self.lead, self.margin))
        return "ahead" if lead > margin else "behind" if lead < -margin else "level"


def standings(results: xr.Dataset) -> Iterator[Standing]:
    """Of the optimizers that ran on all of a setting's cases."""
    for name, setting in SETTINGS.items():
        if name in results.suite:
            part = results.sel(case=results.suite == name)
            final = reached(part).isel(stage=-1).dropna("optimizer")
            if "auto" in final.optimizer and final.optimizer.size > 1:
                lead, margin = mean_and_margin(final.sel(optimizer="auto") - final, "case")
                times = part.own_ms.sel(optimizer=final.optimizer).median("case")
                yield Standing(setting, final.case.size, final.mean("case"), lead, margin, times)


def overview(results: xr.Dataset) -> HTML:
    rows = []
    for each in standings(results):
        best, setting = each.peers[0], each.setting
        budget = setting.budget or f"{setting.per_variable}(d+1)"
        title = with_note(setting.title, f"{each.cases} cases of {budget} evaluations")
        ours, theirs = (f"{float(each.share.loc[name]):.2f}" for name in ("auto", best))
        rows.append((title, ours, look(best).label, theirs, each.lead_text(best), each.outcome))
    header = "Setting", "auto", "Best peer", "Its share", "auto's lead", "auto is"
    return styled(table(header, rows) if rows else notice(_NONE))


def leads(results: xr.Dataset) -> hv.Overlay | HTML:
    """A band for each setting, with an interval for each peer."""
    if not (found := list(standings(results))):
        return styled(notice(_NONE))
    axes = "auto's lead in the share of targets reached", "setting"
    styles = looks(dict.fromkeys(peer for each in found for peer in each.peers))
    layers = [line([0, 0], [0.5, len(found) + 0.5], axes, Look("no lead", GREY))]
    for row, each in zip(range(len(found), 0, -1), found, strict=True):
        for place, peer in enumerate(each.peers):
            y = row + 0.12 * ((len(each.peers) - 1) / 2 - place)
            lead, margin = float(each.lead.loc[peer]), min(float(each.margin.loc[peer]), 1)
            layers += [
                line([lead - margin, lead + margin], [y, y], axes, styles[peer]),
                dots([lead], [y], axes, styles[peer], size=8),
            ]
    ticks = [(len(found) - index, each.setting.title) for index, each in enumerate(found)]
    options = {"yticks": ticks, "ylabel": "", "title": "A peer wins to the left of zero"}
    # The limit counts layers, and not their labels.
    return chart(layers, 140 + 65 * len(found), legend_limit=len(layers), **options)


def every_peer(results: xr.Dataset) -> HTML:
    rows = []
    for each in standings(results):
        for name in ("auto", *each.peers):
            is_ours = name == "auto"
            rows.append(
                (
                    Markup("<b>{}</b>").format(each.setting.title) if is_ours else "",
                    look(name).label,
                    f"{float(each.share.loc[name]):.2f}",
                    "" if is_ours else each.lead_text(name),
                    f"{float(each.own_ms.loc[name]):.1f}",
                )
            )
    header = "Setting", "Optimizer", "Share", "auto's lead", "Own ms an evaluation"
    return styled(table(header, rows, "numbers") if rows else notice(_NONE))
