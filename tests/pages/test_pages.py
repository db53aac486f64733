"""Every page and tab gives its answer, for every kind of study. Looks are left to the browser tests."""

import re

import pytest

import altcore
from altcore.report.sentences import answer_sentences, data_sentence
from altcore.study import run
from altcore.study.plan_specs import RunningSpec
from altcore.study.samples.examples import ADHESIVE_BOND
from altcore.study.samples.presets import PRESETS, preset_study
from altcore.study.saving.file import Study, open_study
from altcore.study.specs import RequirementSpec
from pages.ui import jobs, keeper
from tests.pages.driver import Reader, plain
from tests.support import ROOT

ANALYSIS = ["data", "model", "fit", "curves", "checks", "bayes", "weeks", "report"]
ASKS_FOR_DATA = "[Ll]oad|Upload|no data|[Nn]othing"
PLANNED = {
    "plan": r"Test [\d,]+ units .*B10 at use (is )?known",
    "stop": r"expect [\d.]+ (more )?failures?, B10 typically",
    "simulation": r"the 95% limits held the true B10 in \d",
    "factor": r"stands for .*The acceleration factor is \d",
}


def expected(study, page):
    """Patterns for what the page must say. Its answer is that of the same study, run in Python."""
    data = study.data.build() if study.data else None
    if page == "factor" and study.preset == "paper3":
        return ["don't determine the acceleration"]
    if page in PLANNED:
        return [
            PLANNED[page]
            if data is None or data.events or page == "factor"
            else "With no failures|without a failure would show"
        ]
    if data is None:
        return [ASKS_FOR_DATA]
    outcome = re.escape(plain(data_sentence(data)))
    answer = run.run_study(study.duplicate(running=None, plan=None, stop=None, simulation=None, others=[])).answer
    headline = re.escape(plain(answer_sentences(answer)[0]))
    return {
        "data": [outcome, "Each (unit was read|reading is of)" if study.model and study.model.path else "Censoring"],
        "model": [f"{headline}|fits (these data|best|about as well)|no failures"],
        "fit": [headline, outcome, re.escape(answer.fit.model.title), "Can you believe it"],
        "curves": [headline],
        "checks": [r"[Pp]lausible|fits best" if data.events else "no failures"],
        "bayes": [r"95% credible limits|credible lower limit|With no failures", outcome],
        "weeks": [headline, "Failures to come"],
        "report": [headline, "Save the study"],
    }[page]


def tour(study, pages, press=(), **choices):
    """The text of every refusal met on the way. Buttons that start the jobs in `press` are clicked."""
    user, refusals, said = Reader(study, **choices), [], dict.fromkeys(pages, "")
    app = user.app
    for page in pages:
        app.session_state["plan-more"] = app.session_state["stop-details"] = app.session_state["calculator"] = True
        user.go(page)
        for label in [tab.label for tab in app.tabs] or [None]:
            if label:
                app.session_state[f"tabs-{'source' if page == 'data' else page}"] = label
                app.session_state["plan-more"] = True
                user.settle()
            for slot in press:
                if buttons := [button for button in app.button if button.key == f"start-{slot}"]:
                    buttons[0].click()
                    app.session_state[f"tabs-{page}"] = label
                    user.settle()
            refusals += [error.value for error in app.error if not error.value.startswith("**")]
            said[page] += user.text
    for page, words in said.items():
        assert [each for each in expected(study, page) if not re.search(each, words)] == [], f"{page}: {words}"
    return refusals


def test_with_no_data_nothing_is_refused():
    assert tour(Study(), [*ANALYSIS, "factor"]) == []
    assert all(Reader().go(page).sees("To estimate life") for page in ("plan", "stop", "simulation"))
    example = Study()
    example.add_example(ADHESIVE_BOND)
    assert tour(example, ["plan", "stop", "simulation"], ["rehearsal"]) == []


