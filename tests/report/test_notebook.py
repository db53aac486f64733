"""Results print briefly, show as HTML, and give the app's words and figures."""

import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import altcore
from altcore.report.sections import sections
from altcore.study.samples.presets import preset_study
from tests.support import ARRHENIUS, SAMPLES, USE, celsius, life_data

WEIBULL = altcore.Model("weibull", ARRHENIUS)
CURVES = ["probability", "reliability", "cdf", "hazard", "density", "life_stress"]
HOSTILE = "Z<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def posterior(motorettes):
    return altcore.fit(WEIBULL, motorettes, "mcmc", use=USE)


@pytest.fixture(scope="module")
def plan(motorette_fit):
    return altcore.plan_test(altcore.PlanningProblem(WEIBULL, motorette_fit.values, USE, celsius(220), 40, 5000))


@pytest.fixture(scope="module")
def surface(posterior):
    return altcore.more_time(posterior, 10_000, requirement=17_520, preview=True)


def tags_in(html):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, _: found.add(tag)
    parser.feed(html)
    return found


def trace_named(figure, name):
    return next(trace for trace in figure.data if trace.name == name and trace.mode == "lines")


@pytest.mark.parametrize("sample", ["motorettes", "mission", "suppliers", "modes"])
def test_a_summary_has_the_apps_sentences_warnings_and_tables(sample):
    results = altcore.run_study(preset_study(sample))
    in_app, summary = sections(results)[0], results.answer.fit.summary(times=results.study.analysis.times)
    assert summary.startswith(in_app.lead[0]) and summary.warnings == in_app.warnings
    assert all(table.equals(in_app.tables[name]) for name, table in summary.tables.items())
    assert all(warning.code in summary for warning in in_app.warnings)
    assert repr(summary) == str(summary) and "table" in tags_in(summary._repr_html_())


def test_a_summary_takes_a_stress_a_requirement_and_limits(motorettes):
    fit = altcore.fit(WEIBULL, motorettes)
    assert "no predictions" in fit.summary() and fit.summary().count("Activation energy") == 1
    summary = fit.summary(0.01, USE, requirement=3000, interval="wald", sides="lower", level=0.9)
    lower = fit.quantile(0.01, USE, interval="wald", sides="lower", level=0.9).lower
    assert summary.tables["Predictions"]["Lower 90%"][0] == lower and "Requirement met" in summary
    assert fit.use is None and "far_extrapolation" in fit.summary(at=celsius(20))


@pytest.mark.parametrize(
    "settings", [{"p": 10}, {"p": []}, {"sides": "left"}, {"interval": "best"}, {"requirement": -1}, {"times": [-5]}]
)
def test_a_summary_refuses_bad_settings(motorette_fit, settings):
    with pytest.raises(altcore.InputError):
        motorette_fit.summary(**settings)


def test_results_print_briefly(motorettes, motorette_fit, posterior, plan, surface):
    fit = motorette_fit
    expected = [
        (motorettes, "40 units at 4 levels: 17 failed"),
        (fit, "B10 life at 130 °C is 23,000"),
        (posterior, "credible limits"),
        (fit.quantile(0.1, interval="wald"), "B10: 22,797 (95% limits 14,064 to 36,953, wald)"),
        (fit.reliability(np.linspace(1, 2e4, 200), interval="wald"), "of 200 rows"),
        (fit.parameters, "0.8379"),
        (fit.verdict(0.1, 1000), "Requirement met"),
        (plan, plan.sentence()),
        (surface, "Chance of passing"),
    ]
    for result, words in expected:
        assert words in repr(result) and words in result._repr_html_()
        assert len(repr(result).splitlines()) <= 20 and " at 0x" not in repr(result)


def test_what_is_not_determined_is_not_printed():
    data = life_data([100, 200, 300, 500, 500], [True] * 3 + [False] * 2, temperature_C=[200, 200, 200, 150, 150])
    fit = altcore.fit(WEIBULL, data, use=USE)
    assert "no_finite_maximum" in repr(fit) and "can't be estimated" in repr(fit) and "Shape" not in repr(fit)
    assert "not determined" in repr(fit.quantile(0.1))
    with pytest.raises(altcore.InputError, match="don't determine"):
        fit.plot("probability")


