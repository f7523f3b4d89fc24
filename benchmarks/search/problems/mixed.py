"""Problems with integers and categories. Such a variable takes the whole numbers within its bounds."""

import numpy as np

from workbench.core.jit import Floats
from workbench.problems.problem import Problem, box
from workbench.problems.settings.mixed import MixedProblem

# Usual refractive indices in visible light, of MgF₂, SiO₂, Al₂O₃, ZrO₂ and TiO₂, on crown glass.
_INDICES, _GLASS = np.array([1.38, 1.46, 1.63, 2.05, 2.35]), 1.52
_WAVELENGTHS = np.linspace(420, 680, 14)  # nm


def reflectance(indices: Floats, thicknesses: Floats, wavelengths: Floats) -> Floats:
    """Return the normal reflectance of thin films, given from the glass outwards, by admittance."""
    admittance = np.full(len(wavelengths), complex(_GLASS))
    for index, thickness in zip(indices, thicknesses, strict=True):
        phase = 2 * np.pi * index * thickness / wavelengths
        cosine, sine = np.cos(phase), 1j * np.sin(phase)
        admittance = (admittance * cosine + index * sine) / (cosine + admittance * sine / index)
    return np.abs((1 - admittance) / (1 + admittance)) ** 2


def coating(rng: np.random.Generator) -> MixedProblem:
    """The mean reflectance of three layers, each of a material and a thickness."""
    materials = np.array([rng.permutation(_INDICES) for _ in range(3)])

    def fun(x: Floats) -> float:
        indices = materials[range(3), np.rint(x[:3]).astype(int)]
        return float(reflectance(indices, x[3:], _WAVELENGTHS).mean())

    bounds = np.vstack([box(0, len(_INDICES) - 1, 3), box(10, 160, 3)])
    return MixedProblem(Problem("coating", fun, bounds), (0, 1, 2), (0, 1, 2))  # type: ignore[arg-type]


def gear_train() -> MixedProblem:
    """The squared error of a gear ratio, from four numbers of teeth (Sandgren 1990)."""

    def fun(teeth: Floats) -> float:
        return float(1 / 6.931 - teeth[0] * teeth[1] / (teeth[2] * teeth[3])) ** 2

    best = np.array([16.0, 19, 43, 49])
    return MixedProblem(Problem("gear_train", fun, box(12, 60, 4), fun(best), best), (0, 1, 2, 3))  # type: ignore[arg-type]
