"""Text as editors and spreadsheets save it."""

import codecs
import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
# In text that is mostly UTF-8, such a byte is kept as Python keeps it in file names.
STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE = 2**18


class Text(NamedTuple):
    text: str
    encoding: str
    mark: bytes = b""
    guessed: bool = False  # a code page, which no file declares

    def encode(self, text: str) -> bytes:
        """Return other text, saved the same way."""
        return self.mark + text.encode(self.encoding, "surrogateescape")


def decode(data: bytes, encoding: str | None = None, expected: Sequence[str] = ()) -> Text:
    """Decode a file's bytes. The words that are `expected` in it may settle a code page."""
    declared, mark = declared_encoding(data)
    encoding = declared if mark else encoding or declared
    try:
        return Text(data[len(mark) :].decode(encoding or "utf-8"), encoding or "utf-8", mark)
    except LookupError:
        raise ValueError(f"there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"line {line} is not valid {encoding}") from None
    return guess_encoding(data, expected)


def declared_encoding(head: bytes) -> tuple[str | None, bytes]:
    """Return the encoding that the first bytes show, if they do, and its byte-order mark."""
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    return _MARKS.get(mark) or _unmarked_utf16(head[:_SAMPLE]), mark


def guess_encoding(data: bytes, expected: Sequence[str]) -> Text:
    """Decode bytes that are not valid UTF-8, as mostly that or else in a code page."""
    lenient = data.decode(errors="surrogateescape")
    if len(STRAY_BYTE.findall(lenient)) <= len(re.findall("[\x80-\u07ff]", lenient)):
        return Text(lenient, "utf-8", guessed=True)
    page = _code_page(data, expected)
    return Text(data.decode(page), page, guessed=True)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes, expected: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    readings = {}
    for page in _CODE_PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            readings[page] = data.decode(page)[:_SAMPLE].casefold()
    for word in (word.casefold() for word in expected if not word.isascii()):
        readings = {page: text for page, text in readings.items() if word in text} or readings
    # Western words have an accent or two. Other alphabets, read as Western, are nothing else.
    runs = bytes(byte > 127 for byte in data[:_SAMPLE])
    if _WESTERN in readings and b"\1\1\1" not in runs:
        return _WESTERN
    words = b" ".join(dict.fromkeys(w for w in data[:_SAMPLE].split() if not w.isascii()))
    best = from_bytes(words, cp_isolation=list(readings)).best() if readings else None
    return best.encoding if best else next(iter(readings), "latin-1")
