"""Points with one column for each variable, where the domain has several for a category."""

import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats
from workbench.optimizers.domain.axes import nearest_vertex
from workbench.optimizers.domain.domain import Domain

_COARSE = 12  # levels


def fine_axes(domain: Domain) -> NDArray[np.bool_]:
    """Which of the numeric axes are real, or have so many levels that they behave alike."""
    levels = domain.levels[domain.numeric]
    return (levels == 0) | (levels > _COARSE)


def model_inputs(domain: Domain, points: Floats) -> Floats:
    """As a `Process` takes them: the numbers about zero, then the index of each category's option."""
    indices = [nearest_vertex(points[:, axes], vertices) for axes, vertices in domain.categories]
    return np.column_stack([points[:, domain.numeric] - 0.5, *indices])


def coincidences(inputs: Floats, others: Floats, width: float) -> Floats:
    """In how many variables each of `inputs` (q, v) agrees with each of `others` (n, v): (q, n).

    Numbers agree in part if they are nearer than `width`, which is at most 1.
    """
    total = np.zeros((len(inputs), len(others)))
    for own, theirs in zip(inputs.T, others.T, strict=True):
        total += np.maximum(1 - np.abs(own[:, None] - theirs) / width, 0)
    return total
