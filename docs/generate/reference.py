"""The public names, the methods and the commands, from their signatures and docstrings."""

import argparse
import functools
import inspect
import re
import textwrap
from collections.abc import Collection
from typing import Any

import griffe

import workbench
from docs.generate.markdown import block, bullets, escaped, table
from workbench.api.comparison import Comparison
from workbench.api.optimizer import Trial
from workbench.api.propagation import Propagation
from workbench.api.result import Result
from workbench.api.sensitivity import Sensitivity
from workbench.cli.parser import make_parser
from workbench.optimizers import descriptions, registry
from workbench.papers.reproduction import Reproduction
from workbench.study.result import BaseResult
from workbench.surrogates.common.estimator import Estimator

# Users meet these, but never make one.
_RETURNED = {"Result": Result, "Trial": Trial, "Comparison": Comparison}
_RETURNED |= {"Reproduction": Reproduction, "Every model": Estimator}
_RETURNED |= {"Sensitivity": Sensitivity, "Propagation": Propagation}
_Kind = griffe.DocstringSectionKind


def names(*wanted: str) -> None:
    """Each is a name within `workbench`, or a key of `_RETURNED`."""
    for name in wanted:
        block(f"### {name}")
        if (item := _RETURNED.get(name)) is None:
            item = functools.reduce(getattr, name.split("."), workbench)
            call = textwrap.fill(_call(f"wb.{name}", item), 110, subsequent_indent="    ")
            block(f"```py\n{call}\n```")
        _docstring((inspect.getdoc(item) or "").partition(descriptions.HEADING)[0])
        if inspect.isclass(item) and (members := _members(item)):
            table(["It has", "Meaning"], members)


def methods(kind: Collection[str]) -> None:
    for group, text in descriptions.descriptions().items():
        if group[0] not in kind:
            continue
        block(f"### {', '.join(f'`{name}`' for name in group)}")
        options = registry.options_of(group[0])
        defaults = {name: _double_quoted(f"`{value!r}`") for name, value in options.items()}
        for section in _sections(text):
            if section.kind is _Kind.text:
                block(escaped(section.value))
            else:
                rows = [
                    (f"`{it.name}`", defaults[it.name], escaped(it.description))
                    for it in section.value
                ]
                table(["Option", "Default", "Meaning"], rows)


def proposers() -> None:
    general = ", ".join(f"`{name}`" for name in registry.GENERAL)
    block(f"These also take integers, categories, constraints and noise: {general}.")
    methods(registry.PROPOSERS)


def procedures() -> None:
    methods(registry.PROCEDURES)


def commands() -> None:
    (action,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    rows = []
    for name, parser in action.choices.items():
        arguments = [each for each in parser._actions if each.dest != "help"]
        places = [
            f"[{each.metavar} ...]"
            if each.nargs == "*"
            else f"[{each.metavar}]"
            if each.nargs == "?"
            else str(each.metavar)
            for each in arguments
            if not each.option_strings
        ]
        flags = ", ".join(f"`{flag}`" for each in arguments for flag in each.option_strings)
        rows.append((f"`{' '.join(['workbench', name, *places])}`", parser.description, flags))
    table(["Command", "What it does", "Options"], rows)


def _sections(text: str) -> list[Any]:
    return griffe.Docstring(text).parse("numpy", warnings=False)


def _docstring(text: str) -> None:
    for section in _sections(text):
        if section.kind is _Kind.text:
            block(escaped(section.value))
        elif section.kind is _Kind.examples:
            block("\n\n".join(f"```pycon\n{example}\n```" for _, example in section.value))
        elif section.kind is _Kind.returns:
            for entry in section.value:
                kind = str(entry.annotation or entry.name)
                block(f"Returns [{kind}](#{kind.lower()}): {escaped(entry.description)}")
        else:
            if section.kind is _Kind.attributes:
                block("Attributes:")
            shared: dict[str, list[str]] = {}
            for entry in section.value:
                shared.setdefault(entry.description, []).extend(entry.name.split(", "))
            bullets(f"`{'`, `'.join(group)}`: {escaped(text)}" for text, group in shared.items())


def _members(owner: type) -> list[tuple[str, str]]:
    """Its own public methods and properties that have a docstring, without their examples."""
    rows = []
    inherited = vars(BaseResult) if owner is Result else {}  # which has no entry of its own
    for name, member in {**inherited, **vars(owner)}.items():
        member = getattr(owner, name) if isinstance(member, classmethod) else member
        is_property = isinstance(member, property)
        if name.startswith("_") or not (is_property or callable(member)) or not member.__doc__:
            continue
        texts = []
        for section in _sections(inspect.cleandoc(member.__doc__)):
            if section.kind is _Kind.text:
                texts.append(section.value)
            elif section.kind is _Kind.parameters:
                texts += [f"`{entry.name}`: {entry.description}" for entry in section.value]
        rows.append((f"`{name if is_property else _call(name, member)}`", escaped(" ".join(texts))))
    return rows


def _call(name: str, function: Any) -> str:
    """Without annotations, since the text says more of each argument."""
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    arguments = re.sub("<object object .*?>", "...", str(inspect.Signature(bare)))
    return name + _double_quoted(arguments)


def _double_quoted(code: str) -> str:
    return code.replace("'", '"')
