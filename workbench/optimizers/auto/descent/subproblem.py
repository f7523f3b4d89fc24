"""Minimize one model under the constraints of others, within an ellipsoid, by SLSQP."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from workbench.core.jit import Floats
from workbench.core.stacked_means import expand_each
from workbench.optimizers.auto.descent.trust_region import TrustRegion
from workbench.optimizers.auto.models.local_model import LocalObjective
from workbench.optimizers.auto.models.mean import PosteriorMean, stacked

_PENALTY = 100.0  # for a unit of violation, where the objective changes by 1 across the region
_INSIDE = 1e-7  # how far within a cheap constraint to aim, in units of its change across the region


class Subproblem:
    """A problem in z, with |z| ≤ 1, whose points are the offsets base + axes·z in a region.

    The `objective` is minimized, and each of the `limits`, a sum of terms, is kept below its ceiling.
    Where that cannot be done, the largest excess is made as small as it can be. Bounds and cheap
    constraints always hold.
    """

    def __init__(
        self,
        objective: LocalObjective,
        limits: Sequence[Sequence[PosteriorMean]],
        region: TrustRegion,
        base: Floats,
        axes: Floats,
    ) -> None:
        terms = [term for limit in limits for term in limit]
        self._objective, self._limits = objective, stacked(terms) if limits else None
        # Where each model's terms begin, if any has more than one.
        firsts = np.cumsum([0, 1, *map(len, limits)])[:-1]
        self._firsts = firsts if len(terms) > len(limits) else None
        self._region, self._base, self._axes = region, base, np.ascontiguousarray(axes)
        size, count, domain = axes.shape[1], 1 + len(limits), region.domain
        self._at_base, slopes = self._expand(np.zeros(size))
        curvatures = np.array(
            [objective.expand(base, False)[2] / 2, *(m[-1].curvature for m in limits)]
        )
        bends = np.abs((curvatures @ axes * axes).sum(axis=1)).mean(axis=1)
        self._changes = np.linalg.norm(slopes, axis=1) + bends

        reach = np.tile(np.linalg.norm(axes, axis=1), 2)
        origin = region.centre[region.fine] + base
        room = np.append(origin, 1 - origin)
        near = room < reach
        self._sides = np.vstack([axes, -axes])[near] / reach[near, None]
        self._room = room[near] / reach[near]

        self._cheap_units = np.empty(0)
        if domain.limits is not None:
            self._cheap_units = np.linalg.norm(self._cheap(np.zeros(size))[1], axis=1)
        varies = self._cheap_units > 0
        self._equalities = np.count_nonzero(varies[varies.size - domain.equalities :])
        # The rows: the models, the ball, the excess, the bounds, and the cheap constraints.
        self._jacobian = np.zeros((count + 2 + len(self._room) + varies.sum(), size + 1))
        self._jacobian[0, -1], self._jacobian[1:count, -1] = -_PENALTY, 1
        self._jacobian[count + 1, -1] = 1
        self._jacobian[count + 2 : count + 2 + len(self._room), :-1] = self._sides

    def solve(self, ceilings: Floats, start: Floats, tolerance: float) -> Floats:
        """Return z at a local minimum. The `ceilings` lack their models' constants."""
        levels = np.append(self._at_base[0], ceilings)
        units = np.maximum(self._changes, 1e-6 * np.abs(self._at_base - levels) + 1e-100)
        latest: dict[bytes, tuple[Floats, Floats]] = {}

        def rows(variables: Floats) -> tuple[Floats, Floats]:
            if (key := variables.tobytes()) not in latest:
                latest[key] = self._rows(variables, levels, units)
            return latest[key]

        excess = ((self._expand(start)[0] - levels) / units)[1:].max(initial=0.0)
        split = len(self._jacobian) - self._equalities
        parts = {"ineq": slice(1, split)} | ({"eq": slice(split, None)} if self._equalities else {})
        found = minimize(
            lambda v: -rows(v)[0][0],
            np.append(start, excess),
            jac=lambda v: -rows(v)[1][0],
            method="SLSQP",
            constraints=[
                {
                    "type": kind,
                    "fun": lambda v, part=part: rows(v)[0][part],
                    "jac": lambda v, part=part: rows(v)[1][part],
                }
                for kind, part in parts.items()
            ],
            options={"maxiter": 20 if start.size <= 50 else 5, "ftol": tolerance},
        ).x[:-1]
        return found / max(np.linalg.norm(found), 1) if np.isfinite(found).all() else start

    def _rows(self, variables: Floats, levels: Floats, units: Floats) -> tuple[Floats, Floats]:
        """Return minus the penalized objective, and each constraint's slack, with their slopes."""
        z, excess, count = variables[:-1], variables[-1], len(levels)
        values, slopes = self._expand(z)
        jacobian = self._jacobian.copy()
        jacobian[:count, :-1], jacobian[count, :-1] = slopes / -units[:, None], -2 * z
        slacks = [
            (levels - values) / units + jacobian[:count, -1] * excess,
            (1 - z @ z, excess),
            self._room + self._sides @ z,
        ]
        if (varies := self._cheap_units > 0).any():
            values, slopes = (part[varies] for part in self._cheap(z))
            units = self._cheap_units[varies]
            jacobian[-len(units) :, :-1] = slopes / -units[:, None]
            inside = _INSIDE * (np.arange(len(units)) < len(units) - self._equalities)
            slacks.append(-values / units - inside)
        return np.concatenate(slacks), jacobian

    def _expand(self, z: Floats) -> tuple[Floats, Floats]:
        x, limits = self._base + self._axes @ z, self._limits
        count = 1 + (0 if limits is None else len(limits.slope))
        values, gradients = np.empty(count), np.empty((count, x.size))
        values[0], gradients[0], _ = self._objective.expand(x, with_hessian=False)
        if limits is not None:
            expand_each(*limits, x, values[1:], gradients[1:], np.empty(x.size))
        if self._firsts is not None:
            values = np.add.reduceat(values, self._firsts)
            gradients = np.add.reduceat(gradients, self._firsts)
        return values, gradients @ self._axes

    def _cheap(self, z: Floats) -> tuple[Floats, Floats]:
        point = self._region.at((self._base + self._axes @ z)[None])[0]
        values, slopes = self._region.domain.linearized(point.clip(0, 1))
        return values, slopes[:, self._region.fine] @ self._axes
