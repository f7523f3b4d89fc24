"""Our calibrations: the squared misfit of a small model to noisy data that it generated itself."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.problems.problem import Problem, as_point

_TIMES = np.linspace(0.25, 10, 40)
_NOISE = 0.02  # of the measurements' spread


def _logistic(p: Floats) -> Floats:
    return p[0] / (1 + np.exp(-p[1] * (_TIMES - p[2])))


def _oscillator(p: Floats) -> Floats:
    return p[0] * np.exp(-p[1] * _TIMES) * np.cos(p[2] * _TIMES + p[3]) + p[4]


def _two_decays(p: Floats) -> Floats:
    return p[0] * np.exp(-p[1] * _TIMES) + p[2] * np.exp(-p[3] * _TIMES)


def _dose_response(p: Floats) -> Floats:
    return p[0] + (p[1] - p[0]) / (1 + (p[2] / _TIMES) ** p[3])


def _spectrum(p: Floats) -> Floats:
    peaks = p[:6].reshape(2, 3)
    shapes = [height / (1 + ((_TIMES - place) / width) ** 2) for height, place, width in peaks]
    return shapes[0] + shapes[1] + p[6] + p[7] * _TIMES


def _epidemic(p: Floats) -> Floats:
    """Run an SEIR model in daily steps; a share of the infectious is reported."""
    contact, onset, recovery, reported = p.tolist()
    well, exposed, ill, cases = 0.999, 0.0, 0.001, []
    for _ in range(120):
        infected, falling_ill = contact * well * ill, onset * exposed
        well, exposed = well - infected, exposed + infected - falling_ill
        ill += falling_ill - recovery * ill
        cases.append(reported * ill)
    return np.array(cases[::3])


def _catchment(p: Floats) -> Floats:
    """Rain fills a soil store, whose excess drains through a quick and a slow reservoir."""
    capacity, shape, drying, quick_share, quick_rate, slow_rate = p.tolist()
    soil, quick, slow, flows = capacity / 2, 0.0, 5.0, []
    for rain in (30 * np.maximum(np.sin(np.arange(80) ** 1.3), 0) ** 4).tolist():
        excess = rain * min(soil / capacity, 1.0) ** shape
        soil += rain - excess - drying * soil / capacity
        quick += quick_share * excess - quick_rate * quick
        slow += (1 - quick_share) * excess - slow_rate * slow
        flows.append(quick_rate * quick + slow_rate * slow)
    return np.array(flows)


def _fin(p: Floats) -> Floats:
    """Return the temperatures along a cooling fin."""
    return p[0] + (p[1] - p[0]) * np.cosh(p[2] * (10 - _TIMES)) / np.cosh(p[2] * 10)


# Each model, then its parameters' lower bounds, true values and upper bounds.
_MODELS = {
    "logistic": (_logistic, (1, 0.1, 0), (7, 1.3, 3.5), (20, 4, 10)),
    "oscillator": (_oscillator, (0, 0, 0.5, -2, -1), (2, 0.3, 1.4, 0.6, 0.2), (5, 1, 3, 2, 1)),
    "two_decays": (_two_decays, (0, 0.5, 0, 0), (3, 1.7, 1.5, 0.15), (10, 5, 10, 0.5)),
    "dose_response": (_dose_response, (0, 5, 0.5, 0.5), (0.8, 9, 2.5, 3), (5, 20, 9, 4)),
    "spectrum": (
        _spectrum,
        (0, 1, 0.2, 0, 5, 0.2, 0, -0.1),
        (3, 3.6, 0.7, 1.5, 6.4, 1.3, 0.3, 0.04),
        (5, 5, 2, 5, 9, 2, 2, 0.1),
    ),
    "epidemic": (_epidemic, (0.2, 0.1, 0.05, 0.1), (0.45, 0.25, 0.12, 0.7), (1, 0.6, 0.3, 1)),
    "catchment": (
        _catchment,
        (20, 0.5, 0.5, 0.1, 0.2, 0.005),
        (90, 2, 3, 0.65, 0.4, 0.03),
        (300, 5, 6, 0.9, 0.9, 0.1),
    ),
    "fin": (_fin, (0, 50, 0.02), (22, 95, 0.25), (40, 200, 1)),
}


@dataclass(frozen=True)
class _Misfit:
    model: Callable[[Floats], Floats]
    measured: Floats
    dimension: int

    def __call__(self, x: ArrayLike) -> float:
        return float(np.mean((self.model(as_point(x, self.dimension)) - self.measured) ** 2))


def problems() -> Iterator[Problem]:
    for name, (model, *parameters) in _MODELS.items():
        low, true, high = np.array(parameters, float)
        exact = model(true)
        measured = exact + np.random.default_rng(0).normal(0, _NOISE * exact.std(), exact.size)
        yield Problem(
            f"calibration/{name}",
            _Misfit(model, measured, true.size),
            np.column_stack([low, high]),
            description=f"The {name.replace('_', ' ')} model, fitted to synthetic measurements",
        )
