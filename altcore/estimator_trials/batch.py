"""One batch of simulated tests, analysed by every method."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.estimator_trials.experiment import BAYES_METHODS, Experiment
from altcore.failure_times.peaks import local_maxima, refit
from altcore.failure_times.rows import FailureRows
from altcore.fitting import SamplingOptions, as_posterior, fit
from altcore.inference.limits.finder import LimitFinder, Resampling
from altcore.inference.limits.methods import LIMIT_METHODS
from altcore.inference.limits.settings import tail_probabilities
from altcore.models import quantities
from altcore.models.competing import AnyModel
from altcore.models.likelihood import Block, Likelihood, Sample
from altcore.models.parameters.aliases import LINEAR, LOG, LOGIT
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission
from altcore.simulation.design import Design
from altcore.simulation.draw import draw_samples, generator, simulate, to_life_data
from altcore.simulation.repeat import Repeat


def _form(model: AnyModel) -> list[tuple[object, ...]]:
    """What gives a model's parameters their meaning."""
    return [
        (mode, part.distribution, part.stresses, part.acts_on, part.terms, part.spread_terms, part.defective)
        for mode, part in model.parts.items()
    ]


def _true_values(target: Quantity, truth: Array) -> Array:
    """A parameter that is zero but for rounding is made zero, as no relative error can be measured against it."""
    if not target.is_parameter:
        return target.values(truth[None])[0]
    working, gradient, _ = target.derivatives(truth[None], 1)
    is_zero = np.abs(working) < 1e-12 * np.linalg.norm(gradient, axis=-1)
    return target.natural(np.where(is_zero, 0.0, working))[0]


