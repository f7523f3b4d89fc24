"""What the text in a table's cell means."""

import functools
import math
import re
import unicodedata
from typing import Any

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "<na>", "nat"})
# These stand for nothing only among numbers; elsewhere they may name a category.
NO_NUMBER = _MISSING | {"none", "-", "--", "---", "–", "—", "?", ".", "n.a.", "missing", "\\n"}

_FAILURE = re.compile(
    r"#.*|[<>≤≥~].*|[-+]?(?:inf(?:inity)?|∞)|\*+|\?+|x+|n[./]?[dm]\.?|b[dq]l|lo[dq]|tb[dc]|pending"
    r"|.*(?:fail|err|crash|diverg|time ?out|timed|invalid|abort|broke|overflow|overload|not |no data).*",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_PLAIN_SIGNS = str.maketrans("−–’", "--'") | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Fortran writes a point or a sign. Without either, as in 1D1, it is a label.
_FORTRAN_EXPONENT = re.compile(r"(?<=\d)[dD](?=[+-]\d+$)|([.,]\d*)[dD](?=[+-]?\d+$)")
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


def tidy(cell: Any) -> str:
    """Return a cell's text without stray spaces. The stored numbers 3 and 3.0 read the same."""
    if not isinstance(cell, str):
        cell = "" if cell is None else str(cell)
        return cell.removesuffix(".0")
    return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())


def key(name: Any) -> str:
    """Return the form under which names match, whatever their case and spacing."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def label_key(label: str) -> str:
    """Return the form under which categories match. Case tells Co from CO, but no words apart."""
    label = unicodedata.normalize("NFKC", label)
    words = re.findall(r"[^\W\d_]+", label)
    is_plain = all(word.islower() or word.isupper() or word.istitle() for word in words)
    return label.casefold() if is_plain and max(map(len, words), default=0) > 2 else label


def is_missing(label: str) -> bool:
    """Whether a label marks a gap in a column of text, where Na is sodium and Nat a person."""
    return label.casefold() in _MISSING and label not in ("Na", "Nan", "Nat")


def is_failure_word(text: str) -> bool:
    """What stands where a measurement failed. However often it recurs, it names no category."""
    return bool(_FAILURE.fullmatch(text))


@functools.lru_cache(2**14)  # finding a table and its types asks about each cell many times
def read_number(text: str, decimal: str) -> float | None:
    """Read the tidy `text` with this decimal mark, or return None. 5% is 0.05, and (5) is -5."""
    factor = 1.0
    if not (pattern := _NUMBER[decimal]).fullmatch(text):
        text = text.removeprefix("'").translate(_PLAIN_SIGNS)
        text = _FORTRAN_EXPONENT.sub(r"\1e", text)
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
