"""Read what a program wrote in bounded memory, whatever its size, encoding and binary parts."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from workbench.files.text import declared_encoding, guess_encoding
from workbench.programs.printed import without_colours

_BLOCK, _TAIL = 2**21, 2**20  # bytes
_LINE_END = 2**12  # bytes of a line longer than a block, which are not cut from what follows them
# A progress bar goes back by a carriage return or backspaces, and NUL ends what is binary.
_BREAKS = bytes.maketrans(b"\r\b\0", b"\n\n\n")


def blocks(
    path: Path, expected: Sequence[str] = (), last_bytes: int | None = None
) -> Iterator[str]:
    """Yield the text in blocks of whole lines, without colours, and with line feeds between them.

    The `expected` words may settle its code page. With `last_bytes`, it begins so far from the end.
    """
    page = None  # once guessed, it holds unless a later block has one of the words to go by
    is_open = not all(word.isascii() for word in expected)
    with path.open("rb") as file:
        for block in _whole_lines(_narrow_chunks(file, last_bytes)):
            is_binary, block = b"\0" in block, block.replace(b"\r\n", b"\n").translate(_BREAKS)
            try:
                text = block.decode()
            except UnicodeDecodeError:
                if is_open or not (page or is_binary):
                    telling = (line for line in block.splitlines() if not line.isascii())
                    page = guess_encoding(b"\n".join(telling), expected).encoding
                text = block.decode(page or "utf-8", "replace")
            yield without_colours(text)


def lines(path: Path, expected: Sequence[str] = ()) -> Iterator[str]:
    for block in blocks(path, expected):
        yield from block.splitlines()


def tail(path: Path, expected: Sequence[str] = ()) -> str:
    """Return the last lines, where a result or a complaint most often stands."""
    text = "".join(blocks(path, expected, _TAIL))
    rest = text.partition("\n")[2]
    return rest if path.stat().st_size > _TAIL and rest.strip() else text


def matches(
    pattern: re.Pattern[str], path: Path, expected: Sequence[str]
) -> Iterator[re.Match[str]]:
    """Yield a pattern's matches. One may run on from its block into the next."""
    text, start = "", 0
    for block in blocks(path, expected):
        settled, text = len(text), text + block
        for match in pattern.finditer(text, start) if settled else ():
            if match.start() >= settled:
                break
            start = match.end()
            yield match
        dropped = max(settled - _LINE_END, 0)  # the rest is for anchors, and for looking behind
        text, start = text[dropped:], max(start, settled) - dropped
    yield from pattern.finditer(text, start)


def _narrow_chunks(file: BinaryIO, last_bytes: int | None) -> Iterator[bytes]:
    """Yield the content in pieces, with UTF-16 and UTF-32 turned into UTF-8."""
    encoding, mark = declared_encoding(file.read(_LINE_END))
    size = file.seek(0, 2)
    file.seek(max(size - 2, 0))
    # Binary output may begin as such text does, but those never end in two plain characters.
    is_wide = encoding not in (None, "utf-8") and not re.fullmatch(rb"[\s -~]{2}", file.read())
    file.seek(max(len(mark), (size - (last_bytes or size)) // 4 * 4))
    chunks = iter(lambda: file.read(_BLOCK), b"")
    if encoding and is_wide:
        return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    return chunks


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Cut the pieces anew at the ends of lines. One that is longer than a block is cut at a space."""
    rest = b""
    for chunk in chunks:
        if rest:  # so that a short file is one block
            end = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
            if len(rest) - end > _BLOCK:
                end = rest.rfind(b" ", -2 * _LINE_END, -_LINE_END) + 1 or len(rest) - _LINE_END
            if end:
                yield rest[:end]
            rest = rest[end:]
        rest += chunk
    yield rest