class Runner:
    """Holds what all batches of one sample size share."""

    def __init__(self, experiment: Experiment, design: Design) -> None:
        self.experiment, self.design = experiment, design
        self.true_lives = design.lives(experiment.model)
        space = self.true_lives.space
        self.truth = space.point(experiment.values)
        model = design.with_groups(experiment.fitted or experiment.model)
        if len(model.parts) > 1 and list(model.parts) != list(space.model.parts):
            raise InputError("The fitted model must have the true model's failure modes, in order, or pool them all.")
        # A fixed reference gives C the same meaning in every run.
        self.model = model if model.reference else model.at_reference(space.model.named(space.reference))
        self.lives = design.lives(self.model)
        if not self.lives.space.identified and not set(experiment.methods) <= set(BAYES_METHODS):
            raise InputError(
                "This design has too few stress levels to estimate the model. Add a level, or fix a slope."
            )
        same = _form(model) == _form(space.model)
        shown = [
            s
            for s in self.lives.space.aliases.values()
            if s.primary or s.name == "factor" or s.name in experiment.values
        ]
        self.parameters = (
            [s.name for s in shown if self.lives.space.is_free(s)] if same and experiment.parameters else []
        )
        targets = self.targets(space)
        if not targets:
            raise InputError("The study has nothing to estimate. Ask for a percentile or a mission time.")
        self.names = [name for target in targets for name in target.names]
        self.true_values = np.concatenate([_true_values(target, self.truth) for target in targets])
        self.starts = self._starts(experiment.fitted is None)

    def targets(self, space: Space) -> list[Quantity]:
        experiment, found = self.experiment, []
        for link in (LINEAR, LOG, LOGIT):
            if group := [s for s in map(space.alias, self.parameters) if s.link is link]:
                found.append(quantities.parameters(space, group))
        use: StressOrMission = self.true_lives.space.model.checked(experiment.use) if experiment.predicts else {}
        if isinstance(use, dict):
            use = {name: value for name, value in use.items() if name in space.model.stresses}
        if experiment.quantiles:
            found.append(quantities.quantile(space, np.array(experiment.quantiles), use))
        if experiment.times:
            found += [
                build(space, np.array(experiment.times), use) for build in (quantities.reliability, quantities.hazard)
            ]
        return [*found, quantities.mean(space, use)] if experiment.mean_life else found

    def _starts(self, model_is_true: bool) -> Array:
        """The truth; for another model, or one with several peaks, also the peaks of one large simulated test."""
        starts = [self.truth] if model_is_true else []
        has_shapes = any(len(part.family.shapes) > 1 for part in self.model.parts.values())
        if (model_is_true and not has_shapes) or not self.lives.space.identified:
            return np.array(starts)
        large = self.design.resized(max(600, int(sum(self.design.units))))
        pilot = FailureRows(self.model, simulate(self.experiment.model, self.experiment.values, large))
        peaks = local_maxima(pilot, rough=has_shapes).theta[:2]
        return np.array([*starts, *self.lives.space.adopt(pilot.space, peaks)])

    def _on_fitted_clock(self, sample: Sample) -> Sample:
        if self.lives.log_time == self.true_lives.log_time:
            return sample

        def moved(clock: Array) -> Array:
            return np.where(np.isneginf(clock), clock, self.lives.to_clock(self.true_lives.to_time(clock)))

        def on_clock(block: Block) -> Block:
            clocks = {
                name: moved(values) for name, values in block.arrays.items() if name in ("clock", "opening", "entry")
            }
            return replace(block, **clocks)

        return Sample(tuple(map(on_clock, sample.blocks)))

    @quiet
    def run(self, count: int, stream: tuple[int, ...]) -> dict[str, Array]:
        """For each method, (runs, targets, 3): estimate, lower and upper limit. NaN where there is none."""
        experiment = self.experiment
        sample = draw_samples(self.true_lives, self.truth, self.design, count, generator(experiment.seed, *stream))
        found = {
            method: self._bayes(method, sample, count, stream)
            for method in experiment.methods
            if method in BAYES_METHODS
        }
        if classical := [method for method in experiment.methods if method not in BAYES_METHODS]:
            found |= self._classical(classical, self._on_fitted_clock(sample), count, stream)
        return found

    def _classical(self, methods: list[str], sample: Sample, count: int, stream: tuple[int, ...]) -> dict[str, Array]:
        experiment = self.experiment
        peaks = refit(Likelihood(self.lives, sample), self.starts, count)
        good = np.flatnonzero(peaks.regular)
        found = {method: np.full((count, len(self.names), 3), np.nan) for method in methods}
        if not len(good):
            return found
        test = Repeat(self.lives, self.design.pools(), self.design.masked)
        finder = LimitFinder(Likelihood(self.lives, sample.take(good)), peaks.take(good), test, self.lives.space.bound)
        tails = tail_probabilities(experiment.level, "two")
        resampling = Resampling(experiment.resamples, (experiment.seed, *stream, 1))
        for method in methods:
            columns = []
            for target in self.targets(self.lives.space):
                limits = LIMIT_METHODS[method].limits(finder, target, tails, resampling).values
                working = np.dstack(
                    [target.working(finder.peaks.theta), limits[..., ::-1] if target.falling else limits]
                )
                columns.append(target.natural(working))
            found[method][good] = np.hstack(columns)
        return found

    def _bayes(self, method: str, sample: Sample, count: int, stream: tuple[int, ...]) -> Array:
        experiment = self.experiment
        found = np.full((count, len(self.names), 3), np.nan)
        seeds = generator(experiment.seed, *stream, 2).integers(2**31, size=count)
        settings = SamplingOptions(chains=2, walkers=64) if method == "mcmc" else SamplingOptions()
        for run in range(count):
            data = to_life_data(self.true_lives, sample.take(slice(run, run + 1)), self.design)
            posterior = as_posterior(fit(self.model, data, method, experiment.priors, int(seeds[run]), **settings))
            if posterior.converged:
                found[run] = np.vstack(
                    [posterior.credible(target, experiment.level) for target in self.targets(posterior.space)]
                )
        return found
