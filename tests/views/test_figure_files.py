import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import workbench as wb
from workbench.views.theme import METHODS, dash

LABELS = {"annealing": "annealing", "_$x$ <b>": "random"}


@pytest.fixture(scope="module")
def curves():
    return wb.compare(LABELS, ["branin", "hartman3"], max_evals=12, trials=3).plot()


@pytest.fixture
def sheets(monkeypatch):
    """The figures that are written."""
    seen, write = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda it, *a, **k: seen.append(it) or write(it, *a, **k)
    )
    return seen


def test_an_svg_has_the_chosen_plots_numbers_colours_dashes_and_text(curves, sheets, tmp_path):
    wb.save_figure(curves, tmp_path / "a.svg", select="hartman3")
    texts = [each.text for each in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")]
    assert {*LABELS, "hartman3 (d = 3)", "evaluations"} <= set(texts)
    (axes,) = sheets[0].axes
    assert axes.get_yscale() == "log"
    for line, curve in zip(axes.lines, curves["hartman3 (d = 3)"].values()[2:], strict=True):
        np.testing.assert_array_equal(line.get_xydata(), curve.array())
    svg = (tmp_path / "a.svg").read_text()
    assert f"stroke: {METHODS['annealing'].colour.lower()}" in svg
    on, off = map(float, re.search(r"stroke-dasharray: ([\d.]+),([\d.]+)", svg).groups())
    assert on / off == pytest.approx(dash(1)[0] / dash(1)[1])


@pytest.mark.parametrize(
    ("paper", "name", "suffix", "opening"),
    [
        ("ho2006", "3", "png", b"\x89PNG"),
        ("ji2013", "leads", "pdf", b"%PDF"),
        ("colaco2008", "11", "svg", b"<?xml"),
    ],
)
def test_a_papers_figure_is_written_and_no_legend_covers_it(
    paper, name, suffix, opening, sheets, tmp_path
):
    wb.save_figure(wb.reproduce(paper, stored=True).figure(name), path := tmp_path / f"a.{suffix}")
    assert path.read_bytes().startswith(opening)
    legends = [
        axes.get_legend().get_window_extent() for axes in sheets[0].axes if axes.get_legend()
    ]
    assert all(axes.has_data() for axes in sheets[0].axes)
    assert not any(box.overlaps(axes.bbox) for box in legends for axes in sheets[0].axes)


def test_a_wrong_request_writes_nothing(curves, tmp_path):
    for figure, name, select, message in [
        (curves, "a.html", None, "suffix must be one of"),
        (curves, "a.svg", "hartman", "Unknown selection 'hartman'"),
        (curves.last, "a.svg", "branin", "no list"),
        (np.zeros(2), "a.svg", None, "takes a plot"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            wb.save_figure(figure, tmp_path / name, select)
    assert not any(tmp_path.iterdir())


def test_braces_in_a_sources_name_stay_text(tmp_path):
    X = np.linspace(0, 1, 9)[:, None]
    source = wb.Source((X, X[:, 0] ** 2), name="mesh {label} {0}")
    result = wb.minimize(lambda x: x[0] ** 2, [(0, 1)], max_evals=6, seed=0, sources=[source])
    wb.save_figure(result.plot(), tmp_path / "plot.svg")
    assert "mesh {label} {0}: correlation" in (tmp_path / "plot.svg").read_text()
