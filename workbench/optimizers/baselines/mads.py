"""Mesh adaptive direct search (Audet & Dennis 2006), by NOMAD 4 at its defaults.

Its search step uses quadratic models, so it stands in for the kriging-guided MADS-DACE.
"""

import math
import signal
import threading
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.baselines.external import import_for
from workbench.optimizers.designs import symmetric_latin_hypercube
from workbench.optimizers.protocol import Objective, Setting


def mads(setting: Setting, objective: Objective) -> None:
    """Mesh adaptive direct search by NOMAD: a baseline of Ji & Kim (2013). It needs the `rivals` extra.

    It starts from the best point of a design, and from a new design whenever the mesh has converged.
    """
    nomad, centred = import_for("mads"), True
    while True:
        design = symmetric_latin_hypercube(setting.dimension, setting.design_rng, centred)
        values = [objective(point, "design" if centred else "restart") for point in design]
        _search(nomad, setting, objective, design[np.argmin(values)])
        centred = False


def _search(nomad: Any, setting: Setting, objective: Objective, start: Floats) -> None:
    # No exception can cross NOMAD's C++. One is kept here, and every later point fails until the
    # mesh has shrunk to nothing.
    raised: list[BaseException] = []
    usual_handler = signal.getsignal(signal.SIGINT)

    def blackbox(trial: Any) -> int:
        value = math.inf
        try:
            _handle_interrupts(usual_handler)
            if not raised:
                value = objective(np.array([trial.get_coord(i) for i in range(start.size)]), "mesh")
        except BaseException as error:
            raised.append(error)
        _handle_interrupts(lambda *_: raised.append(KeyboardInterrupt()))
        if value < math.inf:
            trial.setBBO(repr(value).encode())
        return int(value < math.inf)

    parameters = [
        "BB_OUTPUT_TYPE OBJ",
        "DISPLAY_DEGREE 0",
        f"MAX_BB_EVAL {setting.budget}",
        f"SEED {setting.rng.integers(1, 10_000)}",
    ]
    nomad.setSeed(0)  # NOMAD does not reseed if the seed is the same as last time
    try:
        nomad.optimize(blackbox, start.tolist(), [0.0] * start.size, [1.0] * start.size, parameters)
    finally:
        _handle_interrupts(usual_handler)
    if raised:
        raise raised[0]


def _handle_interrupts(handler: Any) -> None:
    """Take Ctrl-C back from NOMAD, which would keep it for the life of the process."""
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
