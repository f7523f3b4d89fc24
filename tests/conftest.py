import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]

# For pytest-xdist's workers: two with a threaded BLAS each would slow one another many times over.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# glibc then keeps freed memory, which spares each process many page faults.
os.environ.setdefault("MALLOC_TOP_PAD_", str(2**26))
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
# A worker soon holds every library, and would spend much of its time in looking through them.
gc.set_threshold(20_000)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def project():
    return ROOT


@pytest.fixture(scope="session")
def workbench_command():
    """Runs the real command in a process of its own."""

    def run(*arguments, check=True, **options):
        command = [sys.executable, "-m", "workbench", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == 0 or not check, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, "--disable-quic"])


@pytest.fixture
def open_page(browser):
    """Opens a file with the network off. The test fails on any request or console error."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, offline=True)
    page, troubles = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith("http") and troubles.append(sent.url))

    page.add_init_script(
        'window.plotViews = () => [...Bokeh.index.all_views()].filter(v => v.model.type == "Figure")'
    )

    def visit(path, width=1280):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    yield visit
    context.close()
    assert troubles == []
