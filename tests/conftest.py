import shutil
from itertools import count
from types import SimpleNamespace

import pytest

import emulator
from emulator.cli.main import main
from tests.helpers import ROOT


def pytest_make_parametrize_id(val, argname):
    """Gzip's bytes hold the time, and the processes that share the tests must name them alike."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BEAMCAST_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def run(tmp_path):
    numbers = count()

    def run_scenario(name, overrides=None, trace=None):
        scenario = emulator.load_scenario(name, overrides, trace=trace)
        return emulator.run(scenario, tmp_path / f"run-{next(numbers)}")

    return run_scenario


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return call


@pytest.fixture(scope="session")
def real_traces():
    folder = ROOT.parent / "shared" / "traces"
    if not folder.is_dir():
        pytest.skip("the real traces are not part of the project, and are not beside it")
    return folder


@pytest.fixture(scope="session", params=["paper", "highway"])
def comparison(request, tmp_path_factory):
    """A short comparison of each kind of world, hard enough for links to fail, with channels."""
    rate = {"paper": 0.6, "highway": 1.9}[request.param]
    overrides = {"frames": 25, "output.channels": True, "stream.rate_bps_hz": rate}
    scenario = emulator.load_scenario(request.param, overrides)
    return emulator.compare(scenario, tmp_path_factory.mktemp(request.param))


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
