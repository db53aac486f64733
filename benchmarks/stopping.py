"""The search for a stopping time beside nested MCMC: the same figures, and how much sooner."""

import time
from dataclasses import replace
from itertools import product

import common
import emcee
import numpy as np

import altcore
from altcore.inference.bayes.sampler import Sampling, sample
from altcore.inference.bayes.student import Student
from altcore.inference.newton import maximise
from altcore.models import quantities
from altcore.planning.stopping.explore import BATCHES, draws_each
from altcore.planning.stopping.searches import Search
from altcore.planning.stopping.variance import COLLAPSED_DRAWS, posterior_variances
from altcore.study.presets import STOP_PRESETS

WIDE = {"at_reference": "between(20, 600)", "activation_energy": "between(0.4, 1.1)", "shape": "between(0.8, 3.5)"}
WEIBULL = replace(STOP_PRESETS["Adhesive bond"].problem(), prior=WIDE, units=[212, 88])


def posterior_of(scene, test, clocks):
    """One stopped test's log posterior density, and its mode."""
    likelihood, belief = scene.likelihood(test, clocks), scene.knowledge.belief

    def log_density(u):
        theta, log_prior = belief.evaluate(u)
        return np.nan_to_num(likelihood.value(theta) + log_prior, nan=-np.inf, neginf=-np.inf)

    return log_density, maximise(belief.log_posterior(lambda theta, _: likelihood(theta)), test.truth)


def compare(title, problem, places, count):
    """Both methods on the same simulated tests, so that only their own errors differ."""
    scene = problem.scene()
    tests, belief = scene.simulate(count, np.random.default_rng(1)), scene.knowledge.belief
    search = Search.of(problem.search, scene, tests, problem.times, problem.failures, None)
    stops = search.stops(scene, tests)
    lives = {name: quantities.log_quantile(belief.space, problem.quantile, at) for name, at in places.items()}
    allowance, aims, rng = np.full(len(stops.pick), np.inf), search.aims(stops), np.random.default_rng(2)

    def over_batches(life):
        """Tests in one batch share their draws, so a few tests need as many batches as a real search has."""
        arguments = replace(scene, quantity=life), tests, stops, aims, draws_each(scene), allowance, rng
        return np.mean([posterior_variances(*arguments) for _ in range(BATCHES)], axis=0)

    fast = {name: over_batches(life) for name, life in lives.items()}
    for candidate in [0, 3] if search.paired else range(len(stops.pick) - 1):
        setting = ", ".join(f"{value:g}" for value in search.candidates.iloc[candidate])
        if collapsed := int((next(iter(fast.values()))[1][:, candidate] < COLLAPSED_DRAWS).sum()):
            print(
                f"{title}, stop at {setting}: the weights of {collapsed} of {count} tests collapsed, so there is no "
                "figure",
                flush=True,
            )
            continue
        slow, clocks = [], stops.of(np.full((count, 1), candidate))[:, 0]
        for test in range(count):
            log_density, mode = posterior_of(scene, tests.take(slice(test, test + 1)), clocks[test : test + 1])
            u = sample(log_density, mode, Sampling(2, 200, 50, 64), test, bool, lambda share: None)
            theta = belief.theta(u.reshape(-1, u.shape[-1]))
            slow.append([life.working(theta).var() for life in lives.values()])
        figures = [
            (
                f"{name} {np.mean(ours := fast[name][0][:, candidate]):.3g} / {np.mean(theirs):.3g} (median ratio "
                f"{np.median(ours / theirs):.2f})"
            )
            for name, theirs in zip(lives, np.transpose(slow))
        ]
        print(f"{title}, stop at {setting}: {'; '.join(figures)}", flush=True)


def compare_paper_1(sizes, changes):
    places = {"use": {"stress": 0.5}, "low": {"stress": 1}, "high": {"stress": 1.5}}
    for prior, units, search in product(changes, sizes, ("times", "failures_per_level")):
        stated = STOP_PRESETS[f"Paper 1, {prior}"].problem()
        problem = replace(
            stated,
            prior=stated.prior | changes[prior],
            units=[units // 2] * 2,
            search=search,
            times=[2, 5.5],
            failures=[units // 5, round(0.45 * units)],
        )
        compare(f"{prior}, n = {units}, Type {'I' if search == 'times' else 'II'}", problem, places, 16)


def agreement():
    print("mean posterior variance: ours / nested MCMC")
    compare("Weibull, 300 units", replace(WEIBULL, times=[40, 183, 700]), {"use": WEIBULL.at}, 32)
    compare_paper_1((30, 60), {"Prior I": {}, "Prior II": {}})


def bounded():
    """Paper 1's priors with phi and beta kept away from zero, so that the expected variance exists."""
    first = {"phi": "uniform(0.2, 1)", "beta": "uniform(0.2, 2)"}
    second = {"phi": "weibull(2, 0.316227766, low=0.2)", "beta": "gamma(0.001, 0.001, low=0.2, high=10)"}
    compare_paper_1((30,), {"Prior I": first, "Prior II": second})


def lean_nested_seconds(problem, draws):
    """One posterior by vectorised emcee, started at its mode and run only until it has as many effective draws as
    ours.
    """
    scene, rng, times = problem.scene(), np.random.RandomState(0), []
    tests = scene.simulate(8, np.random.default_rng(1))
    for test in range(8):
        start = time.perf_counter()
        log_density, mode = posterior_of(
            scene, tests.take(slice(test, test + 1)), np.log(np.full((1, 2), problem.longest / 7))
        )
        ready, size = time.perf_counter(), mode.theta.shape[1]
        sampler = emcee.EnsembleSampler(32, size, log_density, moves=emcee.moves.DEMove(), vectorize=True)
        walkers = Student.at_modes(mode).place(rng.standard_normal((32, size)))[0]
        sampler.run_mcmc(emcee.State(walkers, random_state=rng.get_state()), 1500)
        a_step, tau = (time.perf_counter() - ready) / 1500, sampler.get_autocorr_time(tol=0).mean()
        times.append(ready - start + a_step * tau * (5 + draws / 32))
    return np.mean(times)


def pace():
    for title, problem in (
        ("Weibull, 300 units", WEIBULL),
        ("paper 1's map, n = 60", replace(STOP_PRESETS["Paper 1, Prior I"].problem(), units=[30, 30])),
    ):
        took, surface = common.seconds(lambda problem=problem: altcore.stopping_surface(problem), 2)
        each = lean_nested_seconds(problem, surface.table["effective_draws"].median())
        nested = each * surface.tests * len(surface.table)
        print(
            f"{title}: {len(surface.table)} candidates from {surface.tests} tests in {took:.1f} s, peak "
            f"{common.peak_megabytes():.0f} MB; nested MCMC {each:.2f} s a posterior, so {nested:.0f} s: "
            f"{nested / took:.0f} times"
        )


if __name__ == "__main__":
    common.run_chosen(pace, agreement, bounded)
