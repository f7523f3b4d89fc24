"""`workbench reproduce` and `workbench report`."""

import contextlib
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import loky
import yaml

from workbench.cli.errors import RunError, checking_the_request
from workbench.cli.notebooks import Kernels, run_notebook
from workbench.cli.overwriting import has_format, opening_of, refuse_overwriting
from workbench.files.atomic import copy_file, write_each, write_text
from workbench.files.netcdf import REPRODUCTION
from workbench.files.shipped import notebook_path
from workbench.papers import results
from workbench.papers.catalogue import PAPERS, REPORTS, find_paper
from workbench.papers.index import Entry, render_index
from workbench.papers.paper import SCALES, Paper
from workbench.papers.peer_comparison import COMPARISON
from workbench.support.arguments import require_count, unknown_name
from workbench.support.processes import as_finished
from workbench.support.progress import progress_bar
from workbench.views.pages.report import render_report

_EXTRAS = ("extra_methods", "extra_problems")
_EXPORTING = threading.Lock()  # the libraries that draw and typeset are not safe for threads


class _Loader(yaml.SafeLoader):
    """A YAML loader that reads 1e-2 as a number, where YAML 1.1 wants a point and a sign."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


class _Job(NamedTuple):
    paper: Paper
    scale: str
    parameters: dict[str, Any]  # of its notebook

    @property
    def stem(self) -> str:
        return results.file_stem(self.paper.name, _EXTRAS[0] in self.parameters)

    @property
    def computes(self) -> bool:
        return _EXTRAS[0] in self.parameters or "stored" not in self.parameters


def reproduce(
    names: Sequence[str],
    scale: str,
    out: Path,
    parameters: Sequence[tuple[str, str]],
    workers: int | None,
    scheduler: str | None,
    methods: Sequence[str] = (),
    problems: Sequence[str] = (),
) -> None:
    with checking_the_request(TypeError):
        papers = _choose(names)
        values = {name: _parse(text) for name, text in parameters}
        known = dict.fromkeys(["seed", *(name for paper in papers for name in paper.parameters)])
        for name in values:
            if name not in known:
                raise ValueError(unknown_name("parameter", name, known, " or ".join(names)))
        common = {
            "scale": scale,
            "seed": require_count("seed", values.get("seed", 0), least=0),
            "workers": None if workers is None else require_count("--workers", workers),
            "scheduler": scheduler,
            "cache": str(out / ".cache"),
        }
        changes = {p.name: {k: v for k, v in values.items() if k in p.parameters} for p in papers}
        extras = _by_label(methods, "--method"), _by_label(problems, "--problem")
        for paper in papers:
            paper.plan(scale, changes[paper.name])
            results.read_extras(paper, *extras)
            if any(extras):
                changes[paper.name] |= dict(zip(_EXTRAS, extras, strict=True))
                if scale == "standard" and not values:  # only the additions are computed
                    dataset = results.find_dataset(out, scale, paper.name)
                    changes[paper.name]["stored"] = str(dataset)
    jobs = [_Job(paper, scale, common | changes[paper.name]) for paper in papers]
    shown = names or _report_path(out, "standard", COMPARISON.name).is_file()
    _publish_all(jobs + ([] if shown else _comparison(out)), out)


def report(names: Sequence[str], scale: str | None, out: Path) -> None:
    with checking_the_request():
        if scale is None:
            quick = [results.find_dataset(out, "quick", paper.name) for paper in _choose(names)]
            scale = "quick" if (all if names else any)(quick) else "standard"
        found = {p.name: results.find_dataset(out, scale, p.name) for p in _choose(names)}
        stored = {name: path for name, path in found.items() if path}
        if len(stored) < (len(found) if names else 1):
            missing = " ".join(name for name in found if name not in stored)
            raise ValueError(
                f"There is no {scale} dataset of {missing} under {out / 'data'}. Compute it with "
                f"`workbench reproduce {missing} --scale {scale}`, or render the datasets that come "
                "with the package: `workbench report --scale standard`."
            )
        for name, path in stored.items():
            results.load(path, name)
    jobs = [_rendering(find_paper(name), scale, path) for name, path in stored.items()]
    _publish_all(jobs + ([] if names else _comparison(out)), out)


def _rendering(paper: Paper, scale: str, dataset: Path) -> _Job:
    return _Job(paper, scale, {"scale": scale, "stored": str(dataset)})


def _comparison(out: Path) -> list[_Job]:
    """Return the job that renders the stored comparison, which the index of all papers shows too."""
    dataset = results.find_dataset(out, "standard", COMPARISON.name)
    return [_rendering(COMPARISON, "standard", dataset)] if dataset else []


def _choose(names: Sequence[str]) -> list[Paper]:
    return [find_paper(name) for name in dict.fromkeys(names or PAPERS)]


def _by_label(given: Sequence[str], flag: str) -> dict[str, Any]:
    """Read each LABEL=SOURCE, or a source alone. A method's may be [name, {option: value}]."""
    found: dict[str, Any] = {}
    for text in given:
        label, equals, source = text.partition("=")
        label, source = (label, source) if equals else (text.rpartition(":")[2], text)
        if label in found:
            raise ValueError(f"{flag} has the label {label!r} twice.")
        found[label] = _parse(source) if source.startswith("[") else source
    return found


def _parse(text: str) -> Any:
    """Return a number or a [list] where the text is one, as papermill's own command reads it."""
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(text)
    try:
        return yaml.load(text, _Loader) if text.startswith("[") else text
    except yaml.YAMLError:
        return text


