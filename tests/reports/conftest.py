import pytest


@pytest.fixture
def open_page(browser):
    """Opens a file with the network off. The test fails on any request or console error."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, offline=True)
    page, troubles = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith("http") and troubles.append(sent.url))

    def visit(path):
        page.goto(path.as_uri())
        return page

    yield visit
    context.close()
    assert troubles == []


@pytest.fixture(scope="session")
def standard_reports(workbench_command, tmp_path_factory):
    out = tmp_path_factory.mktemp("standard")
    done = workbench_command("report", "--scale", "standard", "--out", out)
    assert "warning" not in done.stderr.lower()
    assert not (out / "data").exists()
    return out / "reports"
