"""Laplace's method at the posterior mode, checked by importance sampling.

After Tierney and Kadane (1986), JASA 81, 82; Tierney, Kass and Kadane (1989), Biometrika 76, 425.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import special
from scipy.interpolate import PchipInterpolator

from altcore.arrays import Array, quiet
from altcore.errors import Caution, InputError
from altcore.inference.bayes.joint_prior import Priors
from altcore.inference.bayes.mixture import learn
from altcore.inference.bayes.posterior import (
    CREDIBLE,
    FEW_ARGUMENTS,
    Posterior,
    ends_of_draws,
    has_moments,
    infinite_median,
    log_evidence,
)
from altcore.inference.bayes.student import Student
from altcore.inference.limits.profile import Profiler
from altcore.inference.limits.settings import LimitSettings, tail_probabilities
from altcore.inference.observed import Kind
from altcore.inference.results import Document, Estimate, Parameters, PosteriorSummary, known, plain
from altcore.models import quantities
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission
from altcore.numerics import jet
from altcore.numerics.newton import added, maximise
from altcore.simulation.draw import generator

_DRAWS = 16_000
_MOMENTS_AGREE = 0.05  # in standard deviations
_ROOTS = np.linspace(-6, 6, 1201)


@dataclass(frozen=True)
class Curve:
    """A marginal posterior: working values in rising order, and the probability below each."""

    working: Array
    below: Array

    def at(self, probability: Array | float) -> Array:
        return np.asarray(np.interp(probability, self.below, self.working))

    def value_at(self, probability: Array, quantity: Quantity) -> Array:
        below = 1 - probability if quantity.falling else probability
        return quantity.natural(np.where((below > 0) & (below < 1), self.at(below), special.ndtri(below)))


class Laplace(Posterior[Kind]):
    method = "laplace"

    def __init__(
        self, observed: Kind, priors: Priors | None, use: StressOrMission | None = None, seed: int | None = None
    ) -> None:
        super().__init__(observed, priors, use, seed)
        self.mode = self.modes.take(slice(1))
        self.theta = self.joint_prior.theta(self.mode.theta)[0]

    @cached_property
    @quiet
    def _importance(self) -> tuple[Array, float, float]:
        """Resampled draws of u, the effective number of them, and the Pareto k of the weights."""
        rng = generator(self.seed)
        peaks = Student.at_modes(self.modes, widest=30.0)
        proposal = learn(self.log_density, peaks, Student.at_modes(self.mode, widen=1.5, widest=30.0), rng)
        points = proposal.draw(rng, _DRAWS)
        log_weights = self.log_density(points) - proposal.log_density(points)
        weights = special.softmax(log_weights)
        chosen = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(_DRAWS) + 0.5) / _DRAWS)
        try:
            pareto_k = array_stats.psislw(-np.maximum(log_weights, log_weights.max() - 700))[1]
        except ValueError:  # one draw has all the weight
            pareto_k = np.inf
        return points[chosen], float(1 / (weights @ weights)), float(pareto_k)

    @property
    def u(self) -> Array:
        return self._importance[0]

    @property
    def effective_draws(self) -> float:
        return self._importance[1]

    @property
    def pareto_k(self) -> float:
        return self._importance[2]

    @property
    def converged(self) -> bool:
        return bool(self.mode.gain[0] < 1e-6)

    @property
    def log_marginal_likelihood(self) -> float | None:
        if not self.joint_prior.proper:
            return None
        found = float(log_evidence(self.mode)[0])
        if not self.prior_factor:
            return found
        factors = self.prior_factor(self.joint_prior.theta(self.joint_prior.draw(_DRAWS)), order=0)[0]
        return found - float(special.logsumexp(factors) - np.log(_DRAWS))  # so that the prior has a total of 1

    @quiet
    def marginals(self, quantity: Quantity) -> list[Curve | None]:
        """Tierney, Kass and Kadane's marginal density, integrated along the signed root of the profile."""
        count = len(quantity.names)
        which = np.repeat(np.arange(count), 2)
        side = np.tile([-1.0, 1.0], count)
        profiler = Profiler(
            self.objective, self.mode, [self.joint_prior.pull_back(quantity)], sets=0 * which, which=which, bound=None
        )
        rows = []
        for held in profiler.trace(side, drop=10.0, steps=8):
            root = np.sqrt(2 * held.drop)
            log_ratio = np.log(root / np.abs(held.force)) - 0.5 * held.log_nuisance
            rows.append([side * root, held.quantity, np.where(held.maxima.gain < 1e-4, log_ratio, np.nan)])
        table = np.array(rows).reshape(len(rows), 3, count, 2)
        return [
            _integrate(table[:, :, i].transpose(1, 0, 2).reshape(3, -1), profiler.centre[2 * i]) for i in range(count)
        ]

    @quiet
    def _moments(self, quantity: Quantity) -> tuple[Array, Array]:
        """Tierney and Kadane's means and SDs: ratios of two Laplace integrals, each taken at its own peak."""
        pulled = self.joint_prior.pull_back(quantity)
        count = len(quantity.names)
        which = np.repeat(np.arange(count), 2)
        signed = quantity.back is jet.identity
        _, gradient, _ = pulled.derivatives(self.mode.theta, 1)
        step = 0.1 / np.sqrt(((gradient[0] @ self.mode.covariance[0]) * gradient[0]).sum(axis=1))
        # A quantity that may be negative goes through its moment generating function.
        power = np.outer(step, [-1.0, 1.0]).ravel() if signed else np.tile([1.0, 2.0], count)

        def tilted(u: Array, index: Array) -> tuple[Array, Array, Array]:
            working = pulled.formula(u, 2, pulled.arguments[which[index]][:, None]) + np.zeros((len(u), 1))
            tilt = working if signed or quantity.back is jet.exp else jet.log(quantity.back(working))
            extra = jet.unpack(tilt * power[index][:, None], u.shape[1])
            return added(self.objective(u, index), [more[:, 0] for more in extra])

        peaks = maximise(tilted, np.repeat(self.mode.theta, 2 * count, axis=0), iterations=60, tolerance=1e-16)
        ratios = np.where(peaks.gain < 1e-8, log_evidence(peaks) - log_evidence(self.mode)[0], np.nan)
        first, second = ratios.reshape(count, 2).T
        if signed:
            return (second - first) / (2 * step), np.sqrt(first + second) / step
        return np.exp(first), np.exp(first) * np.sqrt(np.expm1(second - 2 * first))

    def _disagrees(self, marginal: Curve | None, draws: Array) -> bool:
        if marginal is None:
            return True
        probabilities = np.array([0.025, 0.5, 0.975])
        error = np.abs(np.mean(draws[:, None] <= marginal.at(probabilities), axis=0) - probabilities)
        noise = 2 * np.sqrt(probabilities * (1 - probabilities) / self.effective_draws)
        return bool((error > np.array([0.01, 0.04, 0.01]) + noise).any())

    def _method_doubts(self) -> list[Caution]:
        reason = ""
        if len(self.modes.value) > 1 and np.sort(log_evidence(self.modes))[-2] > log_evidence(self.mode)[0] - 4:
            reason = "the posterior has more than one peak"
        elif (
            not self.converged
            or self.effective_draws < _DRAWS / 8
            or (self.pareto_k > 0.7 and self.effective_draws < _DRAWS / 2)
        ):
            reason = (
                f"the posterior is far from a bell shape (importance sampling kept {self.effective_draws:.0f} of "
                f"{_DRAWS} draws)"
            )
        else:
            quantity = quantities.parameters(self.space, [s for s in self.free_aliases if s.primary])
            checked = zip(quantity.names, self.marginals(quantity), quantity.working(self.draws).T)
            if off := [name for name, marginal, draws in checked if self._disagrees(marginal, draws)]:
                reason = f"importance sampling gives other limits for {', '.join(off)}"
        return [_unreliable(reason)] if reason else []

    def marginal_sample(self, quantity: Quantity) -> Array:
        if quantity.is_jagged(self.theta):
            return super().marginal_sample(quantity)
        quantity = quantity.smooth_at(self.theta)
        drawn = super().marginal_sample(quantity)
        if np.isinf(drawn).any() or (curve := self.marginals(quantity)[0]) is None:
            return drawn
        return curve.value_at((np.arange(_DRAWS) + 0.5) / _DRAWS, quantity)

    def marginal_density(self, name: str) -> pd.DataFrame:
        """A parameter's Laplace marginal density, over its central 99.9%."""
        quantity = quantities.parameters(self.space, [self.space.alias(name)])
        if (curve := self.marginals(quantity)[0]) is None:
            raise InputError(f"Laplace's method gives no density for {name}. Check that it is not fixed, or use MCMC.")
        below = special.ndtr(np.linspace(-3.3, 3.3, 101))
        values = curve.value_at(below, quantity)
        with np.errstate(divide="ignore"):
            return pd.DataFrame({name: (values[1:] + values[:-1]) / 2, "density": np.diff(below) / np.diff(values)})

    def credible(self, quantity: Quantity, level: float = 0.95, sides: str = "two") -> Array:
        if quantity.is_jagged(self.theta):
            return ends_of_draws(quantity, self.draws_of(quantity), level, sides)
        quantity = quantity.smooth_at(self.theta)
        wanted = np.array([0.5, *tail_probabilities(level, sides)])
        return np.array(
            [np.nan * wanted if m is None else m.value_at(wanted, quantity) for m in self.marginals(quantity)]
        )

    def _from_draws(self, quantity: Quantity, values: Array, settings: LimitSettings) -> Estimate:
        """For a quantity that is jagged, or infinite in part of the posterior, so that it has no density to follow."""
        median, lower, upper = ends_of_draws(quantity, values[:, None], settings.level, settings.sides)[0].tolist()
        summary = None
        if has_moments(quantity, values):
            hdi = array_stats.hdi(values, settings.level).tolist()
            summary = PosteriorSummary(float(values.mean()), float(values.std()), median, *hdi)
        return Estimate(
            name=quantity.names[0],
            estimate=median,
            se=summary.sd if summary else None,
            lower=lower,
            upper=upper,
            level=settings.level,
            sides=settings.sides,
            method=CREDIBLE,
            lower_open=settings.sides == "upper",
            upper_open=bool(np.isinf(upper)),
            posterior=summary,
            warnings=(infinite_median(quantity.names[0]),) if np.isinf(median) else (),
        )

    def _from_curve(
        self, quantity: Quantity, curve: Curve, moments: tuple[float | None, float | None], settings: LimitSettings
    ) -> Estimate:
        value_at = partial(curve.value_at, quantity=quantity)
        level = settings.level
        starts = np.linspace(1e-5, 1 - level - 1e-5, 200)
        shortest = starts[np.argmin(np.nan_to_num(value_at(starts + level) - value_at(starts), nan=np.inf))]
        lower, upper, median, *hdi = value_at(np.array([*settings.tails, 0.5, shortest, shortest + level])).tolist()
        return Estimate(
            name=quantity.names[0],
            estimate=median,
            se=moments[1],
            lower=lower,
            upper=upper,
            level=level,
            sides=settings.sides,
            method=CREDIBLE,
            lower_open=settings.sides == "upper",
            upper_open=settings.sides == "lower",
            posterior=PosteriorSummary(*moments, median, *hdi),
        )

    @quiet
    def _estimates(self, quantity: Quantity, settings: LimitSettings) -> list[Estimate]:
        self._refuse_interval(settings)
        if quantity.is_jagged(self.theta):
            columns = zip(quantity.names, self.draws_of(quantity).T)
            return [self._from_draws(replace(quantity, names=(name,)), values, settings) for name, values in columns]
        quantity, few = quantity.smooth_at(self.theta), len(quantity.names) <= FEW_ARGUMENTS
        means, sds = self._moments(quantity) if few else np.full((2, len(quantity.names)), np.nan)
        sampled = quantity.working(self.draws if few else self.some_draws(500))
        found = []
        for i, (name, curve) in enumerate(zip(quantity.names, self.marginals(quantity))):
            one = replace(quantity, names=(name,))
            values = quantity.natural(sampled[:, i])
            if np.isposinf(sampled[:, i]).any():
                found.append(self._from_draws(one, values, settings))
                continue
            is_constant = np.ptp(sampled[:, i]) == 0
            if curve is None:
                centre = float(quantity.natural(np.median(sampled[:, i], keepdims=True))[0])
                end = centre if is_constant else None
                found.append(
                    Estimate(
                        name,
                        centre,
                        se=None,
                        lower=end,
                        upper=end,
                        level=settings.level,
                        sides=settings.sides,
                        method=CREDIBLE,
                    )
                )
            else:
                moments: tuple[float | None, float | None] = (None, None)
                if few and has_moments(quantity, values):
                    moments = _checked_moments(means[i], sds[i], values)
                found.append(self._from_curve(one, curve, moments, settings))
            if few and not is_constant and self._disagrees(curve, sampled[:, i]):
                found[-1] = replace(found[-1], warnings=(_unreliable(f"it fails its check for {name}"),))
        return found

    @cached_property
    def trusted(self) -> bool:
        return not self._method_doubts()

    def to_dict(self, parameters: Parameters | None = None) -> Document:
        check = {"log_marginal_likelihood": self.log_marginal_likelihood, "pareto_k": self.pareto_k}
        return super().to_dict(parameters) | plain(check)


