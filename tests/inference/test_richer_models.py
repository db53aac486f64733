"""Each richer model with each method, against identities, scipy and simulation."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import altcore
from altcore import CompetingModes, Design, InputError, Mission, Model, Profile, Scheme
from altcore.failure_times.checks.nonparametric import empirical
from altcore.failure_times.checks.remedies import Remedy, remedies
from altcore.report.script import as_python
from altcore.study.samples.presets import preset_study
from tests.support import ARRHENIUS, ROOT, SAMPLES, USE, codes, messages, volts

VOLTS, GROUPED = {"volts": "inverse_power"}, {"volts": "inverse_power", "maker": "factor"}
PLAIN = {"intercept": np.log(200), "volts": -1.5, "shape": 1.8}
TWO_MODES = CompetingModes({"Wear": Model("weibull", VOLTS), "Arc": Model("lognormal", VOLTS)})
MODE_VALUES = {f"Wear.{name}": value for name, value in PLAIN.items()}
MODE_VALUES |= {"Arc.intercept": np.log(500), "Arc.volts": -3.0, "Arc.sigma": 0.6}
SPREAD = {"intercept": np.log(200), "volts": -1.5, "log_sigma.intercept": -0.3, "log_sigma.volts": -0.5}
KINDS = {
    "groups": (Model("weibull", GROUPED), PLAIN | {"maker=B": 0.6}),
    "interaction": (
        Model("weibull", GROUPED, interactions=[("volts", "maker")]),
        PLAIN | {"maker=B": 0.6, "volts:maker=B": -0.3},
    ),
    "curve": (Model("weibull", VOLTS, squares=["volts"]), PLAIN | {"volts^2": -0.3}),
    "spread": (Model("lognormal", VOLTS, spread_on=["volts"]), SPREAD),
    "group spread": (
        Model("weibull", GROUPED, spread_on=["maker"]),
        {"intercept": 5.3, "volts": -1.5, "maker=B": 0.5, "log_sigma.intercept": -0.5, "log_sigma.maker=B": -0.4},
    ),
    "modes": (TWO_MODES, MODE_VALUES),
    "entry": (Model("weibull", VOLTS), PLAIN),
    "weak": (Model("weibull", VOLTS, defective=True), PLAIN | {"p": 0.5}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)
STEPS = Profile.stepped([0, 30, 50], volts(1.5, 2.2, 3))


def use_for(kind, stress=1.0):
    return {"volts": stress, "maker": "B"} if "maker" in KINDS[kind][0].stresses else {"volts": stress}


def design_for(kind, units=40, scheme=None, stepped=False):
    levels = [Profile.constant(level) for level in volts(1.5, 2.2, 3)] + ([STEPS] if stepped else [])
    if "maker" in KINDS[kind][0].stresses:
        levels = [level.holding({"maker": maker}) for level in levels for maker in "AB"]
    scheme = scheme or Scheme.of("type1", time=160)
    return Design(levels, [units] * len(levels), scheme, entry=15.0 * (kind == "entry"), masked=0.2 * (kind == "modes"))


def simulated(kind, seed=1, **layout):
    return altcore.simulate(*KINDS[kind], design_for(kind, **layout), seed)


def truth(kind, data):
    """A fit with every parameter held at its true value."""
    model, values = KINDS[kind]
    return altcore.fit(model.holding(values), data, use=use_for(kind))


def fitted(kind, *arguments, **options):
    return altcore.fit(KINDS[kind][0], simulated(kind), *arguments, use=use_for(kind), **options)


def test_one_mode_is_the_plain_model(motorettes, motorette_fit):
    fit = altcore.fit(CompetingModes({"Only": motorette_fit.model}), motorettes, use=USE)
    assert fit.loglik == pytest.approx(motorette_fit.loglik, abs=1e-9)
    assert fit.parameters["Only.shape"].upper == pytest.approx(motorette_fit.parameters["shape"].upper)
    assert fit.quantile(0.1).lower == pytest.approx(motorette_fit.quantile(0.1).lower)


def test_a_factor_of_two_groups_is_a_stress_of_0_and_1():
    table = simulated("groups").to_frame()
    coded = altcore.read_data(table.assign(maker=(table["maker"] == "B") * 1))
    numeric = altcore.fit(Model("weibull", VOLTS | {"maker": "log_linear"}), coded).quantile(
        0.1, {"volts": 1, "maker": 1}
    )
    for data, group in ((altcore.read_data(table), "b"), (coded, 1)):
        life = altcore.fit(KINDS["groups"][0], data).quantile(0.1, {"volts": 1, "maker": group})
        assert [life.estimate, life.lower, life.upper] == pytest.approx(
            [numeric.estimate, numeric.lower, numeric.upper]
        )


def test_entry_at_zero_and_a_weak_fraction_of_one_change_nothing(motorettes, motorette_fit):
    wanted, plain = motorette_fit.quantile(0.1), motorette_fit.model
    at_zero = altcore.read_data(motorettes.to_frame().assign(entry=0))
    for model, data in ((plain, at_zero), (replace(plain, defective=True, fixed={"p": 1}), motorettes)):
        life = altcore.fit(model, data, use=USE).quantile(0.1)
        assert [life.estimate, life.lower, life.upper] == pytest.approx([wanted.estimate, wanted.lower, wanted.upper])


def _mode_hazards(time, profile):
    """The density of each mode's failures, from exposures summed by hand."""
    starts, stresses = np.array([step.start for step in profile.steps]), [s.stress["volts"] for s in profile.steps]
    spent = np.clip(time - starts, 0, np.diff(starts, append=np.inf))
    found = []
    for law, scale, power in ((stats.weibull_min(1.8), 200, -1.5), (stats.lognorm(0.6), 500, -3.0)):
        scales = scale * np.array(stresses) ** power
        age = spent @ (1 / scales)
        found.append((law.pdf(age) / scales[np.searchsorted(starts, time) - 1], law.sf(age)))
    return found[0][0] * found[1][1], found[1][0] * found[0][1]


