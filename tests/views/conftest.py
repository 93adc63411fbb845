import shutil

import pytest

import emulator
from tests.helpers import positions_csv

ODD_NAMES = ["</script><b>x", "[red]", "=1+1", "$a$ é", "-1", "@sum"]


@pytest.fixture(scope="session")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("the page is tested in Chromium, and there is none on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens the report of some results. Any error on the console, or request, fails the test."""
    faults, pages = [], []

    def open_(results, width=1280, address="", **options):
        path = emulator.report(results, tmp_path / f"page-{len(pages)}.html", **options)
        page = browser.new_page(viewport={"width": width, "height": 900})
        pages.append(page)
        page.set_default_timeout(20_000)
        page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "request", lambda r: r.url.startswith((path.as_uri(), "data:")) or faults.append(r.url)
        )
        page.goto(path.as_uri() + address)
        if page.locator("main").count():
            page.wait_for_selector("body[data-ready]")
        return page

    yield open_
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture(scope="session")
def odd_names(tmp_path_factory):
    """A run along a line of nodes whose names mean something to some program, with outages."""
    folder = tmp_path_factory.mktemp("odd")
    (folder / "nodes.csv").write_text(
        positions_csv({n: (6 * k, 0) for k, n in enumerate(ODD_NAMES)}), "utf-8"
    )
    keys = {"mobility.file": str(folder / "nodes.csv"), "network.source": "[red]", "frames": 12}
    return emulator.run(emulator.load_scenario("paper", {**keys, "name": "<i>odd"}), folder / "run")


@pytest.fixture(scope="session")
def small_sweep(tmp_path_factory):
    scenario = emulator.load_scenario("paper", {"frames": 4})
    over = {"frame.slots": [3, 5]}
    return emulator.sweep(scenario, tmp_path_factory.mktemp("sweep"), over=over, seeds=2, jobs=1)
