"""Published tests fitted by R's survreg, and the five papers' examples."""

import json
from dataclasses import replace

import numpy as np
import pytest

import altcore
from tests.support import SHARED, codes, paper

PUBLISHED = SHARED / "published" / "answers.json"
ABSENT = pytest.mark.skip(reason="../shared/published is absent; its data may not be copied into the project")
FITS = json.loads(PUBLISHED.read_text())["fits"] if PUBLISHED.exists() else [pytest.param({}, marks=ABSENT)]


@pytest.mark.parametrize("known", FITS, ids=lambda known: f"{known.get('data')}-{known.get('distribution')}")
def test_published_fit(known):
    profile = SHARED / known["profile_file"] if "profile_file" in known else None
    fit = altcore.fit(
        altcore.Model(known["distribution"], known["relations"]), altcore.read_data(SHARED / known["data"], profile)
    )
    table = fit.parameter_table(interval="wald")
    assert fit.loglik == pytest.approx(known["loglik"], abs=1e-6)
    expected = {"intercept": (known["intercept"], known["se"]["intercept"])}
    expected |= {name: (slope, known["se"]["slopes"][name]) for name, slope in known["slopes"].items()}
    expected |= {"sigma": (known["sigma"], known["se"]["sigma"])} if known["se"]["sigma"] else {}
    for name, pair in expected.items():
        assert (table[name].estimate, table[name].se) == pytest.approx(pair, rel=1e-4)
    for entry in known["quantiles"]:
        life = fit.quantile(entry["p"], at=known["use"], interval="wald")
        assert [life.estimate, life.lower, life.upper] == pytest.approx(
            [entry[key] for key in ("estimate", "lower", "upper")], rel=1e-4
        )
    assert not codes(fit) & {"no_finite_maximum", "not_converged", "weakly_identified", "stress_lengthens_life"}


@pytest.mark.parametrize(
    "preset, name",
    [
        ("paper1", "kumw_constant"),
        ("paper2", "genlogistic_fluid"),
        ("paper3", "kumw_step"),
        ("paper4", "kumiw_partial"),
    ],
)
def test_log_likelihoods_of_the_papers(papers, preset, name):
    model, data, _ = paper(preset)
    for entry in papers[name]["loglik_at"]:
        assert altcore.loglik(replace(model, fixed={}), data, entry["parameters"]) == pytest.approx(
            entry["loglik"], abs=1e-6
        )


@pytest.mark.parametrize(
    "preset, name", [("paper2", "genlogistic_fluid"), ("paper4", "kumiw_partial"), ("paper5", "bs_partial")]
)
def test_estimates_of_the_papers(papers, preset, name):
    known, fit = papers[name]["mle"], altcore.fit(*paper(preset)[:2])
    assert fit.loglik == pytest.approx(known["loglik"], abs=1e-6)
    assert {name: fit.parameters[name].estimate for name in known["parameters"]} == pytest.approx(
        known["parameters"], rel=1e-4
    )
    errors = known.get("standard_errors", {})
    assert {name: fit.parameters[name].se for name in errors} == pytest.approx(errors, rel=1e-3)


def test_paper_1_reaches_the_best_known_fit_and_warns(papers):
    fit = altcore.fit(*paper("paper1")[:2])
    assert fit.loglik >= papers["kumw_constant"]["best_known"]["loglik"] - 1e-6
    assert {"weakly_identified", "stress_lengthens_life"} <= codes(fit)


def test_paper_2_has_its_reference_voltage_and_reports_mass_below_zero(papers):
    model, data, use = paper("paper2")
    fit = altcore.fit(model, data, use=use)
    assert fit.space.reference == pytest.approx([papers["genlogistic_fluid"]["v_star"]])
    assert "mass_below_zero" in codes(fit) and fit.quantile(0.1).estimate < 0


def test_paper_3_does_not_determine_b(papers):
    (model, data, use), known = paper("paper3"), papers["kumw_step"]
    fit = altcore.fit(model, data, use=use)
    assert "b are not determined" in next(w.message for w in fit.warnings if w.code == "no_finite_maximum")
    assert fit.parameters["b"].lower is None and not fit.parameters["b"].determined
    assert not fit.reliability(0.5).determined
    for b, height in known["profile_loglik_of_b"]["values"].items():
        assert altcore.fit(replace(model, fixed={"b": float(b)}), data).loglik >= height - 1e-6


def test_paper_3_with_a_weibull_on_the_scale(papers):
    known = papers["kumw_step"]["weibull_on_scale"]
    fit = altcore.fit(altcore.Model("weibull", {"stress": "inverse_power"}), paper("paper3")[1])
    found = [
        *(fit.stressed_parameter({"stress": stress}).estimate for stress in (1, 2)),
        fit.parameters["shape"].estimate,
    ]
    assert fit.loglik == pytest.approx(known["loglik"], abs=1e-6)
    assert np.array(found) == pytest.approx(list(known["parameters"].values()), rel=1e-4)


def test_paper_4_says_that_only_ac_can_be_estimated():
    model, data, _ = paper("paper4")
    with pytest.raises(altcore.InputError, match="only as the product ac"):
        altcore.fit(replace(model, fixed={"a": 2}), data)
