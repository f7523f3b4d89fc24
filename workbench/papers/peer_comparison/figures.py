"""The answer, the figures and the tables of the comparison with the peers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.compare.peers.solvers import ALL_PEERS
from workbench.compare.statistics import mean_and_margin
from workbench.papers.extras import users_methods
from workbench.papers.paper import Figure
from workbench.papers.peer_comparison.runs import ABLATIONS, MAIN, OPTIMIZERS, PAPERS_METHODS
from workbench.papers.peer_comparison.scores import reached
from workbench.papers.peer_comparison.settings import SETTINGS, SettingCases
from workbench.views import theme
from workbench.views.elements import chart, dots, line, selector
from workbench.views.html import notice, numbers_table, styled, table, with_note
from workbench.views.theme import Look, look, looks, plain, side_by_side

_EARLY, _LATE = 10, 30
LOSS_HEADER = "Cases", "Winner", "Its share", "auto's", "Its lead"
_NONE = "These results have no runs of auto and a peer in the settings."
_WITH_PEERS, _WITH_PAPERS = ["auto", *theme.PEERS], ["auto", *PAPERS_METHODS]


def scores(shares: xr.DataArray, optimizers: Sequence[str]) -> HTML:
    """Tabulate the mean `shares`, which are by case, optimizer and stage, here and below."""
    suites = [suite for suite in MAIN if suite in shares.suite]
    columns = {
        f"{suite}, {stage}(d+1)": _of(shares, suite).sel(stage=stage, optimizer=list(optimizers))
        for suite in suites
        for stage in (_EARLY, _LATE)
    }
    cells = [_marked(column.mean("case").values, "{:.3f}", max) for column in columns.values()]
    return numbers_table(["Optimizer", *columns], zip(_labels(optimizers), *cells, strict=True))


def bars(shares: xr.DataArray, optimizers: Sequence[str]) -> hv.Layout:
    """Draw the README's chart. The peers are grey."""
    final = shares.isel(stage=-1).sel(optimizer=list(optimizers))
    means = final.groupby("suite").mean().to_series().unstack().reindex(MAIN).dropna()
    names, styles = list(means.sum().sort_values().index), _looks(optimizers)
    panels: list[hv.Overlay] = []
    places = np.arange(len(names))
    for suite, row in means[names].iterrows():
        colours = [theme.GREY if name in theme.PEERS else styles[name].colour for name in names]
        corners = 0 * places, places - 0.4, row, places + 0.4
        boxes = hv.Rectangles((*corners, colours), vdims="colour")
        boxes.opts(color="colour", line_alpha=0)
        texts = hv.Labels((row + 0.02, places, list(map("{:.0%}".format, row))), vdims="share")
        layers = boxes, texts.opts(text_align="left", text_color=theme.INK)
        ticks = list(enumerate(plain(styles[name].label) * (not panels) for name in names))
        axes: Any = {"xlabel": "share of targets reached", "ylabel": "", "xlim": (0, 1.15)}
        axes |= {"yticks": ticks, "show_grid": False}
        panels.append(chart(layers, 380, theme.NO_LEGEND, title=suite, **axes))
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
    """Tabulate the change in the final share without each part, for released notebooks."""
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
    """Yield rows under `LOSS_HEADER`, for each suite, group and dimension on which a rival leads."""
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
        cells = _labels(means.optimizer.values), _marked(means.values, "{:.3f}", max)
        rows.append((title, Markup(" · ").join(map(Markup("{} {}").format, *cells))))
    return styled(table(["Cases", "Share of targets reached at the end"], rows))


def median_values(results: xr.Dataset, suite: str) -> HTML:
    """Tabulate the medians by problem. A run that found nothing feasible counts as infinite."""
    if suite not in results.suite:
        return styled(Markup("<p>This run left out the {} suite.</p>").format(suite))
    final = _of(results.best, suite).isel(stage=-1).dropna("optimizer", how="all")
    names = list(dict.fromkeys(final.problem.values.tolist()))
    header, columns = ["Optimizer"], []
    for name in names:
        runs = final.sel(case=final.problem == name)
        medians = np.quantile(runs.values, 0.5, axis=0, method="higher")
        known = float(results.minimum.sel(case=runs.case[0]))
        best = f"; best known {known:.6g}" if np.isfinite(known) else ""
        header.append(with_note(name, f"{int(runs.budget[0])} evaluations{best}"))
        cells = zip(_marked(medians, "{:.6g}", min), medians, strict=True)
        columns.append([text if median < np.inf else "infeasible" for text, median in cells])
    return styled(table(header, zip(_labels(final.optimizer.values), *columns, strict=True)))


def own_time(results: xr.Dataset, optimizers: Sequence[str]) -> HTML:
    times = results.own_ms.sel(case=results.suite.isin(MAIN), optimizer=list(optimizers))
    medians = [f"{time:.2f}" for time in times.median("case").values]
    return styled(table(_labels(optimizers), [medians]))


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
    """Return the `values` as text, with the best in bold."""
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
        """The peers' names, the best first."""
        share = self.share.drop_sel(optimizer="auto")
        return share.sortby(-share).optimizer.values.tolist()

    def lead_text(self, peer: str) -> str:
        return f"{float(self.lead.loc[peer]):+.2f} ± {float(self.margin.loc[peer]):.2f}"

    @property
    def outcome(self) -> str:
        """Whether auto is "ahead" of the best peer, "level" with it or "behind"."""
        lead, margin = (float(it.loc[self.peers[0]]) for it in (self.lead, self.margin))
        return "ahead" if lead > margin else "behind" if lead < -margin else "level"


