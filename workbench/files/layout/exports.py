"""Rewrite what solvers export as a plain table, line for line.

Names that a file declares become a header behind "#". What heads a block of rows becomes a comment
of name=value pairs. Vectors lose their brackets, and each component gets a name.
"""

import math
import re
from collections.abc import Iterable, Sequence

from workbench.files.layout.delimiters import COMMENT
from workbench.files.units import is_unit

_LINES_SAMPLED = 2000
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_REMARKED = re.compile(r"(\s*[-+.\d][-+.,;\deE\s]*?)(?<=[\d.])\s+(?:#|!|//) .*")
_QUOTED = re.compile(r'"([^"]*)"')
_COMPONENTS = {
    2: ["x", "y"],
    3: ["x", "y", "z"],
    6: ["xx", "xy", "xz", "yy", "yz", "zz"],
    9: [a + b for a in "xyz" for b in "xyz"],
}
_SPICE_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6}
_SPICE_POWERS |= {"n": -9, "p": -12, "f": -15}


def as_plain_table(lines: list[str]) -> list[str]:
    quantities = rf"\s*(?:{_NUMBER} +)*{_NUMBER} [^\s\d,;|]+(?: +{_NUMBER}(?: [^\s\d]+)?)*\s*$"
    for sign, rewrite in (
        (r"(?i:\s*variables\s*=)", _tecplot),
        (r'\((?:labels )?"[^"]*"(?:\s+"[^"]*")+\s*\)\s*$', _fluent),
        (r"Step Information:", _spice_steps),
        (rf"{_NUMBER}\t\(?{_NUMBER}(?:dB)?,{_NUMBER}\D?\)?\s", _spice_phasors),
        (r"#\s*(?:Time\s*$|Probe\s+0\s+\()", _probes),
        (rf"\s*(?:{_NUMBER}\s+)+\([\s(]*{_NUMBER}\s+{_NUMBER}[-+.\deE()\s]*$", _vectors),
        (quantities, _quantities),
        (_REMARKED.pattern, _without_remarks),
    ):
        if (first := _first(sign, lines)) is not None:
            lines = rewrite(list(lines), first)
    return lines


def _first(pattern: str, lines: Sequence[str]) -> int | None:
    matches = map(re.compile(pattern).match, lines[:_LINES_SAMPLED])
    return next((i for i, found in enumerate(matches) if found), None)


def _header(names: Iterable[str]) -> str:
    return "# " + " ".join(f'"{name}"' for name in names) + "\n"


def _is_numbers(line: str) -> bool:
    return bool(re.match(rf"\s*{_NUMBER}(?:[\s,*]|$)", line))


def _without_remarks(lines: list[str], first: int) -> list[str]:
    """Drop the comments that follow a row of numbers."""
    return [found[1] + "\n" if (found := _REMARKED.match(line)) else line for line in lines]


def _quantities(lines: list[str], first: int) -> list[str]:
    """Quote 5 mm as one cell between spaces, if the header has one name for it."""

    def quoted(line: str) -> str:
        pair = rf"(?<!\S){_NUMBER} ([^\s\d]+)(?!\S)"
        return re.sub(pair, lambda found: f'"{found[0]}"' if is_unit(found[1]) else found[0], line)

    names = next((line for line in reversed(lines[:first]) if line.strip()), "").lstrip("#%! ")
    cells = _top_level(quoted(lines[first]))
    if len(names.split()) != len(cells) or len(cells) < 2:
        return lines
    return lines[:first] + list(map(quoted, lines[first:]))


def _tecplot(lines: list[str], first: int) -> list[str]:
    """Rewrite a Tecplot file, in which records of keywords alternate with the values of a zone."""
    if '"' not in lines[first] and len(re.findall(r"[^\s,]+", lines[first].partition("=")[2])) < 2:
        return lines  # such as "Variables = 3" in a title
    result, names, at, zones = [], list[str](), 0, 0
    while at < len(lines):
        start = next((i for i in range(at, len(lines)) if _is_numbers(lines[i])), len(lines))
        ends = (i for i in range(start, len(lines)) if re.match(r"\s*[A-Za-z]{4}", lines[i]))
        end = next(ends, len(lines))
        record = "".join(line for line in lines[at:start] if not COMMENT.match(line))
        heading, zones = [], zones + 1
        declared = r'variables\s*=((?:"[^"]*"|[^"])*?)(?=^\s*(?:zone\b|\w*auxdata|\w+\s*=)|\Z)'
        if found := re.search(declared, record, re.I | re.M):
            listed = re.findall(r'"([^"]*)"|\'([^\']*)\'|([^\s,]+)', found[1])
            names = ["".join(parts) for parts in listed]
            heading.append(_header(names))
        pairs = re.findall(r'(\w+)\s*=\s*("[^"]*"|[^\s,]+)', record)
        zone = {name.upper(): value.strip('"') for name, value in pairs}
        if re.search(r"^\s*zone\b", record, re.I | re.M):
            time = f" time={zone['SOLUTIONTIME']}" if "SOLUTIONTIME" in zone else ""
            heading.append(f'# zone="{zone.get("T", f"zone {zones}")}"{time}\n')
        result += ["\n"] * (start - at - len(heading)) + heading
        result += _zone_rows(lines[start:end], zone, len(names), start + 1)
        at = end
    return result


