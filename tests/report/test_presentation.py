"""What people read: the samples, the digits, the findings, the figures and the report."""

import re

import numpy as np
import pytest

import altcore
from altcore.plots import curves
from altcore.plots.life_stress import life_map, life_stress_plot
from altcore.plots.theme import Required, colour, marker
from altcore.report.findings import findings
from altcore.report.papers import beside_the_paper
from altcore.study.samples.presets import PAPERS, PRESETS, opening_study, preset_study
from altcore.study.specs import RequirementSpec
from altcore.wording import supported
from tests.support import ARRHENIUS, SAMPLES, USE, celsius, codes, paper


def fitted(name):
    model, data, use = paper(name)
    return altcore.fit(model, data, use=use)


@pytest.mark.parametrize("name", PRESETS)
def test_each_sample_opens_on_a_sound_answer(name):
    life = (answer := altcore.run_study(opening_study(name)).answer).quantiles[0]
    assert 0 < life.lower < life.estimate and (
        not answer.fit.data.events or life.estimate < life.upper < 50 * life.lower
    )
    assert name in PAPERS or codes(answer) == ({"mode_changes"} if name == "modes" else set())


def test_the_evidence_for_two_suppliers_is_drawn_one_at_a_time(motorette_fit):
    fit = altcore.run_study(opening_study("suppliers")).answer.fit
    assert curves.evidence_groups(fit) == ("North", "South") and curves.evidence_groups(motorette_fit) == ()
    levels = {trace.name for trace in curves.evidence_plot(fit, "South").data} - {"Common fit", "Level alone"}
    assert levels == {level.label for level in fit.data.levels if "South" in level.label} != set()


def test_paper_2_stands_beside_its_true_posterior():
    assert beside_the_paper("paper2").to_numpy()[:, 1:].tolist() == [["0.931", "0.358"], ["0.498", "0.052"]]


def test_rounding_never_narrows_the_limits():
    rng = np.random.default_rng(0)
    for value, down, up in np.exp(rng.uniform([-8, -7, -7], [14, 2, 2], (500, 3))):
        lower, upper = value / (1 + down), value * (1 + up)
        shown, low, high = supported(value, lower, upper)
        assert low <= lower * (1 + 1e-12) and high >= upper * (1 - 1e-12) and low <= shown <= high
        assert abs(shown - value) < 0.15 * (upper - lower)


def test_leaving_a_level_out_is_fitting_without_its_rows(command):
    model, data, _ = paper("motorettes")
    less = altcore.fit(model, data.without_levels([data.levels[2].label]))
    assert less.loglik == pytest.approx(altcore.fit(model, data.take(data.stresses["temperature_C"] != 190)).loglik)
    assert "level_left_out" in codes(less)
    flags = ["--stress", "temperature_C=arrhenius", "--leave-out", "190 °C"]
    assert "Left out by choice" in command("fit", SAMPLES / "class_b_motorettes.csv", *flags)[1]


def test_the_findings_name_the_assumption_that_fails():
    model = altcore.Model("weibull", ARRHENIUS, reference=celsius(150))
    design = altcore.Design([celsius(value) for value in (150, 175, 200)], [60] * 3)
    data = altcore.simulate(model, {"at_reference": 1000, "activation_energy": 0.7, "shape": 2}, design, 1)
    bend = np.where(data.stresses["temperature_C"] == 175, 3.0, 1.0)
    bent = altcore.LifeData(data.lower * bend, data.upper * bend, data.count, data.stresses)
    sound, broken = ({f.topic: f.status for f in findings(altcore.fit(model, d, use=USE), 0.1)} for d in (data, bent))
    assert sound["Relation"] == sound["Distribution"] == "holds"
    assert (broken["Relation"], broken["Common shape"]) == ("rejected", "holds")


def test_figures_draw_the_fits_own_numbers():
    fit = fitted("motorettes")
    b10 = fit.quantile(0.1)
    traces = {
        trace.name: trace for trace in life_stress_plot(fit, "temperature_C", required=Required(18_000, 0.1, "")).data
    }
    assert traces["At use"].y[0] == pytest.approx(b10.estimate) and traces["Required"].y[0] == 18_000
    two = fitted("capacitors")
    assert life_map(two).data[0].customdata[0][0] == pytest.approx(two.quantile(0.1).estimate)


def test_the_band_is_at_use_unless_all_are_asked_for():
    def bands(**view):
        figure = curves.probability_plot(fitted("motorettes"), curves.View({"interval": "wald"}, **view))
        return sum(trace.fill == "tonexty" for trace in figure.data)

    assert (bands(), bands(every_band=True)) == (1, 5)


def test_levels_differ_by_marker_as_well_as_by_colour():
    assert len({marker(level) for level in range(6)}) == len({colour(level) for level in range(6)}) == 6


def test_the_report_opens_on_a_page_that_stands_alone():
    study = preset_study("motorettes")
    study.author, study.notes = "R&D <lab>", "Second build"
    study.requirement = RequirementSpec(life=1, unit="years")
    page = altcore.report_html(altcore.run_study(study))
    page = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    order = [
        "R&amp;D &lt;lab&gt;",
        "Required:",
        "B10 life at",
        "Requirement met",
        "Next step:",
        "figure-1",
        "40 units were tested",
        "The gravest doubt",
        "Second build",
    ]
    places = [page.index(words) for words in (*order, ">Data<", ">Checks<", ">Methods<")]
    assert places == sorted(places) and "temperature_C" not in page[: page.index(">Data<")]
