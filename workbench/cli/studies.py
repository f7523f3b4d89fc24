"""`workbench optimize`, `workbench approximate` and `workbench status`."""

import contextlib
import datetime
import itertools
import math
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from workbench.api.result import Result, result_of
from workbench.api.running import run_to_end
from workbench.calibration.summary import parameter_texts
from workbench.cli.errors import RunError, UsageError, checking_the_request, noticing
from workbench.cli.study_results import ResultFiles
from workbench.files.append_only import AppendOnlyFile, is_in_use
from workbench.programs.changes import changes_since
from workbench.programs.command import windows_script_note
from workbench.programs.outputs import STDERR, STDOUT, last_lines
from workbench.programs.program import run_folder
from workbench.programs.study_file import Study, read_study
from workbench.study.monitor import FullDisk
from workbench.study.record.events import Request, RunHeader
from workbench.study.record.journal import is_journal
from workbench.study.record.ledger import Ledger
from workbench.study.record.resume import OtherProblem
from workbench.study.workers.outcome import Outcome, call_named
from workbench.study.workers.pools import OwnProcesses
from workbench.views.result_summary import fit_facts

_LOG_LINES = 15
_FRESH = "With --fresh, the study starts again, and the old results are kept beside it."
_MOST_LISTED = 5
_MOST_OF_FRONT = 20


def approximate(path: Path, keep_results: bool = False, fresh: bool = False) -> None:
    optimize(path, keep_results, fresh, wants_model=True)


def optimize(
    path: Path, keep_results: bool = False, fresh: bool = False, wants_model: bool = False
) -> None:
    journal = path.with_suffix(".jsonl")
    with checking_the_request(RuntimeError):
        study = read_study(path)
        files, run = ResultFiles(path, wants_model), study.run
        if (wanted := run.problem.accuracy) and not wants_model:
            raise ValueError(f"{path} asks for a model, so run workbench approximate.")
        if wants_model and not wanted:
            advice = 'name the output to model, as approximate = "..."'
            raise ValueError(f"{path} asks for an optimum, so {advice}.")
        if fresh:
            _set_aside(path, files)
        _require_own_folders(study, journal)
        try:
            run.open(journal, review=lambda stored, _: _review(study, stored, keep_results))
        except OtherProblem as error:
            raise UsageError(f"{error}\n{_FRESH}") from None
    for note in study.notes:
        _say(note)
    if len(run.ledger):
        _say(f"Going on from the {len(run.ledger)} evaluations in {journal}.")
    modeller = None
    if wanted:  # an optimization starts sooner without this import
        from workbench.analysis.approximation import Modeller

        modeller = Modeller(run, wanted)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # how a batch queue ends a job
    try:
        with files.kept_current(journal):
            result = _run(study, modeller.is_confirmed if modeller else None)
    except KeyboardInterrupt:
        if run.ledger.successes:
            files.write(result_of(run.ledger, f"Interrupted after {len(run.ledger)} evaluations."))
        raise
    except Exception as error:
        if run.ledger.successes or not len(run.ledger):
            raise
        heading = f"The first {len(run.ledger)} evaluations all failed."
        heading = heading if len(run.ledger) > 1 else "It failed at once."
        raise RunError(_last_failure(study, heading)) from error
    if not modeller:
        print(_summary(result, run.ledger, study.program.runs), flush=True)
    if run.ledger.successes or not run.outage:
        print(*files.write(result), sep="\n")
    if modeller and not run.outage:
        with checking_the_request(), noticing():
            approximation = modeller.approximation(result.message)
        print(approximation, *files.write_model(approximation.model), sep="\n")
    if isinstance(run.outage, FullDisk):
        raise RunError("The disk is full. Free some space, and run it again.")
    if run.outage:
        heading = "The program has begun to fail everywhere. Mend the cause, and run it again."
        raise RunError(_last_failure(study, heading))
    if not result.success:
        advice = "Raise max_evals, and run it again." if run.ledger.spent else ""
        raise RunError(f"No evaluation was within the limits. {advice}".rstrip())


