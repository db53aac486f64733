from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import altcore
from altcore import InputError, Model, Prior, fit
from altcore.inference.bayes.sampler import diagnose
from altcore.study.samples.presets import PRESETS
from tests.support import ARRHENIUS, USE, codes, life_data, paper

CASES = [
    ("paper1", "Prior I", "kumw_constant", None),
    ("paper2", "C unknown", "genlogistic_fluid", 0),
    ("paper2", "P unknown", "genlogistic_fluid", 1),
    ("paper2", "C and P unknown", "genlogistic_fluid", 2),
    ("paper4", "Gamma priors", "kumiw_partial", None),
    ("paper5", "Gamma and 1/x priors", "bs_partial", None),
]
EXPONENTIAL = Model("kumaraswamy_exponential", fixed={"theta": 1, "beta": 1})  # spelled by its rate, lambda
FEW = life_data([3, 5, 9, 20], [True, True, True, False], [1, 2, 1, 3])


def paper_posterior(preset, name, method="mcmc"):
    (model, data, use), chosen = paper(preset), PRESETS[preset].prior_sets[name]
    return fit(replace(model, fixed=chosen.fixed or model.fixed), data, method, chosen.priors, use=use)


def summary(posterior, name):
    kind, _, argument = name.rstrip(")").partition("_use")
    if argument:
        return getattr(posterior, kind)(float(argument[1:]))
    return posterior.parameters[name] if kind == name else posterior.stressed_parameter(name=kind)


@pytest.mark.parametrize("preset, priors, name, index", CASES)
def test_posteriors_of_the_papers(papers, preset, priors, name, index):
    known, posterior = (
        papers[name]["posterior"] if index is None else papers[name]["posteriors"][index],
        paper_posterior(preset, priors),
    )
    assert posterior.converged
    for quantity, expected in known["summary"].items():
        found = summary(posterior, quantity)
        assert abs(found.posterior.mean - expected["mean"]) < 4 * found.posterior.mc_error + 0.01 * expected["sd"], (
            quantity
        )
        assert found.posterior.sd == pytest.approx(expected["sd"], rel=0.06), quantity
        assert found.estimate == pytest.approx(expected["median"], abs=0.06 * expected["sd"]), quantity
        assert [found.lower, found.upper] == pytest.approx(
            [expected["q025"], expected["q975"]], abs=0.25 * expected["sd"]
        ), quantity
        assert found.posterior.r_hat < 1.01 and found.posterior.ess > 2000


@pytest.mark.parametrize("preset, priors, name, index", [CASES[1], *CASES[3:]])
def test_laplace_is_close_on_the_regular_papers(papers, preset, priors, name, index):
    known, posterior = (
        papers[name]["posterior"] if index is None else papers[name]["posteriors"][index],
        paper_posterior(preset, priors, "laplace"),
    )
    for quantity, expected in known["summary"].items():
        found = summary(posterior, quantity)
        values = [found.posterior.mean, found.posterior.sd, found.lower, found.estimate, found.upper]
        assert values == pytest.approx(list(expected.values()), abs=0.07 * expected["sd"]), quantity


@pytest.mark.parametrize("method, tolerance", [("mcmc", 0.025), ("laplace", 0.005)])
def test_the_conjugate_exponential_gamma_case(method, tolerance):
    posterior, exact = fit(EXPONENTIAL, FEW, method, {"lambda": "gamma(3, 40)"}), stats.gamma(7, scale=1 / 122)
    rate = posterior.parameters["lambda"]
    assert [rate.posterior.mean, rate.posterior.sd] == pytest.approx([exact.mean(), exact.std()], rel=tolerance)
    assert [rate.lower, rate.estimate, rate.upper] == pytest.approx(exact.ppf([0.025, 0.5, 0.975]), rel=tolerance)
    assert exact.pdf(rate.posterior.hdi_lower) == pytest.approx(exact.pdf(rate.posterior.hdi_upper), rel=0.3)
    assert exact.cdf(rate.posterior.hdi_upper) - exact.cdf(rate.posterior.hdi_lower) == pytest.approx(0.95, abs=0.005)
    assert posterior.reliability(10, sides="lower").lower == pytest.approx(np.exp(-10 * exact.ppf(0.95)), rel=tolerance)
    assert posterior.probability_exceeds(0.1, 2) == pytest.approx(exact.cdf(-np.log(0.9) / 2), abs=0.012)


