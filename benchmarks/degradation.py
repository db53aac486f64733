"""Degradation fits: how often the limits miss, the outlook for running on, speed beside the peers, and growth."""

import os
import subprocess
import tempfile
import tracemalloc
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import common
import numpy as np

import altcore
from tests.degradation.simulated import Drift, Strength

RUNS = int(os.environ.get("RUNS", "2000"))
NLME = """
library(nlme); d <- read.csv(commandArgs(TRUE)[1])
d$x <- 11604.518 / (d$temperature_C + 273.15) - 11604.518 / 403.15; d$x[is.na(d$x)] <- 0
work <- if ("unit" %in% names(d)) {
  function() nlme(value ~ b0 + exp(a - e * x) * (1 + u) * sqrt(time_h), d, fixed = b0 + a + e ~ 1,
    random = b0 + u ~ 1 | unit, start = c(0.1, -4, 0.35), method = "ML")
} else {
  function() gnls(log(value) ~ b0 - exp(a - e * x) * sqrt(time_weeks), d, start = c(b0 = 4.5, a = 0.5, e = 0.55))
}
invisible(work()); start <- Sys.time(); for (i in 1:10) vcov(work()); cat(as.numeric(Sys.time() - start) / 10)
"""


def fitted(product, frame):
    return altcore.fit(altcore.DegradationModel(*product.model), altcore.read_degradation(frame), use=product.use)


def coverage():
    """The default 95% limits on B10. A limit that is not given counts as a miss."""
    for product, size in ((Drift(), 15), (Drift(), 45), (Strength(), 40), (Strength(), 120)):
        rng, truth, tally = np.random.default_rng(size), product.life(), Counter()
        first = altcore.read_degradation(product.frame(size, rng))
        for _ in range(RUNS):
            data = replace(first, value=product.frame(size, rng)["value"].to_numpy())
            fit = altcore.fit(altcore.DegradationModel(*product.model), data, use=product.use)
            for name, life in (("default", fit.quantile(0.1)), ("Wald", fit.quantile(0.1, interval="wald"))):
                tally[f"{name}, too high"] += life.lower is None or life.lower > truth
                tally[f"{name}, too low"] += life.upper is None or life.upper < truth
                tally["plain profile"] += life.method == "profile"
            tally["on a bound"] += bool(fit.findings)
            tally["doubted"] += any(warning.code == "model_doubtful" for warning in fit.warnings)
        print(
            type(product).__name__, size, "; ".join(f"{name} {n / RUNS:.2%}" for name, n in tally.items()), flush=True
        )


def running_on():
    """The large-sample outlook from the first part of a test, beside what the whole test then gives."""
    cases = (
        (Drift(sigma=0.15, times=(0, 250, 500, 750, 1000, 1250, 1500)), 30, "time_h", 750, 750),
        (Strength(weeks=(4, 8, 12, 16)), 120, "time_weeks", 8, 8),
    )
    for product, size, time, so_far, extra in cases:
        rng, rows, required = np.random.default_rng(1), [], 0.6 * product.life()
        for _ in range(RUNS // 20):
            frame = product.frame(size, rng)
            early, whole = fitted(product, frame[frame[time] <= so_far]), fitted(product, frame)
            said = altcore.more_time(early, extra, requirement=required, times=[extra]).at(extra)
            life = whole.quantile(0.1)
            factor = np.sqrt(life.upper / life.lower) if life.lower else np.inf
            rows.append(
                (said.typical_factor, factor, said.chance_of_pass, whole.verdict(0.1, required).result == "met")
            )
        table = np.array(rows)
        (said, found), (chance, passed) = np.median(table[:, :2], axis=0), table[:, 2:].mean(axis=0)
        print(f"{type(product).__name__}: factor {said:.2f} for {found:.2f}; pass {chance:.2f} for {passed:.2f}")


def _by_surpyval(product, frame):
    from surpyval.degradation import DegradationAnalysis, DestructiveDegradation

    x = (11604.518 / (frame["temperature_C"] + 273.15)).to_numpy()
    if isinstance(product, Strength):  # its model has no stress, and so two parameters fewer
        return DestructiveDegradation.fit(frame["time_weeks"], frame["value"], 40, transform="sqrt")
    return DegradationAnalysis.fit(np.sqrt(frame["time_h"]), frame["value"], frame["unit"], 2, Z=x[:, None] - x.mean())


def speed():
    """A fit with Wald limits on B10. The peers need surpyval, and Rscript with the package nlme."""
    for product, size in ((Drift(), 30), (Drift(), 300), (Strength(), 120), (Strength(), 1200)):
        frame = product.frame(size, np.random.default_rng(0))
        data, model = altcore.read_degradation(frame), altcore.DegradationModel(*product.model)

        def ours(model=model, data=data, use=product.use):
            return altcore.fit(model, data, use=use).quantile(0.1, interval="wald")

        rounds = []
        with tempfile.TemporaryDirectory() as folder:
            frame.to_csv(table := Path(folder) / "readings.csv", index=False)
            (script := Path(folder) / "fit.R").write_text(NLME)
            for _ in range(5):  # they take turns and the least counts, as a machine's pace drifts
                own, peer = common.seconds(ours, 21)[0], common.seconds(partial(_by_surpyval, product, frame))[0]
                in_r = float(subprocess.run(["Rscript", script, table], capture_output=True, check=True).stdout)
                rounds.append((own, peer, in_r))
        own, peer, in_r = np.min(rounds, axis=0)
        print(
            f"{type(product).__name__} {size}: altcore {1e3 * own:.1f} ms, surpyval {1e3 * peer:.1f} ms, nlme "
            f"{1e3 * in_r:.1f} ms: {min(peer, in_r) / own:.1f} times the faster"
        )


def growth():
    """Reading and fitting, from 10,000 to 100,000 readings."""
    for product, per_unit in ((Drift(), 8), (Strength(), 1)):
        found = []
        for readings in (10_000, 100_000):
            frame = product.frame(readings // per_unit, np.random.default_rng(0))

            def work(product=product, frame=frame):
                return fitted(product, frame).quantile(0.1, interval="wald")

            seconds = common.seconds(work, 3)[0]
            tracemalloc.start()
            work()
            found.append((seconds, tracemalloc.get_traced_memory()[1] / 2**20))
            tracemalloc.stop()
        (small, large), ratios = found, np.divide(found[1], found[0])
        print(
            f"{type(product).__name__}: {small[0]:.2f} to {large[0]:.2f} s, {small[1]:.0f} to {large[1]:.0f} MB: "
            f"{ratios[0]:.1f} times the time, {ratios[1]:.1f} times the memory"
        )


if __name__ == "__main__":
    common.run_chosen(coverage, running_on, speed, growth)