def status(path: Path) -> None:
    """Print how far a study is. That comes from the journal, so the study file may be half edited."""
    journal = path.with_suffix(".jsonl")
    with checking_the_request():
        if not journal.is_file() or not journal.stat().st_size:
            print(f"Not begun: none of {read_study(path).run.ledger.budget} evaluations is made.")
            return
        running, ledger = is_in_use(journal), Ledger.read(journal)
    state = "Running" if running else "Finished" if ledger.spent else "Stopped"
    counts = f"{len(ledger)} of {max(ledger.budget, len(ledger))} evaluations"
    runs = path.absolute().with_suffix(".runs")
    print(_summary(result_of(ledger, f"{state}, with {counts} made."), ledger, runs))
    if ledger.abandoned and not len(ledger):
        print(f"The last attempt had only failures. Their logs are in {runs}.")
    if rows := [row.outcome for row in ledger.evaluations if row.outcome.seconds >= 0]:
        typical = sorted(row.seconds for row in rows)[len(rows) // 2]
        since = time.time() - max(row.started + row.seconds for row in rows)
        print(f"An evaluation takes about {_span(typical)}. The last ended {_span(since)} ago.")
    for request in ledger.interrupted():
        how = f"Under way for {_span(time.time() - request.asked)}" if running else "Interrupted"
        print(f"{how}: {run_folder(runs, request.id)}")
    try:
        now = read_study(path).run.ledger.header._replace(run=ledger.header.run)
        if now._replace(program=ledger.header.program and now.program) != ledger.header:
            print(f"{path} or its files have changed since. This is the study as it was run.")
    except ValueError as error:
        print(f"As it is now, the study would not run. {error}")


def _say(text: str) -> None:
    tqdm.write(text, file=sys.stderr)


def _span(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < 60 else str(datetime.timedelta(seconds=round(seconds)))


def _run(study: Study, should_stop: Callable[[], bool] | None) -> Result:
    run, seen = study.run, set[str]()
    cheaper = {name: s.origin for name, s in run.problem.sources.items() if s.cost}
    programs = cheaper | {"": study.program}

    def show_failure(request: Request, outcome: Outcome) -> None:
        if (reason := outcome.reason) and reason not in seen and len(seen) < _MOST_LISTED:
            seen.add(reason)
            _say(f"Evaluation {request.id:04d} failed: {reason}")

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Stopped after")  # it is the command's own error
        return run_to_end(
            run,
            OwnProcesses(partial(call_named, programs), study.workers, study.timeout),
            argument=lambda r: (r.source, (r.id, run.cube.space.by_name(r.x, absent_too=True))),
            show=True,
            on_result=show_failure,
            should_stop=should_stop,
        )


def _review(study: Study, stored: RunHeader, keep_results: bool) -> None:
    ledger = study.run.ledger
    changes = changes_since(stored, ledger.header, ledger, study.program)
    listed = [f"  {change}" for change in changes.meaning[: 2 * _MOST_LISTED]]
    if more := len(changes.meaning) - len(listed):
        listed.append(f"  and {more} more")
    if listed and not keep_results:
        heading = (
            f"The {len(ledger)} stored results are those of another study, so nothing was run:"
        )
        keep = "With --keep-results, they count as this study's all the same."
        raise OtherProblem("\n".join([heading, *listed, keep]))
    if listed:
        _say("\n".join(["The stored results are kept, although:", *listed]))
    if changes.doubts:
        _say(f"Warning: {'; '.join(changes.doubts)}. The stored results are still used. {_FRESH}")
    if stored.goal != ledger.header.goal or stored.variables != ledger.header.variables:
        _say("The stored results are judged by the goal, limits and bounds as they are now.")


def _set_aside(path: Path, files: ResultFiles) -> None:
    journal = path.with_suffix(".jsonl")
    if not is_journal(journal):
        return
    names = (f"{path.stem}.earlier-{n}" for n in itertools.count(1))
    folder = next(place for name in names if not (place := path.with_name(name)).exists())
    AppendOnlyFile(journal).close()  # which refuses if the study is running
    folder.mkdir()
    beside = [path.with_suffix(".runs"), path.with_suffix(".jsonl.checkpoint"), *files.existing()]
    for old in [*beside, journal]:
        with contextlib.suppress(FileNotFoundError):
            old.rename(folder / old.name)
    _say(f"The earlier results are now in {folder}.")


def _require_own_folders(study: Study, journal: Path) -> None:
    runs = study.program.runs
    taken = runs.exists() and not runs.is_dir()
    if runs.is_dir() and not journal.exists():
        numbered = (each for each in runs.iterdir() if each.name.isdigit())
        taken = any(not (each / "command.txt").exists() for each in numbered)
    if taken:
        raise ValueError(f"{runs} was not made by this study. Move it, or rename the study file.")


def _last_failure(study: Study, heading: str) -> str:
    program = study.program
    request, outcome = next(row for row in reversed(study.run.ledger.evaluations) if row.failed)
    folder = program.folder(request.id)
    lines = [f"{heading} The last, in {folder}:", outcome.reason]
    for name in (STDOUT, STDERR):
        if said := last_lines(folder / name, _LOG_LINES):
            lines += [f"The end of its {name}:", *(f"  {line[:300]}" for line in said)]
    lines += [
        f"The command runs in that folder, so write {{study_dir}}/{word} for the file beside the "
        "study, or list it under copy."
        for word in program.command[1:]
        if len(word) < 200 and (program.study_dir / word).is_file() and not (folder / word).exists()
    ]
    lines += [windows_script_note(path, False) for path in program.files_in_command().values()]
    if not study.run.ledger.successes:
        lines.append("If only these points fail, give a [start], or run it again to try others.")
    return "\n".join(filter(None, lines))


def _summary(result: Result, ledger: Ledger, runs: Path) -> str:
    lines = [result.message]
    reasons = Counter(row.outcome.reason for row in ledger.evaluations if row.failed)
    lines += [f"  {count} × {reason}" for reason, count in reasons.most_common(_MOST_LISTED)]
    if "objective" in result.history.dims:
        lines += _front(result, ledger, runs)
    elif not math.isnan(result.get("cost", result.fun)):
        lines += _best(result, ledger, runs)
    return "\n".join(lines)


def _best(result: Result, ledger: Ledger, runs: Path) -> list[str]:
    goal, x = ledger.goal, ledger.space.from_user(result.x, "x")
    there = [r for r in ledger.evaluations if not r.failed and np.array_equal(r.request.x, x)]
    place = f"in {run_folder(runs, there[0].request.id)}" if there else "among the known results"
    lines = [f"{'Best' if result.success else 'Nearest to the limits'}, {place}:"]
    known = {name: v for name, v in result.get("outputs", {}).items() if not math.isnan(v)}
    if "cost" in result:
        lines += [f"  {name} = {text}" for name, text in parameter_texts(result).items()]
        return lines + [f"{name}: {text}" for name, text in fit_facts(result)]
    outputs = dict(there[0].outcome.outputs) if there else known
    needed = goal.outputs
    others = [name for name in outputs if name not in needed and " " not in name]
    if needed:  # a solver's chatter is in the table
        outputs = {name: outputs[name] for name in [*needed, *others[: 2 * _MOST_LISTED]]}
    lines += [f"  {name} = {value}" for name, value in [*outputs.items(), *result.x.items()]]
    if "fun_std" in result:
        value = goal.sign * result.fun
        lines.append(f"Without its noise, the value there is {value:.6g} ± {result.fun_std:.2g}.")
    return lines


def _front(result: Result, ledger: Ledger, runs: Path) -> list[str]:
    """Return the lines that show a front. A long one is thinned evenly, and keeps its ends."""
    if not len(front := result.front()):
        return []
    trials = result.history.trial.values
    table = front[[*ledger.goal.outputs, *ledger.space.names]]
    table.index = [run_folder(runs, trials[n - 1]).name if n > 0 else "known" for n in front.index]
    shown = np.unique(np.linspace(0, len(table) - 1, _MOST_OF_FRONT).round().astype(int))
    heading = f"The front has {len(table)} design{'s' * (len(table) > 1)}"
    heading += f", and a hypervolume of {result.hypervolume:.6g}. "
    heading += f"Here are {len(shown)}, by" if len(shown) < len(table) else "By"
    text = table.iloc[shown].to_string(float_format="{:.6g}".format)
    return [f"{heading} their folders in {runs}:", *(f"  {line}" for line in text.splitlines())]
