"""The system's Chromium, driven by Playwright. A console error or a request to another host fails the test."""

import os
import shutil
from urllib.parse import urlsplit

import pytest

from tests.webapp.server import PATIENCE

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # WebGL without a GPU.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]
TIMEOUT_MS = 1000 * PATIENCE


@pytest.fixture(scope="module")
def browser():
    """One a module: while Playwright lives its event loop does, and other tests need their own."""
    from playwright.sync_api import expect, sync_playwright

    names = (os.environ.get("HYPOBEAM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed; install it, or name it in HYPOBEAM_CHROMIUM")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=FLAGS) as launched:
        yield launched


@pytest.fixture
def browser_problems():
    """What went wrong in this test's pages. A test that provokes an error removes it from the list."""
    problems = []
    yield problems
    assert not problems


@pytest.fixture
def open_page(browser, browser_problems):
    """``open_page(url, account)`` gives a tab in a browser of its own, logged in if there is an account."""
    contexts = []

    def note_outside(request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "127.0.0.1":
            browser_problems.append(f"outside request: {request.url}")

    def open_(url, account=None, **options):
        context = browser.new_context(**{"base_url": url, "viewport": {"width": 1280, "height": 800}} | options)
        contexts.append(context)
        context.set_default_timeout(TIMEOUT_MS)
        context.on("console", lambda said: said.type == "error" and browser_problems.append(said.text))
        context.on("weberror", lambda thrown: browser_problems.append(str(thrown.error)))
        context.on("request", note_outside)
        if account:
            context.add_cookies(
                [{"name": name, "value": value, "url": url} for name, value in account.session().items()]
            )
        return context.new_page()

    yield open_
    for context in contexts:
        context.close()


@pytest.fixture
def page(open_page, server, account):
    """A tab on the shared server, logged in as `owner`: ``page.goto("/")``."""
    return open_page(server.url, account)
