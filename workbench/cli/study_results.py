"""A study's table, history and page: kept current while it runs, and never put over a user's file."""

import contextlib
import itertools
import json
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from workbench.api.result import Result, result_of
from workbench.files.atomic import replacing, write_each, write_text
from workbench.files.spreadsheet import as_csv, with_mark
from workbench.programs.changes import file_digest
from workbench.study.record.ledger import Ledger

if TYPE_CHECKING:
    from workbench.surrogates.common.estimator import Estimator

TABLE, FRONT, PARAMETERS, HISTORY, PAGE = ".csv", ".front.csv", ".parameters.csv", ".nc", ".html"
BANDS, MODEL = ".bands.csv", ".model.nc"
_DATA = TABLE, FRONT, PARAMETERS, BANDS, HISTORY
_LEAST_PAUSE = 0.5  # seconds between updates
_PAUSE_PER_COST = 10  # so that updates take about a tenth of a core at most


class ResultFiles:
    """A study's result files. Beside one that is not as we left it, we write `study.results.csv`."""

    def __init__(self, study: Path, wants_model: bool = False) -> None:
        self._wants_model = wants_model  # its page then shows the model, and comes at the end
        self._study, self._record = study, study.with_name(f".{study.stem}.written")
        self.paths: dict[str, Path] = {}  # by suffix, where each was last written
        self._recording = threading.Lock()
        try:
            self._digests: dict[str, list[str]] = dict(json.loads(self._record.read_bytes()))
        except (OSError, ValueError, TypeError, RecursionError):
            self._digests = {path.name: [file_digest(path)] for path in _known_by_content(study)}

    def existing(self) -> list[Path]:
        paths = (self._study.with_name(name) for name in self._digests)
        return [path for path in paths if path.is_file() and self._is_free(path)]

    def write(self, result: Result, suffixes: tuple[str, ...] = (*_DATA, PAGE)) -> list[Path]:
        """Write those of the files that this kind of result has, and return their paths."""
        applies = {FRONT: "objective" in result.history.dims, PARAMETERS: "cost" in result}
        applies[PAGE] = not self._wants_model
        applies[BANDS] = "cost" in result and result.fun.size > 0
        suffixes = tuple(suffix for suffix in suffixes if applies.get(suffix, True))
        renders = {each: partial(_render, result, each, self._study.stem) for each in suffixes}
        write_each(*(partial(self._write, *pair) for pair in renders.items()))
        return [self.paths[suffix] for suffix in suffixes]

    def write_model(self, model: "Estimator") -> list[Path]:
        """Write the model of a study that asks for one and its page, and return their paths."""
        from workbench.views.pages.model_page import render_model

        def page(path: Path) -> None:
            text = render_model(model, f"A model of {self._study.stem}", [])
            path.write_text(text, encoding="utf-8", errors="replace")

        write_each(partial(self._write, MODEL, model.save), partial(self._write, PAGE, page))
        return [self.paths[MODEL], self.paths[PAGE]]

    @contextlib.contextmanager
    def kept_current(self, journal: Path) -> Iterator[None]:
        """Update the files from threads that read the journal, so that no worker waits for them."""
        done = threading.Event()

        def follow(suffixes: tuple[str, ...], pause: float) -> None:
            shown = 0
            while not done.wait(pause):
                # A file that a spreadsheet holds open is tried again, and named at the end.
                with contextlib.suppress(OSError, ValueError):
                    began, size = time.thread_time(), journal.stat().st_size
                    if size == shown or not (ledger := Ledger.read(journal)).successes:
                        continue
                    ending = f"Running: {len(ledger)} of {ledger.budget} evaluations so far."
                    self.write(result_of(ledger, None if ledger.spent else ending), suffixes)
                    if shown:  # the first time is mostly imports
                        pause = max(_LEAST_PAUSE, _PAUSE_PER_COST * (time.thread_time() - began))
                    shown = size

        threads = [
            threading.Thread(target=follow, args=arguments, daemon=True)
            for arguments in ((_DATA, _LEAST_PAUSE), ((PAGE,), 4 * _LEAST_PAUSE))
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            done.set()
            for thread in threads:
                thread.join()

    def _write(self, suffix: str, render: Callable[[Path], object]) -> None:
        path = self._place(suffix)
        with replacing(path) as draft:
            render(draft)
            # Both versions are ours, whichever a crash leaves.
            digests = [file_digest(each) for each in (draft, path) if each.exists()]
            with self._recording:
                self._digests[path.name] = digests
                write_text(self._record, json.dumps(self._digests))
        self.paths[suffix] = path

    def _place(self, suffix: str) -> Path:
        stem, usual = self._study.stem, self._study.with_suffix(suffix)
        others = (f"{stem}.results{f'-{n}' * (n > 1)}{suffix}" for n in itertools.count(1))
        path = next(filter(self._is_free, itertools.chain([usual], map(usual.with_name, others))))
        if path not in (usual, self.paths.get(suffix)):
            print(
                f"{usual} is not as this study wrote it, so it is left alone. See {path.name}.",
                file=sys.stderr,
            )
        return path

    def _is_free(self, path: Path) -> bool:
        if path.is_symlink() or not path.is_file():
            return not path.is_symlink() and not path.exists()
        return file_digest(path) in self._digests.get(path.name, ())


def _render(result: Result, suffix: str, title: str, path: Path) -> None:
    if suffix == HISTORY:
        result.save(path)
    elif suffix == PAGE:
        from workbench.views.pages.study_page import render_study

        path.write_text(render_study(result, title), encoding="utf-8", errors="replace")
    else:
        path.write_text(_as_text(result, suffix), encoding="utf-8", errors="replace")


def _as_text(result: Result, suffix: str = TABLE) -> str:
    if suffix == PARAMETERS:
        names = pd.Index(list(result.x), name="parameter")
        table = pd.DataFrame({"value": list(result.x.values()), "std": result.x_std}, names)
    elif suffix == BANDS:
        table = result.band("confidence").rename(columns={"low": "curve low", "high": "curve high"})
        table[["measurement low", "measurement high"]] = result.band()[["low", "high"]].to_numpy()
    else:
        table = result.front() if suffix == FRONT else result.table()
    return with_mark(as_csv(table, index=True))


def _known_by_content(study: Path) -> list[Path]:
    """Return the files that are ours without a record: a history, its table, and our own page."""
    from workbench.api.loading import load

    table, history, page = map(study.with_suffix, (TABLE, HISTORY, PAGE))
    ours = []
    for source in (history, study.with_suffix(".jsonl")):
        with contextlib.suppress(OSError, ValueError):
            if isinstance(result := load(source), Result) and "outputs" in result.history:
                ours += [history] * (source == history)
                ours += [table] * (table.read_text(encoding="utf-8") == _as_text(result))
    with contextlib.suppress(OSError):
        ours += [page] * (b"Pauses between runs are cut out." in page.read_bytes())
    return ours
