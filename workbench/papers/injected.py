"""Refuse a parameter that papermill has put into a paper's notebook, and that no cell will read."""

import re
import sys
from itertools import pairwise

from workbench.support.arguments import unknown_name

_ASSIGNED = re.compile(r"^(\w+) =", re.MULTILINE)


def refuse_misspelt() -> None:
    """papermill only warns. Its cell has run by now, straight after the one that has the defaults."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    for defaults, cell in pairwise(shell.user_ns.get("In", []) if shell else []):
        declared = _ASSIGNED.findall(defaults)
        if cell.startswith("# Parameters\n") and {"scale", "stored"} <= set(declared):
            for name in _ASSIGNED.findall(cell):
                if name not in declared:
                    raise ValueError(unknown_name("parameter", name, declared, "this notebook"))
