"""Logs that are long, have no line feeds or are partly binary, and files that are nested deeply."""

import math
import re
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import workbench as wb
from workbench.programs import logs
from workbench.programs.outputs import NoResult, OutputSource, complaint, read_outputs
from workbench.programs.study_file import read_study
from workbench.study.problem.goal import Goal

DRAG = Goal({"drag": "min"})
DEEP = "[" * 100_000 + "]" * 100_000
JUNK = np.random.default_rng(0).bytes(300_000)


def read(folder, content, goal=DRAG, **source):
    if content is not None:
        (folder / "log").write_bytes(content)
    sources = {goal.name: OutputSource("log", **source)} if source else {}
    return read_outputs(folder, "log", sources, goal)


@pytest.mark.parametrize(
    "source", [{}, {"take": "max"}, {"pattern": "drag = {number}"}, {"column": "Cd"}, {"column": 2}]
)
def test_memory_does_not_grow_with_the_log(source, tmp_path):
    with (tmp_path / "log").open("wb") as file:
        file.write(b"drag = 1.5\nstep Cd\n1 1.5\n")
        for _ in range(60):
            file.write((b"working" * 140 + b"\n") * 1000)
    tracemalloc.start()
    try:
        assert read(tmp_path, None, **source) == {"drag": 1.5}
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


BEFORE = {
    "returns": b"".join(b"progress %d of many\r" % step for step in range(150_000)),
    "backspaces": b" 42%\b\b\b\b" * 400_000,
    "dots": b"." * 5_000_000 + b"\n",
    "hidden cursor": b"\x1b[?25l 42%\r\x1b[2K\x1b[?25h",
    "a mark of UTF-16": b"\xff\xfe" + bytes(range(256)) * 4 + b"\n",
    "a mark of UTF-32": b"\xff\xfe\0\0" + JUNK + b"\n",
    "small integers": np.arange(100, dtype="<i2").tobytes() * 20,
    "random bytes": JUNK * 8 + b"\n",
}


@pytest.mark.parametrize("before", BEFORE)
def test_a_result_is_found_after_whatever_came_before(before, tmp_path):
    assert read(tmp_path, BEFORE[before] + b"1.5\n", Goal()) == {"value": 1.5}
    assert read(tmp_path, BEFORE[before] + b"drag = 1.5\nDone.\n")["drag"] == 1.5
    assert read(tmp_path, None, pattern="^drag = {number}$") == {"drag": 1.5}
    assert read(tmp_path, b"drag = 1.5\n" + BEFORE[before] + b"Done.\n")["drag"] == 1.5
    (tmp_path / "stdout.txt").write_bytes(BEFORE[before] + b"FATAL: no mesh\n")
    assert complaint(tmp_path, or_last_words=True) == "FATAL: no mesh"


def test_a_result_at_the_end_of_one_endless_line(tmp_path):
    assert read(tmp_path, b"tick; " * 1_000_000 + b"drag = 1.5")["drag"] == 1.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"])
def test_a_long_log_is_read_in_its_encoding(encoding, tmp_path):
    text = "масса = 3\r\n" + "waiting\r\n" * 300_000 + "тяга = 2\r\n"
    goal = Goal({"масса": "min", "тяга": "max"})
    assert read(tmp_path, text.encode(encoding), goal) == {"масса": 3, "тяга": 2}


@pytest.mark.parametrize(
    "pattern", [r"^step \d+\n +drag (\S+)$", r"\Astep (\d)", r"(\d)\n\Z", r"(\d+)"]
)
def test_blocks_change_no_match(pattern, tmp_path, monkeypatch, rng):
    text = "".join(f"step {n}\n{' ' * rng.integers(1, 30)}drag {n / 7:.5f}\n" for n in range(3000))
    (tmp_path / "log").write_bytes(text.replace("\n", "\r\n").encode())
    monkeypatch.setattr(logs, "_BLOCK", 257)
    found = logs.matches(re.compile(pattern, re.MULTILINE), tmp_path / "log", [])
    assert [match[1] for match in found] == re.findall(pattern, text, re.MULTILINE)


@pytest.mark.parametrize(
    ("take", "clean", "spoiled"),
    [
        ("first", 2, 2),
        ("last", 3, 3),
        ("min", 1, math.nan),
        ("max", 6, math.nan),
        ("mean", 3, math.nan),
    ],
)
def test_one_number_is_taken_of_many(take, clean, spoiled, tmp_path):
    log = b"drag = 2\ndrag = 6\ndrag = 1\ndrag = 3\n"
    assert read(tmp_path, log, take=take)["drag"] == clean
    found = read(tmp_path, log.replace(b"6", b"NaN"), take=take)["drag"]
    assert found == pytest.approx(spoiled, nan_ok=True)


def test_a_file_that_is_nested_too_deeply_is_named(tmp_path):
    with pytest.raises(NoResult, match="JSON in log is nested"):
        read(tmp_path, f'{{"drag": {DEEP}}}'.encode())
    (tmp_path / "study.toml").write_text(f"command = {DEEP}")
    with pytest.raises(ValueError, match=r"study\.toml.*nested"):
        read_study(tmp_path / "study.toml")
    journal, history = tmp_path / "run.jsonl", tmp_path / "run.nc"
    wb.minimize(sum, [(0, 1)], max_evals=3, journal=journal).save(history)
    xr.load_dataset(history).assign_attrs(goal=DEEP).to_netcdf(history)
    journal.write_text(content := f"{journal.read_text()}{DEEP}\n")
    for path in (journal, history):
        with pytest.raises(ValueError, match=rf"{path.name} is.* damaged"):
            wb.load(path)
    with pytest.raises(ValueError, match=r"run\.jsonl"):
        wb.minimize(sum, [(0, 1)], journal=journal)
    assert journal.read_text() == content
