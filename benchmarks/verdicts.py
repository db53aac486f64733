"""Whether a verdict's confidence, and the stated chance of reaching one, hold in simulated tests.

python benchmarks/verdicts.py false_verdicts    (about 25 minutes; writes docs/calibration/verdicts.csv)
python benchmarks/verdicts.py chances
python benchmarks/verdicts.py speed
"""

from dataclasses import replace

import common
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import altcore
from altcore import Design, Model, Scheme
from altcore.fitting import as_posterior
from altcore.models import quantities
from altcore.planning.stopping.new_test import exploration

RUNS = {"mle": 2000, "laplace": 1000, "mcmc": 200}
ARRHENIUS = {"temperature_C": "arrhenius"}


def celsius(*values):
    return [{"temperature_C": value} for value in values]


def one_stress(units, levels, stop, scale, shape, use):
    model = Model("weibull", ARRHENIUS, reference=celsius(max(levels))[0])
    values = {"at_reference": scale, "activation_energy": 0.7, "shape": shape}
    return model, values, Design(celsius(*levels), units, Scheme.of("type1", stop)), celsius(use)[0]


def two_stresses():
    model = Model("weibull", ARRHENIUS | {"volts": "inverse_power"}, reference={"temperature_C": 125, "volts": 20})
    levels = [{"temperature_C": hot, "volts": volts} for hot in (105, 125) for volts in (15, 20)]
    values = {"at_reference": 800, "activation_energy": 0.7, "volts": -2.5, "shape": 2}
    return model, values, Design(levels, [12] * 4, Scheme.of("type1", 1000)), {"temperature_C": 60, "volts": 10}


def two_groups():
    reference = {"temperature_C": 125, "supplier": "A"}
    model = Model("weibull", ARRHENIUS | {"supplier": "factor"}, reference=reference)
    levels = [{"temperature_C": hot, "supplier": name} for hot in (105, 125) for name in "AB"]
    design = Design(levels, [12, 8, 10, 6], Scheme.of("type1", 1200))
    model = design.with_groups(model)
    difference = next(name for name in model.coefficients if "supplier" in name)
    values = {"at_reference": 1000, "activation_energy": 0.7, difference: 0.4, "shape": 2}
    return model, values, design, {"temperature_C": 70, "supplier": "B"}


DESIGNS = {
    "30 units, 700 h": one_stress([12, 10, 8], [95, 110, 125], 700, 1000, 2, 60),
    "30 units, 1,000 h": one_stress([12, 10, 8], [95, 110, 125], 1000, 1000, 2, 60),
    "80 units, 1,008 h": one_stress([40, 24, 16], [85, 105, 125], 1008, 1000, 2, 35),
    "40 units, 500 h": one_stress([20, 20], [110, 125], 500, 1000, 1.2, 55),
    "60 units, 2,000 h": one_stress([30, 18, 12], [110, 130, 150], 2000, 500, 2, 70),
    "Two stresses": two_stresses(),
    "Two groups": two_groups(),
}


def b10(model, values, design, use):
    space = design.lives(model).space
    return quantities.quantile(space, 0.1, use).values(space.point(values)[None]).item()


def outcome(model, data, use, life, method="mle", priors=None, seed=0):
    """The failures, the verdict and its margin. A test that can't be fitted is undecided."""
    try:
        verdict = altcore.fit(model, data, method, priors, seed, use).verdict(0.1, life)
    except altcore.InputError:
        return data.failures, "undecided", 0.0
    return data.failures, verdict.result, verdict.margin or 0.0


def in_parallel(work, runs):
    return Parallel(n_jobs=-1, batch_size=20)(delayed(work)(run) for run in range(runs))