def _zone_rows(lines: list[str], zone: dict[str, str], width: int, number: int) -> list[str]:
    if odd := {"VARLOCATION", "VARSHARELIST", "PASSIVEVARLIST"} & set(zone):
        raise ValueError(
            f"the zone from row {number} has {odd.pop()}. Export it with POINT packing"
        )
    rows = [[] if COMMENT.match(line) else line.replace(",", " ").split() for line in lines]
    nodes = zone.get("N") or zone.get("NODES")
    by_variable = "BLOCK" in (zone.get("F", "") + zone.get("DATAPACKING", "")).upper()
    is_wrapped = "I" in zone and {len(row) for row in rows if row} != {width}
    if not (nodes or by_variable or is_wrapped):
        return [" ".join(row) + "\n" for row in rows]
    values = []
    for word in (word for row in rows for word in row):
        repeats, _, value = word.rpartition("*")
        values += [value] * min(int(repeats) if repeats.isdigit() else 1, 10**6)
    sizes = [nodes] if nodes else [zone[axis] for axis in "IJK" if axis in zone]
    count = math.prod(map(int, sizes)) if sizes else len(values) // max(width, 1)
    if len(values) < count * width or (len(values) > count * width and not nodes):
        raise ValueError(
            f"the zone from row {number} has {len(values)} values, not {count} for each of "
            f"{width} variables"
        )
    values = values[: count * width]  # the elements follow the nodes
    points = (
        values[i::count] if by_variable else values[i * width : (i + 1) * width]
        for i in range(count)
    )
    return [" ".join(point) + "\n" for point in points] + ["\n"] * (len(lines) - count)


def _fluent(lines: list[str], first: int) -> list[str]:
    """Rewrite Fluent's report file or XY plot, which lists its names in brackets."""
    for i, line in enumerate(lines):
        if line.startswith(('("', "(labels")):
            lines[i] = _header(_QUOTED.findall(line))
        elif line.startswith("((xy/key/label"):
            lines[i] = f'# curve="{"".join(_QUOTED.findall(line))}"\n'
        elif i < first or line.startswith(('"', ")", "(title")):
            lines[i] = "\n"
    return lines


def _spice_steps(lines: list[str], first: int) -> list[str]:
    def in_full(found: re.Match[str]) -> str:
        return f"={float(found[1]) * 10.0 ** _SPICE_POWERS[found[2].lower()]:.12g}"

    scaled = re.compile(r"=([-+]?[\d.]*\d)(meg|[tgkmuµμnpf])[a-zΩ]*(?=\s|$)", re.I)
    return [
        "# " + scaled.sub(in_full, line) if line.startswith("Step Information:") else line
        for line in lines
    ]


def _spice_phasors(lines: list[str], first: int) -> list[str]:
    """Rewrite SPICE's AC analysis, which has two numbers in each cell."""
    if not lines[0].startswith("Freq."):
        return lines
    parts = ["real", "imaginary"]
    if "(" in lines[first]:
        parts = ["magnitude" + " [dB]" * ("dB" in lines[first]), "phase [°]"]
    frequency, *traces = lines[0].rstrip().split("\t")
    names = [frequency, *(f"{trace} {part}" for trace in traces for part in parts)]
    return ["\t".join(names) + "\n"] + [
        "\t".join(re.findall(_NUMBER, line)) + "\n" if _is_numbers(line) else line
        for line in lines[1:]
    ]


def _probes(lines: list[str], first: int) -> list[str]:
    """Rewrite OpenFOAM's probes, which are listed above a header that may have only "Time"."""
    time = _first(r"#\s*Time\b[\s\d]*$", lines)
    if time is None or time + 1 == len(lines):
        return lines
    count = len(_top_level(lines[time + 1])) - 1
    numbers = lines[time].partition("Time")[2].split()
    if not numbers and re.match(r"#\s*Probe[\s\d]+$", lines[time - 1]):
        numbers = lines[time - 1].partition("Probe")[2].split()
    names = ["Time", *(f"Probe {number}" for number in numbers or map(str, range(count)))]
    return ["\n"] * time + [_header(names), *lines[time + 1 :]]


def _top_level(text: str) -> list[str]:
    """Split a line into words, each with any brackets that it has, and groups in brackets."""
    return re.findall(r'"[^"]*"|[^\s(),]*\((?:[^()]|\([^()]*\))*\)|[^\s(),]+', text)


def _vectors(lines: list[str], first: int) -> list[str]:
    cells = _top_level(lines[first])
    width = len(re.findall(_NUMBER, lines[first]))
    for i in reversed(range(first)):
        text = COMMENT.sub("", lines[i], count=1) if COMMENT.match(lines[i]) else lines[i]
        names, words = _top_level(text), re.findall(r"[^\s(),]+", text)
        if len(names) == len(cells):
            words = [part for pair in zip(names, cells, strict=True) for part in _components(*pair)]
        if len(words) == width and ":" not in text:
            old, new = lines[i], _header(words)
            lines = [new if line == old else line for line in lines]
            break
    return [
        " ".join(re.findall(r"[^\s()]+", line)) + "\n" if _is_numbers(line) else line
        for line in lines
    ]


def _components(name: str, cell: str) -> list[str]:
    """Name the numbers in a cell: U_x for (1 2 3), and forces_viscous_x for nested ones."""
    name = name.strip('"')
    if not cell.startswith("("):
        return [name]
    parts = _top_level(cell[1:-1])
    stem, _, listed = name.partition("(")
    labels = _top_level(listed[:-1])
    if len(labels) != len(parts):
        numbered = [str(i) for i in range(len(parts))]
        is_nested = parts[0].startswith("(")
        stem, labels = name, numbered if is_nested else _COMPONENTS.get(len(parts), numbered)
    return [
        component
        for label, part in zip(labels, parts, strict=True)
        for component in _components(f"{stem}_{label}" if stem else label, part)
    ]
