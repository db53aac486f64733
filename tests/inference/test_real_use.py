"""Tests with no failures, named models, and use that varies."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

import altcore
from altcore import InputError, Mission, Model
from altcore.report.script import as_python
from altcore.report.sentences import answer_sentences
from altcore.study.answer import Answer
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec, RunningSpec, SimulationSpec, StopSpec
from altcore.study.qualification import RunningOn, lots
from altcore.study.samples.presets import preset_study
from altcore.study.specs import AnalysisSpec, RequirementSpec
from tests.support import ANSWERS, ARRHENIUS, ROOT, SAMPLES, SHARED, celsius, codes, life_data, messages, paper

FILES = ROOT / "tests" / "fixtures" / "real_use"
CASES = {case["id"]: case for case in json.loads((ANSWERS / "real_use.json").read_text())}
MOTORETTES = paper("motorettes")[1]
SHARES = altcore.read_mission(FILES / "mission_shares.csv")
KINDS = [SHARES, replace(SHARES, fleet=True), altcore.read_mission(FILES / "mission_yearly_cycle.csv")]


def shared_case(name):
    if name in CASES:
        return CASES[name], FILES
    if not (answers := SHARED / "more_fits" / "answers.json").exists():
        pytest.skip("../shared/more_fits is absent; these cases may not be copied into the project")
    return next(case for case in json.loads(answers.read_text())["cases"] if case["id"] == name), answers.parent


def assumed_fit(name):
    case, folder = shared_case(name)
    stresses, fixed = {}, {"shape": case.get("shape", 1.0)}
    if assumed := case.get("assumed"):
        stresses, fixed["activation_energy"] = dict(ARRHENIUS), assumed["activation_energy"]
        if assumed["gamma_per_V"]:
            stresses["voltage_V"], fixed["voltage_V"] = "log_linear", -assumed["gamma_per_V"]
    data = altcore.read_data(folder / case["file"], time_unit="h")
    return case, altcore.fit(Model("weibull", stresses, fixed=fixed), data, use=case.get("use", {}))


@pytest.mark.parametrize("name", ["htol_maxim", "htol_fox", *(name for name in CASES if "/temperature" in name)])
def test_failure_rates(name):
    case, fit = assumed_fit(name)
    for level, bound in case["fit_upper"].items():
        options = {"level": float(level), "interval": "chi-square"}
        rate = fit.failure_rate(sides="upper", **options)
        assert (rate.estimate, rate.upper) == pytest.approx((case["fit_estimate"], bound), rel=1e-6)
        assert fit.mean(sides="lower", **options).lower == pytest.approx(case["mttf_lower"][level], rel=1e-8)
    assert rate.determined == bool(case["failures"])
    assert fit.quantile(0.1).method == "chi-square"
    assert lots(Answer(fit, AnalysisSpec())).iloc[:, -1].sum() == pytest.approx(case["equivalent_device_hours"])


@pytest.mark.parametrize("name", ["weibayes_62_units", *(name for name in CASES if "weibayes" in name)])
def test_weibayes(name):
    case, fit = assumed_fit(name)
    for bounds in case["lower_bounds"]:
        options = {"level": bounds["level"], "sides": "lower", "interval": "chi-square"}
        for predict, right in ((fit.quantile, bounds["quantiles"]), (fit.reliability, bounds["reliability"])):
            assert predict(list(map(float, right)), **options).lower == pytest.approx(list(right.values()), rel=1e-8)


def test_a_test_stopped_at_a_failure_has_2r_degrees_of_freedom():
    data = life_data([10, 30, 70, 70], [1, 1, 1, 0], [1, 1, 1, 7])
    stated = altcore.apply_scheme(data, altcore.Scheme.of("type2", failures=3))
    mean = altcore.fit(Model("exponential"), stated).mean()
    assert [mean.lower, mean.upper] == pytest.approx(1200 / stats.chi2.ppf([0.975, 0.025], 6))
    inferred = altcore.fit(Model("exponential"), data).mean()
    assert inferred.lower == pytest.approx(1200 / stats.chi2.ppf(0.975, 8))
    assert "scheme_assumed" in [warning.code for warning in inferred.warnings]


@pytest.mark.parametrize("scale", [3000, 8000, 20_000])
def test_the_bounds_cover(scale):
    model = Model("weibull", ARRHENIUS, fixed={"activation_energy": 0.7, "shape": 1.5}, reference=celsius(125))
    design = altcore.Design([celsius(125), celsius(140)], [20, 10], altcore.Scheme.of("type1", 1000))
    truth, covered = scale * (-np.log(0.9)) ** (1 / 1.5), 0
    for seed in range(200):
        fit = altcore.fit(model, altcore.simulate(model, {"at_reference": scale}, design, seed))
        covered += fit.quantile(0.1, celsius(125), level=0.6, sides="lower", interval="chi-square").lower <= truth
    assert stats.binomtest(covered, 200, 0.6, alternative="less").pvalue > 0.01


def test_what_is_missing_is_named():
    data = preset_study("qualification").data.build()
    with pytest.raises(InputError, match="no failures.*slope of temperature_C and the shape"):
        altcore.fit(Model("weibull", ARRHENIUS), data)
    with pytest.raises(InputError, match="assumed value"):
        altcore.fit(Model("weibull", ARRHENIUS), MOTORETTES).mean(celsius(130), interval="chi-square")
    with pytest.raises(InputError, match="constant"):
        altcore.fit(Model("weibull", ARRHENIUS), MOTORETTES).verdict(0.1, "50 FIT", at=celsius(130))


@pytest.mark.parametrize("shape, stated", [(1, {"life": 30, "unit": "FIT"}), (2, {"life": 200, "unit": "years"})])
def test_the_shortfall_is_just_enough(shape, stated):
    model, use = Model("weibull", ARRHENIUS, fixed={"activation_energy": 0.7, "shape": shape}), celsius(55)

    def answer(times, counts):
        data = replace(life_data(times, False, counts, temperature_C=[125, 150]), time_unit="h")
        return Answer(altcore.fit(model, data, use=use), AnalysisSpec(), RequirementSpec(**stated))

    short = RunningOn(answer([1000, 500], [154, 77])).shortfall()
    for share, fewer, result in ((1.001, 0, "met"), (0.999, 1, "undecided")):
        assert answer(np.add([1000, 500], short.time * share), [154, 77]).verdict.result == result
        assert answer([1000, 500], [154, 77 + short.units - fewer]).verdict.result == result


def test_from_the_command_line(command, tmp_path):
    line = ["fit", SAMPLES / "sim_qualification.csv", "--distribution", "exponential", "--use", "temperature_C=55"]
    line += ["--stress", "temperature_C=arrhenius", "--fix", "activation_energy=0.7", "--requirement", "50FIT"]
    found = json.loads(command(*line, "--sides", "lower", "--level", "0.9", "--json")[1])
    hours = sum(lot["equivalent_time"] for lot in found["lots"])
    assert found["failure_rate"]["upper"] == pytest.approx(1e9 * np.log(10) / hours)
    assert found["mean"]["estimate"] is None and found["verdict"]["result"] == "undecided" and found["shortfall"]
    text = command(*line, "--report", tmp_path / "r.html", "--more-time", 1000)[1]
    assert "Another 1,000 h without a failure" in text and "chance" not in text
    assert "a bound, and no estimate" in text and "0.7 eV" in text and "more units" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("name", ["peck", "black", "coffin_manson", "norris_landzberg"])
def test_named_models(name):
    case, _ = shared_case(name)
    model = Model.by_name(name, case["relations"])
    fixed = {term.parameter: abs(case["slopes"][stress]) for stress, term in model.law_terms.items()}
    assert dict(model.stresses) == case["relations"]
    assert altcore.acceleration_factor(replace(model, fixed=fixed), case["test"], case["use"]) == pytest.approx(
        case["factor"]
    )


def test_a_named_model_is_suggested_and_fitted_under_its_own_names():
    truth = Model.by_name("peck", ["temperature_C", "RH_pct"], reference={"temperature_C": 85, "RH_pct": 85})
    levels = [{"temperature_C": heat, "RH_pct": damp} for heat in (85, 110) for damp in (60, 85)]
    values = {"at_reference": 2000, "n": 2.7, "activation_energy": 0.8, "shape": 2}
    data = altcore.simulate(truth, values, altcore.Design(levels, [100] * 4), 1)
    found = altcore.fit(ModelSpec.suggested(data).build(), data).parameters
    assert found["n"].lower < 2.7 < found["n"].upper and found["n"].estimate == pytest.approx(-found["RH_pct"].estimate)
    swing = life_data([1, 2], temperature_swing_C=[100, 165], voltage_V=[1, 2])
    assert ModelSpec.suggested(swing).stresses["temperature_swing_C"] == "inverse_power"


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("class_b")])
def test_missions(name):
    case = CASES[name]
    mission = altcore.read_mission(FILES / case["profile"], fleet="fleet" in name)
    fit = altcore.fit(Model(name.split("/")[1], ARRHENIUS), MOTORETTES, use=mission)
    for right in case["quantiles"]:
        found = fit.quantile(right["p"], interval="wald")
        assert [found.estimate, found.lower, found.upper] == pytest.approx(
            [right[key] for key in ("estimate", "lower", "upper")], rel=1e-5
        )
    for right in case["reliability"]:
        found = fit.reliability(right["time"], interval="wald")
        assert (found.estimate, found.se) == pytest.approx((right["estimate"], right["se"]), rel=1e-5)
    if "share_of_damage" in case:
        assert fit.damage_shares() == pytest.approx(case["share_of_damage"], rel=1e-5)
        assert fit.steady_use()["temperature_C"] == pytest.approx(case["equivalent_temperature_C"], rel=1e-6)


def predictions(fit, at):
    found = [
        fit.quantile(0.1, at),
        fit.reliability(20_000, at),
        fit.mean(at),
        fit.acceleration_factor(celsius(190), at),
    ]
    return np.array([[each.estimate, each.lower, each.upper] for each in found])


@pytest.mark.parametrize("method", ["mle", "laplace", "mcmc"])
def test_one_row_is_constant_use_and_a_fast_cycle_is_its_shares(method):
    fit = altcore.fit(Model("weibull", ARRHENIUS), MOTORETTES, method, **({"steps": 8} if method == "mcmc" else {}))
    row, constant = [celsius(130)], predictions(fit, celsius(130))
    for mission in (Mission(row, [1]), Mission(row, [100], fleet=True), Mission(row, durations=[24])):
        assert predictions(fit, mission) == pytest.approx(constant, rel=1e-4)
    fast = Mission(SHARES.stresses, durations=np.array(SHARES.shares) / 10)
    assert predictions(fit, fast) == pytest.approx(predictions(fit, SHARES), rel=1e-4)


@pytest.mark.parametrize("mission", KINDS, ids=lambda mission: mission.kind)
@pytest.mark.parametrize("distribution", ["lognormal", "gamma"])
def test_a_mission_s_curves_agree_with_each_other(mission, distribution):
    fit = altcore.fit(Model(distribution, ARRHENIUS), MOTORETTES, use=mission)
    wald, times = {"interval": "wald"}, np.geomspace(1, 3e8, 6001)
    area = integrate.trapezoid(fit.reliability(times, **wald).estimate, times) + 1
    assert fit.mean(**wald).estimate == pytest.approx(area, rel=2e-4)
    life = fit.quantile(0.1)
    assert fit.cdf(life.estimate, **wald).estimate == pytest.approx(0.1) and life.lower < life.estimate < life.upper
    rise = np.diff(fit.cdf([9999.9, 10_000.1], **wald).estimate).item() / 0.2
    assert fit.density(10_000, **wald).estimate == pytest.approx(rise, rel=1e-5)


def test_shares_on_the_hazard_and_with_no_failures():
    lives = [
        altcore.fit(Model("weibull", ARRHENIUS, "hazard"), MOTORETTES).cdf(9000, at, interval="wald").estimate
        for at in (SHARES, *SHARES.stresses)
    ]
    hazards = -special.log1p(-np.array(lives))
    assert hazards[0] == pytest.approx(np.dot(SHARES.shares, hazards[1:]))
    fit = assumed_fit("htol_lots_no_failures/temperature")[1]
    rates = [fit.failure_rate(at).upper for at in (*KINDS[:2], *SHARES.stresses)]
    assert rates[:2] == pytest.approx([np.dot(SHARES.shares, rates[2:])] * 2)


@pytest.mark.parametrize(
    "table, words",
    [
        ("share,temperature_C\n0.5,60\n0.3,90\n", "add up to 0.8"),
        ("share,voltage_V\n1,5\n", "gives no temperature_C"),
        ("share,temperature_C\n0.5,60\n0.5,\n", "Row 3, column 'temperature_C'"),
        ("temperature_C\n60\n", "one column 'share'"),
    ],
)
def test_a_bad_mission_says_why(table, words):
    with pytest.raises(InputError, match=words):
        altcore.fit(Model("weibull", ARRHENIUS), MOTORETTES, use=altcore.read_mission(table.encode()))


def test_far_rows_warn_by_their_damage():
    fit = altcore.fit(Model("weibull", ARRHENIUS), MOTORETTES)
    harmless, cool = (Mission([celsius(40), celsius(heat)], [0.7, 0.3]) for heat in (160, 50))
    assert "far_extrapolation" not in codes(fit.quantile(0.1, harmless))
    assert "of the damage" in messages(fit.quantile(0.1, cool), "far_extrapolation")


@pytest.mark.parametrize("kind", ["shares", "cycle", "fleet"])
def test_every_part_of_a_study_takes_a_mission(kind):
    study = preset_study("mission")
    study.analysis.mission.kind, study.requirement = kind, RequirementSpec(life=4000)
    study.plan = PlanSpec(highest=celsius(125), units=60, duration=2000, requested=True)
    study.stop, study.running = StopSpec(tests=16, requested=True), RunningSpec(tests=16, requested=True)
    study.simulation = SimulationSpec(replications=10, methods=["wald"], requested=True)
    results = altcore.run_study(altcore.open_study(study.to_bytes()))
    b10, planned = results.answer.quantiles[0].estimate, results.planned[0]
    assert planned.plan.life == pytest.approx(b10, rel=0.1)
    assert planned.simulation.table.set_index("quantity").loc["B10", "truth"] == pytest.approx(b10, rel=0.1)
    assert results.to_dict()["use"]["kind"] == kind and "altcore.Mission(" in as_python(results)
    assert "Share of the" in altcore.report_html(results)


def test_an_assumed_slope_stands_in_any_answer():
    study = preset_study("motorettes")
    study.model.fixed = {"activation_energy": 0.8}
    assert answer_sentences(altcore.run_study(study).answer)[-1] == "It assumes an activation energy of 0.8 eV."


def test_default_priors_pass_no_test_without_failures():
    study = preset_study("qualification")
    model, data, use = study.model.build(), study.data.build(), study.analysis.use
    verdict = altcore.fit(model, data, "laplace", use=use).verdict(0.1, "100 FIT")
    assert verdict.probability > 0.9 and verdict.result == "undecided"
    assert altcore.fit(model, data, use=use).verdict(0.1, "100 FIT").result == "undecided"