def false_verdicts():
    """At 90%, with default priors. Power is the share of passes when a third of the true life is required."""
    rows = []
    for name, (model, values, design, use) in DESIGNS.items():
        life = b10(model, values, design, use)
        for method, runs in RUNS.items():

            def one(seed, test=(model, values, design), use=use, life=life, method=method):
                return outcome(test[0], altcore.simulate(*test, seed), use, life, method, seed=seed)

            failures, borderline, margins = map(np.array, zip(*in_parallel(one, runs)))
            shares = np.mean([borderline == "met", borderline == "not_met", margins >= 1 / 3], axis=1)
            rows.append((name, round(failures.mean(), 1), method, runs, *shares.round(3)))
            print(*rows[-1], sep="  ", flush=True)
    columns = ["design", "failures", "method", "runs", "false_pass", "false_fail", "pass_if_3_times_better"]
    pd.DataFrame(rows, columns=columns).to_csv(common.ROOT / "docs/calibration/verdicts.csv", index=False)


def joined(first, second):
    names = ("lower", "upper", "count")
    rows = [np.concatenate([getattr(part, name) for part in (first, second)]) for name in names]
    stresses, labels = (
        {name: np.concatenate([own[name], other[name]]) for name in own}
        for own, other in ((first.stresses, second.stresses), (first.labels, second.labels))
    )
    return altcore.LifeData(*rows, stresses, labels=labels, mode_column=first.mode_column)


def report(title, stated, found):
    failures, results, _ = map(np.array, zip(*found))
    passing, failing = np.mean(results == "met"), np.mean(results == "not_met")
    print(
        f"{title}, {failures.mean():.0f} failures: pass {stated.chance_of_pass:.3f} stated, {passing:.3f} fitted; "
        f"fail {stated.chance_of_fail:.3f}, {failing:.3f} (± {0.5 / np.sqrt(len(found)):.3f} at most)",
        flush=True,
    )


def new_test(title, problem, stop, runs=2000):
    surface = altcore.stopping_surface(replace(problem, times=[stop]))
    knowledge = exploration(problem).target.knowledge
    space, truths = knowledge.space, knowledge.sample(runs, np.random.default_rng(5))
    design = Design(problem.levels, problem.units, Scheme.of("type1", stop))
    model, values = space.model.at_reference(space.model.named(space.reference)), [space.values(t) for t in truths]
    use, life = problem.at, problem.requirement

    def one(run):
        return outcome(model, altcore.simulate(model, values[run], design, run), use, life)

    report(f"New test, {title}", surface.at(stop), in_parallel(one, runs))


def running_test(title, case, seed, extra, share, method="mle", priors=None, runs=2000):
    """The requirement is a `share` of the true life. Each continuation is fitted together with the test so far."""
    model, values, design, use = case
    data, life = altcore.simulate(model, values, design, seed), share * b10(*case)
    fit = altcore.fit(model, data, method, priors, use=use)
    stated = altcore.more_time(fit, extra, requirement=life, times=[extra]).at(extra)
    posterior = as_posterior(fit)
    truths = [posterior.space.values(theta) for theta in posterior.some_draws(runs)]
    end, alive = design.scheme.rules[0].time, fit.data.take(~fit.data.failed)
    rest = Design(alive.levels, alive.per_level(alive.count), Scheme.of("type1", end + extra), entry=end)
    failed = data.take(data.failed)

    def one(run):
        whole = joined(failed, altcore.simulate(model, truths[run], rest, run))
        return outcome(model, whole, use, life, method, priors)

    report(f"Running test, {title}", stated, in_parallel(one, runs))


def weak_beside_wear_out():
    hot = celsius(125)[0]
    weak = Model("weibull", ARRHENIUS, reference=hot, defective=True, fixed={"activation_energy": 0.5})
    model = altcore.CompetingModes({"early": weak, "wear": Model("weibull", ARRHENIUS, reference=hot)})
    values = {"early.at_reference": 60, "early.shape": 1.0, "early.p": 0.07}
    values |= {"wear.at_reference": 1000, "wear.activation_energy": 0.7, "wear.shape": 3}
    return model, values, Design(celsius(110, 125), [90, 50], Scheme.of("type1", 900)), celsius(70)[0]


def alone(case, share):
    """Each value is known to within about a quarter, and the requirement is a `share` of the life that they give."""
    model, values, design, use = case
    priors = {
        name: "between({:g}, {:g})".format(*sorted((value / 1.25, value * 1.25))) for name, value in values.items()
    }
    requirement = share * b10(*case)
    return altcore.StoppingProblem(
        model, priors, design.levels, design.units, use, requirement=requirement, pooled=False
    )


