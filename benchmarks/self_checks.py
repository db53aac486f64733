"""How often the ratio tests and the fit's own warnings fire: on true models, and on wrong ones.

python benchmarks/self_checks.py alarms --runs 1000 --out docs/calibration/checks.csv
python benchmarks/self_checks.py power
python benchmarks/self_checks.py modes
python benchmarks/self_checks.py cost
"""

import argparse
from dataclasses import replace

import common
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import altcore
from altcore.failure_times.checks.doubts import model_doubts
from altcore.failure_times.checks.ratio_tests import relation_tests, shape_tests, stress_effects, sub_models
from altcore.inference.bayes.conflict import prior_conflicts
from altcore.inference.bayes.joint_prior import JointPrior

LAYOUTS = [(12, 1), (8, 2), (6, 3), (4, 5), (3, 10), (3, 50)]  # levels, and units at each
TRUTH = {"at_reference": 100.0, "load": -3.0, "shape": 2.0}
MODEL = altcore.Model("weibull", {"load": "inverse_power"}, reference={"load": 1.5})
SPREADS = {"at_reference": 0.5, "load": 0.6, "shape": 0.3}  # of the priors, on the log for a positive parameter


def design(levels, units, stop):
    loads = [{"load": load} for load in np.geomspace(1, 2.25, levels)]
    return altcore.Design(loads, [units] * levels, altcore.Scheme.of("type1", stop) if stop else altcore.Scheme())


def priors_around(rng, slope_offset=0.0):
    """Priors from which the truth is a fair draw: the hardest case that is still no conflict."""
    centre = {name: rng.normal(0, sd) for name, sd in SPREADS.items()}
    slope = TRUTH["load"] + (slope_offset or centre["load"])
    priors = {
        name: f"lognormal({np.log(TRUTH[name]) + centre[name]}, {SPREADS[name]})" for name in ("at_reference", "shape")
    }
    return priors | {"load": f"normal({slope}, {SPREADS['load']})"}


def conflicts(fit, priors):
    return bool(prior_conflicts(JointPrior.of(fit.observed, priors), fit.observed, fit))


def fitted(values, plan, seed):
    try:
        return altcore.fit(MODEL, altcore.simulate(MODEL, values, plan, seed), seed=seed + 10**6)
    except altcore.InputError:
        return None


def one_run(levels, units, censored, seed):
    """Each p-value under its own true hypothesis, and whether each warning fires. A missing one was not tested."""
    found = {}
    if fit := fitted(TRUTH, design(levels, units, 130 if censored else None), seed):
        tests = [*relation_tests(fit), *shape_tests(fit)]
        found["model_doubtful"] = bool(model_doubts(fit))
        found["prior_conflict"] = conflicts(fit, priors_around(np.random.default_rng(seed)))
        found |= {test.kind: test.rejects(0.05) for test in tests if test.p_value is not None}
    # With no effect of stress and a shape of 1, the slope's test and the exponential's are both true.
    if fit := fitted(TRUTH | {"load": 0.0, "shape": 1.0}, design(levels, units, 100 if censored else None), seed):
        tests = [next(stress_effects(fit)), next(sub_models(fit))]
        found |= {test.kind: test.rejects(0.05) for test in tests if test.p_value is not None}
    return found


def alarms(options):
    rows = []
    for censored in (False, True):
        for levels, units in LAYOUTS:
            jobs = (delayed(one_run)(levels, units, censored, seed) for seed in range(options.runs))
            runs = pd.DataFrame(Parallel(options.workers)(jobs)).astype(float)
            for check, column in runs.items():
                cell = {"levels": levels, "units": units, "censored": censored, "check": check}
                rows.append(cell | {"runs": options.runs, "tested": column.count(), "fired": round(column.mean(), 4)})
                print(rows[-1], flush=True)
    if options.out:
        pd.DataFrame(rows).to_csv(options.out, index=False)


def bent(data, factor):
    """Life at the middle load multiplied by `factor`, along a parabola that leaves the end loads alone."""
    position = np.log(data.stresses["load"] / 1.5) / np.log(1.5)
    stretch = factor ** (1 - position**2)
    return replace(data, lower=data.lower * stretch, upper=data.upper * stretch, scheme=None)


def power(options):
    print("share of complete tests that draw the warning")
    for levels, units in LAYOUTS:
        fired = []
        for seed in range(options.runs // 5):
            data = altcore.simulate(MODEL, TRUTH, design(levels, units, None), seed)
            doubts = [bool(model_doubts(altcore.fit(MODEL, bent(data, k), seed=seed + 10**6))) for k in (2, 3)]
            fit, rng = altcore.fit(MODEL, data), np.random.default_rng(seed)
            fired.append(doubts + [conflicts(fit, priors_around(rng, offset)) for offset in (-2, -3)])
        shares = [f"{share:.0%}" for share in np.mean(fired, axis=0)]
        print(f"{levels} x {units}: bent by 2 and 3 {shares[:2]}; slope prior at -5 and -6 {shares[2:]}", flush=True)


def read_out_modes(options):
    """Two true modes, read out every 500 h. Each mode's failures in an interval hide some of the other's."""
    mode = altcore.Model("weibull", {"temperature_C": "arrhenius"}, reference={"temperature_C": 125})
    model = altcore.CompetingModes({"a": mode, "b": mode})
    values = {"a.at_reference": 1000, "a.shape": 3, "a.activation_energy": 1.0}
    values |= {"b.at_reference": 1300, "b.shape": 1.5, "b.activation_energy": 0.4}
    scheme = altcore.Scheme.of("inspections", inspections=list(range(500, 4001, 500)))

    def doubted(units, seed):
        plan = altcore.Design([{"temperature_C": hot} for hot in (95, 110, 125)], [units] * 3, scheme)
        doubts = model_doubts(altcore.fit(model, altcore.simulate(model, values, plan, seed), seed=seed + 10**6))
        return [any(f"mode {name} alone" in doubt.message for doubt in doubts) for name in "ab"]

    for units in (77, 231):
        runs = Parallel(options.workers)(delayed(doubted)(units, seed) for seed in range(options.runs // 2))
        print(f"{units} units a level, {len(runs)} runs: each mode is doubted in {np.mean(runs, axis=0)}", flush=True)


def cost(options):
    data = altcore.read_data(common.ROOT / "sample_data" / "class_b_motorettes.csv")
    model, use = altcore.Model("weibull", {"temperature_C": "arrhenius"}), {"temperature_C": 130}
    plain = common.seconds(lambda: altcore.fit(model, data, use=use).quantile(0.1), 21)[0]
    checks = common.seconds(lambda: altcore.fit(model, data, use=use).warnings, 21)[0]
    priors = {"activation_energy": "between(1.4, 1.6)"}
    both = common.seconds(lambda: altcore.fit(model, data, "laplace", priors, use=use)._self_checks(), 21)[0]
    print(f"fit with r* limits {1000 * plain:.1f} ms")
    print(f"fit with model_doubtful's checks {1000 * checks:.0f} ms: {checks / plain:.1f} times")
    print(f"Bayesian mode with both checks, on a prior in conflict {1000 * both:.0f} ms: {both / plain:.1f} times")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["alarms", "power", "modes", "cost"])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--out")
    chosen = parser.parse_args()
    {"alarms": alarms, "power": power, "modes": read_out_modes, "cost": cost}[chosen.benchmark](chosen)
