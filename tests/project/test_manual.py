import inspect
import operator
import re
from pathlib import Path

import pytest

import workbench
from workbench.api.comparison import Comparison
from workbench.api.result import Result
from workbench.optimizers.descriptions import descriptions, method_help
from workbench.optimizers.registry import options_of
from workbench.papers.catalogue import REPORTS
from workbench.papers.reproduction import Reproduction

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = [name for name in workbench.__all__ if name != "problems"]
PUBLIC += [f"problems.{name}" for name in workbench.problems.__all__]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        exec(example, namespace)
    assert len(namespace) > 2


def anchors(page):
    """As a code host makes them of the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page_and_tutorial():
    text = (ROOT / "README.md").read_text()
    tutorials = [path for path in ROOT.glob("notebooks/*.ipynb") if path.stem not in REPORTS]
    names = [path.relative_to(ROOT).as_posix() for path in PAGES[1:] + tutorials]
    assert [name for name in names if f"({name}" not in text] == []


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def described(text):
    """The names under Parameters that have some text."""
    section = re.search(r"Parameters\n-+\n((?:.+\n?)*)", text)
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?\n +\S", section[1] if section else "", re.M)
    return [name for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_an_example_and_a_place_in_the_reference(name):
    item = operator.attrgetter(name)(workbench)
    text = inspect.getdoc(item)
    assert sorted(described(text)) == sorted(arguments(item))
    assert re.search(rf">>> import workbench as wb\n.*wb\.{name}\(", text, re.DOTALL)
    assert f"\n### {name}\n" in (ROOT / "docs/api.md").read_text()


def test_help_is_current():
    assert workbench.minimize.__doc__.endswith(method_help()), "Run `make docs`."


def test_public_classes_explain_their_members_and_arguments():
    items = [operator.attrgetter(name)(workbench) for name in PUBLIC]
    for owner in [*filter(inspect.isclass, items), Result, Comparison, Reproduction]:
        ours = [base for base in owner.__mro__ if base.__module__.startswith("workbench")]
        for name in {name for base in ours for name in vars(base) if not name.startswith("_")}:
            member = getattr(owner, name)
            if isinstance(member, property):
                assert member.__doc__ or name in owner.__doc__, (owner, name)
            elif callable(member):
                text = inspect.getdoc(member) or ""
                named = described(text) + re.findall(r"`(\w+)`", text)
                assert text, (owner, name)
                assert set(arguments(member)) <= set(named), (owner, name)


@pytest.mark.parametrize(
    ("names", "text"), descriptions().items(), ids=[names[0] for names in descriptions()]
)
def test_help_has_each_method_with_its_options_and_their_defaults(names, text):
    assert text
    for name in names:
        assert described(text) == list(options_of(name))
        entry = re.search(rf'^(".*)?"{name}".*\n((?: .*\n?|\n)*)', workbench.minimize.__doc__, re.M)
        for option, default in options_of(name).items():
            assert f"{option}={default!r}" in entry[2]
