"""How often each 95% interval for B10 at use misses on each side, over a grid of tests.

    python benchmarks/calibration.py --methods r-star profile wald --runs 6000 --out docs/calibration/likelihood.csv
    python benchmarks/calibration.py --methods bootstrap-t bootstrap-p bca --runs 3000 --resamples 79 \
        --out docs/calibration/bootstrap.csv
    python benchmarks/calibration.py --summary docs/calibration/*.csv
"""

import argparse
from itertools import product
from pathlib import Path

import common  # noqa: F401
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from altcore.data.profile import Profile
from altcore.data.scheme import Scheme
from altcore.models import quantities
from altcore.models.model import Model
from altcore.montecarlo.experiment import Experiment
from altcore.montecarlo.run import run_experiment
from altcore.simulation.design import Design, apportion

SHAPES = {"weibull": {"shape": 2.0}, "lognormal": {"sigma": 0.6}, "birnbaum_saunders": {"alpha": 0.6}}
TESTS = ("constant", "step", "partial")
SCHEMES = ("type1", "type2", "progressive", "inspections")
FAILURES = (10, 15, 30, 100)
BAND = (0.017, 0.033)


def time_when(fraction, model, values, levels, units):
    """The time by which this fraction of all units is expected to have failed."""
    space = Design(levels, units).lives(model).space
    theta = space.point(values)[None]

    def failed(log_time):
        each = [quantities.cdf(space, np.exp(log_time), level) for level in levels]
        return np.average([cdf.natural(cdf.working(theta)).item() for cdf in each], weights=units) - fraction

    return float(np.exp(brentq(failed, -5, 20)))


def cell(distribution, test, scheme, failures):
    """Twice as many units as expected failures."""
    if test == "partial":
        model, use = Model(distribution, {"condition": "partial"}), {"condition": 0}
        values = {"scale": 1000.0, "factor": 2.0, **SHAPES[distribution]}
        levels, halves = [{"condition": 0}, {"condition": 1}], apportion(np.ones(2), failures)
    else:
        model, use = Model(distribution, {"temperature_C": "arrhenius"}), {"temperature_C": 130}
        values = {"intercept": -5.0, "temperature_C": 0.5, **SHAPES[distribution]}
        levels, halves = (
            [{"temperature_C": level} for level in (170, 195, 220)],
            apportion(np.array([3, 2, 2]), failures),
        )
    if test == "step":
        change = time_when(0.25, model, values, levels[:1], [1])
        levels, halves = [Profile.stepped([0, change], [levels[0], levels[-1]])], np.array([failures])
    units = (2 * halves).tolist()
    end = time_when(0.5, model, values, levels, units)
    inspections = (
        np.linspace(0, end, 7)[1:] if test != "step" else np.interp(np.arange(1, 7), [0, 3, 6], [0, change, end])
    )
    schemes = {
        "type1": Scheme.of("type1", time=end),
        "type2": Scheme.of("type2", failures=failures, overall=True)
        if test == "partial"
        else Scheme.of("type2", failures=halves.tolist()),
        "progressive": Scheme.of("progressive", removals=[[1] * half for half in halves]),
        "inspections": Scheme.of("inspections", inspections=inspections),
    }
    return model, values, Design(levels, units, schemes[scheme]), use


def measure(options):
    tables = []
    for seed, key in enumerate(product(SHAPES, TESTS, SCHEMES, FAILURES)):
        if key[3] not in options.failures:
            continue
        experiment = Experiment(
            *cell(*key),
            methods=options.methods,
            replications=options.runs,
            resamples=options.resamples,
            parameters=False,
            seed=seed,
        )
        table = run_experiment(experiment, workers=options.workers).table
        table = table[["method", "runs", "lower_too_high", "upper_too_low", "no_limits"]].round(4)
        tables.append(
            pd.DataFrame(dict(zip(("distribution", "test", "scheme", "failures"), key)), index=table.index).join(table)
        )
        print(tables[-1].to_string(header=False, index=False), flush=True)
        pd.concat(tables).to_csv(options.out, index=False)


def summarise(paths):
    table = pd.concat(map(pd.read_csv, paths))
    sides = table[["lower_too_high", "upper_too_low"]]
    table["inside"] = ((sides >= BAND[0]) & (sides <= BAND[1])).all(axis=1)

    def span(column):
        return f"{100 * column.min():.1f} to {100 * column.max():.1f}"

    print(
        "| Method | Failures | Lower limit too high, % | Upper limit too low, % | Cells within 1.7 to 3.3 "
        "|\n|---|---|---|---|---|"
    )
    for (method, failures), part in table.groupby(["method", "failures"]):
        print(
            f"| `{method}` | {failures} | {span(part.lower_too_high)} | {span(part.upper_too_low)} | "
            f"{part.inside.sum()} of {len(part)} |"
        )
    print("\nCells that the default misses:")
    print(table[(table.method == "r-star") & ~table.inside].to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--methods", nargs="+", default=["r-star", "profile", "wald"])
    parser.add_argument("--runs", type=int, default=6000)
    parser.add_argument("--resamples", type=int, default=79)
    parser.add_argument("--failures", type=int, nargs="+", default=FAILURES)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("calibration.csv"))
    parser.add_argument("--summary", type=Path, nargs="+")
    arguments = parser.parse_args()
    summarise(arguments.summary) if arguments.summary else measure(arguments)
