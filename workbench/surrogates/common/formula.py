"""Write a fitted model as a file of Python or C.

A model states its formula in expressions that mean the same in both languages. The templates beside
this file add the loops. A user's names appear only as quoted text.
"""

import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from workbench.core import kernels
from workbench.core.expansion import Expansion
from workbench.core.jit import Floats

LANGUAGES = (".py", ".c")
# Each kernel of `core/kernels.py`, of the squared distance.
KERNEL_FORMULAS = {
    kernels.LINEAR: "-sqrt(r2)",
    kernels.THIN_PLATE: "0.5 * r2 * log(fmax(r2, 1e-300))",
    kernels.CUBIC: "r2 * sqrt(r2)",
    kernels.QUINTIC: "-r2 * r2 * sqrt(r2)",
    kernels.MULTIQUADRIC: "-sqrt(1 + r2)",
    kernels.INVERSE_MULTIQUADRIC: "1 / sqrt(1 + r2)",
    kernels.INVERSE_QUADRATIC: "1 / (1 + r2)",
    kernels.GAUSSIAN: "exp(-r2)",
    kernels.MATERN12: "exp(-sqrt(r2))",
    kernels.MATERN32: "(1 + sqrt(3 * r2)) * exp(-sqrt(3 * r2))",
    kernels.MATERN52: "(1 + sqrt(5 * r2) + r2 * (5.0 / 3)) * exp(-sqrt(5 * r2))",
    kernels.SQUARED_MULTIQUADRIC: "-(1 + r2)",
    kernels.CUBIC_MULTIQUADRIC: "(1 + r2) * sqrt(1 + r2)",
}


class Listing:
    """The kernels, tables and steps of an exported file. Each method returns an expression."""

    def __init__(self) -> None:
        self.kernels: dict[str, str] = {}
        self.tables: dict[str, Any] = {}
        self.steps: list[tuple[str, str | list[str]]] = []
        self.curve: tuple[str, str] | None = None  # the tables that turn scores into outputs
        self._counts = Counter[str]()

    def let(self, stem: str, pattern: str, *parts: Any) -> str:
        """Name the value of `pattern`, whose braces stand for the `parts`: expressions or numbers."""
        self.steps.append((name := self._name(stem), fill(pattern, *parts)))
        return name

    def vector(self, stem: str, expressions: list[str]) -> str:
        self.steps.append((name := self._name(stem), expressions))
        return name

    def table(self, stem: str, array: Any) -> str:
        for name, known in self.tables.items():
            if name.startswith(stem) and np.array_equal(known, array):
                return name
        self.tables[name := self._name(stem)] = array
        return name

    def kernel_sum(
        self, kernel: str, z: str, centres: Floats, weights: Floats, additive: float = 0.0
    ) -> str:
        """Return Σ weight · (φ(|z - centre|²) + additive · Σ φ((z_k - centre_k)²))."""
        if kernel not in self.kernels:
            self.kernels[kernel] = self._name("kernel")
        tables = self.table("CENTRES", centres), self.table("WEIGHTS", weights)
        parts = self.kernels[kernel], z, *tables, *map(str, centres.shape), additive
        return self.let("radial", "kernel_sum({}, {}, {}, {}, {}, {}, {})", *parts)

    def polynomial(self, z: str, monomials: Any, coefficients: Floats) -> str:
        """Return Σ coefficient · monomial(z), whose rows list the axes that they multiply, or -1."""
        factors = np.pad(monomials, [(0, 0), (0, not monomials.shape[1])], constant_values=-1)
        tables = self.table("FACTORS", factors), self.table("COEFFICIENTS", coefficients)
        parts = z, *tables, *map(str, factors.shape)
        return self.let("tail", "polynomial({}, {}, {}, {}, {})", *parts)

    def expansion(self, it: Expansion, inputs: list[str]) -> list[str]:
        """Return each output of an `Expansion`."""
        moved = zip(inputs, it.shift, it.scale, strict=True)
        z, sums = self.vector("z", [fill("({} - {}) * {}", *each) for each in moved]), []
        for weights, coefficients in zip(it.weights.T, it.coefficients.T, strict=True):
            radial = self.kernel_sum(KERNEL_FORMULAS[it.code], z, it.centres, weights)
            tail = self.polynomial(z, it.monomials, coefficients) if len(coefficients) else "0"
            sums.append(f"{radial} + {tail}")
        return sums

    def source(self, language: str, results: list[str], kind: str, sample: Any) -> str:
        """Return the text of a file that computes the `results`, for a `kind` of model of `sample`."""
        from jinja2 import Environment

        def rows(array: Any) -> list[str]:
            lines = (", ".join(map(repr, row)) for row in np.atleast_2d(array).tolist())
            return [textwrap.fill(line, 92, subsequent_indent="    ") for line in lines]

        text = Path(__file__).with_name(f"exported{language}.j2").read_text(encoding="utf-8")
        environment = Environment(trim_blocks=True, keep_trailing_newline=True)
        environment.filters |= {"rows": rows, "quoted": lambda name: repr(str(name))}
        template = environment.from_string(text)
        return template.render(vars(self) | sample._asdict(), results=results, kind=kind)

    def _name(self, stem: str) -> str:
        self._counts[stem] += 1
        return f"{stem}_{self._counts[stem]}"


def fill(pattern: str, *parts: Any) -> str:
    """Put expressions, and numbers with all their digits, into the braces of `pattern`."""
    text = pattern.format(*(p if isinstance(p, str) else repr(float(p)) for p in parts))
    return text.replace("- -", "+ ").replace("+ -", "- ")
