"""A progress bar that suits terminals, logs and notebooks."""

import html
import os
import sys
from typing import Any

from tqdm import tqdm

# Set for a kernel that a batch command drives, whose only audience is that command's terminal.
RELAY_VARIABLE = "WORKBENCH_PROGRESS_INTERVAL"
_QUIET_SECONDS = 0.5


class _NotebookBar(tqdm):
    """A bar of plain HTML, updated in place. It needs no widget extension, and survives export."""

    disable: bool
    _handle: Any = None

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        from IPython.display import HTML, display

        state = self.format_dict | {
            "ncols": None,
            "bar_format": "{desc}: {n_fmt}/{total_fmt} [{elapsed}<{remaining}{postfix}]",
        }
        bar = HTML(
            f'<progress value="{self.n}" max="{self.total}"></progress> '
            f"<code>{html.escape(self.format_meter(**state))}</code>"
        )
        if self._handle is None:
            self._handle = display(bar, display_id=True)
        else:
            self._handle.update(bar)

    def status_printer(self, file: Any) -> None:
        return None

    def close(self) -> None:
        if self.disable:
            return
        if self._handle is not None:
            self.display()
        self.disable = True
        self._decr_instances(self)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def tell_watcher(text: str) -> None:
    """Say something to a person at a terminal or notebook, and nothing to a log."""
    if in_notebook() and not os.environ.get(RELAY_VARIABLE):
        from IPython.display import HTML, display

        display(HTML(f"<small>{html.escape(text)}</small>"))
    elif sys.stderr is not None and sys.stderr.isatty():
        tqdm.write(text, file=sys.stderr)


def progress_bar(total: int, label: str, unit: str, show: bool | None, initial: int = 0) -> tqdm:
    """Return a bar. With `show=None` it appears only to a watcher, and if the work takes a while."""
    relayed = os.environ.get(RELAY_VARIABLE)
    notebook = in_notebook() and not relayed
    terminal = sys.stderr is not None and sys.stderr.isatty()
    return (_NotebookBar if notebook else tqdm)(
        total=total,
        initial=initial,
        desc=label,
        unit=f" {unit}",
        disable=not (notebook or terminal if show is None else show),
        delay=_QUIET_SECONDS if show is None else 0,
        mininterval=float(relayed or (0.2 if notebook or terminal else 10)),
        maxinterval=60,
        miniters=1,
        smoothing=0,
        ncols=100 if relayed else None,
    )
