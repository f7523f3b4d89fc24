"""When a descent should end."""

import math

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.observations import Observations

# Spans of evaluations, as a + b·d.
_SHORT, _RECENT, _LONG = (3, 1), (6, 2), (12, 4)
_CATCHING_UP = 2.0  # recent spans that a descent may need, at its pace, to equal the run's best
_LAG_SHARE = 0.1  # of its lag: a descent that expects to gain less cannot win
_CONFIRMATIONS = 3  # steps in a row that expect no gain, since one model may be wrong
# Of the fall from a typical value. Under constraints, the margin limits what can be reached.
_ROUGH, _CONSTRAINED_PRECISION, _PRECISION = 1e-3, 1e-7, 1e-11
# Of a sum of squares. Below the last, a short span's gain may be the rounding of printed outputs.
_ROUGH_COST, _FINE_COST, _ROUNDED_COST = 0.03, 1e-7, 3e-4


class Termination:
    """The tests for convergence and stalling, on the value, or while infeasible on the violation.

    While `is_rough`, three digits are enough. `size` is how many evaluations it takes to learn a slope.
    """

    def __init__(self, observations: Observations, size: int, has_gradients: bool) -> None:
        self._observations, self.size, self._has_gradients = observations, size, has_gradients
        self._merits: list[float] = []  # the best one after each step
        self._best = self._negligible_steps = 0
        self.is_feasible, self.is_rough = False, True

    def note(self, best: int, is_step: bool) -> None:
        """Note the descent's best row, after a step of its own or another evaluation."""
        is_feasible = not self._observations.violations[best]
        if is_feasible != self.is_feasible:
            self._merits.clear()
        self._best, self.is_feasible = best, is_feasible
        if is_step:
            self._merits.append(self._merit)

    @property
    def lag(self) -> float:
        """How far it is behind the best point of the run, or else from being feasible."""
        observations = self._observations
        return self._merit - (observations.values[observations.best] if self.is_feasible else 0)

    @property
    def pace(self) -> float:
        """The steps that each of the last two digits took."""
        gaps, negligible = np.array(self._merits) - self._merit, self._negligible
        return np.count_nonzero((negligible < gaps) & (gaps <= 100 * negligible)) / 2

    def has_stalled(self, nearby: Indices) -> bool:
        is_flat = np.ptp(self._all_merits[nearby].clip(max=1e300)) <= 1e-14 * abs(self._merit)
        return bool(
            (is_flat and len(nearby) > self.size)
            or self._gained(*_RECENT) * _CATCHING_UP < self.lag
            or self._gained(*_SHORT) < _ROUNDED_COST * self._cost
            or self._gained(*_LONG) <= self._negligible
        )

    def has_converged(self, optimistic_gain: float, is_interior: bool) -> bool:
        """Return whether the most that the model expects to gain has been negligible for several steps.

        At a minimum inside the region, a gain is also negligible if it is far short of the lag.
        """
        merits, lag = self._merits, self.lag
        stake = min(lag, merits[0] - merits[-1]) if is_interior and merits else 0.0
        is_negligible = optimistic_gain <= max(self._negligible, _LAG_SHARE * stake)
        self._negligible_steps = (self._negligible_steps + 1) * (self.is_feasible and is_negligible)
        is_final = not lag and not self.is_rough
        if self._has_gradients:  # which leave the model little room to be wrong
            return self._negligible_steps > is_final and bool(merits)
        return self._negligible_steps >= _CONFIRMATIONS + is_final * (min(self.size, 20) // 2)

    @property
    def _all_merits(self) -> Floats:
        return self._observations.values if self.is_feasible else self._observations.violations

    @property
    def _merit(self) -> float:
        return float(self._all_merits[self._best])

    @property
    def _cost(self) -> float:
        """The sum of squares, whose zero gives it a scale, or zero for any other merit."""
        return self._merit if self._observations.setting.loss and self.is_feasible else 0.0

    def _gained(self, fixed: float, per_variable: float) -> float:
        merits, span = self._merits, round(fixed + per_variable * self.size)
        return merits[-span] - merits[-1] if len(merits) >= span else math.inf

    @property
    def _negligible(self) -> float:
        """The gain that is not worth a step. Huge first values must not make a late one look small."""
        merits = self._merits or [self._merit]
        later = merits[0 if self._has_gradients else len(merits) // 4] - merits[-1]
        whole = self._observations.typical_value - merits[-1]
        whole = later if math.isnan(whole) else max(whole, 0)
        cost = self._cost
        if self.is_rough:
            return float(max(_ROUGH * min(whole, later + 1e-3 * whole), _ROUGH_COST * cost))
        precision = _CONSTRAINED_PRECISION if self._observations.is_constrained else _PRECISION
        return float(max(precision * min(whole, 1e3 * later + 1e-3 * whole), _FINE_COST * cost))
