"""Simulated annealing from the best of an initial design (Regis & Shoemaker 2007, section 6.3).

The paper's own variant is described only in its supplement. This is SciPy's generalized annealing,
at its defaults and without its local search.
"""

import numpy as np
from scipy.optimize import dual_annealing

from workbench.optimizers.designs import symmetric_latin_hypercube
from workbench.optimizers.protocol import Objective, Setting
from workbench.support.arguments import require_choice


def annealing(setting: Setting, objective: Objective, *, start: str = "hypercube") -> None:
    """SciPy's generalized annealing, in place of the baseline of Regis & Shoemaker (2007).

    Parameters
    ----------
    start
        It starts at the best point of the RBF methods' symmetric Latin "hypercube", or of min(2d, 10)
        "uniform" points: the two versions of section 6.3.
    """
    dimension = setting.dimension
    if require_choice("start", start, ("hypercube", "uniform")) == "hypercube":
        design = symmetric_latin_hypercube(dimension, setting.design_rng)
    else:
        design = setting.design_rng.random((min(2 * dimension, 10), dimension))
    best = design[np.argmin([objective(point, "design") for point in design])]
    cube, settings = [(0.0, 1.0)] * dimension, {"no_local_search": True, "rng": setting.rng}
    while True:
        best = dual_annealing(objective, cube, ("annealing",), x0=best, **settings).x
