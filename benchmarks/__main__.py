"""python -m benchmarks [NAME ...] prints each benchmark as a Markdown table."""

import argparse
import importlib
from importlib.metadata import version

from workbench.compare.provenance import describe_machine

NAMES = (
    "rbf",
    "arithmetic",
    "fit",
    "measurements",
    "bands",
    "studies",
    "compact",
    "surface",
    "msrbf",
    "papers",
    "auto",
    "search",
    "parts",
    "noise",
    "valley",
    "calibration",
    "objectives",
    "suggest",
    "workers",
    "compare",
    "resume",
    "kills",
    "startup",
    "reports",
    "sizes",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown: {', '.join(unknown)}. The benchmarks are {', '.join(NAMES)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    print(f"{describe_machine()}; {libraries}")
    for name in names:
        print()
        importlib.import_module(f"benchmarks.{name}").main()


if __name__ == "__main__":
    main()
