"""The time from a click to a drawn page, in Chromium, with the motorettes, on a server that has run before."""

import json
import subprocess
import sys
import time

import common
import numpy as np

from altcore.study.answer import Answer, fit_bayes
from altcore.study.samples.presets import preset_study

DRAWN = """([title, needs]) => document.querySelector('[data-testid=stMain] h1')?.textContent === title
    && document.querySelector(`[data-testid=stElementContainer]:not([data-stale=true]) ${needs}`)"""
CHART = ".js-plotly-plot .cartesianlayer"
PAGES = dict.fromkeys(["Data", "Model", "Curves", "Checks", "Test plan", "When to stop", "Bayes"], CHART) | {
    "Simulation": ":is(.results, .js-plotly-plot)",
    "Save and report": "textarea",
}


def until_drawn(user, control, title, needs):
    start = time.perf_counter()
    control.dispatch_event("click")
    user.page.wait_for_function(DRAWN, arg=[title, needs], polling=40)
    taken = time.perf_counter() - start
    user.settle()
    return taken


def link(user, title):
    return user.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title)


def each_page():
    times = {title: [] for title in ("Fit", *PAGES)}
    with common.in_a_browser() as visit:
        for _ in range(3):
            user = visit()
            times["Fit"].append(until_drawn(user, user.page.get_by_text("Analyse the sample"), "Fit", CHART))
            for title, needs in PAGES.items():
                user.go("Home")
                times[title].append(until_drawn(user, link(user, title), title, needs))
            user.context.close()
    for title, taken in times.items():
        print(f"{title}: {np.median(taken[1:]):.1f} s")


def first_answers():
    """From the click to the page's first sentence: the hardest samples beside the simplest."""
    samples, times = ("motorettes", "modes", "paper1", "paper3"), {}
    with common.in_a_browser() as visit:
        for name in samples * 2:
            user = visit()
            taken = [until_drawn(user, user.page.locator(f".st-key-open-{name} button:visible"), "Fit", "h3")]
            for title in ("Test plan", "When to stop"):
                taken.append(until_drawn(user, link(user.go("Home"), title), title, "h3"))
            times.setdefault(name, []).append(taken)
            user.context.close()
    for name, runs in times.items():
        print("{}: Fit {:.1f} s, Test plan {:.1f} s, When to stop {:.1f} s".format(name, *np.min(runs, axis=0)))


def bayes():
    """From the click on Bayes to its sentence, against the same fit and sentence in Python, turn and turn about."""
    study, pairs = preset_study("motorettes"), []
    model, data = study.model.build(), study.data.build()
    with common.in_a_browser() as visit:
        for _ in range(6):
            user = visit().click("Analyse the sample").go("Home")
            in_app = until_drawn(user, link(user, "Bayes"), "Bayes", "h3")
            user.context.close()
            start = time.perf_counter()
            Answer.of(fit_bayes(model, data, study.analysis, study.bayes), study.analysis)
            pairs.append((in_app, time.perf_counter() - start))
    in_app, in_python = np.median(pairs[1:], axis=0)
    print(f"app {in_app:.2f} s, Python {in_python:.2f} s: {in_app / in_python:.2f} times")


def saves():
    """Sixty times, type a title and click Save at once, while two other processes keep the cores busy."""
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        with common.in_a_browser() as visit:
            user, right = visit().click("Analyse the sample").go("Save and report"), 0
            for number in range(60):
                user.box("Title").fill(f"Edit {number}")
                with user.page.expect_download() as pending:
                    user.page.get_by_role("button", name="Save the study").click()
                right += json.loads(pending.value.path().read_bytes())["title"] == f"Edit {number}"
    finally:
        for process in busy:
            process.kill()
    print(f"{right} of 60 saves gave a file with the latest edit")


if __name__ == "__main__":
    common.run_chosen(each_page, first_answers, bayes, saves)
