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
    users = []

    def open_page(path="", **context):
        users.append(User(browser, address, path, **context))
        return users[-1]

    yield open_page
    for user in users:
        user.context.close()
