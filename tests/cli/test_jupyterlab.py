import os
import secrets
import socket
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

PROGRESS = """import time
wb.minimize(lambda x: time.sleep(0.05) or x[0] ** 2, [(-1, 1)], max_evals=25, seed=0).message"""

FIRST_SLICE = """[...Bokeh.index.all_views()]
    .find(view => view.model.type == "Figure" && view.model.below[0].axis_label == "speed")
    .model.renderers.find(renderer => renderer.glyph.type == "Line").data_source.data.mean[0]"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def lab(folder):
    """`workbench lab` on this machine, and the address of a file in its folder, in a new workspace."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token, home = secrets.token_hex(), folder / "home"
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
    settings = [
        f"--port={port}",
        "--ip=127.0.0.1",
        f"--IdentityProvider.token={token}",
        "--no-browser",
    ]
    settings += ["--allow-root", "--expose-app-in-browser", "--LabApp.news_url=None"]
    settings += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "workbench", "lab", "--dir", ".", *settings],
        cwd=folder,
        env=os.environ | dict.fromkeys(folders, str(home)),
        stderr=subprocess.DEVNULL,
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        workspaces = f"http://127.0.0.1:{port}/lab/workspaces"
        yield lambda name: f"{workspaces}/{name.partition('.')[0]}/tree/{name}?token={token}"
    finally:
        server.terminate()
        server.wait(30)


def wait_for_kernel(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'",
        timeout=90_000,
    )


def open_notebook(browser, address, on_web_request):
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.route(
        lambda url: url.startswith("http") and "//127.0.0.1:" not in url,
        lambda route: (on_web_request(route.request.url), route.abort()),
    )
    page.goto(address)
    wait_for_kernel(page)
    return page


def run_cell_by_cell(browser, address, on_web_request=lambda url: None):
    page = open_notebook(browser, address, on_web_request)
    for _ in range(page.evaluate("jupyterapp.shell.currentWidget.model.cells.length")):
        page.evaluate("jupyterapp.commands.execute('notebook:run-cell-and-select-next')")
    outputs = page.evaluate(
        "jupyterapp.shell.currentWidget.model.toJSON().cells.flatMap(c => c.outputs ?? [])"
    )
    assert [
        o.get("evalue") or o["text"] for o in outputs if o["output_type"] in ("error", "stream")
    ] == []
    return page


def test_the_notebook_runs_cell_by_cell(lab, browser, project, folder):
    notebook = nbformat.read(project / "notebooks/regis2007.ipynb", 4)
    parameters = next(cell for cell in notebook.cells if cell.metadata.get("tags"))
    parameters.source += '\nproblems, trials, max_evals = ["branin", "hartman6"], 2, 20'
    notebook.cells.append(nbformat.v4.new_code_cell(PROGRESS))
    nbformat.write(notebook, folder / "paper.ipynb")

    page = run_cell_by_cell(browser, lab("paper.ipynb"))
    assert (folder / "data/quick/regis2007.nc").is_file()
    expect(page.locator("progress[value='25'][max='25']")).to_be_visible()

    figure = next(i for i, cell in enumerate(notebook.cells) if 'figure("1-10")' in cell.source)
    page.evaluate(f"jupyterapp.shell.currentWidget.content.scrollToItem({figure}, 'start')")
    page.locator("select", has_text="Figure 9").select_option(label="branin (d = 2)")
    page.wait_for_function(
        "[...Bokeh.index.all_views()].some(view => view.model.title?.text == 'branin (d = 2)')"
    )
    page.close()


def test_a_slider_of_the_tour_changes_its_plot(lab, browser, project):
    fetched = []
    page = run_cell_by_cell(browser, lab("tour.ipynb"), fetched.append)
    outputs = page.evaluate("JSON.stringify(jupyterapp.shell.currentWidget.model.toJSON().cells)")
    assert outputs.count("<circle") == 60  # the live plot, at its end

    cells = nbformat.read(project / "notebooks/tour.ipynb", 4).cells
    dashboard = next(i for i, cell in enumerate(cells) if cell.source == "wb.explore(model)")
    page.evaluate(f"jupyterapp.shell.currentWidget.content.scrollToItem({dashboard}, 'start')")
    handle = page.locator(".bk-Slider", has_text="load").locator(".noUi-handle")
    handle.wait_for()
    before = page.evaluate(FIRST_SLICE)
    handle.press("End")
    # The tour's function rises by 0.01 load², and the slider started at a low load.
    page.wait_for_function(f"{FIRST_SLICE} > {before} + 0.5")
    assert fetched == []
    page.close()


def write_notebook(path, *sources):
    cells = list(map(nbformat.v4.new_code_cell, sources))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)