def test_marginal_likelihood_and_leave_one_out_in_the_conjugate_case():
    posterior = fit(EXPONENTIAL, FEW, "laplace", {"lambda": "gamma(3, 40)"})
    exact = 3 * np.log(40) - special.gammaln(3) + special.gammaln(7) - 7 * np.log(122)
    # Laplace's method gives Stirling's formula, whose error is 1 / (12 × 7).
    assert posterior.log_marginal_likelihood == pytest.approx(exact - 1 / 84, abs=1e-4) and posterior.trusted
    density = posterior.marginal_density("lambda")
    assert density["density"].tolist() == pytest.approx(stats.gamma(7, scale=1 / 122).pdf(density["lambda"]), rel=0.03)
    left_out = stats.lomax(7 - FEW.failed, scale=122 - FEW.lower)
    expected = FEW.count @ np.where(FEW.failed, left_out.logpdf(FEW.lower), left_out.logsf(FEW.lower))
    assert altcore.loo(posterior).elpd == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    "model, priors",
    [
        (
            Model("kumaraswamy_inverse_weibull"),
            {
                "ac": ("weibull(2, 3)", stats.weibull_min(2, scale=3)),
                "b": ("loguniform(0.1, 9)", stats.loguniform(0.1, 9)),
                "d": ("normal(1, 2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
            },
        ),
        (
            Model("weibull", {"v": "inverse_power"}, reference={"v": 3}),
            {
                "C": ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
                "P": ("gamma(0.5, 2)", stats.gamma(0.5, scale=0.5)),
                "sigma": ("uniform(0.2, 2)", stats.uniform(0.2, 1.8)),
            },
        ),
        (
            Model("weibull", {"v": "partial"}, "hazard"),
            {
                "factor": ("exponential(0.5, low=1)", stats.expon(1, 2)),
                "scale": ("between(10, 1000, 0.9)", stats.lognorm(np.log(10) / 1.644854, scale=100)),
                "shape": ("normal(2, 1, high=2.5)", stats.truncnorm(-2, 0.5, 2, 1)),
            },
        ),
    ],
)
def test_with_no_data_the_sampler_returns_the_prior(model, priors):
    nothing = life_data([], **dict.fromkeys(model.stresses, []))
    posterior = fit(model, nothing, "mcmc", {name: text for name, (text, _) in priors.items()})
    draws = posterior.draws_frame()
    for name, (_, law) in priors.items():
        assert stats.kstest(draws[name], law.cdf).statistic < 0.015, name
    assert "prior_dominates" in codes(posterior)


@pytest.mark.parametrize(
    "name, target",
    [
        ("weibull", "scale"),
        ("weibull", "hazard"),
        ("kumaraswamy_inverse_weibull", "ac"),
        ("kumaraswamy_rayleigh", "lambda"),
    ],
)
def test_default_priors_give_the_same_life_in_any_time_unit(motorettes, name, target):
    model, seconds = (
        Model(name, ARRHENIUS, target),
        replace(motorettes, lower=motorettes.lower * 3600, upper=motorettes.upper * 3600),
    )
    first, second = (fit(model, data, "mcmc", use=USE, chains=2).quantile(0.1) for data in (motorettes, seconds))
    assert [second.estimate / 3600, second.lower / 3600] == pytest.approx([first.estimate, first.lower], rel=0.05)
    assert first.estimate == pytest.approx(22797, rel=0.15)


def test_a_seed_repeats_exactly_and_a_short_run_says_so(motorettes):
    model = Model("weibull", ARRHENIUS)
    first, again, other = (
        fit(model, motorettes, "mcmc", seed=seed, chains=2, steps=10, burn_in=0, walkers=16) for seed in (3, 3, 4)
    )
    assert np.array_equal(first.draws, again.draws) and not np.array_equal(first.draws, other.draws)
    assert (
        first.layout == (2, 10, 16)
        and "not_converged" in codes(first)
        and "not_converged" in codes(first.quantile(0.1, USE))
    )


def test_r_hat_sees_ensembles_that_disagree_or_drift():
    noise = np.random.default_rng(0).normal(size=(4, 100, 32))
    assert diagnose(noise)[0] < 1.003 and diagnose(noise)[1] > 10_000
    assert diagnose(noise + np.array([0, 0, 0, 1])[:, None, None])[0] > 1.05
    assert diagnose(noise + np.linspace(0, 1, 100)[:, None])[0] > 1.02


