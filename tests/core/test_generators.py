import subprocess
import sys

MODULE = """
from workbench.core.jit import jit

@jit
def counting(limit):
    for number in range(limit):
        yield number

@jit
def total(limit):
    whole = 0
    for number in counting(limit):
        whole += number
    return whole
"""


def test_a_generator_that_one_process_cached_serves_compiled_code_in_the_next(tmp_path):
    (tmp_path / "steps.py").write_text(MODULE)
    for call in (
        "sum(steps.counting(5))",
        "steps.total(5)",
        "steps.total(4) + max(steps.counting(5))",
    ):
        command = [sys.executable, "-c", f"import steps; print({call})"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == "10\n"