def chances():
    """The stated chance of a pass, beside that of simulated tests that are fitted one by one."""
    small, medium, large = (DESIGNS[name] for name in ("30 units, 1,000 h", "80 units, 1,008 h", "60 units, 2,000 h"))
    ranges = {"at_reference": "between(600, 1700)", "activation_energy": "between(0.55, 0.85)"}
    guessed = replace(alone(small, 1), prior=ranges | {"shape": "between(1.4, 2.8)"}, requirement=8000)
    new_test("30 units", guessed, 1000)
    new_test("20 units", replace(guessed, units=[8, 6, 6]), 1500)
    new_test("80 units", alone(medium, 0.2), 1500)
    new_test("60 units", alone(large, 0.6), 2000)
    new_test("100 units", replace(alone(large, 0.7), units=[50, 30, 20]), 2000)
    new_test("two stresses", alone(DESIGNS["Two stresses"], 0.25), 1200)
    new_test("two groups", alone(DESIGNS["Two groups"], 0.3), 1200)
    new_test("a weak mode", alone(weak_beside_wear_out(), 0.3), 1200, runs=1000)
    running_test("30 units", DESIGNS["30 units, 700 h"], 3, 400, 0.04)
    running_test("80 units", medium, 1, 1000, 0.3)
    running_test("60 units", large, 1, 3000, 1.3)
    running_test("two groups", DESIGNS["Two groups"], 1, 800, 0.4)
    running_test("a weak mode", weak_beside_wear_out(), 1, 600, 0.3, runs=1000)
    running_test("Bayes with default priors", medium, 1, 1000, 0.3, "laplace", runs=600)
    running_test("Bayes with one prior", small, 1, 800, 0.5, "laplace", {"activation_energy": "between(0.5, 0.9)"}, 600)


TIMED = """
import time, numpy as np, altcore
try:
    from altcore.fitting import as_posterior
except ImportError:  # where the second release has it
    from altcore.inference.methods import as_posterior
def celsius(value): return {"temperature_C": value}
model = altcore.Model("weibull", {"temperature_C": "arrhenius"}, reference=celsius(120))
prior = {"at_reference": "between(50, 250)", "activation_energy": "between(0.5, 1)", "shape": "between(1, 2.8)"}
new = dict(levels=[celsius(95), celsius(120)], units=[70, 30], at=celsius(50), longest=1000, requirement=1825)
data = altcore.read_data("sample_data/class_b_motorettes.csv")
fits = [as_posterior(altcore.fit(model, data, method, use=celsius(130))) for method in ("mle", "laplace")]
def seconds(work, repeats):
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return np.median(times)
for search in (
    lambda **more: altcore.stopping_surface(altcore.StoppingProblem(model, prior, **new, pooled=False), **more),
    lambda **more: altcore.stopping_surface(altcore.StoppingProblem(model, prior, **new), **more),
    lambda **more: altcore.more_time(fits[0], 10000, requirement=18000, **more),
    lambda **more: altcore.more_time(fits[1], 10000, requirement=18000, **more),
):
    print(seconds(lambda: search(preview=True), 41), seconds(search, 3))
"""


def speed():
    """The first curve and the final one, as ratios to the second release, whose judge was always a posterior."""
    with common.first_release(common.SECOND_RELEASE) as run_old:
        old = np.loadtxt(run_old(TIMED).splitlines())
    new = np.loadtxt(common.run_source(TIMED).splitlines())
    titles = ("A new test alone", "A new test with its guesses", "Running on", "Running on, Bayes")
    for title, (first, final), ratios in zip(titles, new, new / old):
        print(
            f"{title}: first {1000 * first:.0f} ms ({ratios[0]:.2f} times), final {final:.1f} s ({ratios[1]:.2f} times)"
        )


if __name__ == "__main__":
    common.run_chosen(speed, chances, false_verdicts)
