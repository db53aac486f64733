"""Runs the pages without a browser, at a fraction of the cost. Popovers and plain expanders count as open."""

import html
import re

from streamlit.testing.v1 import AppTest

from altcore.study.saving.file import Study
from pages.ui.state import Session
from tests.support import ROOT

WORDED = ("title", "subheader", "markdown", "caption", "info", "success", "warning", "error")


def plain(markdown):
    return re.sub(r"\\(\W|_)", r"\1", markdown).replace("\u2060", "").replace("\xa0", " ")


class Reader:
    """Has the verbs of the browser's `User`, but goes to a page by its file's name."""

    def __init__(self, study=None, **choices):
        self.app = AppTest.from_file(ROOT / "pages" / "_shell.py", default_timeout=120)
        self.app.session_state["session"] = self.session = Session(study or Study(), choices=choices)
        self.settle()

    def settle(self):
        """Draw the page until its jobs are done, and fail on a traceback."""
        for _ in range(10):
            self.app.run()
            assert not self.app.exception, self.app.exception[0].stack_trace
            running = [job.thread for job in self.session.jobs.values() if job.thread.is_alive()]
            if not running and not self.app.get("progress"):
                break
            for thread in running:
                thread.join()
        assert not [error.value for error in self.app.error if "unexpectedly" in error.value]
        return self

    def go(self, page):
        self.app.switch_page(f"{page}.py")
        return self.settle()

    def widget(self, label, *kinds):
        offered = [widget for kind in kinds for widget in self.app.get(kind)]
        found = [widget for widget in offered if label in plain(widget.label)]
        assert found, [widget.label for widget in offered]
        return found[0]

    def click(self, label):
        self.widget(label, "button").click()
        return self.settle()

    def fill(self, label, value):
        self.widget(label, "number_input", "text_input", "text_area").set_value(value)
        return self.settle()

    def switch_on(self, label):
        self.widget(label, "toggle").set_value(True)
        return self.settle()

    def choose(self, label, option):
        """In a list of several choices, this one is added."""
        widget = self.widget(label, "selectbox", "multiselect", "button_group")
        found = [words for words in widget.options if option in plain(words)]
        assert found, widget.options
        widget.select(found[0])
        return self.settle()

    def upload(self, name, content, position=0):
        self.app.file_uploader[position].set_value((name, content, "text/plain"))
        return self.settle()

    def report(self):
        """The body of the report, as its button would download it."""
        self.go("report").click("Write the report")
        _, page, *_ = self.session.jobs["report"].result
        return page.partition("</head>")[2]

    def sees(self, words):
        assert words in self.text, self.text
        return self

    @property
    def text(self):
        words = [plain(element.value) for kind in WORDED for element in self.app.main.get(kind)]
        tables = [html.unescape(re.sub("<[^>]*>", " ", table.proto.body)) for table in self.app.main.get("html")]
        buttons = [plain(button.label) for button in self.app.main.button]
        return " ".join(" ".join([*words, *tables, *buttons]).split())
