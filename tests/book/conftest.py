"""The real book, built once for all the tests in this folder, and a browser to look at it with."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from lowdim import publish
from lowdim.publish._site.pdf import require_tex

# Without these, Chromium calls its makers' servers as it starts.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def missing_tex():
    try:
        require_tex()
    except publish.BuildError as error:
        return str(error)
    return None


@pytest.fixture(scope="session")
def book():
    return publish.Book(Path(__file__).parents[2])


@pytest.fixture(scope="session")
def site(book):
    """The built site. LOWDIM_TEST_SITE names one that is already built."""
    if built := os.environ.get("LOWDIM_TEST_SITE"):
        return Path(built).resolve()
    publish.build(book, pdf=missing_tex() is None, log=print)
    return book.output / "html"


@pytest.fixture(scope="session")
def pdf(request):
    if reason := missing_tex():
        pytest.skip(reason)
    return request.getfixturevalue("site") / "low-dimensional-models.pdf"


class _Silent(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="session")
def served(site):
    """The site's address on a loopback server, under a sub-path as on GitHub Pages."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Silent, directory=site.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}"
        server.shutdown()


@pytest.fixture(scope="session")
def chromium():
    """The path of Chromium: CHROMIUM, or the first on the path."""
    names = [os.environ.get("CHROMIUM") or "chromium", "chromium-browser", "google-chrome"]
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    pytest.skip("Chromium is not installed: put it on the path, or set CHROMIUM")


@pytest.fixture(scope="session")
def launch(chromium):
    """Opens a browser for the thread that calls it."""

    @contextmanager
    def launched():
        with sync_playwright() as playwright:
            yield playwright.chromium.launch(executable_path=chromium, args=QUIET)

    return launched


@pytest.fixture(scope="module")
def browser(launch):
    with launch() as browser:
        yield browser


@pytest.fixture(scope="module")
def open_explorer(browser, site):
    """Opens a page on a phone, at its explorer. A script error or a request fails the module."""
    context = browser.new_context(viewport={"width": 390, "height": 900}, has_touch=True)
    faults = []
    context.route("http*://**", lambda route: (faults.append(route.request.url), route.abort()))
    context.on("weberror", lambda error: faults.append(error.error))

    def opened(name):
        page = context.new_page()
        page.goto((site / "book" / f"{name}.html").as_uri())
        page.evaluate("MathJax.startup.promise")
        page.add_style_tag(content="html { scroll-behavior: auto !important }")
        page.locator(".explorer").scroll_into_view_if_needed()
        page.wait_for_selector(".explorer:not([aria-busy])")
        return page

    yield opened
    context.close()
    assert not faults
