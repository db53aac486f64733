"""Runs a plan many times on the computer, to see whether its large-sample promise holds."""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.errors import InputError
from altcore.failure_times.peaks import refit
from altcore.models import quantities
from altcore.models.likelihood import Likelihood
from altcore.planning.information import information
from altcore.planning.plan import Plan
from altcore.simulation.draw import draw_samples, generator, sets_at_once

MOST_RUNS = 100_000


@dataclass(frozen=True)
class Rehearsal:
    """Simulated runs of a plan. `errors` has ln(estimate / truth) at use, for each that gave an estimate."""

    errors: Array
    runs: int
    large_sample_sd: float

    @property
    def no_estimate(self) -> float:
        return 1 - len(self.errors) / self.runs

    @property
    def sd(self) -> float:
        return float(self.errors.std(ddof=1))

    @property
    def bias(self) -> float:
        return float(self.errors.mean())

    @property
    def central_range(self) -> tuple[float, float]:
        """95% of estimates lie between these multiples of the truth."""
        low, high = np.exp(np.quantile(self.errors, [0.025, 0.975]))
        return float(low), float(high)


@quiet
def simulate_plan(plan: Plan, runs: int = 2000, seed: int | None = None, progress: Progress = no_progress) -> Rehearsal:
    """Run a plan many times at its planning values, and fit each result by maximum likelihood.

    Args:
        plan: From `plan_test` or `evaluate_plan`.
        runs: The number of simulated tests.
        seed: The same seed gives the same result; none means 0.
        progress: Called with the share of the work that is done. It may raise Cancelled.
    """
    if not 10 <= runs <= MOST_RUNS:
        raise InputError(f"{runs:,} runs were asked for. Choose from 10 to {MOST_RUNS:,}.")
    problem = plan.problem
    design = plan.design
    rng = generator(seed)
    problem = problem.at_point(problem.assumed.centre)
    lives = design.lives(problem.model, problem.space)
    theta = problem.assumed.points
    life = quantities.quantile(problem.space, problem.quantile, problem.use)
    errors = []
    size = sets_at_once(design)
    for start in range(0, runs, size):
        progress(start / runs)
        count = min(size, runs - start)
        peaks = refit(Likelihood(lives, draw_samples(lives, theta, design, count, rng)), theta, count)
        estimates = life.working(peaks.theta[peaks.regular])[:, 0]
        truth = life.working(theta).item()
        errors.append(estimates - truth if lives.log_time else np.log(estimates / truth))
    usable = np.concatenate(errors)[np.isfinite(np.concatenate(errors))]
    if len(usable) < 2:
        raise InputError(f"Only {len(usable)} of {runs:,} simulated tests gave an estimate. Add units, time or stress.")
    total = information(lives, theta, design.pools(), design.masked)[0].sum(axis=0)
    return Rehearsal(usable, runs, float(np.sqrt(problem.score(total, problem.quantile_weights))))