@pytest.mark.parametrize("profile", [Profile.constant({"volts": 3.0}), STEPS], ids=["constant", "steps"])
@pytest.mark.parametrize("ends", [(0, 20), (10, 40), (0, 400), (45, 90)])
def test_an_interval_of_known_mode_is_the_integral_of_its_density(profile, ends):
    for place, mode in enumerate(TWO_MODES.modes):
        rows = {"time_lower": [ends[0]], "time_upper": [ends[1]], "mode": [mode]}
        data = altcore.read_data(pd.DataFrame(rows), profile=profile)
        pieces = np.clip([0, 30, 50, 100, 400], *ends)
        density = lambda time, place=place: _mode_hazards(time, profile)[place]  # noqa: E731
        chance = sum(integrate.quad(density, a, b, epsrel=1e-10)[0] for a, b in zip(pieces, pieces[1:]) if a < b)
        assert altcore.loglik(TWO_MODES, data, MODE_VALUES) == pytest.approx(np.log(chance), abs=1e-5)


def test_a_changing_spread_goes_on_from_the_same_fraction_failed_after_a_step():
    laws = [stats.lognorm(np.exp(-0.3) * v**-0.5, scale=200 * v**-1.5) for v in (1.5, 2.2, 3)]
    age = laws[2].ppf(laws[1].cdf(laws[1].ppf(laws[0].cdf(30)) + 20))
    assert truth("spread", simulated("spread")).cdf(60, STEPS).estimate == pytest.approx(laws[2].cdf(age + 10))


@each_kind
@pytest.mark.parametrize(
    "scheme", [None, Scheme.of("inspections", inspections=[20, 40, 70, 160])], ids=["exact", "read"]
)
def test_a_large_test_with_steps_recovers_the_truth_as_the_planner_foresees(kind, scheme):
    model, values = KINDS[kind]
    design = design_for(kind, units=1500, scheme=scheme, stepped=True)
    fit = altcore.fit(model, altcore.simulate(model, values, design, seed=2), use=use_for(kind))
    for name, found in fit.parameter_table(interval="wald").items():
        assert abs(found.estimate - values.get(name, found.estimate)) < 3.5 * found.se, name
    problem = altcore.PlanningProblem(model, values, use_for(kind), {"volts": 3}, units=100)
    plan = altcore.evaluate_plan(problem, design.levels, design.units, design.scheme, design.entry, design.masked)
    assert plan.standard_error == pytest.approx(fit.log_quantile(0.1, interval="wald").se, rel=0.12)