def test_warnings_about_priors(motorettes):
    model = Model("weibull", ARRHENIUS)

    def messages(priors):
        return " ".join(warning.message for warning in fit(model, motorettes, "mcmc", priors, chains=2).warnings)

    assert messages({}) == ""
    assert "hardly moved the prior of Activation energy" in messages({"activation_energy": "between(0.83, 0.84)"})
    assert "Shape at 2" in messages({"shape": "uniform(0.5, 2)"})
    assert "improper" in messages({"shape": "1/x"})


def test_laplace_owns_up_where_it_fails():
    model, data, use = paper("paper3")
    assert "laplace_unreliable" in codes(fit(model, data, "laplace", use=use))


def test_a_mean_that_may_not_exist_is_withheld_and_priors_carry_a_test_without_failures(motorettes):
    priors = {"activation_energy": "between(0.7, 0.9)", "shape": "between(2, 4)"}
    posterior = fit(Model("weibull", ARRHENIUS), motorettes.take(motorettes.level == 0), "mcmc", priors, chains=2)
    life = posterior.quantile(0.1, USE)
    assert any(warning.code == "prior_dominates" and "no failures" in warning.message for warning in posterior.warnings)
    assert life.posterior.mean is None and 8064 < life.lower < life.estimate


def test_predictive_check_and_model_comparison(motorettes):
    fits = {name: fit(Model(name, ARRHENIUS), motorettes, "mcmc", chains=2) for name in ("exponential", "weibull")}
    assert altcore.compare_loo(fits)["model"].tolist() == ["weibull", "exponential"]
    checks = altcore.predictive_check(fits["weibull"])
    assert [check.observed[-1] for check in checks] == [0, 7, 5, 5]
    assert all(check.band[0, -1] <= check.observed[-1] <= check.band[2, -1] for check in checks)


@pytest.mark.parametrize(
    "priors, words",
    [
        ({"shape": "gamma(2)"}, "shape, rate"),
        ({"shape": "gamma(-1, 1)"}, "above zero"),
        ({"shape": "cauchy(0, 1)"}, "no prior 'cauchy'"),
        ({"shape": "uniform(3, 1)"}, "low end"),
        ({"shape": "uniform(-3, -1)"}, "no value"),
        ({"shap": "gamma(2, 1)"}, "no parameter"),
        ({"shape": "gamma(2, 1)", "sigma": "gamma(2, 1)"}, "another name"),
        ({"shape": "gamma(2, 3*k)"}, "depends on k"),
        ({"shape": "__import__('os')"}, "not a number"),
    ],
)
def test_a_bad_prior_is_refused(motorettes, priors, words):
    with pytest.raises(InputError, match=words):
        fit(Model("weibull", ARRHENIUS), motorettes, "laplace", priors)


def test_paper_1_s_improper_prior_is_refused_with_the_reason():
    with pytest.raises(InputError, match="stays level.*bounds"):
        fit(*paper("paper1")[:2], "mcmc", dict.fromkeys(["a", "b", "beta", "phi", "lambda"], "1/x"))


@pytest.mark.parametrize(
    "text", ["gamma(2, 1, low=1)", "gamma(3.25, 5*C)", "between(0.6, 0.8, 0.9)", "reciprocal(low=0.1, high=9)"]
)
def test_a_prior_s_text_reads_back(text):
    assert str(Prior.parse(text)) == text