def _publish_all(jobs: Sequence[_Job], out: Path) -> None:
    """Run the jobs and write the index. One paper's failure does not keep the others from running."""
    targets = [target for job in jobs for target in _targets(job, out)]
    refuse_overwriting([], [(_index_path(out), _is_page), *targets])
    failures: list[str] = []

    def publish(run: Callable[..., Any], job: _Job) -> list[Path]:
        try:
            return _publish(run, job, out)
        except (RunError, OSError) as error:
            failures.append(str(error))
            return []

    drawn = [job for job in jobs if not job.computes]
    for job in (job for job in jobs if job not in drawn):  # each has all the cores to itself
        print(f"{job.paper.authors}, {job.scale} scale", file=sys.stderr)
        for path in publish(run_notebook, job):
            print(path)
    coming = [_report_path(out, job.scale, job.paper.name) for job in drawn]
    if len(failures) < len(jobs):
        earlier, kernels = len(failures), Kernels()
        tasks = [partial(publish, kernels.run, job) for job in drawn]
        _side_by_side([partial(_write_index, out, coming), *tasks], kernels)
        if len(failures) > earlier:
            _write_index(out)
    if failures:
        raise RunError("\n".join(failures))


def _side_by_side(tasks: Sequence[Callable[[], list[Path]]], kernels: Kernels) -> None:
    """Begin the tasks in their order, one for each core, and print the files that they write."""
    pool = ThreadPoolExecutor(loky.cpu_count())
    try:
        with progress_bar(len(tasks), "Drawing", "pages", len(tasks) > 1) as bar:
            for finished in as_finished([pool.submit(task) for task in tasks]):
                for path in finished.result():
                    bar.write(str(path))
                bar.update()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        kernels.close()


def _publish(run: Callable[..., Any], job: _Job, out: Path) -> list[Path]:
    """Make a job's files in a scratch folder, and replace earlier ones only when all are whole."""
    (paper, scale, parameters), stem = job, job.stem
    page = _report_path(out, scale, stem)
    page.parent.mkdir(parents=True, exist_ok=True)
    failed = page.with_suffix(".failed.ipynb")
    with tempfile.TemporaryDirectory(prefix="workbench-") as scratch:
        executed = Path(scratch) / "executed.ipynb"
        try:
            notebook = run(notebook_path(paper.name), executed, parameters | {"out": scratch})
        except RunError as error:
            copy_file(executed, failed)
            raise RunError(
                f"{paper.name} failed, and earlier results are unchanged. {error}\nSee {failed}"
            ) from error
        with _EXPORTING:
            html = render_report(notebook, paper.authors + ", reproduced" * bool(paper.judge))
        copies = {}
        if job.computes:
            made = results.dataset_path(scratch, scale, stem)
            stem = results.free_stem(results.load(made, paper.name), out)
            dataset, page = results.dataset_path(out, scale, stem), page.with_stem(stem)
            copies[dataset] = made
        copies[page.with_suffix(".ipynb")] = executed
        writers = (partial(copy_file, source, target) for target, source in copies.items())
        write_each(*writers, partial(write_text, page, html))
    failed.unlink(missing_ok=True)
    return [dataset, page] if job.computes else [page]


def _targets(job: _Job, out: Path) -> list[tuple[Path, Callable[[Path], bool]]]:
    """Return what a job writes, each with a test for an earlier output of its kind."""
    page = _report_path(out, job.scale, job.stem)
    notebooks = [(page.with_suffix(suffix), _is_executed) for suffix in (".ipynb", ".failed.ipynb")]
    dataset = results.dataset_path(out, job.scale, job.stem), partial(has_format, REPRODUCTION)
    return [(page, _is_page), *notebooks, *[dataset] * job.computes]


def _is_page(path: Path) -> bool:
    """Return whether it is a report, by a rule that every release's style sheet has had."""
    return "details.code > summary { width: fit-content;" in opening_of(path)


def _is_executed(path: Path) -> bool:
    return '"papermill": {' in opening_of(path)


def _index_path(out: Path) -> Path:
    return out / "reports" / "index.html"


def _report_path(out: Path, scale: str, name: str) -> Path:
    return out / "reports" / scale / f"{name}.html"


def _write_index(out: Path, coming: Collection[Path] = ()) -> list[Path]:
    """Write the index of the reports that exist, and of those that are `coming`."""
    entries = []
    for name in REPORTS:
        kinds = {name: "", results.file_stem(name, True): ", with your additions"}
        links = {
            f"{scale} scale{words}": f"{scale}/{stem}.html"
            for stem, words in kinds.items()
            for scale in reversed(SCALES)
            if (page := _report_path(out, scale, stem)).is_file() or page in coming
        }
        for page in sorted(out.glob(f"reports/*/{name}-*{'[0-9a-f]' * 8}.html")):
            links[f"{page.parent.name} scale, {page.stem}"] = f"{page.parent.name}/{page.name}"
        found = {}
        for scale in reversed(SCALES) if links else ():
            try:
                if path := results.find_dataset(out, scale, name):
                    found[scale] = results.load(path, name)
            except ValueError as error:
                print(f"Left out of the index: {error}", file=sys.stderr)
        if found:
            largest = found.pop(next(iter(found)))
            entries.append(Entry(largest, links, found.get("quick")))
    (index := _index_path(out)).parent.mkdir(parents=True, exist_ok=True)
    with _EXPORTING:
        write_text(index, render_index(entries))
    return [index]
