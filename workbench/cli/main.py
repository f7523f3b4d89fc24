"""Arguments and exit statuses. Each command imports what it needs, so that --help is quick."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import workbench
from workbench.cli.errors import RunError, UsageError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="workbench", description="RBF surrogates, and the optimization of expensive functions."
    )
    parser.add_argument("--version", action="version", version=workbench.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument(
            "papers", nargs="*", metavar="PAPER", help="such as regis2007 (default: all)"
        )
        command.add_argument(
            "--scale",
            choices=("quick", "standard", "paper"),
            default="quick",
            help="default: quick",
        )
        command.add_argument(
            "--out",
            type=Path,
            default=Path(),
            metavar="DIR",
            help="holds data/ and reports/ (default: .)",
        )
        return command

    reproduce = add("reproduce", "Run the papers' experiments into datasets and reports.")
    reproduce.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, such as -p trials 10 or -p problems branin,hartman6",
    )
    reproduce.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: all cores)"
    )
    reproduce.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead"
    )
    add("report", "Render stored datasets as reports, and compute nothing.")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        from workbench.cli import reproductions

        if arguments.command == "report":
            reproductions.report(arguments.papers, arguments.scale, arguments.out)
        else:
            reproductions.reproduce(
                arguments.papers,
                arguments.scale,
                arguments.out,
                dict(arguments.parameters),
                arguments.workers,
                arguments.scheduler,
            )
    except (UsageError, RunError, OSError) as error:
        print(f"workbench: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        print("\nworkbench: interrupted. The same command goes on from here.", file=sys.stderr)
        return 130
    return 0
