import ast
import os
import subprocess
import sys
import tomllib
import zipfile

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from workbench.papers.catalogue import REPORTS


@pytest.fixture
def metadata(project):
    return tomllib.loads((project / "pyproject.toml").read_text())["project"]


def test_every_dependency_has_a_lower_bound_and_a_pin_above_it(metadata, project):
    lines = (project / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for group in [metadata["dependencies"], *metadata["optional-dependencies"].values()]:
        for requirement in map(Requirement, group):
            assert [bound.operator for bound in requirement.specifier] == [">="]
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_conda_environment_is_in_step(metadata, project):
    *conda, by_pip = yaml.safe_load((project / "environment.yml").read_text())["dependencies"]
    extras = metadata["optional-dependencies"]
    expected = [
        *metadata["dependencies"],
        *extras["dask"],
        *extras["peers"],
        *extras["problems"],
        *extras["rivals"],
        *extras["test"],
    ]
    expected += [f"python{metadata['requires-python']}", "pip", "-e ."]
    assert sorted(conda + by_pip["pip"]) == sorted(set(expected))


def test_the_wheel_carries_notebooks_and_data_and_finds_them(project, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=project,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for pattern in [
        "notebooks/*.ipynb",
        "data/published/*",
        "data/standard/*",
        "workbench/views/**/*.[cj][s2]*",
    ]:
        for path in project.glob(pattern):
            name = path.relative_to(project)
            inside = name if name.parts[0] == "workbench" else f"workbench/shipped/{name}"
            assert (tmp_path / "site" / inside).read_bytes() == path.read_bytes()
    code = "from workbench.files.shipped import notebook_path as path; print(path('regis2007'))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert found.strip() == str(tmp_path / "site/workbench/shipped/notebooks/regis2007.ipynb")
    code = "from workbench.compare.provenance import provenance; print(provenance()['commit'])"
    noted = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    head = subprocess.run(["git", "rev-parse", "HEAD"], cwd=project, capture_output=True).stdout
    assert noted.startswith(head[:12] or b"unknown")
    command = [sys.executable, "-m", "workbench", "report", "tsoulos2022", "--scale", "standard"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert "not reproduced" in (tmp_path / "reports/index.html").read_text()


@pytest.mark.parametrize("name", REPORTS)
def test_notebooks_declare_their_papers_parameters(name, project):
    cells = nbformat.read(project / f"notebooks/{name}.ipynb", 4).cells
    (parameters,) = (cell for cell in cells if cell.metadata.get("tags") == ["parameters"])
    declared = {node.targets[0].id for node in ast.parse(parameters.source).body}
    common = {"scale", "seed", "workers", "scheduler", "cache", "out", "stored"}
    common |= {"extra_methods", "extra_problems"}
    assert declared == common | set(REPORTS[name].parameters)
