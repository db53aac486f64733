"""The search for a stopping time beside nested MCMC: the same figures, and how much sooner."""

import time
from dataclasses import replace
from functools import partial
from itertools import product

import common
import emcee
import numpy as np

import altcore
from altcore.inference.bayes.sampler import Sampling, sample
from altcore.inference.bayes.student import Student
from altcore.models import quantities
from altcore.numerics.newton import maximise
from altcore.planning.stopping.new_test import exploration
from altcore.planning.stopping.posteriors import COLLAPSED_DRAWS, Sampler
from altcore.planning.stopping.scores import BATCHES
from tests.support import BOND_TEST, SAMPLES, paper_1_problem

WIDE = {"at_reference": "between(20, 600)", "activation_energy": "between(0.4, 1.1)", "shape": "between(0.8, 3.5)"}
WEIBULL = replace(BOND_TEST, prior=WIDE, units=[212, 88])
# One text for both releases. The first has no requirement to give.
TIMED = """
import time, numpy as np, altcore
def celsius(value): return {"temperature_C": value}
model = altcore.Model("weibull", {"temperature_C": "arrhenius"}, reference=celsius(120))
prior = {"at_reference": "between(50, 250)", "activation_energy": "between(0.5, 1)", "shape": "between(1, 2.8)"}
asked = lambda life: {"requirement": life} if hasattr(altcore, "survivors") else {}
levels = [celsius(95), celsius(120)]
new = altcore.StoppingProblem(model, prior, levels, [70, 30], celsius(50), longest=1000, **asked(1825))
data = altcore.read_data("sample_data/class_b_motorettes.csv")
fit = altcore.fit(altcore.Model("weibull", model.stresses), data, "laplace", use=celsius(130))
for search in (
    lambda **more: altcore.stopping_surface(new, **more),
    lambda **more: altcore.more_time(fit, 10000, **asked(18000), **more),
):
    search(tests=16)
    times, curves = [], []
    for seed in range(24):
        start = time.perf_counter()
        curves.append(search(tests=512, seed=seed).table["expected_variance"])
        times.append(time.perf_counter() - start)
    print(np.median(times), np.sqrt(np.mean(np.var(np.log(curves), axis=0, ddof=1))))
"""


def posterior_of(scenario, test, clocks):
    """One stopped test's log posterior density, and its mode."""
    likelihood, joint_prior = scenario.likelihood(test, clocks), scenario.knowledge.analysis.joint_prior

    def log_density(u):
        theta, log_prior = joint_prior.evaluate(u)
        return np.nan_to_num(likelihood.value(theta) + log_prior, nan=-np.inf, neginf=-np.inf)

    return log_density, maximise(
        joint_prior.log_posterior(lambda theta, _: likelihood(theta)), joint_prior.unconstrain(test.truth)
    )


def compare(title, problem, places, count):
    """Both methods on the same simulated tests, so that only their own errors differ."""
    found = exploration(problem)
    scenario, search, rng = found.target, found.search, np.random.default_rng(2)
    tests, joint_prior = scenario.simulate(count, np.random.default_rng(1)), scenario.knowledge.analysis.joint_prior
    stops = search.stops(scenario, tests)
    lives = {name: quantities.quantile(joint_prior.space, problem.quantile, at) for name, at in places.items()}

    def over_batches(life):
        """Tests in one batch share their draws, so a few tests need as many batches as a real search has."""
        sampler = Sampler(replace(scenario, life=life), search.aims(stops), np.full(len(stops.pick), np.inf))
        runs = [sampler(tests, stops, np.ones((count, len(stops.pick)), dtype=bool), rng) for _ in range(BATCHES)]
        return np.mean([(run.variance, run.effective_draws) for run in runs], axis=0)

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
        slow, clocks = [], [ends[:, 0] for ends in stops.of(np.full((count, 1), candidate))]
        for test in range(count):
            log_density, mode = posterior_of(
                scenario, tests.take(slice(test, test + 1)), [ends[test : test + 1] for ends in clocks]
            )
            u = sample(log_density, mode, Sampling(2, 200, 50, 64), test, bool, lambda share: None)
            theta = joint_prior.theta(u.reshape(-1, u.shape[-1]))
            slow.append([life.working(theta).var() for life in lives.values()])
        figures = [
            (
                f"{name} {np.mean(ours := fast[name][0][:, candidate]):.3g} / {np.mean(theirs):.3g} (median ratio "
                f"{np.median(ours / theirs):.2f})"
            )
            for name, theirs in zip(lives, np.transpose(slow))
        ]
        print(f"{title}, stop at {setting}: {'; '.join(figures)}", flush=True)


