"""The commands and their arguments. Each is the function of its name, in its `module`."""

import argparse
from pathlib import Path
from typing import Any

import workbench

_REPEATED: dict[str, Any] = {"action": "append", "default": []}
# What stands for a value in the help says what type it has.
_PATHS = ("A.nc", "B.nc", "DIR", "FILE", "HTML", "MODEL", "STUDY.toml", "TABLE")
_TYPES = {"N": int, "ROW": int, **dict.fromkeys(_PATHS, Path)}
_OUT, _REPORT = "CSV or xlsx (default: print CSV)", "write a page of plots"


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

    summary = "Run the papers' experiments into datasets and reports."
    _add_reproduce(add("reproduce", "reproductions", summary))
    summary = "Render stored datasets as reports, and compute nothing."
    _add_papers(add("report", "reproductions", summary), None)
    diff = add("diff", "differences", "Name the parameters, runs and verdicts that differ.")
    _add(diff, "first", "A.nc")
    _add(diff, "second", "B.nc", "default: as tracked", nargs="?")

    for name, purpose in (("optimize", "Optimize"), ("approximate", "Make a model of")):
        study = add(name, "studies", f"{purpose} an external program. Run it again to go on.")
        _add(study, "path", "STUDY.toml")
        changed = study.add_mutually_exclusive_group()
        keep = "use the stored results although a constant or an input file has changed"
        _add_flag(changed, "--keep-results", keep)
        _add_flag(changed, "--fresh", "start again, and keep the old results in a folder")
    status = add("status", "studies", "Show a running or stopped study, and change nothing.")
    _add(status, "path", "STUDY.toml")

    _add_suggest(add("suggest", "suggestions", "Suggest the next experiments for a table, as CSV."))

    fit = add("fit", "fit_predict", "Fit a model to a table.")
    _add_table(fit)
    target = "the output to model, or several: a,b"
    _add(fit, "--target", "COLUMN", target, action="append", required=True)
    inputs = "use these columns, such as a,b,c (default: all others)"
    _add(fit, "--inputs", "COLUMN", inputs, action="append")
    _add(fit, "--ignore", "COLUMN", "leave these columns out", **_REPEATED)
    _add(fit, "--save", "MODEL", "write the model, as netCDF")
    _add(fit, "--report", "HTML", _REPORT)

    predict = add("predict", "fit_predict", "Add a saved model's predictions to a table, as CSV.")
    _add(predict, "model", "MODEL")
    _add_table(predict)
    _add(predict, "--out", "FILE", _OUT)

    sensitivity = add("sensitivity", "saved_models", "Show which inputs of a saved model matter.")
    _add(sensitivity, "model", "MODEL")
    _add(sensitivity, "--output", "COLUMN", "default: all of the model's")
    export = add("export", "saved_models", "Write a saved model as Python or C that stands alone.")
    _add(export, "model", "MODEL")
    _add(export, "file", "FILE", "ending in .py or .c")

    lab = add("lab", "lab", "Open JupyterLab on the notebooks. Other options are passed on to it.")
    _add(lab, "--dir", "DIR", "for them (default: notebooks)", dest="folder")
    return parser


def _add(command: Any, name: str, value: Any, about: str | None = None, **options: Any) -> None:
    """Add an argument that takes a `value`, as the help calls it."""
    command.add_argument(name, metavar=value, help=about, **{"type": _TYPES.get(value)} | options)


def _add_flag(command: Any, name: str, about: str) -> None:
    command.add_argument(name, action="store_true", help=about)


def _add_reproduce(command: argparse.ArgumentParser) -> None:
    _add_papers(command, "quick")
    about = "set a notebook parameter, such as -p trials 10 or -p problems branin,hartman6"
    _add(command, "-p", ("NAME", "VALUE"), about, dest="parameters", nargs=2, **_REPEATED)
    examples = {"method": "mine=methods.py:my_search", "problem": "wing=cases.py:wing"}
    for kind, example in examples.items():
        about = f"add a {kind} of your own, such as {example}"
        _add(command, f"--{kind}", "LABEL=SOURCE", about, dest=f"{kind}s", **_REPEATED)
    _add(command, "--workers", "N", "local processes (default: all cores)")
    _add(command, "--scheduler", "ADDRESS", "run on this Dask cluster instead")


def _add_papers(command: argparse.ArgumentParser, scale: str | None) -> None:
    _add(command, "names", "PAPER", "such as regis2007 (default: all)", nargs="*")
    about = f"default: {scale or 'quick if those datasets exist, and otherwise standard'}"
    _add(command, "--scale", None, about, choices=("quick", "standard", "paper"), default=scale)
    _add(command, "--out", "DIR", "holds data/ and reports/ (default: .)", default=Path())


def _add_suggest(command: argparse.ArgumentParser) -> None:
    _add_table(command)
    for sense in ("max", "min"):
        about = f"a result to {sense}imize; several are traded off"
        options = {"dest": "objectives", "type": lambda name, sense=sense: (name, sense)}
        _add(command, f"--{sense}imize", "COLUMN", about, **options, **_REPEATED)
    about = 'on a result, in quotes: "impurity<=0.5", "6<=pH<=8"'
    _add(command, "--limit", "LIMIT", about, **_REPEATED)
    _add(command, "-n", "N", "how many (default: 5)", default=5)
    _add(command, "--study", "STUDY.toml", "the variables (default: inferred)")
    _add(command, "--candidates", "TABLE", "choose only among this table's rows")
    _add(command, "--source", "TABLE", "related results, such as last year's", **_REPEATED)
    _add(command, "--inputs", "COLUMN", "vary these columns, such as a,b,c", **_REPEATED)
    _add(command, "--ignore", "COLUMN", "leave these columns out", **_REPEATED)
    _add(command, "--fix", "COLUMN=VALUE", "hold a variable in this round", **_REPEATED)
    _add_flag(command, "--replicates", "allow rows that are done or pending")
    _add(command, "--seed", "N", "default: the study's, or 0")
    _add(command, "--out", "FILE", _OUT)
    about = "write exactly the table's columns, to paste whole rows under it"
    _add_flag(command, "--all-columns", about)
    _add(command, "--report", "HTML", _REPORT)


def _add_table(command: argparse.ArgumentParser) -> None:
    _add(command, "table", "TABLE", "CSV, TSV, text, xlsx or netCDF")
    group = command.add_argument_group("for what cannot be told from the table")
    _add(group, "--sheet", "NAME")
    _add(group, "--header", "ROW", "the row of names, from 1; 0 for none")
    _add(group, "--delimiter", "CHARACTER", "or tab, or space")
    _add(group, "--decimal", "MARK", "a point or a comma", choices=(".", ","))
    _add(group, "--encoding", "NAME", "such as cp1250")
