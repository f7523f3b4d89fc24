"""What the text in a table's cell means."""

import math
import re
import unicodedata
from typing import Any

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "<na>", "nat"})
# These stand for nothing only among numbers; elsewhere they may name a category.
NO_NUMBER = MISSING | {"none", "-", "--", "---", "–", "—", "?", ".", "n.a.", "missing", "\\n"}

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_PLAIN_SIGNS = str.maketrans("−–’dD", "--'ee") | {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}
_CURRENCY = "$€£¥₹"
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)(?:\{decimal}\d*)?|\{decimal}\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for decimal, thousands in (".,", ",.")
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?"
_DATE = re.compile(
    rf"(?:\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|\d{{4}}-\d\d|\d{{1,2}}\.?[ -]{_MONTH}[ -]\d{{2,4}}"
    rf"|{_MONTH}[ -](?:\d{{1,2}},? )?\d{{2,4}})(?:[ t,]+{_TIME})?|{_TIME}",
    re.IGNORECASE,
)
_PREFIXED = r"[pnµμumcdhkMGT]?(?:m|g|s|A|K|mol|N|Pa|J|W|Wh|V|T|H|F|Hz|L|l|Ω|ohm|S|C|bar|rad|eV|M|B)"
_OTHERS = (
    r"°[CF]?|deg ?[CF]?|%|‰|wt\.? ?%|h|hr|min|sec|d|days?|rpm|psi|ppm|dB|in|ft|lbf?|t|atm|USD|EUR"
)
_FACTOR = rf"(?:{_PREFIXED}|{_OTHERS}|[{_CURRENCY}]|1|-|–|pcs|count)(?:\^?-?\d|[²³])?"
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(?:{_FACTOR}[ */·.]?){{1,4}}")


def tidy(cell: Any) -> str:
    """Without stray spaces. A whole number reads the same whether it was stored as 3 or 3.0."""
    if not isinstance(cell, str):
        cell = "" if cell is None else str(cell)
        return cell.removesuffix(".0")
    return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())


def key(name: Any) -> str:
    """Under which names and categories match, whatever their case and spacing."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def read_number(text: str, decimal: str) -> float | None:
    """None if the tidy `text` is no number with this decimal mark. 5% is 0.05, and (5) is -5."""
    factor = 1.0
    if not (pattern := _NUMBER[decimal]).fullmatch(text):
        text = text.removeprefix("'").translate(_PLAIN_SIGNS)
        if text.startswith("(") and text.endswith(")"):
            text, factor = text[1:-1], -1.0
        if text.endswith("-") and text[0] != "-":
            text = "-" + text[:-1]
        if text.endswith("%"):
            text, factor = text[:-1], factor * 100
        text = re.sub(rf" ?[{_CURRENCY}] ?", "", text, count=1).strip()
        if not pattern.fullmatch(text):
            return None
    value = float(re.sub(rf"[^\d+\-eE{decimal}]", "", text).replace(",", ".")) / factor
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_unit(text: str) -> bool:
    return len(text) < 30 and bool(_UNIT.fullmatch(text))
