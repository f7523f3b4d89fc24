"""`workbench suggest`."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.cli.errors import RunError, checking_the_request, noticing
from workbench.cli.fit_predict import named_columns
from workbench.cli.overwriting import columns_in, is_page, refuse_overwriting
from workbench.files.atomic import write_each, write_text
from workbench.files.cells import as_option
from workbench.files.runs.reading import column_names
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.limits import read_amount, read_limit_texts, split_limit
from workbench.laboratory.planning import plan_experiments
from workbench.laboratory.reading import (
    catalogue_search,
    declared_experiments,
    inferred_experiments,
    warn_of_pasted_predictions,
    with_catalogue,
)
from workbench.laboratory.reasons import on_bounds
from workbench.laboratory.table_file import TableFile, read_table_file
from workbench.laboratory.writing import (
    DEVIATION,
    PREDICTED,
    as_study,
    number_text,
    suggestion_table,
    whole_rows,
)
from workbench.programs.search_keys import Search
from workbench.programs.study_file import read_search_file
from workbench.study.problem.goal import Goal, read_goal
from workbench.study.space.variables import Choice, as_numbers
from workbench.support.arguments import name_rows, require_count, unknown_name
from workbench.support.source import Source, by_name
from workbench.surrogates.common.columns import find_column

_PASTING = (
    "Keep the predictions out of the result's column. --all-columns gives rows to paste whole."
)
_TITLE = "The next experiments for "


def suggest(
    table: Path,
    objectives: Sequence[tuple[str, str]],
    limit: Sequence[str],
    n: int,
    study: Path | None,
    inputs: Sequence[str] | None,
    ignore: Sequence[str],
    fix: Sequence[str],
    replicates: bool,
    seed: int | None,
    out: Path | None,
    all_columns: bool,
    report: Path | None,
    candidates: Path | None = None,
    source: Sequence[Path] = (),
    **how: Any,
) -> None:
    refuse_overwriting(
        [table, *source, *filter(None, [study, candidates])],
        [(out, _is_suggestions), (report, partial(is_page, _TITLE))],
    )
    with checking_the_request(MemoryError), noticing() as notices:
        require_count("-n", n)
        if study and (inputs or ignore):
            raise ValueError(
                "The study file names the variables, so leave out --inputs and --ignore."
            )
        search = read_search_file(study) if study else None
        file, goal = _table_and_goal(table, objectives, limit, search, how)
        warn_of_pasted_predictions(file, goal)
        if candidates:
            listed = read_table_file(candidates, list(search.variables if search else ()))
            search = search or catalogue_search(listed, file, goal, inputs, ignore)
        if search:
            experiments = declared_experiments(file, goal, search)
            if candidates:
                experiments = with_catalogue(experiments, listed)
        else:
            chosen = named_columns(inputs, file.cells) if inputs else None
            ignored = named_columns(ignore, file.cells)
            experiments = inferred_experiments(file, goal, chosen, ignored)
        related = by_name([Source(path, name=str(path)) for path in source])
        experiments = replace(experiments, sources=related)
        print(_account(table, experiments), file=sys.stderr)
        if seed is None:
            seed = (search and search.seed) or 0
        fixed = dict(_fixed(text, experiments) for text in fix)
        experiments = experiments.reaching(fixed)
        plan = plan_experiments(experiments, n, require_count("--seed", seed, 0), fixed, replicates)
        if len(plan.rows) < n:
            _used_up(len(plan.rows), experiments, fixed)
        rows = suggestion_table(file, experiments, plan)
    for remark in on_bounds(experiments, plan, fixed):
        notices.append(remark)
        print(remark, file=sys.stderr)
    if plan.models and not all_columns:
        print(_PASTING, file=sys.stderr)
    written = whole_rows(file, experiments, rows) if all_columns else rows

    def write_rows() -> None:
        if out:
            ends = (PREDICTED, DEVIATION)
            file.write(out, written, {name + end: name for name in goal.outputs for end in ends})
            print(out, file=sys.stderr)

    def write_report() -> None:
        if report:
            from workbench.views.pages.suggestion_page import render_suggestions

            title = _TITLE + table.name
            write_text(report, render_suggestions(experiments, plan, rows, title, notices))
            print(report, file=sys.stderr)

    if not out:
        print(file.csv(written), end="", flush=True)
    write_each(write_rows, write_report)


def _table_and_goal(
    path: Path,
    objectives: Sequence[tuple[str, str]],
    limits: Sequence[str],
    search: Search | None,
    how: dict[str, Any],
) -> tuple[TableFile, Goal]:
    """Read the table and the goal. The flags replace the study's objectives, and its like limits."""
    objectives = objectives or list(search.goal.objectives.items() if search else ())
    if not objectives or not all(name for name, _ in objectives):
        raise ValueError("Name the result to improve, with --maximize COLUMN or --minimize COLUMN.")
    declared = search.goal.limits if search else {}
    named = [*(name for name, _ in objectives), *declared, *(split_limit(t)[0] for t in limits)]
    file = read_table_file(path, named, **how)
    if search and file.cells.columns.empty:
        columns = list(dict.fromkeys([*search.variables, *named]))
        file = file._replace(cells=pd.DataFrame(columns=columns, dtype=object))
    elif file.cells.columns.empty:
        raise ValueError(f"{path} is empty. For a first design, give the variables with --study.")
    columns = column_names(file.cells)
    pairs = [(c, sense) for name, sense in objectives for c in named_columns([name], columns)]
    if len(senses := dict(pairs)) < len(set(pairs)):
        raise ValueError("A column cannot be both maximized and minimized.")
    find = partial(find_column, columns=columns)
    ends = {find(name): pair for name, pair in declared.items()}
    return file, read_goal(senses, {**ends, **read_limit_texts(limits, find, file.unit)})


