"""Paper 5's simulation study beside a scipy loop, with two workers, and its memory."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import common
import numpy as np
from scipy import optimize, stats

import altcore
from tests.support import example_experiment

STUDY = example_experiment("paper5")


def scipy_fit(units, rng):
    accelerated = np.arange(units) >= units // 4
    life = stats.fatiguelife.rvs(0.25, size=units, random_state=rng) / 1.1**accelerated
    stop = np.sort(life)[round(0.7 * units) - 1]
    failed = life <= stop

    def minus_loglik(logs):
        alpha, scale = np.exp(logs[0]), np.exp(logs[1] - logs[2] * accelerated)
        return (
            -stats.fatiguelife.logpdf(life[failed], alpha, scale=scale[failed]).sum()
            - stats.fatiguelife.logsf(stop, alpha, scale=scale[~failed]).sum()
        )

    return np.exp(optimize.minimize(minus_loglik, np.log([0.25, 1, 1.1])).x)


def pace():
    ours, found = common.seconds(lambda: altcore.run_experiment(STUDY), 3)
    rng, start = np.random.default_rng(0), time.perf_counter()
    estimates = [[scipy_fit(units, rng) for _ in range(STUDY.replications)] for units in STUDY.sizes]
    theirs = time.perf_counter() - start
    alpha = found.table.query("quantity == 'alpha'")["mean"].iloc[0]
    print(
        f"altcore {ours:.1f} s, scipy loop {theirs:.0f} s: {theirs / ours:.0f} times faster. Mean alpha at n = 100: "
        f"{alpha:.4f} and {np.mean(estimates[0], axis=0)[0]:.4f}"
    )


def _spin(_):
    return sum(np.exp(np.linspace(0, 1, 16_000)).sum() for _ in range(60_000))


def workers():
    long = replace(STUDY, replications=12_000)
    one, two = (common.seconds(lambda count=count: altcore.run_experiment(long, count), 1)[0] for count in (1, 2))
    with ProcessPoolExecutor(2) as pool:
        alone, both = (
            common.seconds(lambda count=count: list(pool.map(_spin, range(count))), 2)[0] for count in (1, 2)
        )
    print(
        f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times. A bare NumPy loop gains "
        f"{2 * alone / both:.2f} times on this machine."
    )


def _peak(replications):
    altcore.run_experiment(replace(STUDY, sizes=[100], replications=replications))
    return common.peak_megabytes()


def memory():
    for replications in (1000, 100_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(f"{replications} runs: peak {pool.submit(_peak, replications).result():.0f} MB")


if __name__ == "__main__":
    common.run_chosen(pace, workers, memory)