@each_kind
def test_the_methods_agree(kind):
    fit = fitted(kind)
    usual = fit.quantile(0.1)
    assert usual.method == "r-star" and not {"model_doubtful", "column_ignored"} & codes(fit)
    others = [fit.quantile(0.1, interval=name, resamples=400) for name in ("profile", "bca")]
    others += [fitted(kind, "laplace").quantile(0.1), fitted(kind, "mcmc", chains=2, steps=40).quantile(0.1)]
    width = np.log(usual.upper / usual.lower)
    for other in others:
        assert np.abs(np.log([other.lower / usual.lower, other.upper / usual.upper])).max() < 0.2 * width, other.method
    assert [fit.verdict(0.1, life).result for life in (usual.lower, usual.estimate, usual.upper)] == [
        "met",
        "undecided",
        "not_met",
    ]


@each_kind
def test_checks_pass_on_the_true_model(kind):
    fit = fitted(kind)
    tests = altcore.ratio_tests(fit)
    assert all(test.p_value > 0.01 for test in tests if test.kind in ("common_shape", "lack_of_fit") and test.p_value)
    assert any(test.kind == "stress_effect" and test.p_value < 0.01 for test in tests)
    assert min(altcore.goodness_of_fit(fit, 39).p_values.values()) > 0.025
    ranking = altcore.rank_models(KINDS[kind][0], fit.data, fit.use, usual_only=True, same_relations=True)
    assert fit.model.title in ranking.table.query("plausible")["model"].tolist()


@each_kind
def test_a_mission_of_one_stress_is_that_stress(kind):
    fit, rows = fitted(kind), [use_for(kind, 1.2)] * 2
    wanted = fit.quantile(0.1, rows[0], interval="profile")
    for mission in (Mission(rows, [30, 70]), Mission(rows, durations=[2, 5]), Mission(rows, [30, 70], fleet=True)):
        life = fit.quantile(0.1, mission, interval="profile")
        assert [life.estimate, life.lower] == pytest.approx([wanted.estimate, wanted.lower], rel=1e-3)


def test_modes_under_a_mission_each_add_up_their_own_damage():
    fit, mission = truth("modes", simulated("modes")), Mission(volts(1, 2), [0.75, 0.25])
    wear, arc = 100 / 200 * (0.75 + 0.25 * 2**1.5), 100 / 500 * (0.75 + 0.25 * 2**3)
    assert fit.reliability(100, mission).estimate == pytest.approx(np.exp(-(wear**1.8)) * stats.lognorm(0.6).sf(arc))
    cycle = Mission(volts(1, 2), durations=[1.5, 0.5])
    assert fit.reliability(100, cycle).estimate == pytest.approx(fit.reliability(100, mission).estimate)
    assert fit.damage_shares(0.1, mission).sum() == pytest.approx(1)


@each_kind
def test_running_on_keeps_the_present_probability_on_average(kind):
    data = altcore.simulate(*KINDS[kind], design_for(kind, 20, Scheme.of("type1", time=70)), seed=3)
    posterior = altcore.fit(KINDS[kind][0], data, "laplace", use=use_for(kind))
    surface = altcore.more_time(posterior, 200, requirement=posterior.quantile(0.1).estimate, tests=64, times=[30, 200])
    assert surface.table["mean_probability_met"].tolist() == pytest.approx([surface.probability_met] * 2, abs=0.1)
    assert surface.floor < 1.05 * surface.table["expected_variance"].min() < 1.05 * surface.prior_variance


@each_kind
def test_the_tidy_table_reads_back(kind):
    data = simulated(kind, stepped=True)
    again = altcore.read_data(data.to_frame(), data.profile_frame())
    assert truth(kind, again).loglik == pytest.approx(truth(kind, data).loglik)


