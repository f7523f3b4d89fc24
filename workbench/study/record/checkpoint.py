"""A method's state beside the journal, so that a long run resumes without replaying all of it.

It is only a cache. It is used if the code, the settings and the records up to it are all the same.
"""

import contextlib
import functools
import hashlib
import json
import time
from pathlib import Path
from typing import Any

import workbench
from workbench.files.atomic import replacing
from workbench.optimizers.protocol import Setting
from workbench.study.record.events import Cancelled, Request
from workbench.study.record.ledger import Ledger
from workbench.study.record.object_graph import Unsupported, flatten, rebuild

_OPENING = b"rbf-workbench checkpoint 1\n"
_REPLAY_SECONDS = 0.3  # the most processor time that a replay should take
_LEAST_EVALUATIONS = 100
_WORK_PER_SAVE = 10  # but the method works at least so many times as long as saving takes


class Checkpoint:
    """A method's saved state. `settings` is all that decides its course, besides the ledger."""

    def __init__(self, journal: Path, ledger: Ledger, settings: str) -> None:
        self._path, self._ledger = journal.with_name(f"{journal.name}.checkpoint"), ledger
        self._settings, self._interval = settings, _REPLAY_SECONDS
        self.unsaved_seconds = 0.0  # of the method's own work

    def save_if_due(self, state: Any, setting: Setting, is_last: bool) -> None:
        if self.unsaved_seconds < (_REPLAY_SECONDS if is_last else self._interval):
            return
        if len(self._ledger) < _LEAST_EVALUATIONS:  # their time was spent in compiling
            return
        began, self.unsaved_seconds = time.thread_time(), 0.0
        with contextlib.suppress(OSError, Unsupported, RecursionError):
            nodes, memory = flatten(state, _shared(setting))
            count = len(self._ledger.records)
            streams = [rng.bit_generator.state for rng in (setting.design_rng, setting.rng)]
            body = json.dumps([count, self._key(count), streams, nodes]).encode() + b"\n" + memory
            if self._is_ours_or_absent():
                with replacing(self._path) as draft:
                    draft.write_bytes(_OPENING + hashlib.sha256(body).digest() + body)
        self._interval = max(_REPLAY_SECONDS, _WORK_PER_SAVE * (time.thread_time() - began))

    def load(self, setting: Setting) -> tuple[int, Any] | None:
        """Return how many records the state covers, and the state. The random streams move there."""
        try:
            content = self._path.read_bytes().removeprefix(_OPENING)
            if hashlib.sha256(content[32:]).digest() != content[:32]:
                return None
            text, _, memory = content[32:].partition(b"\n")
            count, key, streams, nodes = json.loads(text)
            if count > len(self._ledger.records) or key != self._key(count):
                return None
            state = rebuild(nodes, memory, _shared(setting))
        except (OSError, ValueError, TypeError, LookupError, AttributeError, ImportError):
            return None
        setting.design_rng.bit_generator.state, setting.rng.bit_generator.state = streams
        return count, state

    def _is_ours_or_absent(self) -> bool:
        if not self._path.exists():
            return True
        with self._path.open("rb") as file:
            return file.read(len(_OPENING)) == _OPENING

    def _key(self, count: int) -> str:
        ledger = self._ledger
        start = ledger.start._replace(max_evals=0)  # a proposer reads it from its setting
        facts = self._settings, start, ledger.header.variables, ledger.goal.description
        ignored = sorted(ledger.excluded), sorted(ledger.gradient_check.distrusted)
        digest = hashlib.sha256(_source_digest() + repr((facts, ignored)).encode())
        for record in [*ledger.abandoned, *ledger.tables, *ledger.records[:count]]:
            if isinstance(record, Request):
                digest.update(record.key + repr((record.step, record.fixed)).encode())
            elif isinstance(record, Cancelled):
                digest.update(f"cancel {record.request.id}".encode())
            else:
                request, outcome = record
                told = request.id, record.for_method, outcome.limits, outcome.stderr
                digest.update(repr(outcome.outputs).encode() if outcome.reason else b"")
                digest.update(request.key + repr(told).encode())
                digest.update(b"".join(each.tobytes() for _, each in outcome.gradients))
                digest.update(b"" if outcome.vector is None else outcome.vector.tobytes())
        return digest.hexdigest()


def _shared(setting: Setting) -> list[Any]:
    return [setting, setting.domain, setting.design_rng, setting.rng]


@functools.cache
def _source_digest() -> bytes:
    root, digest = Path(workbench.__file__).parent, hashlib.sha256()
    for folder in ("core", "surrogates", "optimizers", "study"):
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()