def test_users_text_stays_text():
    table = pd.read_csv(SAMPLES / "sim_suppliers.csv").replace({"South": HOSTILE})
    data = altcore.read_data(table, groups=["supplier"])
    model = altcore.Model("weibull", ARRHENIUS | {"supplier": "factor"})
    fit = altcore.fit(model, data, use={"temperature_C": 70, "supplier": HOSTILE})
    groups = fit.compare_groups()
    for result in (data, fit, fit.summary(), fit.parameters, groups, groups.lives, groups.lives[1]):
        assert "img" not in tags_in(result._repr_html_()) and "&lt;img" in result._repr_html_()
    assert not any("<img" in (trace.name or "") for trace in fit.plot("probability").data)


@pytest.mark.parametrize("kind", CURVES)
def test_every_fit_draws_every_curve(motorettes, motorette_fit, posterior, kind):
    for fit in (motorette_fit, posterior, altcore.fit(WEIBULL, motorettes)):
        assert isinstance(figure := fit.plot(kind), go.Figure) and len(figure.data) > 3


def test_a_curve_is_the_weibull_formula(motorette_fit):
    curve, values = (
        trace_named(motorette_fit.plot("reliability", at=celsius(140)), "140 °C (use)"),
        motorette_fit.values,
    )
    scale = np.exp(values["intercept"] + values["temperature_C"] * 11604.518 / 413.15)
    assert curve.y == pytest.approx(np.exp(-((curve.x / scale) ** values["shape"])), abs=1e-9)


def test_bayesian_figures_need_a_bayesian_fit(motorettes, motorette_fit, posterior):
    laplace = altcore.fit(WEIBULL, motorettes, "laplace", use=USE)
    assert trace_named(posterior.plot("trace"), "Chain 4") and trace_named(laplace.plot("posterior"), "Prior")
    for fit, kind in ((motorette_fit, "posterior"), (motorette_fit, "trace"), (laplace, "trace")):
        with pytest.raises(altcore.InputError, match="mcmc"):
            fit.plot(kind)
    for kind in ("pie", "map", "modes"):
        with pytest.raises(altcore.InputError):
            motorette_fit.plot(kind)


def test_with_no_failures_there_is_only_a_bound_to_draw():
    fit = altcore.run_study(preset_study("qualification")).answer.fit
    assert "at most" in fit.summary() and "at least" in repr(fit)
    assert "lower limit" in fit.plot("reliability").layout.yaxis.title.text and fit.plot().data
    with pytest.raises(altcore.InputError, match="only a bound"):
        fit.plot("density")


def test_a_fit_with_a_mode_designed_out_says_so():
    fit = altcore.run_study(preset_study("modes")).answer.fit
    assert fit.plot("modes").data
    assert all("without Bond" in text for text in (repr(fit.without("Bond")), fit.without("Bond").summary()))
    figure = fit.without("Bond").plot("probability")
    drawn = sum(len(trace.x) for trace in figure.data if "markers" in trace.mode and "°C" in trace.name)
    assert figure.layout.title.text == "Life without Bond" and 60 < drawn <= 67
    with pytest.raises(altcore.InputError, match="without Bond"):
        altcore.more_time(fit.without("Bond"), 2000, preview=True)
    assert "limits life at 70 °C" in repr(fit.quantile(0.1, celsius(70)))


def test_a_model_without_stress_needs_no_use():
    fit = altcore.fit(altcore.Model("exponential"), life_data([100, 200, 300]))
    assert re.search(r"Mean life +200 ", fit.summary()) and fit.plot().data


def test_plans_and_surfaces_draw_themselves(plan, surface):
    curve = trace_named(plan.plot(), "Precision")
    assert np.interp(5000, curve.x, curve.y) == pytest.approx(plan.precision_factor, rel=0.02)
    own = altcore.evaluate_plan(plan.problem, plan.design.levels, [20, 10, 10], altcore.Scheme.of("type2", failures=8))
    assert own.plot().layout.xaxis.title.text == "Units"
    assert trace_named(surface.plot(), "Pass").y[-1] == pytest.approx(surface.table["chance_of_pass"].iloc[-1])
    best = surface.within_factor(1.7)
    assert surface.plot(stop=best).data[-1].x[0] == best.stop["time"]
    with pytest.raises(altcore.InputError, match="two settings"):
        surface.plot(kind="map")