def test_groups_are_compared_by_the_ratio_of_their_lives():
    fit = fitted("groups")
    comparison, effect = fit.compare_groups(), fit.parameters["maker=B"]
    ratio = comparison.ratios[0]
    assert [ratio.estimate, ratio.lower, ratio.upper] == pytest.approx(
        np.exp([effect.estimate, effect.lower, effect.upper])
    )
    assert comparison.apart == ("B", "A") and list(comparison.to_frame().index) == ["A", "B"]
    alike = altcore.simulate(KINDS["groups"][0], PLAIN | {"maker=B": 0}, design_for("groups"), seed=1)
    assert not altcore.fit(KINDS["groups"][0], alike, use=fit.use).compare_groups().differ


def test_a_group_without_failures_is_named_and_only_bounded():
    data = simulated("groups")
    spared = replace(data, upper=np.where(data.stresses["maker"] == "B", np.inf, data.upper), scheme=None)
    fit = altcore.fit(KINDS["groups"][0], spared, use=use_for("groups"))
    assert "No unit of maker B failed" in messages(fit, "no_finite_maximum") and not fit.quantile(0.1).determined


@pytest.mark.parametrize(
    ("kind", "values", "remedy"),
    [
        ("curve", {"volts^2": -2.5, "volts": 2}, Remedy("square", ("volts",))),
        ("spread", {"log_sigma.volts": -1.5}, Remedy("spread", ("volts",))),
    ],
)
def test_a_doubt_comes_with_the_model_that_answers_it(kind, values, remedy):
    model = KINDS[kind][0]
    data = altcore.simulate(model, KINDS[kind][1] | values, design_for(kind, 60), seed=1)
    fit = altcore.fit(Model(model.distribution, VOLTS), data)
    assert "model_doubtful" in codes(fit) and remedies(fit)[0] == remedy
    assert "model_doubtful" not in codes(altcore.fit(remedy.applied_to(fit.model), data))


def test_a_low_percentile_that_falls_with_stress_is_warned_of():
    fit = truth("spread", simulated("spread"))
    assert "percentile_falls" not in codes(fit.quantile(0.1, {"volts": 1.5}))
    mild, milder = (fit.quantile(0.001, {"volts": value}) for value in (0.4, 0.39))
    assert milder.estimate < mild.estimate and "percentile_falls" in codes(mild)


def test_modes_are_pooled_with_a_warning_until_they_are_asked_for():
    data = altcore.read_data(SAMPLES / "sim_two_modes.csv")
    assert "'mode' names failure modes" in messages(altcore.fit(Model("weibull", ARRHENIUS), data), "column_ignored")
    fit = altcore.fit(preset_study("modes").model.build(), data, use={"temperature_C": 80})
    assert "column_ignored" not in codes(fit)
    assert messages(fit, "mode_changes").startswith("Bond limits life at use, but the test saw more of Oxide")
    assert "mode_changes" not in codes(fit.quantile(0.1, {"temperature_C": 150}))


def thin_mode_data():
    """Arc is seen at the highest voltage only."""
    data = altcore.simulate(TWO_MODES, MODE_VALUES, replace(design_for("modes"), masked=0.0), seed=4)
    modes = np.where((data.modes == "Arc") & (data.stresses["volts"] < 3), "Wear", data.modes)
    return replace(data, labels={"mode": modes})


def test_a_thin_mode_is_bounded_assumed_or_merged_but_never_dropped():
    data, use = thin_mode_data(), {"volts": 1}
    open_ended = altcore.fit(TWO_MODES, data, use=use)
    assert "Arc has" in messages(open_ended, "no_finite_maximum") and not open_ended.quantile(0.1).determined
    with pytest.raises(InputError, match="also name Arc"):
        altcore.fit(CompetingModes({"Wear": Model("weibull", VOLTS)}), data)
    merged = altcore.fit(CompetingModes({"Wear": Model("weibull", VOLTS)}, merged={"Arc": "Wear"}), data, use=use)
    assert merged.loglik == pytest.approx(altcore.fit(Model("weibull", VOLTS), data).loglik)
    assert altcore.fit(TWO_MODES.holding({"Arc.volts": -3}), data, use=use).quantile(0.1).determined
    bounded = altcore.fit(replace(TWO_MODES, bounded=["Arc"]), data, use=use)
    wear = bounded.alone("Wear").quantile(0.1)
    assert "mode_bounded" in codes(bounded) and bounded.quantile(0.1).lower == pytest.approx(wear.lower, rel=0.01)


