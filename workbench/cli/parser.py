"""The commands and their arguments. Each is the function of its name, in its `module`."""

import argparse
from pathlib import Path
from typing import Any

import workbench


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="workbench", description="RBF surrogates, and the optimization of expensive functions."
    )
    parser.add_argument("--version", action="version", version=workbench.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(module=module)
        return command

    reproduce = add(
        "reproduce", "reproductions", "Run the papers' experiments into datasets and reports."
    )
    _add_papers(reproduce, "quick")
    reproduce.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, such as -p trials 10 or -p problems branin,hartman6",
    )
    for kind, example in (
        ("method", "mine=methods.py:my_search"),
        ("problem", "wing=cases.py:wing"),
    ):
        reproduce.add_argument(
            f"--{kind}",
            dest=f"{kind}s",
            action="append",
            default=[],
            metavar="LABEL=SOURCE",
            help=f"add a {kind} of your own, such as {example}",
        )
    reproduce.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: all cores)"
    )
    reproduce.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead"
    )
    _add_papers(
        add("report", "reproductions", "Render stored datasets as reports, and compute nothing."),
        None,
    )
    diff = add("diff", "differences", "Name the parameters, runs and verdicts that differ.")
    diff.add_argument("first", type=Path, metavar="A.nc")
    diff.add_argument("second", type=Path, nargs="?", metavar="B.nc", help="default: as tracked")

    for name, purpose in (("optimize", "Optimize"), ("approximate", "Make a model of")):
        study = add(name, "studies", f"{purpose} an external program. Run it again to go on.")
        study.add_argument("path", type=Path, metavar="STUDY.toml")
        changed = study.add_mutually_exclusive_group()
        changed.add_argument(
            "--keep-results",
            action="store_true",
            help="use the stored results although a constant or an input file has changed",
        )
        changed.add_argument(
            "--fresh", action="store_true", help="start again, and keep the old results in a folder"
        )
    status = add("status", "studies", "Show a running or stopped study, and change nothing.")
    status.add_argument("path", type=Path, metavar="STUDY.toml")

    _add_suggest(add("suggest", "suggestions", "Suggest the next experiments for a table, as CSV."))

    fit = add("fit", "fit_predict", "Fit a model to a table.")
    _add_table(fit)
    names: dict[str, Any] = {"action": "append", "metavar": "COLUMN"}
    fit.add_argument(
        "--target", required=True, help="the output to model, or several: a,b", **names
    )
    fit.add_argument(
        "--inputs", help="use these columns, such as a,b,c (default: all others)", **names
    )
    fit.add_argument("--ignore", default=[], help="leave these columns out", **names)
    fit.add_argument("--save", type=Path, metavar="MODEL", help="write the model, as netCDF")
    fit.add_argument("--report", type=Path, metavar="HTML", help="write a page of plots")

    predict = add("predict", "fit_predict", "Add a saved model's predictions to a table, as CSV.")
    predict.add_argument("model", type=Path, metavar="MODEL")
    _add_table(predict)
    predict.add_argument(
        "--out", type=Path, metavar="FILE", help="CSV or xlsx (default: print CSV)"
    )

    sensitivity = add("sensitivity", "saved_models", "Show which inputs of a saved model matter.")
    sensitivity.add_argument("model", type=Path, metavar="MODEL")
    sensitivity.add_argument("--output", metavar="COLUMN", help="default: all of the model's")
    export = add("export", "saved_models", "Write a saved model as Python or C that stands alone.")
    export.add_argument("model", type=Path, metavar="MODEL")
    export.add_argument("file", type=Path, metavar="FILE", help="ending in .py or .c")

    lab = add("lab", "lab", "Open JupyterLab on the notebooks. Other options are passed on to it.")
    lab.add_argument(
        "--dir", dest="folder", type=Path, metavar="DIR", help="for them (default: notebooks)"
    )
    return parser


def _add_papers(command: argparse.ArgumentParser, scale: str | None) -> None:
    command.add_argument(
        "names", nargs="*", metavar="PAPER", help="such as regis2007 (default: all)"
    )
    command.add_argument(
        "--scale",
        choices=("quick", "standard", "paper"),
        default=scale,
        help=f"default: {scale or 'quick if those datasets exist, and otherwise standard'}",
    )
    command.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="holds data/ and reports/ (default: .)",
    )


def _add_suggest(command: argparse.ArgumentParser) -> None:
    _add_table(command)
    repeated: dict[str, Any] = {"action": "append", "default": []}
    several: dict[str, Any] = {**repeated, "metavar": "COLUMN"}
    for sense in ("max", "min"):
        command.add_argument(
            f"--{sense}imize",
            dest="objectives",
            type=lambda name, sense=sense: (name, sense),  # type: ignore[misc]
            help=f"a result to {sense}imize; several are traded off",
            **several,
        )
    command.add_argument(
        "--limit",
        help='on a result, in quotes: "impurity<=0.5", "6<=pH<=8"',
        metavar="LIMIT",
        **repeated,
    )
    command.add_argument("-n", type=int, default=5, metavar="N", help="how many (default: 5)")
    command.add_argument(
        "--study", type=Path, metavar="STUDY.toml", help="the variables (default: inferred)"
    )
    command.add_argument(
        "--candidates", type=Path, metavar="TABLE", help="choose only among this table's rows"
    )
    command.add_argument(
        "--source",
        type=Path,
        help="related results, such as last year's",
        metavar="TABLE",
        **repeated,
    )
    command.add_argument("--inputs", help="vary these columns, such as a,b,c", **several)
    command.add_argument("--ignore", help="leave these columns out", **several)
    command.add_argument(
        "--fix", help="hold a variable in this round", metavar="COLUMN=VALUE", **repeated
    )
    command.add_argument(
        "--replicates", action="store_true", help="allow rows that are done or pending"
    )
    command.add_argument("--seed", type=int, metavar="N", help="default: the study's, or 0")
    command.add_argument(
        "--out", type=Path, metavar="FILE", help="CSV or xlsx (default: print CSV)"
    )
    command.add_argument(
        "--all-columns",
        action="store_true",
        help="write exactly the table's columns, to paste whole rows under it",
    )
    command.add_argument("--report", type=Path, metavar="HTML", help="write a page of plots")


def _add_table(command: argparse.ArgumentParser) -> None:
    command.add_argument("table", type=Path, metavar="TABLE", help="CSV, TSV, text, xlsx or netCDF")
    group = command.add_argument_group("for what cannot be told from the table")
    group.add_argument("--sheet", metavar="NAME")
    group.add_argument(
        "--header", type=int, metavar="ROW", help="the row of names, from 1; 0 for none"
    )
    group.add_argument("--delimiter", metavar="CHARACTER", help="or tab, or space")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
