import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import altcore
from altcore import DegradationModel, InputError, Mission
from altcore.degradation.kind import Degradation
from tests.degradation.simulated import ARRHENIUS, Drift, Strength

PRODUCTS = [(Drift(), 24), (Strength(), 60), (Strength(error="sev", ceiling=95), 60)]
each_kind = pytest.mark.parametrize("product, size", PRODUCTS, ids=["repeated", "destructive", "censored"])


def frame_of(product, size, seed=0):
    return product.frame(size, np.random.default_rng(seed))


def fit_of(product, size=24, seed=0, frame=None, method="mle", **changes):
    settings = dict(zip(("stresses", "threshold", "direction", "response", "power", "error"), product.model)) | changes
    data = altcore.read_degradation(frame_of(product, size, seed) if frame is None else frame)
    return altcore.fit(DegradationModel(**settings), data, method, use=product.use)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_without_stress_a_destructive_fit_is_least_squares():
    rng = np.random.default_rng(1)
    time = np.repeat([0, 2, 5, 9.0], 6)
    value = 50 - 2 * time + rng.normal(0, 1.5, 24)
    fit = altcore.fit(
        DegradationModel({}, 20, "decreasing"), altcore.read_degradation(pd.DataFrame({"time": time, "value": value}))
    )
    slope, start = np.polyfit(time, value, 1)
    sigma = np.std(value - start - slope * time)
    assert fit.loglik == pytest.approx(stats.norm.logpdf(value, start + slope * time, sigma).sum())
    assert fit.quantile(0.1).estimate == pytest.approx((20 - start - sigma * stats.norm.ppf(0.1)) / slope)
    life = stats.norm((20 - start) / slope, -sigma / slope)
    assert fit.mean().estimate == pytest.approx(life.mean(), rel=1e-6)
    assert fit.hazard(14).estimate == pytest.approx(life.pdf(14) / life.sf(14), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_repeated_fit_is_the_top_of_the_plain_normal_likelihood(seed):
    """With missed readings, and starts so alike that some fits end on a bound."""
    frame = frame_of(Drift(sd_start=0.01, times=(0, 200, 900, 2000)), 9, seed).drop([2, 7, 9, 10, 11])
    units = [unit for _, unit in frame.groupby("unit")]
    columns = [(each["value"].to_numpy(), each["time_h"].to_numpy(), each["temperature_C"].iloc[0]) for each in units]

    def loglik(start, log_rate, energy, log_sigma, *factor):
        total = 0.0
        for value, time, celsius in columns:
            change = np.exp(log_rate - energy * 11604.518 * (1 / (celsius + 273.15) - 1 / 428.15)) * np.sqrt(time)
            shared = np.column_stack([np.ones(len(time)), change]) @ [[factor[0], factor[1]], [factor[2], 0]]
            covariance, left = shared @ shared.T + np.exp(2 * log_sigma) * np.eye(len(time)), value - start - change
            total -= (left @ np.linalg.solve(covariance, left) + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
        return total

    best = optimize.minimize(lambda x: -loglik(*x), [0.1, -3.5, 0.35, -3.2, 0.01, 0.02, 0.2])
    fit = fit_of(Drift(), frame=frame)
    assert fit.regular and fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert ("at_bound" in codes(fit)) == (abs(best.x[5]) < 1e-4)


@pytest.mark.parametrize("threshold, response", [(2, "identity"), ("300%", "identity"), ("300%", "log")])
def test_the_fraction_failed_is_that_of_simulated_units(threshold, response):
    product = Drift(start=1.0, sd_start=0.15, correlation=-0.5)
    fit, rng = fit_of(product, threshold=threshold, response=response), np.random.default_rng(0)
    values, life = fit.values, fit.quantile(0.2).estimate
    first, second = rng.normal(size=(2, 400_000))
    offset = values["sd_start"] * (values["correlation"] * first + np.sqrt(1 - values["correlation"] ** 2) * second)
    margin = values["margin"] if threshold == 2 else np.log(3) if response == "log" else 2 * values["start"]
    change = margin * np.sqrt(life / fit.stressed_parameter().estimate) * (1 + values["sd_rate"] * first)
    needed = margin - offset if threshold == 2 else margin if response == "log" else margin + 2 * offset
    assert np.mean(change > needed) == pytest.approx(0.2, abs=0.003)
    slope = (fit.cdf(1.001 * life).estimate - fit.cdf(0.999 * life).estimate) / (0.002 * life)
    assert fit.density(life).estimate == pytest.approx(slope, rel=1e-4)


@each_kind
def test_the_expected_likelihood_is_the_mean_of_simulated_ones(product, size):
    fit = fit_of(product, size, power=None)
    truth, elsewhere = fit.theta[None], fit.theta[None] + 0.03
    drawn = fit.observed.simulated(np.repeat(truth, 4000, axis=0), np.random.default_rng(0))
    values = drawn(np.repeat(elsewhere, 4000, axis=0), order=0)[0]
    expected = fit.observed.expected(truth, 20)(elsewhere, order=0)[0].item()
    assert expected == pytest.approx(values.mean(), abs=4 * values.std() / np.sqrt(4000))


@each_kind
def test_every_method_agrees_and_holds_the_truth(product, size):
    fit = fit_of(product, size)
    life = fit.quantile(0.1)
    assert life.method == "r-star" and life.lower < product.life() < life.upper
    others = [fit.quantile(0.1, interval=name, resamples=300) for name in ("profile", "wald", "bootstrap-t")]
    others += [fit_of(product, size, method=method).quantile(0.1) for method in ("laplace", "mcmc")]
    for other in others:
        assert np.log(other.lower / life.lower) == pytest.approx(0, abs=0.2 * np.log(life.upper / life.lower)), other
    assert pickle.loads(pickle.dumps(fit)).quantile(0.1).lower == pytest.approx(life.lower)


@each_kind
def test_nothing_far_from_the_peak_passes_for_a_higher_one(product, size):
    fit = fit_of(product, size, power=None)
    far = fit.theta + np.random.default_rng(0).normal(0, 6, (20_000, len(fit.theta)))
    assert np.nanmax(fit.observed.likelihood(far, order=0)[0]) < fit.loglik
    life = fit_of(product, size, method="laplace", power=None).quantile(0.1)
    assert life.lower < fit.quantile(0.1).estimate < life.upper


@each_kind
def test_the_units_of_time_and_value_change_nothing(product, size):
    frame, time = frame_of(product, size), "time_h" if isinstance(product, Drift) else "time_weeks"
    life = fit_of(product, frame=frame).quantile(0.1)
    scaled = frame.assign(**{"value": frame["value"] * 1e-12, time: frame[time] * 3600})
    other = fit_of(product, frame=scaled, threshold=product.model[1] * 1e-12).quantile(0.1)
    assert [other.estimate, other.lower] == pytest.approx([3600 * life.estimate, 3600 * life.lower], rel=1e-3)


@each_kind
def test_all_that_a_fit_gives(product, size):
    fit = fit_of(product, size)
    life, cool, warm = fit.quantile(0.1), product.use, {"temperature_C": product.use["temperature_C"] + 15}
    mixed = fit.quantile(0.1, Mission([cool, warm], [0.5, 0.5])).estimate
    assert 2 / mixed == pytest.approx(1 / life.estimate + 1 / fit.quantile(0.1, warm).estimate)
    fleet = fit.quantile(0.1, Mission([cool, warm], [0.5, 0.5], fleet=True))
    assert fit.cdf(fleet.estimate).estimate + fit.cdf(fleet.estimate, warm).estimate == pytest.approx(0.2)
    age = fit.observed.age
    verdict = fit.verdict(0.1, life.lower / 2, looks=[age / 2], planned_end=2 * age)
    assert verdict.result == "met" and verdict.looks[-1].confidence_used > 0.9 and "Readings" in repr(verdict)
    history = fit.history(0.1)
    assert history["estimate"].iloc[-1] == life.estimate and history["failures"].is_monotonic_increasing
    safe = fit.highest_stress("temperature_C", 0.1, life.lower, 0.975).safe
    assert safe == pytest.approx(cool["temperature_C"], abs=0.02)
    later = altcore.more_time(fit, 2 * age, requirement=life.lower)
    assert later.is_preview and later.table["typical_factor"].iloc[-1] < later.table["typical_factor"].iloc[0]
    assert fit.forecast(life.estimate, units=1000).lower < 100 and "The typical path starts at" in fit.summary()
    assert all(fit.plot(kind).data for kind in (None, "probability", "hazard", "life_stress", "history"))


def test_a_schedule_s_precision_is_that_of_a_large_test():
    product, rows = Drift(), [({"temperature_C": celsius}, 1000, Drift.times) for celsius in (105, 130, 155)]
    fit = fit_of(product, 3000)
    life = fit.quantile(0.1, interval="wald")
    planned = altcore.evaluate_schedule(fit.model, fit.values, rows, product.use)
    assert planned.variance == pytest.approx((life.se / life.estimate) ** 2, rel=0.03)
    with pytest.raises(InputError, match="Add a level"):
        altcore.evaluate_schedule(fit.model, fit.values, rows[:1], product.use)


def test_groups_and_what_is_left_out_of_the_model():
    frame = frame_of(Drift(), 36)
    frame["supplier"] = np.where(frame["unit"] % 2, "North", "South")
    frame["value"] = np.where(frame["supplier"] == "North", 2 * frame["value"] - 0.1, frame["value"])
    assert "stress_ignored" in codes(fit_of(Drift(), frame=frame))
    model = DegradationModel(ARRHENIUS | {"supplier": "factor"}, 2, "increasing", power=0.5)
    fit = altcore.fit(model, altcore.read_degradation(frame), use=Drift.use | {"supplier": "North"})
    ratio = fit.compare_groups().ratios[0]
    assert ratio.lower < 4 < ratio.upper and "stress_ignored" not in codes(fit)


def test_a_wrong_path_or_slope_puts_a_pass_in_doubt():
    for changes in ({"power": 1}, {"fixed": {"activation_energy": 1.3}}):
        assert fit_of(Drift(), 45, **changes).verdict(0.1, 10).is_doubted
    assert not fit_of(Drift(), 45).verdict(0.1, 10).is_doubted


def test_units_that_start_failed_or_never_fail_are_stated():
    assert "never_failing" in codes(fit_of(Drift(sd_rate=0.6), 45))
    fit = fit_of(Strength(), 60, threshold=82)
    assert fit.quantile(0.01).estimate == 0 and "failed_at_start" in codes(fit)
    assert fit.verdict(0.01, 100).result != "met"
    frame = frame_of(Drift(), 9)
    frame.loc[frame["unit"] == 1, "value"] *= -1
    lives = altcore.pseudo_failures(DegradationModel(*Drift.model), altcore.read_degradation(frame))
    assert (lives.failures, lives.lower[0]) == (8, 2000) and "never_crosses" in codes(lives)


def test_a_start_by_definition_is_no_measurement():
    frame = frame_of(Drift(start=0, sd_start=0), 15)
    frame.loc[frame["time_h"] == 0, "value"] = 0
    fit = fit_of(Drift(), frame=frame)
    assert fit.loglik == fit_of(Drift(), frame=frame[frame["time_h"] > 0]).loglik and "defined_start" in codes(fit)
    with pytest.raises(InputError, match="percentage of it is no threshold"):
        fit_of(Drift(), frame=frame, threshold="300%")
    assert set(fit_of(Drift(), frame=frame, start=0).values) == {"intercept", "temperature_C", "sigma", "sd_rate"}


def test_a_levelling_path_has_its_own_start():
    unit, time = np.repeat([1, 2], 6), np.tile(np.arange(6.0), 2)
    frame = pd.DataFrame({"unit": unit, "time": time, "value": 100 + unit - 30 * (1 - np.exp(-0.3 * time))})
    lives = altcore.pseudo_failures(
        DegradationModel({}, 80, "decreasing"), altcore.read_degradation(frame), "levelling"
    )
    assert lives.lower == pytest.approx(-np.log(1 - np.array([21, 22]) / 30) / 0.3, rel=1e-5)


@each_kind
def test_a_wild_reading_is_named(product, size):
    frame = frame_of(product, size)
    assert "outlier" not in codes(fit_of(product, frame=frame))
    frame.loc[frame.index[-1], "value"] = 0.05
    assert any("The reading 0.05" in warning.message for warning in fit_of(product, frame=frame).warnings)


def test_units_that_are_all_alike_give_no_clean_pass():
    fits = [fit_of(Drift(sd_rate=0, sd_start=0, start=0), 12, seed, start=0) for seed in range(4)]
    held = [fit for fit in fits if fit.model.fixed.get("sd_rate") == 0]
    assert held and all(fit.regular and fit.verdict(0.1, 100).is_doubted for fit in held)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"threshold": -1}, "already past the threshold"),
        ({"threshold": -1, "direction": "decreasing"}, "readings are increasing"),
        ({"threshold": "70%"}, "never gets to 70%"),
        ({"response": "log"}, "has no log"),
        ({"threshold": "much"}, "Give a value"),
        ({"direction": "up"}, "increasing, decreasing"),
        ({"power": 0}, "above zero"),
        ({"error": "sev"}, "for destructive tests"),
    ],
)
def test_a_model_that_can_t_be_is_refused_with_the_remedy(changes, words):
    with pytest.raises(InputError, match=words):
        fit_of(Drift(start=0.02), **changes)


def test_data_that_can_t_be_fitted_are_refused_with_the_remedy():
    frame = frame_of(Drift(), 12)
    for table, words in (
        (frame[frame["time_h"].isin([0, 500])], "Fix sigma"),
        (frame[frame["unit"] == 1], "One unit"),
        (frame_of(Drift(sigma=0), 12), "exactly on their paths"),
        (frame.assign(status=np.where(frame["value"] > 1.2, "above", "exact")), "out of range"),
        (frame[frame["temperature_C"] == 155], "one level"),
    ):
        with pytest.raises(InputError, match=words):
            fit_of(Drift(), frame=table)
    data = altcore.read_degradation(frame)
    with pytest.raises(InputError, match="Give a DegradationModel"):
        Degradation(altcore.Model("weibull"), data)
    with pytest.raises(InputError, match="read_degradation"):
        altcore.fit(DegradationModel(*Drift.model), altcore.pseudo_failures(DegradationModel(*Drift.model), data))
