"""Whether a verdict holds over repeated looks, and a forecast's limits hold; and what following a test costs.

python benchmarks/looks.py false_passes    (about 15 minutes; writes docs/calibration/looks.csv)
python benchmarks/looks.py forecasts
python benchmarks/looks.py speed page
"""

import time
from contextlib import suppress
from dataclasses import replace

import common
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from verdicts import one_stress

import altcore
from altcore import InputError, Scheme
from altcore.data.running import Timeline

RUNS, FORECAST_RUNS, IN_SERVICE = 2000, 500, 1000
SCHEDULES = (1, 4, 10)
RUNNING = common.ROOT / "tests" / "fixtures" / "running"


def read_out(case, end, times):
    model, values, design, use = case
    scheme = Scheme.of("inspections", inspections=np.linspace(0, end, times + 1)[1:].tolist())
    return model, values, replace(design, scheme=scheme), use


DESIGNS = {
    "25 units, 2,000 h": (one_stress([12, 7, 6], [110, 130, 150], 2000, 500, 2, 70), 2000),
    "40 units, 1,000 h": (one_stress([20, 20], [110, 125], 1000, 1000, 1.2, 55), 1000),
    "60 units, 2,000 h": (one_stress([30, 18, 12], [110, 130, 150], 2000, 500, 2, 70), 2000),
    "60 units, 20 read-outs": (read_out(one_stress([30, 18, 12], [110, 130, 150], 2000, 500, 2, 70), 2000, 20), 2000),
}


def true_b10(model, values, use):
    kelvin = 1 / (use["temperature_C"] + 273.15) - 1 / (model.reference["temperature_C"] + 273.15)
    scale = values["at_reference"] * np.exp(values["activation_energy"] * kelvin / 8.617333262e-5)
    return scale * (-np.log(0.9)) ** (1 / values["shape"])


def one_test(case, end, seed):
    """For each schedule: the share of the test run by the first pass, if the product is 1, 2 or 3 times the need."""
    model, values, design, use = case
    data, life = altcore.simulate(model, values, design, seed=seed), true_b10(model, values, use)
    stops = np.full((len(SCHEDULES), 3), np.inf)
    with suppress(InputError):
        fit = altcore.fit(model, data, use=use)
        for row, count in enumerate(SCHEDULES):
            earlier = [at for at in end * np.arange(1, count) / count if at < fit.observed.age]
            looks = fit.verdict(0.1, life, looks=earlier, planned_end=min(end, fit.observed.age)).looks
            for column, better in enumerate((1, 2, 3)):
                passes = [look.time / end for look in looks if (look.lower or 0) >= life / better]
                stops[row, column] = min(passes, default=np.inf)
    return data.failures, stops


def false_passes():
    rows = []
    for name, (case, end) in DESIGNS.items():
        failures, stops = map(np.array, zip(*Parallel(-1)(delayed(one_test)(case, end, seed) for seed in range(RUNS))))
        passed, saved = np.isfinite(stops).mean(axis=0), 1 - np.minimum(stops, 1).mean(axis=0)
        for row, count in enumerate(SCHEDULES):
            rows.append([name, round(failures.mean(), 1), count, RUNS, *passed[row], *saved[row, 1:].round(3)])
            print(*rows[-1], sep="  ", flush=True)
    columns = ["design", "failures", "looks", "runs", "false_pass", "pass_2x", "pass_3x", "saved_2x", "saved_3x"]
    pd.DataFrame(rows, columns=columns).to_csv(common.ROOT / "docs" / "calibration" / "looks.csv", index=False)


def one_forecast(case, end, seed):
    """Made at half time: whether its limits hold the later failures on test, and those in service by the true B10."""
    model, values, design, use = case
    whole = altcore.simulate(model, values, design, seed=seed)
    half = Timeline(whole).as_of(end / 2)
    try:
        fit = altcore.fit(model, half, use=use, seed=seed)
        on_test, in_service = fit.forecast(end / 2), fit.forecast(true_b10(model, values, use), units=IN_SERVICE)
    except InputError:
        return np.nan, np.nan
    failed = np.random.default_rng([seed, 1]).binomial(IN_SERVICE, 0.1)
    later = whole.failures - half.failures
    return on_test.lower <= later <= on_test.upper, in_service.lower <= failed <= in_service.upper


def forecasts():
    for name, (case, end) in DESIGNS.items():
        held = np.array(Parallel(-1)(delayed(one_forecast)(case, end, seed) for seed in range(FORECAST_RUNS)), float)
        on_test, in_service = np.nanmean(held, axis=0)
        print(f"{name}: on test {on_test:.3f}, in service {in_service:.3f}; {np.isnan(held[:, 0]).sum()} refused")


def speed():
    data = altcore.read_data(RUNNING / "running.csv")
    model, _, _, use = DESIGNS["60 units, 2,000 h"][0]

    def once():
        return altcore.fit(model, data, use=use).quantile(0.1)

    def followed():
        fit = altcore.fit(model, data, use=use)
        return fit.history(0.1), fit.verdict(0.1, 5700, looks=np.arange(1, 10) * 150, planned_end=2500)

    ratios = [common.seconds(followed, 3)[0] / common.seconds(once, 21)[0] for _ in range(5)]
    print(f"The history and ten looks take {np.median(ratios):.1f} times one fit with r* limits")


def page():
    from tests.browser.test_following import WEEK_7, week_6

    with common.in_a_browser() as visit:
        times = []
        for _ in range(3):
            user = week_6(visit()).click("Load a newer file").upload("week7.csv", WEEK_7)
            start = time.perf_counter()
            user.page.get_by_role("button", name="Update this study").click()
            user.main.locator(".js-plotly-plot .scatterlayer .trace").first.wait_for(state="attached")
            times.append(time.perf_counter() - start)
            user.context.close()
    print(f"From the click on the update to the drawn history: {np.median(times):.1f} s")


if __name__ == "__main__":
    common.run_chosen(false_passes, forecasts, speed, page)
