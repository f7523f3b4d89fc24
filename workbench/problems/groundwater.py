"""Groundwater bioremediation: a stand-in for the GWB12 problem of Regis & Shoemaker (2007).

Their simulator and data are not public. This model has the same form, but every number in it is our
own. Three wells inject oxygenated water into half of a mirror-symmetric aquifer, at a rate for each
of four periods, so that microbes consume a plume of contaminant. The cost is the pumping plus a
penalty for what remains above the standard at the monitoring wells. Units are m, days and mg/L.
"""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats, jit
from workbench.problems.problem import Problem, as_point, box

NX, NY, CELL = 40, 12, 5.0
WELLS = ((12, 1), (16, 3), (21, 1))
MONITORS = (slice(8, 35, 2), slice(0, 7, 3))
STANDARD = 0.5

_PERIODS, _DAYS = 4, 90
_THICKNESS, _CONDUCTIVITY, _POROSITY, _INLET_HEAD = 10.0, 5.0, 0.3, 0.6
_FULL_RATE, _INJECTED_OXYGEN = 5.0, 20.0
_DISPERSION, _RETARDATION = 0.25, 1.2
_OXYGEN_DEMAND, _YIELD, _DECAY, _BACKGROUND_BIOMASS = 2.4, 0.3, 0.01, 0.1
_PENALTY = 10.0

# Fields are flat, with a border of empty cells, so that one vectorized loop covers a time step.
_ROW = NY + 2
_SIZE = (NX + 2) * _ROW


def _second_difference(size: int, end: float) -> Floats:
    matrix = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    matrix[0, 0] = matrix[-1, -1] = end
    return matrix


@functools.cache
def _flows() -> tuple[Floats, Floats]:
    """Return the velocity into each cell from its four sides, and dilution, in cells a day.

    Flow is linear in the rates, so four solutions serve for all: the natural gradient, then each well
    at full rate. The shapes are (solutions, sides, cells) and (solutions, cells).
    """
    transmissivity = _CONDUCTIVITY * _THICKNESS
    # A fixed head lies half a cell beyond each end in x; nothing crosses the sides in y.
    operator = np.kron(_second_difference(NX, 3), np.eye(NY))
    operator += np.kron(np.eye(NX), _second_difference(NY, 1))
    injection, inlet = np.zeros((2, 1 + len(WELLS), NX, NY))
    inlet[0, 0] = 2 * _INLET_HEAD
    for case, well in enumerate(WELLS, start=1):
        injection[case, *well] = _FULL_RATE
    sources = (inlet + injection / transmissivity).reshape(len(inlet), -1)
    head = np.linalg.solve(operator, sources.T).T.reshape(inlet.shape)
    outer = np.pad(head, ((0, 0), (1, 1), (1, 1)), mode="edge")
    outer[:, 0, 1:-1], outer[:, -1, 1:-1] = inlet[:, 0] - head[:, 0], -head[:, -1]
    sides = (outer[:, :-2, 1:-1], outer[:, 2:, 1:-1], outer[:, 1:-1, :-2], outer[:, 1:-1, 2:])
    inflow = np.stack([side - head for side in sides], axis=1) * _CONDUCTIVITY / _POROSITY / CELL**2
    return _bordered(inflow), _bordered(injection / (CELL**2 * _THICKNESS * _POROSITY))


def _bordered(fields: Floats) -> Floats:
    widths = [(0, 0)] * (fields.ndim - 2) + [(1, 1), (1, 1)]
    return np.pad(fields, widths).reshape(*fields.shape[:-2], _SIZE)


def initial_plume() -> Floats:
    x, y = CELL * (np.indices((NX, NY)) + 0.5)
    return 5 * np.exp(-((x - 80) ** 2) / 800 - y**2 / 200)


@functools.cache
def _start() -> tuple[Floats, Floats]:
    """Return the plume, and dispersion from each side (4, cells), which stops at the boundary."""
    mixing = np.full((4, NX, NY), _DISPERSION / CELL**2)
    mixing[0, 0] = mixing[1, -1] = mixing[2, :, 0] = mixing[3, :, -1] = 0
    return _bordered(initial_plume()), _bordered(mixing)


@jit
def _transport(field: Floats, exchange: Floats, change: Floats) -> None:
    """Store upwind advection and dispersion: each cell nears each neighbour at its own rate."""
    for k in range(_SIZE - 2 * _ROW):
        here = field[k + _ROW]
        change[k + _ROW] = (
            exchange[0, k + _ROW] * (field[k] - here)
            + exchange[1, k + _ROW] * (field[k + 2 * _ROW] - here)
            + exchange[2, k + _ROW] * (field[k + _ROW - 1] - here)
            + exchange[3, k + _ROW] * (field[k + _ROW + 1] - here)
        )


@jit
def _simulate(contaminant: Floats, exchange: Floats, dilution: Floats) -> None:
    """Take explicit steps of one day: transport, then Monod kinetics with substrate inhibition."""
    oxygen, biomass = np.zeros(_SIZE), np.full(_SIZE, _BACKGROUND_BIOMASS)
    carried, aerated = np.zeros(_SIZE), np.zeros(_SIZE)
    for day in range(_PERIODS * _DAYS):
        period = day // _DAYS
        _transport(contaminant, exchange[period], carried)
        _transport(oxygen, exchange[period], aerated)
        for k in range(_SIZE):
            fresh = dilution[period, k]
            c = contaminant[k] + (carried[k] - fresh * contaminant[k]) / _RETARDATION
            o = oxygen[k] + aerated[k] + fresh * (_INJECTED_OXYGEN - oxygen[k])
            rate = biomass[k] * c * o / ((1 + c + c * c / 100) * (0.5 + o))
            rate = min(rate, _RETARDATION * c, o / _OXYGEN_DEMAND)
            c, o = c - rate / _RETARDATION, o - _OXYGEN_DEMAND * rate
            # Traces are set to zero before they become slow subnormal numbers.
            contaminant[k] = c if c > 1e-100 else 0.0
            oxygen[k] = o if o > 1e-100 else 0.0
            biomass[k] += _YIELD * rate - _DECAY * (biomass[k] - _BACKGROUND_BIOMASS)


def final_plume(x: ArrayLike) -> Floats:
    """Return the contaminant (NX, NY) at the end. x holds the three wells' rates, by period."""
    rates = as_point(x, _PERIODS * len(WELLS)).reshape(_PERIODS, -1)
    shares = np.column_stack([np.ones(_PERIODS), rates])
    (inflow, dilution), (plume, mixing) = _flows(), _start()
    exchange = np.maximum(np.einsum("pc,csk->psk", shares, inflow), 0) + mixing
    contaminant = plume.copy()
    _simulate(contaminant, exchange, shares @ dilution)
    return contaminant.reshape(NX + 2, _ROW)[1:-1, 1:-1]


def cost(x: ArrayLike) -> float:
    excess = np.maximum(final_plume(x)[MONITORS] / STANDARD - 1, 0)
    return float(np.sum(x) + _PENALTY * np.sum(excess**2))


def problems() -> Iterator[Problem]:
    yield Problem(
        "groundwater",
        cost,
        box(0, 1, _PERIODS * len(WELLS)),
        description="Groundwater bioremediation: the cheapest pumping plan that cleans an aquifer",
        stand_in=True,
    )
