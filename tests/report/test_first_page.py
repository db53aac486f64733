"""What a manager reads: the requirement's own terms, and the first page of the report."""

import re

import numpy as np
import pytest

import altcore
from altcore.plots.theme import new_figure, points, without_crowded_counts
from altcore.report import sentences
from altcore.study.answer import Answer
from altcore.study.log import UpdateSpec
from altcore.study.samples.presets import preset_study
from altcore.study.specs import AnalysisSpec, RequirementSpec


def reliable_at(years):
    return RequirementSpec(life=years, unit="years", fraction=0.01, as_reliability=True)


def answer_for(years, method="mle", **settings):
    study = preset_study("motorettes")
    fit = altcore.fit(study.model.build(), study.data.build(), method, use=study.analysis.use)
    return Answer.of(fit, AnalysisSpec(use=study.analysis.use, **settings), reliable_at(years))


@pytest.mark.parametrize("method, interval", [("mle", None), ("mle", "wald"), ("laplace", None)])
def test_the_limit_on_reliability_never_contradicts_the_verdict(method, interval):
    edge = answer_for(1, method, interval=interval).verdict.lower / 8760
    seen = set()
    for years in (0.2, 0.995 * edge, 1.005 * edge, 1.2, 4):
        answer = answer_for(years, method, interval=interval)
        result, margin = answer.verdict.result, sentences.verdict_of(answer)[1]
        if stated := re.search(r"(lower|upper) limit on the reliability .*? ([\d.]+)%", margin):
            assert (float(stated[2]) >= 99) == (result == "met") and (stated[1] == "upper") == (result == "not_met")
            seen.add(result)
    assert seen == {"met", "undecided", "not_met"}


def test_the_acceleration_factors_are_those_of_arrhenius():
    answer = answer_for(1)
    energy = answer.fit.parameters["activation_energy"].estimate
    expected = np.exp(energy * 11604.518 * (1 / 403.15 - 1 / (np.array([150, 170, 190, 220]) + 273.15)))
    assert [factor.estimate for factor in answer.acceleration.values()] == pytest.approx(expected)
    assert "at 150 °C, " in sentences.acceleration_sentence(answer.acceleration)


def test_the_first_page_has_the_requirement_the_verdict_one_doubt_and_the_next_step():
    study = preset_study("running")
    study.title, study.requirement, study.analysis.use = "", reliable_at(200), {"temperature_C": 10}
    first, rest = altcore.report_html(altcore.run_study(study)).partition("</head>")[2].split('class="rest"')
    order = ["Life test report", "Required:", "Reliability after 200 years", "Requirement undecided", "Next step:"]
    places = [first.index(words) for words in (*order, "<figure>", "The gravest doubt")]
    assert places == sorted(places) and first.count("<figure>") == first.count('class="warning"') == 1
    assert "chance" in first.partition("Next step:")[2].partition("</p>")[0]
    assert "The next page has" in first and "Further warnings" in rest


def test_of_counts_that_would_overprint_the_largest_stays():
    figure = new_figure("", "", log_y=True).update_xaxes(range=[0, 1]).update_yaxes(range=[0, 4])
    points(figure, [0.5, 0.5], [100, 1000], "failed", "#000000", counts=np.array([9, 3]))
    points(figure, [0.5], [105], "survived", "#000000", counts=np.array([12]))
    assert [trace.text for trace in without_crowded_counts(figure).data] == [("", " ×3"), (" ×12",)]


def test_a_test_that_more_time_wont_decide_is_not_told_to_run_on():
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=2.5, unit="years", confidence=0.99)
    first = altcore.report_html(altcore.run_study(study)).partition("</head>")[2].split('class="rest"')[0]
    assert "More time may well not decide it" in first and "Keep the test running" not in first


def test_a_pass_on_an_older_file_is_in_doubt():
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=0.5, unit="years")
    study.last_update = UpdateSpec(data="", conflicts=["3 earlier failures vanished."])
    first = altcore.report_html(altcore.run_study(study)).partition("</head>")[2].split('class="rest"')[0]
    assert "met, but in doubt" in first and "3 earlier failures vanished" in first and "can stop" not in first