def standings(results: xr.Dataset) -> Iterator[Standing]:
    """Yield each setting's standing, among the optimizers that ran on all of its cases."""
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
    """Draw a band for each setting, with an interval for each peer."""
    if not (found := list(standings(results))):
        return styled(notice(_NONE))
    axes = "auto's lead in the share of targets reached", "setting"
    # Variants of one peer share its name, and so its entry in the legend.
    peers = {look(peer).label: peer for each in found for peer in each.peers}
    styles = {style.label: style for style in looks(peers.values()).values()}
    layers = [line([0, 0], [0.5, len(found) + 0.5], axes, Look("no lead", theme.GREY))]
    for row, each in zip(range(len(found), 0, -1), found, strict=True):
        for place, peer in enumerate(each.peers):
            y = row + 0.12 * ((len(each.peers) - 1) / 2 - place)
            lead, margin = float(each.lead.loc[peer]), min(float(each.margin.loc[peer]), 1)
            style = styles[look(peer).label]
            layers += [
                line([lead - margin, lead + margin], [y, y], axes, style),
                dots([lead], [y], axes, style, size=8),
            ]
    ticks = [(len(found) - index, each.setting.title) for index, each in enumerate(found)]
    options = {"yticks": ticks, "ylabel": "", "title": "A peer wins to the left of zero"}
    # The limit counts layers, and not their labels.
    return chart(layers, 140 + 65 * len(found), legend_limit=len(layers), padding=0.03, **options)


def every_peer(results: xr.Dataset) -> HTML:
    rows = []
    for each in standings(results):
        title = Markup("<b>{}</b>").format(each.setting.title)
        for name in ("auto", *each.peers):
            opening, lead = (title, "") if name == "auto" else ("", each.lead_text(name))
            share, time = f"{each.share.loc[name]:.2f}", f"{each.own_ms.loc[name]:.1f}"
            rows.append((opening, look(name).label, share, lead, time))
    header = "Setting", "Optimizer", "Share", "auto's lead", "Own ms an evaluation"
    return styled(table(header, rows, "numbers") if rows else notice(_NONE))


def answer(results: xr.Dataset) -> list[str]:
    final, parts = reached(results).isel(stage=-1), []
    for suite in (suite for suite in MAIN if suite in results.suite):
        means = final.sel(case=final.suite == suite).mean("case")
        peers = means.sel(optimizer=list(theme.PEERS))
        parts.append(
            f"{float(means.sel(optimizer='auto')):.0%} against {float(peers.max()):.0%} "
            f"({look(peers.idxmax().item()).label}) on the {suite} functions"
        )
    first = (
        "The share of accuracy targets reached by this package's default, against the best other "
        f"package's, is {'; '.join(parts)}."
    )
    return [first if parts else "This run left out the three main suites.", *_in_settings(results)]


def _in_settings(results: xr.Dataset) -> list[str]:
    found, parts = list(standings(results)), []
    for outcome in ("ahead", "level", "behind"):
        if titles := [each.setting.title.lower() for each in found if each.outcome == outcome]:
            parts.append(f"{outcome} in {len(titles)} ({', '.join(titles)})")
    return [f"Against the best peer of each other setting, it is {'; '.join(parts)}."] * bool(parts)


def _of_shares(draw: Callable[..., Any], argument: Any) -> Callable[..., Any]:
    return lambda results: draw(reached(results), argument)


def _with_yours(draw: Callable[..., Any], results: xr.Dataset, digits: int = 8) -> Any:
    """Draw the peers beside the user's methods, on the cases that those ran."""
    shares, yours = reached(results, digits), users_methods(results)
    ran = shares.sel(optimizer=yours).notnull().all(["optimizer", "stage"])
    return draw(shares.sel(case=ran), [*_WITH_PEERS, *yours])


FIGURES = {
    "scores": Figure("The shares of targets reached", partial(_with_yours, scores)),
    "chart": Figure("The final shares, as in the README", partial(_with_yours, bars)),
    "profiles": Figure("The shares along the run", partial(_with_yours, profiles)),
    "five digits": Figure("With targets to 1e-5", partial(_with_yours, scores, digits=5)),
    "settings": Figure("Against the best peer of each setting", overview),
    "leads": Figure("The lead over each peer in each setting", leads),
    "settings by peer": Figure("Those leads, with the own times", every_peer),
    "losses": Figure("Where another wins", _of_shares(losses, [*ALL_PEERS, *PAPERS_METHODS])),
    "papers": Figure("The papers' methods", _of_shares(scores, _WITH_PAPERS)),
    "papers' profiles": Figure("Those along the run", _of_shares(profiles, _WITH_PAPERS)),
    "long": Figure("Longer runs, and more variables", _of_shares(final_shares, ["long", "large"])),
    "constrained": Figure("Constraints", partial(median_values, suite="constrained")),
    "applications": Figure("Applications", partial(median_values, suite="applications")),
    "times": Figure("The optimizers' own time", partial(own_time, optimizers=_WITH_PEERS)),
}
