"""A format such as {length:.2f} rounds a variable. The search then keeps to the values it can show."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from workbench.study.space.variables import Choice, Integer, Numbers, Real, Variable

_PRECISION = re.compile(r"(?:\.(\d+))?([eEfFgGn%]?)$")
_ALL_DIGITS = 15


@dataclass(frozen=True)
class Digits:
    """A rounding to so many decimal `places`, or significant digits, that stays from `low` to `high`."""

    places: int
    significant: bool
    low: float = -math.inf
    high: float = math.inf

    def __call__(self, value: float) -> float:
        form = f".{self.places - 1}e" if self.significant else f".{self.places}f"
        return min(max(float(format(value, form)), self.low), self.high) + 0.0

    def towards(self, value: float, rounding: str) -> float:
        exact = Decimal(repr(float(value)))
        if self.significant:
            return float(Context(self.places, rounding).plus(exact))
        return float(exact.quantize(Decimal(1).scaleb(-self.places), rounding, Context(400)))

    def spacing(self, size: float) -> float:
        """Return the gap between neighbouring rounded values of about this size."""
        leading = math.floor(math.log10(size)) + 1 if self.significant and size else 0
        return 10.0 ** (leading - self.places)


def rounding_of(name: str, variable: Variable, formats: Collection[str]) -> Digits | None:
    """Return the rounding by the finest of a variable's `formats`. None if one keeps it whole."""
    if isinstance(variable, Choice | Numbers):
        _require_distinct(name, variable, formats)
        return None
    rules = [rule for form in formats if (rule := _digits(form))]
    if not rules or len(rules) < len(formats) or variable.low == variable.high:
        return None
    size = max(abs(variable.low), abs(variable.high))
    finest = min(rules, key=lambda rule: rule.spacing(size))
    if variable.step not in (None, 1) or (variable.step and isinstance(variable, Real)):
        _require_steps_shown(name, variable, finest, formats)
        return None
    if finest.spacing(size) <= (1 if isinstance(variable, Integer) else size / 10**_ALL_DIGITS):
        return None
    low = finest.towards(variable.low, ROUND_CEILING)
    high = finest.towards(variable.high, ROUND_FLOOR)
    if low >= high:
        raise ValueError(
            f"{{{name}:{min(formats)}}} has too few digits to tell values from {variable.low:g} to "
            f"{variable.high:g} apart. Give it more, or leave the format out."
        )
    return replace(finest, low=low, high=high)


def _digits(form: str) -> Digits | None:
    precision, kind = _PRECISION.search(form).groups()  # type: ignore[union-attr]
    if precision is None and kind in ("", "n"):
        return None
    count = int(precision or 6)
    if kind.lower() in ("f", "%"):
        return Digits(count + 2 * (kind == "%"), False)
    return Digits(count + 1 if kind.lower() == "e" else max(count, 1), True)


def _require_steps_shown(
    name: str, variable: Real | Integer, rule: Digits, formats: Collection[str]
) -> None:
    step = variable.step or 1
    last = int((variable.high - variable.low) / step)
    for value in (variable.low + place * step for place in (0, 1, max(last - 1, 0), last)):
        if abs(rule(value) - value) > 1e-3 * step:
            raise ValueError(
                f"{{{name}:{min(formats)}}} has too few digits for steps of {step:g}: it writes "
                f"{value:.12g} as {rule(value):g}. Give it more, or leave the format out."
            )


def _require_distinct(name: str, choice: Choice | Numbers, formats: Collection[str]) -> None:
    try:
        written = {tuple(format(option, form) for form in formats) for option in choice.options}
    except ValueError:  # a format that does not suit is named when it is filled in
        return
    if formats and all(formats) and len(written) < len(choice.options):
        raise ValueError(f"{{{name}:{min(formats)}}} writes two of the choices of {name} alike.")