@pytest.mark.parametrize("name", list(PRESETS)[1:])
def test_each_sample(name):
    study = preset_study(name)
    study.bayes.chains, study.bayes.steps, study.bayes.burn_in = 2, 20, 5
    choices = {"compared_by": "Methods"}
    if name in ("paper1", "paper3"):  # on their ridges, comparing the methods or tracing B10 takes many seconds
        choices = {"compared_by": "Priors", "compared": "Slope of stress"}
    refusals = tour(study, [*ANALYSIS, "factor"], ["report"], **choices)
    assert len(refusals) == (name == "paper3")  # its model leaves the acceleration open


@pytest.mark.parametrize("name", ["drift", "strength"])
def test_a_degradation_test_is_run_on_and_planned(name):
    study = preset_study(name)
    study.requirement = RequirementSpec(life=altcore.run_study(study).answer.quantiles[0].estimate * 0.8)
    user = Reader(study)
    user.app.session_state["stop-details"] = True
    user.go("stop").sees("chance of passing").sees("large-sample figures").sees("These figures assume")
    user.go("plan").sees("gives B10 within a factor of").go("simulation").sees("Evaluate a schedule")
    assert not user.app.error


def test_a_study_with_every_part():
    study = open_study(ROOT / "tests" / "fixtures" / "version_1.altcore.json")
    study.running.tests = 16
    assert tour(study, ["bayes", "plan", "stop", "simulation", "report"], ["report"]) == []


@pytest.mark.parametrize("view", ["Priors", "Models"])
def test_bayesian_comparisons(view):
    study = preset_study("motorettes")
    study.bayes.method = "laplace"
    assert tour(study, ["bayes"], ["other_priors", "loo"], compared_by=view) == []


def test_the_report_waits_its_turn_uses_the_cluster_and_can_be_tried_again(monkeypatch):
    calls = []

    def run_with(study, work):
        calls.append((work.scheduler, jobs._LONG_JOBS._value))
        if len(calls) == 1:
            raise MemoryError
        return real(study, work)

    real = run.run_with
    monkeypatch.setattr(run, "run_with", run_with)
    monkeypatch.setenv("ALTCORE_SCHEDULER", "tcp://127.0.0.1:1")
    user = Reader(preset_study("motorettes")).go("report")
    app = user.app
    assert not calls
    app.button(key="start-report").click().run()
    assert "MemoryError" in app.error[0].value and app.button(key="start-report").label == "Try again"
    user.click("Try again")
    assert calls[1][0] == "tcp://127.0.0.1:1" and calls[1][1] < 4 and not app.error


def test_a_study_too_large_to_keep_says_so(monkeypatch):
    monkeypatch.setattr(keeper, "MOST_KEPT", 100)
    user = Reader(preset_study("motorettes"))
    user.session.study.title = "Changed"
    assert "too large for this browser" in user.settle().app.sidebar.warning[0].value


@pytest.mark.parametrize("name, fixed", [("qualification", 0.7), ("mission", None), ("motorettes", 0.8)])
def test_planning_with_no_failures_a_mission_or_an_assumed_slope(name, fixed):
    study = preset_study(name)
    study.model.fixed = {"activation_energy": fixed} if fixed else {}
    study.running = RunningSpec(tests=16)
    assert tour(study, ["plan", "stop", "simulation"]) == []


@pytest.mark.parametrize("name", ["suppliers", "modes"])
def test_planning_from_groups_and_modes(name):
    study = preset_study(name)
    study.running = RunningSpec(tests=16)
    assert tour(study, ["plan", "stop"]) == []


@pytest.mark.parametrize("is_pooled", [True, False])
def test_the_data_page_says_that_modes_are_pooled_only_while_they_are(is_pooled):
    study = preset_study("modes")
    if is_pooled:
        study.model.modes, study.pools_modes = {}, True
    assert any("pooled" in warning.value for warning in Reader(study).go("data").app.warning) == is_pooled