@pytest.mark.parametrize("seed", [5, 7, 11])
def test_a_mode_that_hardly_matters_at_the_estimate_still_bounds_life(seed):
    design = Design(volts(2.6, 3), [12, 12], Scheme.of("type1", time=160))
    fit = altcore.fit(TWO_MODES, altcore.simulate(TWO_MODES, MODE_VALUES, design, seed), use={"volts": 1})
    each = [fit.alone(mode).quantile(0.1, interval="profile").lower for mode in TWO_MODES.modes]
    assert fit.quantile(0.1, interval="profile").lower <= min(each) * 1.001


def test_a_percentile_beyond_the_weak_fraction_is_never_reached():
    data = altcore.read_data(ROOT / "tests" / "fixtures" / "richer" / "sim_defective.csv")
    model, use = Model("weibull", ARRHENIUS, defective=True), {"temperature_C": 55}
    fit = altcore.fit(model, data, use=use)
    assert fit.mean().estimate == np.inf and fit.verdict(0.1, 1e6).result == "met"
    assert "so it has no B10 life" in messages(fit.quantile(0.1), "no_finite_value")
    for p in (0.06, 0.07):  # on either side of the estimate, and inside its limits
        life = fit.quantile(p)
        assert life.upper_open and fit.cdf(life.lower).upper == pytest.approx(p, rel=2e-3)
    for method in ("laplace", "mcmc"):
        posterior = altcore.fit(model, data, method, {"p": "uniform(0, 1)"}, use=use)
        assert posterior.quantile(0.06).upper == np.inf and posterior.verdict(0.1, 1e6).result == "met"
        assert posterior.parameters["p"].lower == pytest.approx(fit.parameters["p"].lower, rel=0.03)


def test_a_weak_mode_competes_with_one_that_wears_every_unit_out():
    model = CompetingModes({"Flaw": Model("weibull", defective=True), "Wear": Model("weibull")})
    values = {"Flaw.scale": 10, "Flaw.shape": 0.8, "Flaw.p": 0.2, "Wear.scale": 500, "Wear.shape": 3}
    fit = altcore.fit(model, altcore.simulate(model, values, Design([{}], [2000]), seed=1), use={})
    for name, value in values.items():
        assert fit.parameters[name].estimate == pytest.approx(value, rel=0.15)
    median = altcore.fit(model.holding(values), fit.data, use={}).quantile(0.5).estimate
    assert (1 - 0.2 * stats.weibull_min(0.8, scale=10).cdf(median)) * np.exp(-((median / 500) ** 3)) == pytest.approx(
        0.5
    )


def test_late_entry_shrinks_the_units_at_risk():
    times, entry = np.array([2.0, 4, 5, 6]), np.array([0.0, 0, 3, 3])
    upper = np.array([2.0, 4, np.inf, 6])
    by_hand = 1 - np.cumprod([1 / 2, 2 / 3, 0])
    assert empirical(times, upper, np.ones(4), entry).fraction == pytest.approx(by_hand)
    assert empirical(times - 1e-6, upper, np.ones(4), entry).fraction == pytest.approx(by_hand, abs=1e-6)


