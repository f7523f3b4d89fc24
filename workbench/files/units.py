"""Units, as they are written in a column's name, in a row of their own, or after a number."""

import re
import unicodedata
from typing import Any

from workbench.files.cells import is_number, tidy

_PREFIXES = {"": 0, "f": -15, "p": -12, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1}
_PREFIXES |= {"h": 2, "k": 3, "M": 6, "G": 9, "T": 12}
_PREFIXED = re.compile(
    rf"([{''.join(_PREFIXES)}]?)"
    r"(m|g|s|A|K|mol|N|Nm|Pa|Pas|J|W|Wh|Ah|VA|V|T|H|F|Hz|L|l|Ω|ohm|S|C|bar|rad|eV|M|B|P|St)"
)
_OTHERS = (
    r"°[CF]?|deg[CF]?|grad|%|‰|(?:wt|vol|mol|at)\.?%|h|min|d|rpm|RPM|[pk]si|pp[mb]|dB[Am]?|in|ft|lb[fs]?"
    r"|t|oz|atm|[Tt]orr|mmHg|hp|kn|kts?|mph|k?cal|Å|Nmm|USD|EUR|[$€£¥₹]|1|-|–|pcs|count|a\.u\."
)
_FACTOR = rf"(?:{_PREFIXED.pattern}|{_OTHERS})(?:\^?-?\d)?"
_UNIT = re.compile(rf"{_FACTOR}(?:[*/.-]\(?{_FACTOR}\)?){{0,4}}")
_SPELLINGS = {
    "s": "secs?|seconds?",
    "min": "mins|minutes?",
    "h": "hrs?|hours?",
    "d": "days?",
    "°": "deg|degrees?",
    "°C": "deg\\.?C|celsius|oC",
    "°F": "deg\\.?F|fahrenheit",
    "K": "kelvin",
    "m": "met(?:er|re)s?",
    "mm": "millimet(?:er|re)s?",
    "cm": "centimet(?:er|re)s?",
    "μm": "um|microns?",
    "in": "inch(?:es)?",
    "ft": "feet|foot",
    "g": "grams?",
    "kg": "kilograms?",
    "N": "newtons?",
    "V": "volts?",
    "A": "amps?|amperes?",
    "W": "watts?",
    "Ω": "ohms?",
    "%": "percent|pct",
    "1": "[-–]|none|dimensionless|unitless",
}
_MULTIPLES = {"min": (60.0, "s"), "h": (3600.0, "s"), "d": (86400.0, "s"), "%": (0.01, "1")}
_BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_PLAIN_BRACKETS = str.maketrans("（）［］", "()[]")
_QUANTITY = re.compile(r"([-+−]?[\d.,]*\d\.?(?:[eE][-+]?\d+)?) ?((?:[^\W\d_]|[°‰]).{0,19})")


def _normal(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").strip()
    unit = re.sub(r"(?<=°) |(?<=deg) | (?=%)| ?\^ ?|\*\*", "", unit)
    unit = re.sub(r" ?/ ?", "/", re.sub(r" ?[·⋅*] ?|(?<!/) (?!/)", "*", unit))
    return next((to for to, of in _SPELLINGS.items() if re.fullmatch(of, unit, re.I)), unit)


def is_unit(text: str) -> bool:
    """Return whether it is made of units that we know."""
    return len(text) < 30 and bool(_UNIT.fullmatch(_normal(text)))


def looks_like_unit(text: str) -> bool:
    """Return whether it is a known unit, or has the brackets, quotient or power of an unknown one."""
    shape = r"\[.*\]|\(.*\)|\w+(?:/\w+|\^-?\d|[²³])+|°.*"
    return is_unit(text) or bool(re.fullmatch(shape, text))


def without_brackets(unit: str) -> str:
    found = _BRACKET.fullmatch(unit)
    return unit if found is None else found[1] or found[2] or ""


def same_unit(first: str, second: str) -> bool:
    """Return whether two spellings are one unit. Case counts only as it does in mW and MW."""
    a, b = (_normal(unit).replace("*", "") for unit in (first, second))
    if a == b or _ratio(first, second) == 1:
        return True
    return a.casefold() == b.casefold() and not (_PREFIXED.fullmatch(a) and _PREFIXED.fullmatch(b))


def conversion(source: str | None, target: str | None) -> float | None:
    """Return how many of `target` make one `source`, if known. It is 1 unless both are stated."""
    if not source or not target or same_unit(source, target):
        return 1.0
    return _ratio(source, target)


def _ratio(source: str, target: str) -> float | None:
    """Return the ratio of two units that differ by a prefix, or are times or shares."""

    def parts(unit: str) -> tuple[float, str]:
        if unit in _MULTIPLES:
            return _MULTIPLES[unit]
        found = _PREFIXED.fullmatch(unit)
        return (10.0 ** _PREFIXES[found[1]], found[2].replace("l", "L")) if found else (1.0, unit)

    (size, base), (other_size, other_base) = parts(_normal(source)), parts(_normal(target))
    return float(f"{size / other_size:.15g}") if base == other_base else None


def split_name(name: object) -> tuple[str, str | None]:
    """Return a name without its unit, and that unit. The brackets of V(bias) and x[2] hold none."""
    text = tidy(name).translate(_PLAIN_BRACKETS)
    for found in reversed(list(_BRACKET.finditer(text))):
        inside, before = (found[1] or found[2] or "").strip(), text[: found.start()]
        is_apart = before.endswith(" ") or (found[1] is not None and not inside.isdigit())
        is_unit_inside = is_apart or (is_unit(inside) and not inside.isdigit())
        if before[-1:] not in "/" and inside and is_unit_inside:
            return tidy(before + text[found.end() :]), inside
    return text, None


def unit_of(table: Any, name: Any) -> str | None:
    """Return the unit of a column, from the table's `attrs` or else from the column's name."""
    stated = table.attrs.get("units", {}).get(name) or split_name(name)[1]
    return stated or ("%" if re.search(r"(?<![\d.])(?<!\d )%", str(name)) else None)


def split_quantity(text: str) -> tuple[str, str] | None:
    """Return the number and what follows it, for such as 5 mm and 316L."""
    found = _QUANTITY.fullmatch(text)
    return (found[1], found[2]) if found and is_number(found[1]) and not is_number(text) else None


def is_amount(text: str) -> bool:
    """Return whether the text is a number, with a known unit or with none."""
    return is_number(text) or bool((parts := split_quantity(text)) and is_unit(parts[1]))
