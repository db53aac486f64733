import os
import sys

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM, QUIET, User, serving
from tests.support import ROOT

STREAMLIT = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.port"]


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Chromium on PATH; install it, or set CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="session")
def address(browser):
    with serving(STREAMLIT, ROOT) as address:
        yield address


@pytest.fixture
def visit(browser, address):
    """Opens a page as a stranger, in a browser of their own."""
    users = []

    def open_page(path="", **context):
        users.append(User(browser, address, path, **context))
        return users[-1]

    yield open_page
    for user in users:
        user.context.close()


@pytest.fixture(scope="session")
def spare_tabs():
    return []


@pytest.fixture
def user(browser, address, spare_tabs, request):
    """A new session on Home. Loading the app and its charts costs a browser seconds, so tests hand their tab on."""
    failures = request.session.testsfailed
    user = spare_tabs.pop().start_afresh() if spare_tabs else User(browser, address)
    yield user
    if request.session.testsfailed == failures:
        spare_tabs.append(user)
    else:
        user.context.close()