@pytest.mark.parametrize(
    "terms, added",
    [
        ({"spread_on": ["temperature_C"]}, "log_sigma.temperature_C"),
        ({"squares": ["temperature_C"]}, "temperature_C^2"),
        ({"interactions": [("temperature_C", "supplier")]}, "temperature_C:supplier=South"),
    ],
)
def test_the_term_that_a_richer_model_adds_is_in_its_table(terms, added):
    model = altcore.Model("weibull", ARRHENIUS | {"supplier": "factor"}, **terms)
    fit = altcore.fit(model, altcore.read_data(SAMPLES / "sim_suppliers.csv"))
    table = fit.summary(interval="wald").tables["Parameters"]
    assert len(table) == len(fit.values) and pytest.approx(fit.values[added]) in table["Estimate"].tolist()


def test_a_ramp_is_not_shown_as_a_constant_stress(plan):
    ramps = [altcore.Profile([altcore.Step(0, celsius(150), celsius(top))], 5000) for top in (200, 240)]
    own = altcore.evaluate_plan(plan.problem, ramps, [20, 20])
    assert "150 °C ramped to 240 °C" in repr(own) and "cannot_check_model" not in repr(own)
    assert own.run_sheet()["steps"][0] == "150 °C from time 0, ramped to 200 °C at time 5000"


def test_a_printed_verdict_keeps_its_units():
    fit = altcore.run_study(preset_study("qualification")).answer.fit
    assert "at most 20 FIT" in repr(fit.verdict(0.1, "20 FIT", 0.6))
    assert "at least 3 years" in repr(verdict := fit.verdict(0.1, "3 years")) and "(26,280 h)" in repr(verdict)


def test_a_profile_is_no_condition_of_use(motorette_fit):
    with pytest.raises(altcore.InputError, match="Mission"):
        motorette_fit.summary(at=altcore.Profile.stepped([0, 500], [celsius(120), celsius(150)]))


def test_a_first_mistake_is_told_its_remedy(motorettes, motorette_fit):
    model = motorette_fit.model
    for attempt, remedy in (
        (lambda: altcore.fit(model, motorettes, use=130), "such as {'temperature_C': 50}"),
        (lambda: motorette_fit.quantile(0.1, 130), "with its name"),
        (lambda: motorette_fit.summary(at=130), "with its name"),
        (lambda: altcore.fit(model, motorettes.to_frame()), "read_data"),
        (lambda: altcore.rank_models(model, motorettes.to_frame(), USE), "read_data"),
        (lambda: altcore.fit(motorettes, model), "a Model first"),
        (lambda: altcore.fit(model, motorettes, USE), "use="),
        (lambda: altcore.fit(altcore.Model("weibull"), motorettes, use=USE), "add that stress"),
    ):
        with pytest.raises(altcore.InputError, match=remedy):
            attempt()


def test_an_age_may_have_a_unit(motorettes, command):
    fit = altcore.fit(altcore.Model("weibull", ARRHENIUS), replace(motorettes, time_unit="h"), use=USE)
    for predict in (fit.reliability, fit.cdf, fit.hazard, fit.density):
        assert predict("2 years") == predict(17_520)
    flags = ["--time-unit", "h", "--stress", "temperature_C=arrhenius", "--use", "temperature_C=130", "--time", "2y"]
    assert "Reliability at 17,520 h" in command("fit", SAMPLES / "class_b_motorettes.csv", *flags)[1]


def test_with_failures_at_one_level_the_verdict_points_to_the_limits_that_decide_it():
    content = b"time_h,status,count,temperature_C\n1000,S,20,100\n400,F,1,150\n700,F,1,150\n850,F,1,150\n1000,S,17,150"
    fit = altcore.fit(altcore.Model("weibull", ARRHENIUS), altcore.read_data(content), use={"temperature_C": 70})
    assert "'profile' may give one" in repr(fit.verdict(0.1, 500))
    found = fit.summary(requirement=500, interval="profile").sentences
    assert "can't be estimated from these data, but has 95% limits from" in found[0]
    assert any(sentence.startswith("Requirement met") for sentence in found)


def test_limits_on_different_sides_stand_together(motorette_fit):
    table = motorette_fit.summary(times=[20_000], sides="lower").tables["Predictions"]
    assert list(table)[1:] == ["Estimate", "Lower 95%", "Upper 95%", "Standard error"]


def test_a_ranking_prints_its_figures(motorettes, motorette_fit):
    assert "22,797" in repr(altcore.rank_models(motorette_fit.model, motorettes, USE, usual_only=True))