@pytest.mark.parametrize("intercept", ["normal(0, 100)", "uniform(-60, 10)", "uniform(-20, -12)"])
@pytest.mark.parametrize(
    "slope, law", [("gamma(2, 2)", stats.gamma(2, scale=0.5)), ("uniform(0.3, 1.2)", stats.uniform(0.3, 0.9))]
)
def test_a_far_intercept_with_a_bounded_slope_against_quadrature(intercept, slope, law):
    """The posterior is a long, thin ridge, which the priors' bounds would bend."""
    data = life_data(
        [900, 1000, 200, 450, 600, 1000], [1, 0, 1, 1, 1, 0], [1, 39, 3, 4, 4, 9], temperature_C=[125] * 2 + [150] * 4
    )
    x = 11604.518 / (data.stresses["temperature_C"] + 273.15)
    energy, level = np.meshgrid(np.linspace(0.002, 4, 2000), np.linspace(4, 12, 400), indexing="ij")
    z = 1.5 * (np.log(data.lower) - level[..., None] - energy[..., None] * (x - x[-1]))
    first, second = Prior.parse(intercept).numbers
    other = stats.norm(first, second) if intercept.startswith("normal") else stats.uniform(first, second - first)
    mass = (
        np.exp((z * data.failed - np.exp(np.minimum(z, 50))) @ data.count)
        * law.pdf(energy)
        * other.pdf(level - energy * x[-1])
    ).sum(axis=1)
    found = fit(
        Model("weibull", ARRHENIUS, fixed={"shape": 1.5}),
        data,
        "mcmc",
        {"intercept": intercept, "temperature_C": slope},
    ).parameters["temperature_C"]
    assert np.interp([found.lower, found.upper], energy[:, 0] + 0.001, np.cumsum(mass) / mass.sum()) == pytest.approx(
        [0.025, 0.975], abs=0.005
    )


def test_a_sheared_prior_is_still_the_prior():
    model = Model("weibull", {"v": "inverse_power"}, fixed={"shape": 2}, reference={"v": 300})
    draws = fit(model, life_data([], v=[]), "mcmc", {"c": "loguniform(1e-3, 1e9)", "P": "gamma(2, 2)"}).draws_frame()
    assert stats.kstest(draws["c"], stats.loguniform(1e-3, 1e9).cdf).statistic < 0.02
    assert stats.kstest(draws["P"], stats.gamma(2, scale=0.5).cdf).statistic < 0.02


@pytest.mark.parametrize("method", ["laplace", "mcmc"])
def test_a_reliability_near_one_has_its_mean_and_sd(method):
    """Under a gamma(7, 122) posterior of the rate, the moments of exp(-rate t) are its Laplace transform."""
    posterior = fit(EXPONENTIAL, FEW, method, {"lambda": "gamma(3, 40)"})
    for time in (0.01, 5, 100):
        first, second = ((1 + power * time / 122) ** -7 for power in (1, 2))
        found, sd = posterior.reliability(time).posterior, np.sqrt(second - first**2)
        assert [found.mean, found.sd] == pytest.approx([first, sd], abs=0.08 * sd)


def test_the_moments_of_a_very_skewed_reliability(motorettes):
    fits = [fit(Model("weibull", ARRHENIUS), motorettes, method, use=USE) for method in ("laplace", "mcmc")]
    for posterior in fits:  # against integration on a grid
        early, later = (posterior.reliability(time).posterior for time in (1000, 5000))
        assert 1 - early.mean == pytest.approx(0.00016, rel=0.1)
        assert [1 - later.mean, later.sd] == pytest.approx([0.00386, 0.00592], rel=0.1)


def test_laplace_s_moments_follow_a_lopsided_posterior():
    data = life_data([1000.0], [False], [50])
    posterior = fit(Model("exponential"), data, "laplace")
    prior = stats.norm(*posterior.joint_prior.marginals[0].prior.numbers)
    log_life = np.linspace(0, 60, 6001)
    censoring_factor = np.sqrt(-np.expm1(-1000 / np.exp(log_life)))
    weights = prior.pdf(log_life) * censoring_factor * np.exp(-50_000 / np.exp(log_life))
    mean = np.average(log_life, weights=weights)
    sd = np.sqrt(np.average((log_life - mean) ** 2, weights=weights))
    found = posterior.parameters["intercept"].posterior
    assert [found.mean, found.sd] == pytest.approx([mean, sd], abs=0.05 * sd)


def test_a_prior_s_range_is_exact_and_in_order(motorettes):
    priors = {"activation_energy": "normal(0, 2)", "shape": "gamma(4, 2)"}
    table = (
        fit(Model("weibull", ARRHENIUS), motorettes, "laplace", priors).joint_prior.to_frame().set_index("parameter")
    )
    for name, law in (("activation_energy", stats.norm(0, 2)), ("shape", stats.gamma(4, scale=0.5))):
        assert table.loc[name, ["2.5%", "median", "97.5%"]].tolist() == pytest.approx(law.ppf([0.025, 0.5, 0.975]))