def command(page, name, cell=None):
    if cell is not None:
        page.evaluate(f"jupyterapp.shell.currentWidget.content.activeCellIndex = {cell}")
    page.evaluate(f"jupyterapp.commands.execute('{name}').then(() => null)")


def test_plots_survive_running_clearing_restarting_and_reloading(lab, browser, folder):
    run = "import workbench as wb\nrun = wb.minimize(sum, [(0, 1)], max_evals=2)\nrun.plot()"
    write_notebook(folder / "mine.ipynb", run, "run.plot()")
    fetched = []
    page = open_notebook(browser, lab("mine.ipynb"), fetched.append)
    plots = page.locator(".jp-OutputArea .bk-Figure")

    def reload():
        command(page, "docmanager:save")
        page.reload()
        wait_for_kernel(page)

    def copies_of_bokehjs():
        cells = "jupyterapp.shell.currentWidget.model.toJSON().cells"
        return page.evaluate(
            f"{cells}.filter(c => JSON.stringify(c).includes('BEGIN bokeh.min')).length"
        )

    for step in (
        "notebook:run-all-cells",
        "notebook:run-all-cells",
        reload,
        "notebook:run-all-cells",
    ):
        step() if callable(step) else command(page, step)
        expect(plots).to_have_count(2, timeout=60_000)
        assert copies_of_bokehjs() == 1

    command(page, "notebook:clear-cell-output", cell=0)
    reload()
    assert copies_of_bokehjs() == 0
    expect(plots).to_have_count(1, timeout=60_000)
    command(page, "notebook:run-cell", cell=1)
    assert copies_of_bokehjs() == 1
    expect(plots).to_have_count(1, timeout=60_000)

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    wait_for_kernel(page)
    command(page, "notebook:run-all-cells")
    expect(plots).to_have_count(2, timeout=60_000)
    assert fetched == []
    page.close()


DISPLAYS = [
    """import numpy as np, workbench as wb
t = np.arange(8.0)
fit = wb.least_squares(lambda p: p[0] * t + p[1], [(0, 3)] * 2, measured=t + t % 2, max_evals=8)
fit""",
    "wb.explore(fit)",
    "paper = wb.reproduce('tsoulos2022', stored=True)\npaper.summary()",
    "paper.claims(main=True)",
    "paper.figure('2')",
]
# The texts of the outputs that are too close in brightness to what lies behind them.
FAINT_TEXTS = """() => {
    const parent = node => node.parentElement ?? node.getRootNode().host
    const pen = document.createElement("canvas").getContext("2d", {willReadFrequently: true})
    const brightness = colours => {
        for (const colour of ["white", ...colours]) (pen.fillStyle = colour), pen.fillRect(0, 0, 1, 1)
        const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map(part => (part / 255) ** 2.2)
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05
    }
    const layers = node => node ? [...layers(parent(node)), getComputedStyle(node).backgroundColor] : []
    const all = node => [node, ...[...node.children, ...node.shadowRoot?.children ?? []].flatMap(all)]
    const hasText = node => node.matches("select")
        || [...node.childNodes].some(child => child.nodeType == 3 && child.data.trim())
    const isOnCanvas = node => node && (node.matches(".bk-Figure") || isOnCanvas(parent(node)))
    const texts = [...document.querySelectorAll(".jp-OutputArea-output")].flatMap(all)
        .filter(node => hasText(node) && node.checkVisibility() && !isOnCanvas(node))
    const faint = texts.filter(node => {
        const behind = layers(node)
        const ratio = brightness([...behind, getComputedStyle(node).color]) / brightness(behind)
        return Math.max(ratio, 1 / ratio) < 4
    })
    return [texts.length, faint.map(node => node.textContent.slice(0, 40))]
}"""


def test_every_display_can_be_read_in_both_themes(lab, browser, folder):
    write_notebook(folder / "displays.ipynb", *DISPLAYS)
    page = run_cell_by_cell(browser, lab("displays.ipynb"))
    page.set_viewport_size({"width": 1400, "height": 6000})
    expect(page.locator(".jp-OutputArea select", has_text="HANSEN")).to_be_visible(timeout=60_000)
    expect(page.locator("h2", has_text="Parameters")).to_be_visible()
    for theme in ("JupyterLab Light", "JupyterLab Dark"):
        page.evaluate(f"jupyterapp.commands.execute('apputils:change-theme', {{theme: '{theme}'}})")
        expect(page.locator("body")).to_have_attribute("data-jp-theme-name", theme, timeout=60_000)
        expect(page.locator("#jupyterlab-splash")).to_have_count(0, timeout=30_000)
        count, faint = page.evaluate(FAINT_TEXTS)
        assert count > 50
        assert faint == []
    page.close()
