"""Starts the app on the loopback address, and drives it as a user would."""

import copy
import os
import re
import shutil
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager, suppress

from playwright.sync_api import expect

NAMES = ("chromium-headless-shell", "chromium", "chromium-browser")  # the first has no windows to draw, so is quicker
CHROMIUM = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]
PATIENCE = int(os.environ.get("ALTCORE_TEST_PATIENCE", "90")) * 1000
expect.set_options(timeout=PATIENCE)

# A socket names the session that it wants to rejoin as its third protocol.
WATCH_SOCKETS = """window.sockets = [];
window.WebSocket = class extends WebSocket {
    constructor(address, protocols) {
        super(address, window.isStranger ? protocols.slice(0, 2) : protocols);
        sockets.push(this);
        this.addEventListener("open", () => (window.isStranger = false));
    }
};"""
# Without a graphics card, the spinner of a waiting page takes a quarter of a core.
STILL = """addEventListener("DOMContentLoaded", () => {
    const style = document.head.appendChild(document.createElement("style"));
    style.textContent = "*, ::before, ::after { animation-duration: 0s !important; transition: none !important }";
});"""
FORGET_EVERYTHING = """async () => {
    await altcoreKeeper.queue;
    sessionStorage.clear();
    const stores = ["entries", "studies"];
    const clearing = (await altcoreKeeper.database).transaction(stores, "readwrite");
    stores.forEach((name) => clearing.objectStore(name).clear());
    await new Promise((resolve) => (clearing.oncomplete = resolve));
    window.isStranger = true;
    sockets.at(-1).close();
    return altcoreKeeper.data.session;
}"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(command, directory, environment=None, port=None):
    """`command` takes the port as its last argument."""
    port = port or free_port()
    private = {
        "STREAMLIT_SERVER_ADDRESS": "127.0.0.1",
        "STREAMLIT_SERVER_HEADLESS": "true",
        "STREAMLIT_BROWSER_GATHER_USAGE_STATS": "false",
    }
    server = subprocess.Popen(
        [*map(str, command), str(port)], cwd=directory, env=os.environ | private | (environment or {})
    )
    address, direct = f"http://127.0.0.1:{port}", urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(600):
            assert server.poll() is None, "the app ended at once"
            with suppress(OSError), direct.open(f"{address}/_stcore/health", timeout=1):
                break
            time.sleep(0.1)
        yield address
    finally:
        server.kill()
        server.wait()


class User:
    def __init__(self, browser, address, path="", prepare=lambda context: None, is_animated=False, **context):
        self.context = browser.new_context(
            **{"viewport": {"width": 1366, "height": 768}, "reduced_motion": "reduce"} | context
        )
        self.address = address
        self.context.add_init_script(WATCH_SOCKETS)
        if not is_animated:
            self.context.add_init_script(STILL)
        prepare(self.context)
        self._open(path)

    def new_tab(self, path=""):
        other = copy.copy(self)
        other._open(path)
        return other

    def _open(self, path):
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.goto(f"{self.address}/{path}")
        self.main = self.page.get_by_test_id("stMain")
        expect(self.main.locator("h1")).to_be_visible()
        self.settle()

    def start_afresh(self):
        """On Home, with a new session and nothing stored, but without loading the app's scripts again."""
        self.page.keyboard.press("Escape")
        session = self.go("Home").page.evaluate(FORGET_EVERYTHING)
        self.page.wait_for_function("known => altcoreKeeper.data.session !== known", arg=session, polling=50)
        assert self.settle().page.evaluate("altcoreKeeper.data.isBlank")
        return self

    def settle(self):
        """Wait until nothing is running, and fail on a traceback."""
        idle = """() => document.querySelector('[data-testid=stApp]').dataset.testScriptState === 'notRunning'
            && !document.querySelector('[data-testid=stProgress], [data-stale=true], [data-testid=stSkeleton]')"""
        for _ in range(2):
            self.page.wait_for_timeout(200)
            self.page.wait_for_function(idle, polling=50)
        assert not self.page.get_by_test_id("stException").count(), self.main.inner_text()
        return self

    def go(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
        expect(self.main.locator("h1")).to_have_text(title.replace("Home", "altcore"))
        return self.settle()

    def click(self, name, role="button", position=0):
        self.page.get_by_role(role, name=name).locator("visible=true").nth(position).click()
        return self.settle()

    def tab(self, name):
        return self.click(re.compile(f"^{name}$"), "tab")

    def press(self, words):
        """Anything else that can be clicked: an expander, a toggle, a pill."""
        self.page.get_by_text(words).locator("visible=true").first.click()
        return self.settle()

    def box(self, label, position=0):
        return (
            self.page.locator(f'input[aria-label*="{label}"], textarea[aria-label*="{label}"]')
            .locator("visible=true")
            .nth(position)
        )

    def fill(self, label, value, position=0):
        self.box(label, position).fill(str(value))
        self.box(label, position).press("Tab")
        return self.settle()

    def choose(self, label, option, position=0):
        self.box(label, position).click()
        self.page.keyboard.type(option[:25])
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def upload(self, name, content, position=0):
        self.main.locator("input[type=file]").nth(position).set_input_files(
            {"name": name, "mimeType": "text/plain", "buffer": content}
        )
        self.page.wait_for_timeout(500)
        return self.settle()

    def slide(self, label, key, times=1):
        """One step at a time: on a busy machine, a press made while the page redraws can be lost."""
        for _ in range(times):
            self.page.get_by_role("slider", name=label).focus()
            self.page.keyboard.press(key)
            self.page.wait_for_timeout(300)
            self.settle()
        return self

    def edit_cell(self, table, x):
        """The box for typing in a table's first row. The grid is a canvas, which takes no clicks until it is drawn."""
        grid, box = self.page.locator(f"[class*=st-key-{table}-] .dvn-scroller"), self.page.locator(".gdg-input")
        for _ in range(20):
            grid.dblclick(position={"x": x, "y": 52})
            self.page.wait_for_timeout(500)
            if box.count():
                break
        return box

    def download(self, name, position=0):
        with self.page.expect_download() as pending:
            self.page.get_by_role("button", name=name).nth(position).click()
        self.settle()
        return pending.value.path().read_bytes()

    def open_sample(self, name):
        self.page.locator(f".st-key-open-{name} button:visible").click()
        expect(self.main.locator("h1")).not_to_have_text("altcore")
        return self.settle()

    def sees(self, words):
        expect(self.main).to_contain_text(words, use_inner_text=True)
        return self

    @property
    def text(self):
        return self.main.inner_text().replace("\u2060", "").replace("\xa0", " ")

    @property
    def answer(self):
        return self.main.locator("h3").first.inner_text().replace("\xa0", " ")

    def traces(self, position=0):
        chart = self.main.locator(".js-plotly-plot").nth(position)
        expect(chart.locator(".main-svg").first).to_be_visible()
        return chart.evaluate("chart => chart.data.map(trace => trace.name)")
