"""The top of a report: the answer, the figure that shows it, and what kind of run this is."""

import json
from typing import Any

import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.compare.differences import runs_that_differ
from workbench.compare.trials import faults_of
from workbench.papers.catalogue import find_paper
from workbench.papers.claim_tables import errata
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.paper import Figure
from workbench.papers.results import format_version, tracked_beside
from workbench.views.html import notice, styled
from workbench.views.theme import ensure_theme

_EARLIER = "These results are from an earlier release, which "


def draw(figure: Figure, results: xr.Dataset) -> Any:
    ensure_theme()
    if format_version(results) < figure.since:
        return styled(notice(f"{_EARLIER}did not run the experiment for: {figure.title}."))
    return figure.draw(results)


def is_judged_otherwise(results: xr.Dataset) -> bool:
    """Tell whether the verdicts are of a release that had no primary reading."""
    return format_version(results) < 3 and "claim" in results


def answer(results: xr.Dataset) -> list[str]:
    """Return two or three sentences from the data, of which the first can stand alone."""
    if is_judged_otherwise(results):
        return [f"{_EARLIER}judged the paper's claims by other rules."]
    return list(find_paper(results.paper).contents.answer(results))


def summary(results: xr.Dataset) -> HTML:
    tracked, notes = tracked_beside(results), []
    if tracked is not None and "claim" in results:
        notes.append(
            "The answer and the verdicts are those of the tracked full-size run. The figures show "
            f"this quick run. {agreement(results, tracked)}"
        )
    if added := [*users_methods(results), *users_problems(results)]:
        notes.append(f"Yours, in the figures and tables but in no verdict: {', '.join(added)}.")
        notes += faults_of(results) + json.loads(results.attrs.get("model_faults", "[]"))
    judged = tracked if tracked is not None and "claim" in results else results
    text, wrong = " ".join(answer(judged)), Markup()
    if "claim" in results:
        authors = find_paper(results.paper).authors
        text = Markup("<small>{}, run again</small> {}").format(authors, text)
        wrong = wrong if is_judged_otherwise(judged) else errata(judged)
    return styled(Markup('<p class="answer">{}</p>').format(text), wrong, *map(notice, notes))


def agreement(quick: xr.Dataset, tracked: xr.Dataset) -> str:
    """Say how many of the runs that both made have the same values throughout."""
    same = total = 0
    repeated = find_paper(quick.paper).repeated if quick.seed == tracked.seed else {}
    for name, within in repeated.items():
        made = int((quick[name].notnull() & tracked[name].notnull()).any(list(within)).sum())
        differing = int(runs_that_differ(quick[name], tracked[name], within).sum())
        same, total = same + made - differing, total + made
    if not total:
        return "It repeats none of the tracked runs."
    why = " Another processor or library rounds differently, which can send a run another way."
    return (
        f"Of the {total:,} tracked runs that it repeats, {'all' if same == total else f'{same:,}'} "
        f"agree to six digits.{why * (same < total)}"
    )
