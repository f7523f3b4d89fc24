"""UOBYQA: M. J. D. Powell, Mathematical Programming 92 (2002), 555-582.

The trust-region step and the largest value of a Lagrange function come from an eigendecomposition.
Powell approximates both, which saves time and hardly changes the points.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from workbench.core.jit import Floats

_TRUSTED_AFTER = 10  # updates of the estimate of the third derivatives


class FailedEvaluation(Exception):
    """Ends a local search: neither a quadratic nor a finite difference can pass through a failure."""


def uobyqa(fun: Callable[[Floats], float], start: Floats, rho: float, last_rho: float) -> None:
    """Minimize without bounds, as the resolution ρ falls from `rho` to `last_rho`."""

    def finite(point: Floats) -> float:
        if not np.isfinite(point).all() or not math.isfinite(value := fun(point)):
            raise FailedEvaluation
        return value

    with contextlib.suppress(FailedEvaluation):
        model, radius = Interpolation(finite, start, rho), rho
        while True:
            last_step = _work_at(model, finite, rho, radius)
            if rho <= last_rho:
                break
            ratio, radius = rho / last_rho, rho / 2
            rho = last_rho * (
                1 if ratio <= 16 else math.sqrt(ratio) if ratio <= 250 else ratio / 10
            )
            radius = max(radius, rho)
            model.move_base()
        if last_step is not None:  # too short to have been tried
            finite(model.centre + last_step)


def _work_at(
    model: "Interpolation", fun: Callable[[Floats], float], rho: float, radius: float
) -> Floats | None:
    """Iterate until this ρ offers no more, and return a last step that is still untried."""
    while True:
        gradient, hessian = model.derivatives(model.coefficients)
        curvatures, axes = np.linalg.eigh(hessian)
        step = ball_minimum(gradient, curvatures, axes, radius)
        length, gain = float(np.linalg.norm(step)), -(gradient @ step + step @ hessian @ step / 2)
        is_short, tolerance = length < rho / 2 or gain <= 0, 0.0
        if is_short:
            if model.updates >= _TRUSTED_AFTER:
                tolerance = rho**2 * max(curvatures[0], 0) / 2
        else:
            before, point = model.lowest, model.centre + step
            value = fun(point)
            ratio = (before - value) / gain
            if ratio >= 0.7:
                radius = max(radius, 1.25 * length, rho + length)
            else:
                radius = max(radius / 2, length) if ratio > 0.1 else length / 2
            radius = rho if radius <= 1.5 * rho else radius
            dropped_distance = model.include(point, value, rho)
            if value < before or (dropped_distance and max(length, dropped_distance) > 2 * rho):
                continue
        if repair := model.worst_point(rho, tolerance):
            row, point = repair
            model.include(point, fun(point), rho, row)
        elif is_short or length <= rho * (1 + 1e-10):
            return step if is_short else None


class Interpolation:
    """A quadratic through (d+1)(d+2)/2 points, with their Lagrange functions.

    A quadratic is a row of coefficients: its value, gradient and upper Hessian at the base point.
    """

    def __init__(self, fun: Callable[[Floats], float], start: Floats, rho: float) -> None:
        size, moves = start.size, rho * np.eye(start.size)
        self._pairs, self._base = np.triu_indices(size), start
        points, values, downhill = [start], [fun(start)], []
        for move in moves:  # a second step goes on if the first went down, and otherwise back
            values.append(fun(start + move))
            downhill.append(move if values[-1] < values[0] else -move)
            points += [start + move, start + (2 * move if values[-1] < values[0] else -move)]
            values.append(fun(points[-1]))
        for q in range(size):
            for p in range(q):
                points.append(start + downhill[p] + downhill[q])
                values.append(fun(points[-1]))
        self.points, self.values = np.array(points), np.array(values)
        self.lagrange = np.linalg.inv(self.monomials(self.points)).T
        self.coefficients = self.values @ self.lagrange
        self._best = int(self.values.argmin())
        self._third_derivative, self.updates = 0.0, 0  # a sixth of Powell's M

    @property
    def centre(self) -> Floats:
        return self.points[self._best]

    @property
    def lowest(self) -> float:
        return float(self.values[self._best])

    def monomials(self, points: Floats) -> Floats:
        offsets, (rows, columns) = np.atleast_2d(points) - self._base, self._pairs
        products = offsets[:, rows] * offsets[:, columns] / (1 + (rows == columns))
        return np.hstack([np.ones((len(offsets), 1)), offsets, products])

    def derivatives(self, quadratic: Floats) -> tuple[Floats, Floats]:
        """Return the gradient at the best point, and the Hessian."""
        size = self._base.size
        hessian = np.empty((size, size))
        hessian[self._pairs] = hessian.T[self._pairs] = quadratic[size + 1 :]
        return quadratic[1 : size + 1] + hessian @ (self.centre - self._base), hessian

    def include(self, point: Floats, value: float, rho: float, row: int | None = None) -> float:
        """Put a point in the place of `row`, or of the one best dropped. Returns how far that was.

        A point that is no improvement, and would make the set less well poised, is left out: 0.
        """
        terms, improves = self.monomials(point)[0], value < self.lowest
        weights, error = self.lagrange @ terms, value - self.coefficients @ terms
        if spread := np.abs(weights) @ np.linalg.norm(self.points - point, axis=1) ** 3:
            self._third_derivative = max(self._third_derivative, abs(error) / spread)
        self.updates += 1
        distances = np.linalg.norm(self.points - (point if improves else self.centre), axis=1)
        if row is None:
            scores = np.abs(weights) * np.maximum(1, distances / rho) ** 3
            scores[self._best] *= improves
            if scores[row := int(scores.argmax())] <= (not improves):
                return 0.0
        replaced = self.lagrange[row] / weights[row]
        self.lagrange -= np.outer(weights, replaced)
        self.lagrange[row] = replaced
        self.coefficients += error * replaced
        self.points[row], self.values[row] = point, value
        self._best = row if improves else self._best
        return float(distances[row])

    def worst_point(self, rho: float, tolerance: float) -> tuple[int, Floats] | None:
        """Return the farthest point beyond 2ρ that adds too much error, and its successor."""
        distances = np.linalg.norm(self.points - self.centre, axis=1)
        for row in np.argsort(-distances, kind="stable")[: np.count_nonzero(distances > 2 * rho)]:
            gradient, hessian = self.derivatives(self.lagrange[row])
            factor = self._third_derivative * distances[row] ** 3
            ceiling = rho * np.linalg.norm(gradient) + rho**2 * np.linalg.norm(hessian) / 2
            if tolerance and factor * ceiling <= tolerance:
                continue
            curvatures, axes = np.linalg.eigh(hessian)
            steps = (
                ball_minimum(gradient, curvatures, axes, rho),
                ball_minimum(-gradient, -curvatures[::-1], axes[:, ::-1], rho),
            )
            sizes = [abs(gradient @ step + step @ hessian @ step / 2) for step in steps]
            if not tolerance or factor * max(sizes) > tolerance:
                return int(row), self.centre + steps[int(np.argmax(sizes))]
        return None

    def move_base(self) -> None:
        """Move the base to the best point, which keeps rounding small as the points draw together."""
        terms, size = self.monomials(self.centre)[0], self._base.size
        for quadratic in (self.coefficients, *self.lagrange):
            quadratic[0] = quadratic @ terms
            quadratic[1 : size + 1] = self.derivatives(quadratic)[0]
        self._base = self.centre.copy()


def ball_minimum(gradient: Floats, curvatures: Floats, axes: Floats, radius: float) -> Floats:
    """Return the minimizer of a quadratic within `radius`, from its Hessian's `eigh`."""
    slopes, gaps = gradient @ axes, curvatures - min(curvatures[0], 0)
    scale = np.abs(curvatures).max() + np.linalg.norm(slopes) / radius
    if not scale:
        return np.zeros_like(gradient)
    shift = 0.0 if gaps[0] > 1e-14 * scale else 1e-14 * scale
    step = -slopes / (gaps + shift)
    if step @ step <= radius**2:
        if curvatures[0] < 0:  # the hard case: go on along the most negative curvature
            step[0] = math.copysign(math.sqrt(radius**2 - step[1:] @ step[1:]), step[0])
        return axes @ step
    for _ in range(100):  # Newton's method on 1/|step|, from below (Moré & Sorensen 1983)
        if (length := np.linalg.norm(step)) <= radius * (1 + 1e-10):
            break
        shift += (length / radius - 1) * length**2 / (step @ (step / (gaps + shift)))
        step = -slopes / (gaps + shift)
    return axes @ step * (radius / np.linalg.norm(step))
