"""The manual's picture and figures, from the tracked comparison with other packages."""

import functools
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import workbench
from docs.generate.markdown import block, bullets, table
from workbench.compare.peers.solvers import ALL_PEERS
from workbench.papers.peer_comparison.figures import LOSS_HEADER, lost_groups, standings
from workbench.papers.peer_comparison.scores import reached
from workbench.views.theme import INK, PEERS, look

_SUITES = {
    "BBOB": "BBOB, a standard benchmark",
    "classic": "Functions with many minima",
    "ordinary": "Textbook problems and fits",
}
_LABELS = {
    "auto": "rbf-workbench",
    "bobyqa": "NLopt BOBYQA",
    "cobyqa": "SciPy COBYQA",
    "slsqp": "SciPy SLSQP",
    "slsqp_unscaled": "SciPy SLSQP, unscaled",
}


@functools.cache
def _results() -> xr.Dataset:
    return workbench.reproduce("comparison", stored=True).data


def _scores(suite: str) -> dict[str, float]:
    final = reached(_results()).isel(stage=-1)
    means = final.sel(case=final.suite == suite).mean("case")
    return {name: float(means.loc[name]) for name in ["auto", *PEERS]}


def _label(optimizer: str) -> str:
    return _LABELS.get(optimizer, look(optimizer).label)


def figures() -> None:
    scores = _scores("BBOB")
    best = max(PEERS, key=scores.__getitem__)
    lines = [
        f"On BBOB, a standard benchmark, the default optimizer scores "
        f"{scores['auto']:.0%}. The best other one ({_label(best)}) scores {scores[best]:.0%}, "
        f"pySOT {scores['dycors']:.0%} and Optuna's default {scores['tpe']:.0%}."
    ]
    found, parts = list(standings(_results())), []
    for outcome, words in (("ahead", "ahead"), ("level", "level, within chance,"), ("behind",) * 2):
        if titles := [each.setting.title.lower() for each in found if each.outcome == outcome]:
            parts.append(f"{words} in: {', '.join(titles)}.")
    if parts:
        lines.append(
            f"Against the best other package in each of {len(found)} settings, on held-out problems, "
            f"it is {' It is '.join(parts)}"
        )
    bullets(lines)


def suites() -> None:
    columns = [_scores(suite) for suite in _SUITES]
    times = _results().own_ms.sel(case=_results().suite.isin(list(_SUITES)))
    rows = [
        (
            look(name).label,
            *(f"{column[name]:.3f}" for column in columns),
            f"{float(times.sel(optimizer=name).median()):.2g}",
        )
        for name in sorted(columns[0], key=lambda name: -sum(each[name] for each in columns))
    ]
    table(["Optimizer", "BBOB", "Classic", "Ordinary", "Own ms an evaluation"], rows)
    for suite, title in [("long", "100(d+1) evaluations of BBOB"), ("large", "40 variables")]:
        scores = _scores(suite)
        shown = (f"{look(name).label} {share:.3f}" for name, share in scores.items() if share >= 0)
        block(f"In {title}: {', '.join(shown)}.")


def settings() -> None:
    rows = []
    for each in standings(_results()):
        shares = {name: f"{float(each.share.loc[name]):.2f}" for name in ("auto", *each.peers)}
        peers = ", ".join(f"{look(name).label} {shares[name]}" for name in each.peers[:3])
        lead = each.lead_text(each.peers[0])
        rows.append((each.setting.title, each.cases, shares["auto"], peers, lead))
    table(["Setting", "Cases", "auto", "The best three peers", "Lead over the best"], rows)


def losses() -> None:
    table(LOSS_HEADER, lost_groups(reached(_results()), list(ALL_PEERS)))


def draw(path: Path) -> None:
    scores = {suite: _scores(suite) for suite in _SUITES}
    order = sorted(scores["BBOB"], key=lambda name: sum(each[name] for each in scores.values()))
    colours = [look(name).colour if name == "auto" else "#b4bdc7" for name in order]
    figure = Figure(figsize=(10, 3.7), dpi=130, layout="constrained")
    figure.suptitle(
        "How near each optimizer comes to the minimum, with the same few evaluations",
        color=INK,
        weight="bold",
    )
    figure.supxlabel("Mean score. Longer is better, and 100% is eight digits.", size=10, color=INK)
    for axes, (suite, title) in zip(
        figure.subplots(1, 3, sharey=True), _SUITES.items(), strict=True
    ):
        bars = axes.barh(
            list(map(_label, order)), [scores[suite][name] for name in order], color=colours
        )
        axes.bar_label(bars, fmt="{:.0%}", padding=3, color=INK)
        axes.set_title(title, loc="left", size=11, color=INK)
        axes.set(xlim=(0, 1.12), xticks=[], frame_on=False)
        axes.tick_params(length=0, labelcolor=INK)
    figure.savefig(path, metadata={"Software": None})