def _fixed(text: str, experiments: Experiments) -> tuple[str, Any]:
    own, equals, value = (part.strip() for part in text.partition("="))
    if not (equals and value):
        raise ValueError(f"Write --fix as COLUMN=VALUE; got {text!r}.")
    variable = as_numbers(experiments.variables[name := find_column(own, experiments.variables)])
    if not isinstance(variable, Choice):
        return name, read_amount(value, name, experiments.units.get(name))
    if (option := as_option(value, variable.options)) not in variable.options:
        raise ValueError(unknown_name("level", value, map(str, variable.options), name))
    return name, option


def _account(path: Path, experiments: Experiments) -> str:
    lines = [f"{path}: {experiments.counts()}."]
    if experiments.set_aside:
        listed = ", ".join(f"{name!r} ({why})" for name, why in experiments.set_aside.items())
        lines.append(f"Set aside: {listed}.")
    for name, (leader, _) in experiments.companions.items():
        lines.append(f"{name!r} goes with {leader!r}.")
    if experiments.is_inferred:
        lines.append(
            "Inferred from the table. To change it, use --inputs, or edit a copy for --study:"
        )
        lines += [f"  {line}" for line in as_study(experiments).splitlines()]
    best = experiments.best
    if len(experiments.goal.objectives) > 1 and len(best):
        lines.append(f"The best trade-offs so far are in {name_rows(best.index.tolist())}.")
    elif len(best):
        values = ", ".join(f"{name} = {number_text(value)}" for name, value in best.iloc[0].items())
        same = experiments.replicates.index[experiments.replicates == best.index[0]]
        mean = f", as the mean of {name_rows(same)}" * (len(same) > 1)
        named = f" That is {experiments.title(best.index[0])}." * (experiments.ids is not None)
        lines.append(f"The best so far is in row {best.index[0]}: {values}{mean}.{named}")
    elif experiments.done.any():
        lines.append("No row is within the limits yet.")
    return "\n".join(lines)


def _used_up(count: int, experiments: Experiments, fixed: dict[str, Any]) -> None:
    space = "The space" + " with the values of --fix" * bool(fixed)
    where = "a file for --study" if experiments.is_inferred else "the study file"
    advice = f"Give more levels, wider ranges or finer steps in {where}, or allow --replicates."
    if not count:
        raise RunError(f"{space} is used up: every combination is done or pending. {advice}")
    warnings.warn(f"{space} is used up after these {count}. {advice}", stacklevel=2)


def _is_suggestions(path: Path) -> bool:
    """Return whether a file holds only suggestions. A column of results makes it the user's."""
    *names, mean, error = ["", "", *columns_in(path)]
    stem = mean.removesuffix(PREDICTED)
    has_results = any(name + PREDICTED in [*names, mean] for name in names)
    return (mean, error) == (stem + PREDICTED, stem + DEVIATION) and not has_results
