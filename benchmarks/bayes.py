"""The sampler's pace beside plain emcee, and simulation-based calibration."""

import time

import common
import emcee
import numpy as np
from scipy import stats

import altcore
from altcore import Design, Model, Profile, Scheme
from altcore.inference.bayes.joint_prior import JointPrior
from altcore.study.samples.presets import preset_study


def plain_emcee(data, steps=12_000, burn_in=1000):
    """Paper 1 under Prior I, written as one would by hand: 32 walkers, the default move, one point per call."""
    top, failed, stress = np.array([2, 1, 2, 1, 1.0]), data.failed, data.stresses["stress"]

    def log_posterior(point):
        if (point <= 0).any() or (point >= top).any():
            return -np.inf
        a, b, beta, phi, rate = point
        theta, z = np.exp(a + b * stress), (rate * data.lower) ** phi
        log_g = np.log(-np.expm1(-z))
        log_rest = np.log(-np.expm1(theta * log_g))
        log_density = np.log(beta * theta * phi * z / data.lower) - z + (theta - 1) * log_g + (beta - 1) * log_rest
        return data.count @ np.where(failed, log_density, beta * log_rest)

    rng, sampler, start = np.random.RandomState(0), emcee.EnsembleSampler(32, 5, log_posterior), time.process_time()
    sampler.run_mcmc(emcee.State(rng.uniform(0.2, 0.8, (32, 5)) * top, random_state=rng.get_state()), steps)
    took = time.process_time() - start
    return 32 * (steps - burn_in) / sampler.get_autocorr_time(discard=burn_in, quiet=True).max() / took


def pace():
    study, rates = preset_study("paper1"), []
    model, data, priors = study.model.build(), study.data.build(), study.bayes.priors
    for seed in range(6):
        start = time.process_time()
        posterior = altcore.fit(model, data, "mcmc", priors, seed)
        took = time.process_time() - start
        rates.append(min(posterior.parameters[name].posterior.ess for name in priors) / took)
    ours, theirs = np.median(rates[1:]), plain_emcee(data)
    print(
        f"paper 1: least effective draws per CPU second {ours:.0f}, plain emcee {theirs:.0f}: {ours / theirs:.0f} times"
    )
    study = preset_study("motorettes")
    model, data = study.model.build(), study.data.build()
    print(
        "motorettes: "
        f"{common.seconds(lambda: altcore.fit(model, data, 'mcmc').quantile(0.1, study.analysis.use))[0]:.1f} s"
    )


def calibration(runs=200):
    """With the truth drawn from the prior, its rank among the posterior's draws must be uniform."""
    weibull = Model("weibull", {"stress": "inverse_power"}, reference={"stress": 1.5})
    wide = {"C": "between(30, 300)", "P": "between(1, 3)", "shape": "between(0.8, 4)"}
    narrow = {
        "a": "uniform(0, 2)",
        "b": "uniform(0, 1)",
        "beta": "uniform(0.3, 2)",
        "phi": "uniform(0.3, 1)",
        "lambda": "uniform(0.1, 1)",
    }
    cases = {
        "Weibull": (weibull, wide, Design([{"stress": 1}, {"stress": 2}], [10, 10], Scheme.of("type1", 120))),
        "step stress": (
            weibull,
            wide,
            Design([Profile.stepped([0, 100], [{"stress": 1}, {"stress": 2}])], [20], Scheme.of("type1", 150)),
        ),
        "Kumaraswamy-Weibull": (
            preset_study("paper1").model.build(),
            narrow,
            Design([{"stress": 1}, {"stress": 1.5}], [15, 15], Scheme.of("type2", failures=10)),
        ),
    }
    for title, (model, priors, design) in cases.items():
        space, ranks, unconverged = design.lives(model).space, [], 0
        joint_prior = JointPrior(space, priors, np.array([[1.0], [2.0]]))
        for seed, theta in enumerate(
            joint_prior.theta(joint_prior.at_probabilities(np.random.default_rng(0).random((runs, space.size))))
        ):
            truth = space.all_values(theta)
            data = altcore.simulate(model, space.values(theta), design, seed)
            posterior = altcore.fit(model, data, "mcmc", priors, seed, chains=2, walkers=64)
            draws, unconverged = posterior.draws_frame(), unconverged + (not posterior.converged)
            ranks.append([np.mean(draws[name] < truth[name]) for name in priors])
        p_values = ", ".join(
            f"{name} {stats.kstest(column, 'uniform').pvalue:.2f}" for name, column in zip(priors, np.transpose(ranks))
        )
        inside = np.mean(np.abs(np.array(ranks) - 0.5) < 0.475)
        print(
            f"{title}: {runs} runs, {unconverged} not converged; 95% limits held {inside:.1%}; p-values of uniform "
            f"ranks: {p_values}",
            flush=True,
        )


if __name__ == "__main__":
    common.run_chosen(pace, calibration)