def compare_paper_1(sizes, priors):
    places = {"use": {"stress": 0.5}, "low": {"stress": 1}, "high": {"stress": 1.5}}
    for prior, units, search in product(priors, sizes, ("times", "failures_per_level")):
        problem = replace(
            paper_1_problem(prior),
            units=[units // 2] * 2,
            search=search,
            times=[2, 5.5],
            failures=[units // 5, round(0.45 * units)],
        )
        compare(f"{prior}, n = {units}, Type {'I' if search == 'times' else 'II'}", problem, places, 16)


def agreement():
    print("mean posterior variance: ours / nested MCMC")
    compare("Weibull, 300 units", replace(WEIBULL, times=[40, 183, 700]), {"use": WEIBULL.at}, 32)
    compare_paper_1((30,), ["Prior I as printed", "Prior II as printed"])


def bounded():
    """Paper 1's priors with phi and beta kept away from zero, so that the expected variance exists."""
    compare_paper_1((30,), ["Prior I, bounded", "Prior II, bounded"])


def lean_nested_seconds(problem, draws):
    """One posterior by vectorised emcee, started at its mode and run only until it has as many effective draws as
    ours.
    """
    scenario, rng, times = exploration(problem).target, np.random.RandomState(0), []
    tests = scenario.simulate(8, np.random.default_rng(1))
    for test in range(8):
        start = time.perf_counter()
        log_density, mode = posterior_of(
            scenario, tests.take(slice(test, test + 1)), [np.log([[problem.longest / 7]])] * 2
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
        ("paper 1's map, n = 60", replace(paper_1_problem("Prior I, bounded"), units=[30, 30])),
    ):
        took, surface = common.seconds(lambda problem=problem: altcore.stopping_surface(problem), 2)
        each = lean_nested_seconds(problem, surface.table["effective_draws"].median())
        nested = each * surface.tests * len(surface.table)
        print(
            f"{title}: {len(surface.table)} candidates from {surface.tests} tests in {took:.1f} s, peak "
            f"{common.peak_megabytes():.0f} MB; nested MCMC {each:.2f} s a posterior, so {nested:.0f} s: "
            f"{nested / took:.0f} times"
        )


def beside_first_release():
    """The Monte Carlo error is the scatter of the whole curve over seeds; time at equal error goes as its square."""
    with common.first_release() as run_old:
        old = np.loadtxt(run_old(TIMED).splitlines())
    new = np.loadtxt(common.run_source(TIMED).splitlines())
    for title, (was, old_error), (now, error) in zip(("a new test", "running on"), old, new):
        print(
            f"{title}, 512 tests: {now:.2f} s and {error:.2%} error with the chances, against {was:.2f} s and "
            f"{old_error:.2%}: {was / now:.1f} times as fast, {was * old_error**2 / now / error**2:.1f} at equal error"
        )


def preview():
    model, use = altcore.Model("weibull", {"temperature_C": "arrhenius"}), {"temperature_C": 130}
    fit = altcore.fit(model, altcore.read_data(SAMPLES / "class_b_motorettes.csv"), "laplace", use=use)
    for title, search in (
        ("a new test", partial(altcore.stopping_surface, replace(BOND_TEST, requirement=1825))),
        ("a new test, no requirement", partial(altcore.stopping_surface, BOND_TEST)),
        ("running on", partial(altcore.more_time, fit, 10_000, requirement=18_000)),
    ):
        (full_time, full), (quick_time, quick) = (
            common.seconds(search, 3),
            common.seconds(partial(search, preview=True), 15),
        )
        gaps = (quick.table - full.table).abs().max()
        chance = f", chance of a pass within {gaps['chance_of_pass']:.2f}" if full.life_requirement else ""
        print(
            f"{title}: preview {1000 * quick_time:.0f} ms, full {full_time:.2f} s, {full_time / quick_time:.0f} times; "
            f"factor within {(quick.table / full.table - 1)['precision_factor'].abs().max():.0%}{chance}"
        )


def page():
    """From the click on When to stop, with the motorettes and a requirement, on a server that has run before."""
    times = []
    with common.in_a_browser() as visit:
        for _ in range(6):
            user = visit().click("Analyse the sample").click("Requirement").fill("Required life", 18_000)
            user.page.keyboard.press("Escape")
            start = time.perf_counter()
            user.page.get_by_test_id("stSidebarNav").get_by_role("link", name="When to stop").click()
            user.page.wait_for_function(
                "() => document.querySelector('.js-plotly-plot')?.data?.some(trace => trace.name === 'Pass')",
                polling=50,
            )
            first = time.perf_counter() - start
            user.page.wait_for_function("() => !document.body.textContent.includes('quick preview')", polling=50)
            times.append((first, time.perf_counter() - start))
            user.context.close()
    print("first curve {:.1f} s, final curve {:.1f} s".format(*np.median(times[1:], axis=0)))


if __name__ == "__main__":
    common.run_chosen(beside_first_release, preview, page, pace, agreement, bounded)
