"""What the text in a table's cell means."""

import functools
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

UNCOMPUTED = "#formula!"  # stands for a formula that a workbook has stored without its value
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "<na>", "nat", UNCOMPUTED})
NONE_OF_IT = frozenset({"none", "nil", "-", "--", "---", "–", "—", "−"})
# These stand for nothing only among numbers; elsewhere they may name a category.
NO_NUMBER = _MISSING | NONE_OF_IT | {"?", ".", "n.a.", "missing", "\\n"}
_TRUTH = {True: ("true", "yes", "y", "1"), False: ("false", "no", "n", "0")}

_FAILURE = re.compile(
    r"#.*|[<>≤≥~].*|[-+]?(?:inf(?:inity)?|∞)|\*+|\?+|x+|n[./]?[dm]\.?|b[dq]l|lo[dq]|tb[dc]|pending"
    r"|.*(?:fail|err|crash|diverg|time ?out|timed|invalid|abort|broke|overflow|overload|not |no data).*",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_PLAIN_SIGNS = str.maketrans("−–’", "--'") | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Fortran writes a point or a sign. Without either, as in 1D1, it is a label. An exponent of three
# digits loses its letter, as in 0.1500-103, which has more decimals than a range would.
_FORTRAN_EXPONENT = re.compile(
    r"((?<=\d)(?=.[+-])|[.,]\d*)[dDqQ](?=[+-]?\d+$)|(\.\d{3,})(?=[+-]\d{3}$)"
)
_CURRENCY = "$€£¥₹"
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)(?:\{decimal}\d*)?|\{decimal}\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for decimal, thousands in (".,", ",.")
}
_DAY = r"(?:0?[1-9]|[12]\d|3[01])"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"[0-2]?\d:[0-5]\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?"
RATIO = re.compile(r"[\d.,]+ ?[:/] ?[\d.,]+")
_DATE = re.compile(
    rf"(?:\d{{4}}[-/.]{_DAY}[-/.]{_DAY}|{_DAY}([-/.]){_DAY}\1(?:\d\d){{1,2}}|\d{{4}}-\d\d"
    rf"|{_DAY}\.?[ -]{_MONTH}[ -]\d{{2,4}}"
    rf"|{_MONTH}[ -](?:\d{{1,2}},? )?\d{{2,4}})(?:[ t,]+{_TIME})?|{_TIME}",
    re.IGNORECASE,
)


def tidy(cell: Any) -> str:
    """Return a cell's text without stray spaces. The stored numbers 3 and 3.0 read the same."""
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if not isinstance(cell, str):
        cell = "" if cell is None else str(cell)
        return cell.removesuffix(".0")
    return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())


def key(name: Any) -> str:
    """Return the form under which names match, whatever their case and spacing."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def label_key(label: str) -> str:
    """Return the form under which categories match. Case tells only symbols apart, as Co and CO."""
    is_symbol = len(label) <= 2 and label.isalpha() and label.casefold() not in ("no", "on")
    return label if is_symbol else key(label).replace(" ", "").rstrip(".")


def as_option(cell: Any, options: Sequence[Any]) -> Any:
    """Return the one of the `options` that a cell names, however it was typed, or else the cell."""

    def spellings(option: Any) -> tuple[str, ...]:
        return _TRUTH[option] if isinstance(option, bool) else (tidy(option),)

    def value(text: str) -> float | str:
        return key(text) if (number := read_number(text.replace(",", "."), ".")) is None else number

    for form in (str, label_key, value):
        found = [option for option in options if form(tidy(cell)) in map(form, spellings(option))]
        if len(found) == 1:
            return found[0]
    return cell


def is_missing(label: str) -> bool:
    """Return whether a label marks a gap in a column of text, where Na is sodium and Nat a person."""
    return label.casefold() in _MISSING and label not in ("Na", "Nan", "Nat")


def is_failure_word(text: str) -> bool:
    """Return whether a word stands for a failed measurement, and so never names a category."""
    return bool(_FAILURE.fullmatch(text))


@functools.lru_cache(2**14)  # finding a table and its types asks about each cell many times
def read_number(text: str, decimal: str) -> float | None:
    """Read the tidy `text` with this decimal mark, or return None. 5% is 0.05, and (5) is -5."""
    factor = 1.0
    if not (pattern := _NUMBER[decimal]).fullmatch(text):
        text = text.removeprefix("'").translate(_PLAIN_SIGNS)
        text = _FORTRAN_EXPONENT.sub(r"\1\2e", text)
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


def read_clock(text: str) -> float | None:
    """Return the seconds in h:mm or h:mm:ss, or None for any other text."""
    if found := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", text):
        hours, minutes, seconds = found.groups("0")
        return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
    return None


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def are_dates(texts: Collection[str]) -> bool:
    """Return whether most are dates or times. 1:10 is not counted, since it is as often a ratio."""
    return 2 * sum(is_date(text) and not RATIO.fullmatch(text) for text in texts) > len(texts)
