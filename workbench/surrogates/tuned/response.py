"""One output of the self-tuning model, in the user's units."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from workbench.core.jit import Floats
from workbench.core.threads import blas_threads_for
from workbench.surrogates.common.formula import Listing, fill
from workbench.surrogates.tuned.evidence import Evidence, unit_of
from workbench.surrogates.tuned.gaussian_process import Settings
from workbench.surrogates.tuned.input_logs import PLAIN, InputLogs
from workbench.surrogates.tuned.tuning import Tuning
from workbench.surrogates.tuned.warps import Warp

Z95 = 1.96
# A term of the tail counts as chosen if it varies by this share of the values.
_VISIBLE = 0.02


class Response:
    """One process in the user's units. Under a warp it predicts the mean, or else the median."""

    rows = "all"

    @classmethod
    def restored(
        cls, evidence: Evidence, stored: dict[str, Any], scales: InputLogs = PLAIN
    ) -> Self:
        count = len(evidence.values)
        settings = Settings(**{key: stored[key] for key in Settings._fields if key in stored})
        warp = Warp(**stored["warp"])
        with blas_threads_for(count):
            process = evidence.on(scales).scaled().warped(warp).process(settings)
        # A flat kernel's weights depend on the machine's rounding, so the stored ones are used.
        process.weights = stored["weights"].reshape(process.weights.shape)
        process.mean = stored["mean"]
        # Earlier files lack some of these entries.
        tuned = min(settings.logs.size if stored.get("is_free", True) else 2, count / 2)
        choice = Tuning(0.0, process, warp, scales, stored.get("freedom", tuned))
        return cls(evidence, choice, stored.get("is_mean", False))

    def stored(self) -> dict[str, Any]:
        process = self._process
        fitted = {"weights": process.weights, "mean": process.mean, "warp": self._warp._asdict()}
        how = {"freedom": self._freedom, "is_free": self._freedom > 2, "is_mean": self._is_mean}
        settings = {key: part for key, part in process.settings._asdict().items() if len(part)}
        return {"kind": "dense", **settings, **fitted, **how}

    def __init__(self, evidence: Evidence, choice: Tuning, is_mean: bool = True) -> None:
        self._unit, self._is_mean = unit_of(evidence.values), is_mean
        _, process, warp, self.scales, self._freedom = choice
        self._process, self._warp = process, warp
        # The two-point Gauss-Hermite rule for the mean over the noise.
        scatter = np.sqrt(process.variance * process.nugget)
        self._nodes = (-scatter, scatter) if is_mean and warp.kind != "none" else (0.0,)
        left_out = self._over_noise(warp.backward, process.values - process.loo_residuals)
        self.loo_residuals = evidence.values - self._unit * left_out
        self.kernel, self.epsilon = process.settings.kernel, process.epsilon
        self.transform = str(warp._replace(origin=self._unit * warp.origin))
        stretch = np.sqrt(np.mean(warp.stretch(process.values) ** 2))
        self.noise = float(self._unit * stretch * scatter)
        linear, quadratic = (
            part.std() > _VISIBLE * process.values.std()
            for part in process.tail_parts(self.scales.forward(evidence.points))
        )
        self.tail = "quadratic" if quadratic else "linear" if linear else "constant"
        # The settings were tuned on these very points, which makes the process too sure of itself.
        # This is the factor by which as many fitted parameters inflate a regression's final
        # prediction error (Akaike 1970).
        count = process.weights.size
        self._caution = np.sqrt((count + self._freedom) / (count - self._freedom))

    def predict(self, points: Floats) -> Floats:
        warped = self._process.predict(self.scales.forward(points))
        return self._unit * self._over_noise(self._warp.backward, warped)

    def deviation(self, points: Floats) -> Floats:
        """Return the deviation of the symmetric band that is as wide as the lopsided 95% interval."""
        low, high = self.ends(points, Z95)
        return (high - low) / (2 * Z95)

    def ends(self, points: Floats, deviations: float) -> tuple[Floats, Floats]:
        """Return the ends of the interval of so many `deviations` of the warped values."""
        points = self.scales.forward(points)
        centre = self._process.predict(points)
        reach = deviations * self._caution * self._process.deviation(points)
        low, high = (self._unit * self._warp.backward(centre + step) for step in (-reach, reach))
        return low, high

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` plausible functions at the `points`, of shape (count, q)."""
        points = self.scales.forward(points)
        errors = self._caution * self._process.errors(points, count, rng)
        warped = self._process.predict(points) + errors
        return self._unit * self._over_noise(self._warp.backward, warped)

    def gradient(self, points: Floats) -> Floats:
        moved = self.scales.forward(points)
        stretch = self._over_noise(self._warp.stretch, self._process.predict(moved))
        slopes = self._process.gradient(moved) * self.scales.slopes(points)
        return self._unit * stretch[:, None] * slopes

    def formula(self, code: Listing, axes: list[str]) -> str:
        warped = code.let("process", self._process.formula(code, self.scales.formula(axes)))
        nodes = [fill("{} + {}", warped, node) if node else warped for node in self._nodes]
        ends = list(map(self._warp.formula, nodes))
        return code.let("model", "{} * ({})", self._unit / len(ends), " + ".join(ends))

    def _over_noise(self, function: Callable[[Floats], Floats], centres: Floats) -> Floats:
        return np.mean([function(centres + node) for node in self._nodes], axis=0)


class ConstantResponse:
    kernel, transform, tail, noise, rows = "none", "y", "constant", 0.0, "all"

    def __init__(self, evidence: Evidence) -> None:
        self._value = evidence.values[0]
        self.loo_residuals, self.epsilon = map(np.zeros, evidence.points.shape)

    def stored(self) -> dict[str, Any]:
        return {"kind": "constant"}

    def predict(self, points: Floats) -> Floats:
        return np.full(len(points), self._value)

    def deviation(self, points: Floats) -> Floats:
        return np.zeros(len(points))

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        return np.full((count, len(points)), self._value)

    def gradient(self, points: Floats) -> Floats:
        return np.zeros(points.shape)

    def formula(self, code: Listing, axes: list[str]) -> str:
        return fill("{}", self._value)
