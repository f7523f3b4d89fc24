"""python -m benchmarks.search [GROUP ...] compares the working tree with the stored baseline."""

import argparse

from benchmarks.search.cases import GROUPS
from benchmarks.search.comparison import main, record

parser = argparse.ArgumentParser(prog="python -m benchmarks.search", description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
parser.add_argument("--record", action="store_true", help="make these runs the baseline")
arguments = parser.parse_args()
if unknown := set(arguments.groups) - set(GROUPS):
    parser.error(f"unknown: {', '.join(unknown)}. The groups are {', '.join(GROUPS)}.")
(record if arguments.record else main)(arguments.groups or list(GROUPS))