def _unreliable(reason: str) -> Caution:
    return Caution("laplace_unreliable", f"Laplace's approximation is not to be trusted here: {reason}. Use MCMC.")


def _checked_moments(mean: float, sd: float, draws: Array) -> tuple[float | None, float | None]:
    """Laplace's mean and SD if the importance sample bears them out, else the sample's own.

    They fail for a skewed quantity, such as a reliability near 1, even where its limits hold.
    """
    if abs(mean - draws.mean()) < _MOMENTS_AGREE * sd and abs(sd - draws.std()) < _MOMENTS_AGREE * sd:
        return float(mean), float(sd)
    return known(draws.mean()), known(draws.std())


def _integrate(path: Array, centre: float) -> Curve | None:
    """From rows of signed root r, quantity and ln(r / q): the probability element is phi(r) (r / q) dr."""
    root, working, log_ratio = path[:, np.isfinite(path).all(axis=0)]
    order = np.argsort(root)
    order = order[np.diff(root[order], prepend=-np.inf) > 0.02]
    root = root[order]
    working = working[order]
    log_ratio = log_ratio[order]
    if min((root < 0).sum(), (root > 0).sum()) < 2:
        return None
    inside = np.clip(_ROOTS, root[0], root[-1])
    middle = int(np.searchsorted(root, 0.0))
    mass = special.softmax(PchipInterpolator(root, log_ratio)(inside) - _ROOTS**2 / 2)
    values = PchipInterpolator(np.insert(root, middle, 0.0), np.insert(working, middle, centre))(inside)
    return Curve(np.maximum.accumulate(values), np.cumsum(mass) - mass / 2)
