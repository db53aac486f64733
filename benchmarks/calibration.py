"""How often an interval misses on each side, over a grid of tests.

The grid `plain` is of 95% limits on B10 at use, and `richer` the same for groups, changing spread and two modes.
`printed` is of what the Fit page shows beside B10.

    python benchmarks/calibration.py --methods r-star profile wald --runs 6000 --out docs/calibration/likelihood.csv
    python benchmarks/calibration.py --methods bootstrap-t bootstrap-p bca --runs 3000 --resamples 79 \
        --out docs/calibration/bootstrap.csv
    python benchmarks/calibration.py --grid richer --methods r-star --runs 3000 --out docs/calibration/richer.csv
    python benchmarks/calibration.py --grid printed --methods r-star --runs 3000 --out docs/calibration/printed.csv
    python benchmarks/calibration.py --summary docs/calibration/{likelihood,bootstrap,richer,printed}.csv
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import common  # noqa: F401
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from altcore.data.profile import Profile
from altcore.data.scheme import Scheme
from altcore.estimator_trials.experiment import Experiment
from altcore.estimator_trials.runner import run_experiment
from altcore.models import quantities
from altcore.models.competing import CompetingModes
from altcore.models.model import Model
from altcore.simulation.design import Design, apportion

SHAPES = {"weibull": {"shape": 2.0}, "lognormal": {"sigma": 0.6}, "birnbaum_saunders": {"alpha": 0.6}}
TESTS = ("constant", "step", "partial")
SCHEMES = ("type1", "type2", "progressive", "inspections")
FAILURES = (10, 15, 30, 100)
ARRHENIUS = {"temperature_C": "arrhenius"}


def time_when(fraction, model, values, levels, units, tested=None):
    """The time by which this fraction of the units at these levels is expected to have failed."""
    space = Design(tested or levels, [1] * len(tested or levels)).lives(model).space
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


def richer_cell(distribution, kind, scheme, failures):
    """`failures` are expected in each group or mode, or with a changing spread in all."""
    levels, use = [{"temperature_C": level} for level in (170, 195, 220)], {"temperature_C": 130}
    model, values = Model(distribution, ARRHENIUS), {"intercept": -5.0, "temperature_C": 0.5, **SHAPES[distribution]}
    halves = apportion(np.array([3, 2, 2]), failures)
    if kind == "group":
        model, use = Model(distribution, ARRHENIUS | {"supplier": "factor"}), use | {"supplier": "B"}
        levels, halves = [level | {"supplier": name} for name in "AB" for level in levels], np.tile(halves, 2)
        values["supplier=B"] = 0.3
    elif kind == "spread":
        # Sigma is 0.5 at 195 °C, and a fifth greater at 170 °C.
        model = Model(distribution, ARRHENIUS, spread_on=["temperature_C"])
        values = {
            "intercept": -5.0,
            "temperature_C": 0.5,
            "log_sigma.intercept": -3.915,
            "log_sigma.temperature_C": 0.13,
        }
    else:
        # The second mode has twice the slope, and is as common as the first at 195 °C.
        other = values | {"intercept": -17.39, "temperature_C": 1.0}
        model, halves = CompetingModes({"A": model, "B": model}), apportion(np.array([3, 2, 2]), 2 * failures)
        values = {f"{mode}.{name}": value for mode, own in (("A", values), ("B", other)) for name, value in own.items()}
    units = (2 * halves).tolist()
    model = Design(levels, units).with_groups(model)
    ends = [time_when(0.5, model, values, [level], [1], levels) for level in levels]
    schemes = {"type1": Scheme.of("type1", time=ends), "type2": Scheme.of("type2", failures=halves.tolist())}
    return model, values, Design(levels, units, schemes[scheme]), use


def plain_grid():
    for key in product(SHAPES, TESTS, SCHEMES, FAILURES):
        yield key, Experiment(*cell(*key))


def richer_grid():
    for key in product(("weibull", "lognormal"), ("group", "spread", "modes"), ("type1", "type2"), (15, 30)):
        yield key, Experiment(*richer_cell(*key))


def printed_grid():
    """Reliability is at the true B5 life. Either 80% limit is a one-sided 90% limit."""
    for key in product(("weibull", "lognormal"), ("constant",), ("type1", "type2", "inspections"), (15, 30)):
        model, values, design, use = cell(*key)
        mission = time_when(0.05, model, values, [use], [1], design.levels)
        yield key, Experiment(model, values, design, use, quantiles=[0.01], times=[mission], mean_life=True)
        yield key, Experiment(model, values, design, use, level=0.8)


GRIDS = {"plain": plain_grid, "richer": richer_grid, "printed": printed_grid}


def measure(options):
    tables = []
    settings = {"methods": options.methods, "replications": options.runs, "resamples": options.resamples}
    for seed, (key, experiment) in enumerate(GRIDS[options.grid]()):
        if key[3] not in options.failures:
            continue
        table = run_experiment(replace(experiment, **settings, parameters=False, seed=seed), options.workers).table
        table = table.assign(quantity=table["quantity"].str.partition("(")[0], level=experiment.level)
        table = table[["quantity", "level", "method", "runs", "lower_too_high", "upper_too_low", "no_limits"]].round(4)
        names = dict(zip(("distribution", "test", "scheme", "failures"), key))
        tables.append(pd.DataFrame(names, index=table.index).join(table))
        print(tables[-1].to_string(header=False, index=False), flush=True)
        pd.concat(tables).to_csv(options.out, index=False)


def summarise(path):
    """A cell is inside if each side misses within a third of what it should: for 95% limits, 1.7% to 3.3%."""
    table = pd.read_csv(path)
    excess = table[["lower_too_high", "upper_too_low"]].div((1 - table["level"]) / 2, axis=0) - 1
    table["inside"] = (excess.abs() <= 0.32 + 1e-9).all(axis=1)

    def span(column):
        return f"{100 * column.min():.1f} to {100 * column.max():.1f}"

    rows = ["method", "quantity", "level", "failures"]
    if "group" in table["test"].tolist():
        rows.insert(1, "test")
    print(f"\n{path}: {', '.join(rows)}, lower limit too high (%), upper too low (%), cells inside, no limits (%)")
    for key, part in table.groupby(rows):
        cells = [*key, span(part.lower_too_high), span(part.upper_too_low), f"{part.inside.sum()} of {len(part)}"]
        print(f"| {' | '.join(map(str, cells))} | {span(part.no_limits)} |")
    print("Cells that the default misses:")
    print(table[(table.method == "r-star") & ~table.inside].to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--grid", choices=GRIDS, default="plain")
    parser.add_argument("--methods", nargs="+", default=["r-star", "profile", "wald"])
    parser.add_argument("--runs", type=int, default=6000)
    parser.add_argument("--resamples", type=int, default=79)
    parser.add_argument("--failures", type=int, nargs="+", default=FAILURES)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("calibration.csv"))
    parser.add_argument("--summary", type=Path, nargs="+")
    arguments = parser.parse_args()
    for path in arguments.summary or ():
        summarise(path)
    if not arguments.summary:
        measure(arguments)