def test_exact_bounds_count_only_the_time_after_entry():
    table = pd.DataFrame({"time": [1168], "status": ["censored"], "count": [100], "entry": [168]})
    fit = altcore.fit(Model("exponential"), altcore.read_data(table), use={})
    assert fit.mean(sides="lower", level=0.9).lower == pytest.approx(100 * 1000 / np.log(10))


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: Model("exponential", VOLTS, spread_on=["volts"]), "no one parameter for its spread"),
        (lambda: Model("weibull", VOLTS, "hazard", spread_on=["volts"]), "act on the scale"),
        (lambda: Model("weibull", GROUPED, squares=["maker"]), "can't be curved"),
        (lambda: Model("weibull", GROUPED, signs={"maker": "positive"}), "no order"),
        (lambda: CompetingModes({"A": Model("generalized_logistic")}), "share one clock"),
        (lambda: fitted("spread").quantile(0.1, Mission(volts(1, 2), [50, 50])), "can't be added up"),
        (lambda: fitted("groups").quantile(0.1, {"volts": 1}), "Say which to predict for: A, B"),
        (lambda: fitted("groups").quantile(0.1, {"volts": 1, "maker": "C"}), "no maker 'C'"),
        (lambda: fitted("modes").quantile(0.1, interval="chi-square"), "one failure mode"),
        (lambda: altcore.fit(TWO_MODES, simulated("curve")), "Add a column 'mode'"),
        (lambda: altcore.fit(Model("weibull", {"maker": "log_linear"}), simulated("groups")), "relation 'factor'"),
        (lambda: altcore.simulate(*KINDS["weak"], Design(volts(1, 2), [5, 5])), "may never end"),
        (lambda: altcore.read_data(b"time,entry\n5,0\n7,9\n8,2.5\n"), "is not before the unit's time"),
    ],
)
def test_what_makes_no_sense_is_refused_with_its_reason(attempt, reason):
    with pytest.raises(InputError, match=reason):
        attempt()


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ("group spread", "--stress maker=factor --use maker=B --spread-on maker"),
        ("curve", "--square volts"),
        ("modes", "--mode Wear=weibull --mode Arc=lognormal"),
        ("weak", "--defective"),
        ("entry", ""),
    ],
)
def test_the_command_line_saves_a_study_that_runs_reports_and_scripts_alike(kind, flags, command, tmp_path, capsys):
    data, study, report = tmp_path / "data.csv", tmp_path / "study.json", tmp_path / "report.html"
    simulated(kind).to_frame().to_csv(data, index=False)
    common = ["--stress", "volts=inverse_power", "--use", "volts=1", *flags.split(), "--json"]
    status, output, errors = command("fit", data, *common, "--save", study, "--report", report)
    assert (status, errors) == (0, "")
    found, life = json.loads(output), fitted(kind).quantile(0.1)
    assert found["quantiles"][0]["lower"] == pytest.approx(life.lower, rel=1e-3)
    assert ("groups" in found, "modes" in found) == (kind == "group spread", kind == "modes")
    exec(as_python(altcore.run_study(altcore.open_study(study))), {})
    assert f"Log-likelihood: {found['loglik']:.9f}"[:-3] in capsys.readouterr().out
    status, output, errors = command("plan", "--data", data, *common, "--duration", "160")
    assert (status, errors) == (0, "") and json.loads(output)["precision_factor"] < life.upper / life.estimate


def test_a_profile_keeps_a_unit_in_its_group():
    fit = fitted("group spread")
    with pytest.raises(InputError, match="can't change its maker"):
        fit.cdf(100, Profile.stepped([0, 1], [{"volts": 1, "maker": maker} for maker in "AB"]))
    start = {"volts": 1, "maker": "B"}
    ramps = [Profile((altcore.Step(0, start, end),), 60) for end in ({"volts": 3}, {"volts": 3, "maker": "B"})]
    assert fit.cdf(50, ramps[0]) == fit.cdf(50, ramps[1])
    with pytest.raises(InputError, match="ramp can't change maker"):
        altcore.Step(0, start, {"maker": "A"})


def test_modes_with_numbers_for_names_may_be_written_with_a_point():
    table = simulated("modes").to_frame()
    text = table.assign(mode=table["mode"].map({"Wear": 1.0, "Arc": 2.0})).to_csv(index=False)
    numbered = CompetingModes(dict(zip("12", TWO_MODES.modes.values())))
    assert altcore.fit(numbered, altcore.read_data(text.encode())).loglik == pytest.approx(fitted("modes").loglik)


def test_units_with_a_row_for_each_mode_run_on_in_one_chamber():
    design = Design(volts(1.5, 2.2), [20, 20], Scheme.of("type1", time=50))
    tables = [
        altcore.simulate(Model("weibull", VOLTS), PLAIN, design, seed).to_frame().assign(mode=mode)
        for seed, mode in enumerate(TWO_MODES.modes)
    ]
    fit = altcore.fit(TWO_MODES, altcore.read_data(pd.concat(tables), each_mode=True), use={"volts": 1})
    assert altcore.more_time(fit, 100, times=[100], tests=16).table["chamber_hours"].tolist() == [200]
