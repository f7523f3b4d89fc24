import re
from pathlib import Path

import pytest

import workbench
from workbench.optimizers.registry import METHODS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        exec(example, namespace)
    assert len(namespace) > 2


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_every_method_is_in_the_manual():
    text = (ROOT / "docs/optimizers.md").read_text()
    assert [name for name in METHODS if f"`{name}`" not in text] == []


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in workbench.__all__ if not re.search(rf"`{name}\b", text)] == []
