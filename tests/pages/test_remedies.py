"""Each warning's advice is a button that does it, or that leads to where it is done."""

import re

import pytest

from altcore.study.samples.presets import preset_study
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
