"""Each warning's advice is a button that does it, or that leads to where it is done."""

import re

import pytest

from altcore.study.plan_form import PlanForm
from altcore.study.planning_context import PlanningContext
from altcore.study.samples.presets import preset_study
from altcore.study.saving.file import Study
from altcore.study.specs import RequirementSpec
from pages.answers import remedies
from tests.pages.driver import Reader
from tests.support import ROOT


def test_an_ignored_stress_is_added():
    study = preset_study("capacitors")
    dropped = study.model.stresses.popitem()[0]
    study.model.law = ""
    user = Reader(study).go("fit").sees("is not in the model").click("to the model")
    assert dropped in user.session.study.model.stresses and "is not in the model" not in user.text


def test_a_level_is_put_back():
    study = preset_study("motorettes")
    study.data.left_out = ["220 °C"]
    user = Reader(study).go("fit").sees("Left out by choice").click("Put it back")
    assert user.session.study.data.left_out == [] and "40 units" in user.text


def test_chains_that_were_cut_short_are_run_until_they_converge():
    study = preset_study("motorettes")
    study.bayes.steps, study.bayes.burn_in, study.bayes.chains = 8, 0, 2
    user = Reader(study).go("bayes").sees("have not converged").click("Run until the chains converge")
    assert "have not converged" not in user.text


def test_a_remedy_on_another_page_opens_its_place_there():
    study = preset_study("motorettes")
    study.bayes.requested, study.bayes.priors = True, {"activation_energy": "between(1.4, 1.6)"}
    user = Reader(study).go("fit").click("Set priors")
    assert user.app.title[0].value == "Bayes" and user.session.choices["opened_by_remedy"] == ("bayes", "priors")
    assert "opened_by_remedy" not in user.go("fit").session.choices


@pytest.mark.parametrize("table", [remedies.ELSEWHERE, remedies.OF_PLANS])
def test_every_remedy_is_for_a_real_warning_and_a_real_page(table):
    source = " ".join(path.read_text() for path in (ROOT / "altcore").rglob("*.py"))
    assert set(table) <= set(re.findall(r'Caution\(\s*"(\w+)"', source))
    assert all((ROOT / "pages" / f"{each.page}.py").exists() for offered in table.values() for each in offered)


def test_a_slope_taken_as_known_lets_two_chambers_serve_for_heat_and_humidity():
    use, highest = {"temperature_C": 35, "humidity_pct": 55}, {"temperature_C": 95, "humidity_pct": 90}
    settings = {"units": 48, "length": 1680, "chambers": 2, "sockets": 24, "median": 500}
    study = Study()
    study.add_product(PlanForm(aim="estimate", stresses=list(use), use=use, highest=highest, **settings).product())
    user = Reader(study).go("plan").sees("take a slope as known").click("Take as known: Exponent")
    assert user.app.subheader[0].value.startswith("Test 24 units at")
    sheet = PlanningContext(user.session.study, "").plan.run_sheet()
    assert sheet["chamber"].value_counts().to_dict() == {1: 24, 2: 24}
    user.click("Free them").sees("take a slope as known")


def test_the_larger_test_that_is_advised_is_the_one_that_is_planned():
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=2, unit="years")
    user = Reader(study).go("stop")
    advised = re.search(r"roughly (\d+) units", user.text)[1]
    assert user.click(f"Plan a test of {advised} units").session.study.plan.units == int(advised)


def test_a_demonstration_says_what_the_data_make_of_its_chances():
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=5, unit="years")
    user = Reader(study).go("plan")
    user.widget("The test's aim", "button_group").set_value("demonstrate")
    user.settle().sees("as the data now estimate, it has an under 1% chance")
