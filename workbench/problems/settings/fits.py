"""Hard calibrations, with several minima or with parameters that the data can barely tell apart."""

import numpy as np
from scipy.optimize import least_squares

from workbench.core.jit import Floats
from workbench.problems.problem import Problem

_T = np.linspace(0.2, 10, 50)
_NOISE = 0.01  # of the measurements' spread


def _predator_and_prey(p: Floats) -> Floats:
    """Run the equations of Lotka and Volterra by the symplectic Euler method."""
    birth, predation, death, feeding = p.tolist()
    prey, predators, counts = 1.0, 0.5, []
    for _ in range(100):
        prey *= np.exp(0.15 * (birth - predation * predators))
        predators *= np.exp(0.15 * (feeding * prey - death))
        counts.append(prey)
    return np.array(counts[::2])


def _impedance(p: Floats) -> Floats:
    """Return the two parts of the impedance of a resistor and two Cole-Cole arcs."""
    frequencies = 1j * 10 ** (0.6 * _T[::2] - 3)
    arcs = [size / (1 + (frequencies * 10**time) ** power) for size, time, power in (p[1:4], p[4:])]
    return np.asarray(p[0] + arcs[0] + arcs[1]).view(float)


# Each model, then its parameters' lower bounds, true values and upper bounds.
_SEVERAL_MINIMA = {
    "predator_and_prey": (_predator_and_prey, (0.3,) * 4, (1.1, 0.9, 0.8, 0.6), (2,) * 4),
    "beats": (
        lambda p: p[0] * np.sin(p[1] * _T) + p[2] * np.sin(p[3] * _T),
        *((0, 0.5, 0, 0.5), (1, 1.3, 0.6, 1.9), (3,) * 4),
    ),
    "chirp": (
        lambda p: p[0] * np.cos(p[1] * _T + p[2] * _T**2 + p[3]),
        *((0, 0.2, 0, -3), (1.2, 0.9, 0.04, 0.7), (3, 2, 0.1, 3)),
    ),
    "three_peaks": (
        lambda p: p[:3] @ np.exp(-(((_T - p[3:6, None]) / p[6:, None]) ** 2)),
        *(
            (0,) * 6 + (0.3,) * 3,
            (2, 1, 1.5, 3, 4.8, 7, 0.9, 0.7, 1.2),
            (4,) * 3 + (10,) * 3 + (3,) * 3,
        ),
    ),
    "resonance": (
        lambda p: p[0] / np.hypot(1 - (_T / p[1]) ** 2, p[2] * _T / p[1]) + p[3],
        *((0.1, 1, 0.02, 0), (1, 6.8, 0.08, 0.5), (5, 10, 1, 3)),
    ),
}
_ILL_CONDITIONED = {
    "three_decays": (
        lambda p: p[:3] @ np.exp(-p[3:, None] * _T),
        *((0,) * 6, (4, 2, 1, 3, 0.7, 0.1), (10, 10, 10, 10, 3, 1)),
    ),
    "impedance": (
        _impedance,
        *((0, 0, -3, 0.4, 0, -3, 0.4), (5, 20, -1, 0.9, 35, 0.3, 0.7), (50, 100, 3, 1, 100, 3, 1)),
    ),
    "viscosity": (  # Vogel, Fulcher and Tammann
        lambda p: p[0] * np.exp(p[1] / (_T + p[2])),
        *((0.001, 1, 3), (0.02, 40, 7), (1, 100, 20)),
    ),
    "rubber": (  # two terms of Ogden's model, in tension
        lambda p: p[:2] @ ((1 + _T / 2) ** p[2:, None] - (1 + _T / 2) ** (-p[2:, None] / 2)),
        *((0, 0, 0.5, 2), (0.6, 0.002, 1.3, 5), (2, 0.1, 2, 7)),
    ),
    "absorption": (  # a drug that is absorbed after a delay
        lambda p: p[0] * np.exp(-p[1] * _T) * -np.expm1(-p[2] * np.maximum(_T - p[3], 0)),
        *((0, 0.01, 0.05, 0), (12, 0.35, 0.6, 0.9), (100, 3, 10, 3)),
    ),
}
NAMES = dict.fromkeys(_SEVERAL_MINIMA, "several minima")
NAMES |= dict.fromkeys(_ILL_CONDITIONED, "ill-conditioned")


def get(name: str, rng: np.random.Generator) -> Problem:
    """Return a problem whose `fun` gives residuals, with the least mean square near the truth."""
    model, *parameters = (_SEVERAL_MINIMA | _ILL_CONDITIONED)[name]
    low, true, high = np.array(parameters, float)
    measured = rng.normal(exact := model(true), _NOISE * exact.std())

    def residuals(x: Floats) -> Floats:
        return model(x) - measured

    best = least_squares(residuals, true, bounds=(low, high), x_scale=high - low, ftol=1e-14)
    return Problem(name, residuals, np.column_stack([low, high]), np.mean(best.fun**2), best.x)  # type: ignore[arg-type]
