"""The joint prior of a model's free parameters, and the posterior it makes with a likelihood."""

import re
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc

from altcore.arrays import Array, quiet
from altcore.errors import Caution, InputError
from altcore.inference.bayes.defaults import default_priors, widened
from altcore.inference.bayes.marginal import Marginal, Straight
from altcore.inference.bayes.priors import Prior
from altcore.inference.observed import Observed
from altcore.models.parameters.aliases import LOG
from altcore.models.parameters.coordinates import combine
from altcore.models.parameters.space import Solver, Space
from altcore.models.quantities import Quantity
from altcore.numerics import jet
from altcore.numerics.jet import Num
from altcore.numerics.newton import Objective
from altcore.simulation.draw import generator

Priors = Mapping[str, str | Prior]


def sobol(count: int, size: int, rng: np.random.Generator) -> Array:
    """Evenly spread random points in the unit cube; a power of two of them is spread best."""
    points = qmc.Sobol(size, rng=rng).random_base2(int(np.ceil(np.log2(max(count, 1)))))
    return np.clip(points[:count], 1e-10, 1 - 1e-10)


class JointPrior:
    """Points u are unconstrained, one coordinate for each of `marginals`."""

    def __init__(
        self,
        space: Space,
        priors: Priors | None,
        tested: Array,
        log_time: float | None = None,
        observed: Observed[Any] | None = None,
    ) -> None:
        """`log_time` centres the default prior of life. The data of a `observed` may widen the defaults."""
        if not space.size:
            raise InputError("Every parameter is fixed, so there is nothing to give a prior. Free one.")
        self.space = space
        self._first = space.parts[0].own  # only a model of one mode has an absorber, or has its ridge straightened
        given = [(space.alias(name), Prior.parse(text)) for name, text in (priors or {}).items()]
        defaults = default_priors(space, tested, log_time, observed.typical_sizes if observed else {})
        basis = space.complete([alias for alias, _ in given], list(defaults))
        if observed and len(basis) > len(given) and (peaks := observed.rough_peaks):
            defaults = widened(defaults, space, peaks.take(slice(1)))
        self.marginals = [Marginal(alias, prior, False) for alias, prior in given]
        self._centred = False
        for alias in basis[len(given) :]:
            if (prior := defaults[alias]) is None:
                name = re.sub("at_(reference|middle)$", "intercept", alias.name)
                raise InputError(
                    f"Nothing here sets the size of {name}, so it has no default prior. Give it a prior, or fix it."
                )
            if alias.name == self._first.absorber:
                self._centred = True
                alias = replace(alias, name=f"{alias.name} at the reference")
            self.marginals.append(Marginal(alias, prior, True))
        self._apply_signs()
        self._solver = Solver(space, basis)
        self._constants: dict[str, Num] = dict(space.fixed_values)
        self._order = self._dependency_order()
        self._level: tuple[int, float] | None = None
        self._mean_design = self._first.model.design(self._first.model.to_x(tested[:, space.parts[0].stresses])).mean(
            axis=0
        )
        self._straighten_ridge(observed.events if observed else 0)

    @classmethod
    def of(cls, observed: Observed[Any], priors: Priors | None) -> "JointPrior":
        return cls(observed.space, priors, observed.tested, observed.typical_log_time, observed)

    def _apply_signs(self) -> None:
        for name, sign in self.space.model.signs.items():
            if not self.space.is_free(self.space.slope(name)):
                continue
            loading = self.space.slope(name).loading * (1 if sign == "positive" else -1)
            same = [i for i, m in enumerate(self.marginals) if np.array_equal(abs(m.alias.loading), abs(loading))]
            if not same:
                raise InputError(f"The sign of {name} needs a prior on that slope itself. Give one, or drop the sign.")
            old = self.marginals[same[0]]
            edge = float(old.alias.positive)
            upward = loading @ old.alias.loading > 0
            low, high = (
                (max(old.stated.low, edge), old.stated.high) if upward else (old.stated.low, min(old.stated.high, edge))
            )
            self.marginals[same[0]] = Marginal(old.alias, replace(old.stated, low=low, high=high), old.is_default)

    def _dependency_order(self) -> list[int]:
        position = {marginal.name: i for i, marginal in enumerate(self.marginals)}
        for marginal in self.marginals:
            for name in marginal.prior.depends_on:
                if name not in position and name not in self._constants:
                    raise InputError(
                        f"The prior of {marginal.name} depends on {name}. Give {name} a prior or a fixed value."
                    )
        needs = {i: [position[n] for n in m.prior.depends_on if n in position] for i, m in enumerate(self.marginals)}
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError:
            raise InputError("These priors depend on each other in a circle. Make one of them independent.") from None

    def _centred_level(self, linked: list[Num]) -> Num:
        """What the data pin down best: the predictor at the middle of the test, or the hazard's absorber there."""
        own = self._first
        columns = self._solver.columns(linked, self._centred)
        if own.absorber:
            return columns[own.coefficients.size + own.free_baseline.index(own.absorber)]
        return combine(self._mean_design, self.space.natural(columns))

    @quiet
    def _straighten_ridge(self, failures: int) -> None:
        """Replace a far intercept's coordinate by the level at the middle of the test, a shear with Jacobian 1.

        The data tie such an intercept to the slopes along a long, thin ridge. A bounded or positive prior would bend
        that ridge, and samplers miss the ends of a bent ridge without showing it.
        """
        first = self._first
        anchor = first.place_in_natural(first.absorber) if first.absorber else 0
        carriers = [i for i, marginal in enumerate(self.marginals) if marginal.alias.loading[anchor]]
        if len(carriers) != 1 or len(self.space.parts) > 1 or (first.model.acts_on == "hazard" and not first.absorber):
            return
        position, draws = carriers[0], self.draw(256)
        old = self.marginals[position]
        if old.alias.power is not None or old.prior.depends_on:
            return
        linked = [m.linked(*m.constrain(draws[:, i])[:2]) for i, m in enumerate(self.marginals)]
        without, with_one = (
            self._centred_level([*linked[:position], value, *linked[position + 1 :]]) for value in (0.0, 1.0)
        )
        gain = float(np.median(with_one - without))
        own, shift = (
            np.ptp(np.quantile(values, [0.16, 0.84])) / 2
            for values in (linked[position], np.atleast_1d(without) / gain)
        )
        # Without data the ridge is the intercept's own prior, and the shear would bend that one if it is narrow.
        if shift > 1 and (own > (0.3 if failures else min(3, 0.3 * shift)) or not old.proper):
            self.marginals[position] = Straight(old.alias, old.stated, old.is_default)
            self._level = (position, gain)

    def _shear(self, columns: list[Num], sign: float) -> list[Num]:
        """From u to each marginal's own coordinate with sign -1, and back with +1."""
        if self._level is None:
            return columns
        position, gain = self._level
        linked = [
            0.0 if i == position else m.linked(*m.constrain(x)[:2])
            for i, (m, x) in enumerate(zip(self.marginals, columns))
        ]
        return [
            *columns[:position],
            columns[position] + self._centred_level(linked) * (sign / gain),
            *columns[position + 1 :],
        ]

    @quiet
    def own(self, u: Array) -> Array:
        """Each marginal's own coordinate, which rises with its value."""
        return np.column_stack(self._shear(list(u.T), -1.0))

    @quiet
    def values(self, u: Array) -> Array:
        """The value of each marginal's parameter, at each point."""
        return np.column_stack([marginal.value(column) for marginal, column in zip(self.marginals, self.own(u).T)])

    def title(self, marginal: Marginal) -> str:
        """A prior's parameter, for people."""
        return (
            self.space.title(marginal.name)
            if marginal.name in self.space.aliases
            else marginal.alias.title or marginal.name
        )

    @property
    def proper(self) -> bool:
        return all(marginal.proper for marginal in self.marginals)

    @property
    def has_defaults(self) -> bool:
        return any(marginal.is_default for marginal in self.marginals)

    def require_proper(self, purpose: str) -> None:
        if improper := [marginal.name for marginal in self.marginals if not marginal.proper]:
            raise InputError(f"The prior of {improper[0]} is improper, so {purpose}. Give it bounds or a proper prior.")

    def check_propriety(self, observed: Observed[Any]) -> list[Caution]:
        """Refuse an improper prior that the likelihood can't make up for; warn of any other."""
        cautions = []
        for marginal in (marginal for marginal in self.marginals if not marginal.proper):
            reason = ""
            part = self.space.part_of(marginal.alias)
            family = part.model.family
            loading = marginal.alias.loading[part.natural]
            moves_slope = any(weight for weight, term in zip(loading, part.model.terms) if term.pieces)
            if len(family.shapes) > 1:
                reason = f"the {family.title} likelihood stays level as its parameters run off"
            elif part.model.defective:
                reason = "the likelihood stays level as the weak fraction nears 1"
            if reason := observed.why_improper(part, moves_slope) or reason:
                raise InputError(
                    f"The prior {marginal.stated} on {marginal.name} is improper and {reason}, so the posterior may "
                    f"be improper too. Give it bounds, as in {marginal.stated.kind}(low=0.01, high=100)."
                )
            message = (
                f"The prior of {marginal.name} is improper. The data should make up for that here, but nothing proves "
                "it, and there is no marginal likelihood. Bounds would remove the doubt."
            )
            cautions.append(Caution("improper_prior", message))
        return cautions

    def _transform(self, u: Array, order: int) -> tuple[list[Num], Num]:
        """The columns of theta, and the log prior density of u."""
        own = self._shear([jet.variable(column, i, order) for i, column in enumerate(u.T)], -1.0)
        parts = [marginal.constrain(column) for marginal, column in zip(self.marginals, own)]
        values = self._constants | {marginal.name: part[0] for marginal, part in zip(self.marginals, parts)}
        density = sum(m.log_density(x, log_x, values) + slope for m, (x, log_x, slope) in zip(self.marginals, parts))
        linked = [marginal.linked(x, log_x) for marginal, (x, log_x, _) in zip(self.marginals, parts)]
        return self._solver.columns(linked, self._centred), density

    @quiet
    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """Theta, and the log prior density of u."""
        columns, density = self._transform(u, 0)
        return np.column_stack(columns), np.broadcast_to(np.where(np.isnan(density), -np.inf, density), len(u))

    def theta(self, u: Array) -> Array:
        return self.evaluate(u)[0]

    @quiet
    def unconstrain(self, theta: Array) -> Array:
        """u for each theta; a value outside its prior's bounds is moved to the middle."""
        natural = self.space.natural(list(theta.T), self._centred)
        columns = []
        for marginal in self.marginals:
            linked = self.space.linked(marginal.alias, natural)
            x = marginal.alias.link.back(linked)
            log_x = linked if marginal.alias.link is LOG else np.log(x)
            columns.append(marginal.unconstrain(x, log_x))
        middle = self.own(self.at_probabilities(np.full((1, len(columns)), 0.5)))[0]
        columns = [np.where(np.isfinite(column), column, centre) for column, centre in zip(columns, middle)]
        return np.column_stack(self._shear(columns, 1.0))

    @quiet
    def at_probabilities(self, uniforms: Array) -> Array:
        """Draws of u from the prior, made from uniform numbers."""
        u = np.empty(uniforms.shape)
        values = dict(self._constants)
        for i in self._order:
            u[:, i] = self.marginals[i].at_probability(uniforms[:, i], values)
            values[self.marginals[i].name] = self.marginals[i].value(u[:, i])
        return np.column_stack(self._shear(list(np.nan_to_num(u, posinf=8.0, neginf=-8.0).T), 1.0))

    def draw(self, count: int = 4096, rng: np.random.Generator | None = None) -> Array:
        return self.at_probabilities(sobol(count, self.space.size, rng or generator(0)))

    def log_posterior(self, likelihood: Objective) -> Objective:
        @quiet
        def objective(u: Array, sets: Array) -> tuple[Array, Array, Array]:
            columns, density = self._transform(u, 2)
            value, gradient, hessian = likelihood(np.column_stack([jet.value(column) for column in columns]), sets)
            return jet.unpack(jet.compose(value, gradient.T, hessian.transpose(1, 2, 0), columns) + density, u.shape[1])

        return objective

    def pull_back(self, quantity: Quantity) -> Quantity:
        """The same quantity as a function of u."""

        def formula(u: Array, order: int, arguments: Array) -> Num:
            columns = [jet.linear(column, lambda values: values[:, None]) for column in self._transform(u, order)[0]]
            inner = quantity.formula(np.hstack([jet.value(column) for column in columns]), order, arguments)
            value, gradient, hessian = jet.unpack(inner + np.zeros((len(u), 1)), u.shape[1])
            return jet.compose(value, gradient.transpose(2, 0, 1), hessian.transpose(2, 3, 0, 1), columns)

        return replace(quantity, formula=formula)

    @quiet
    def to_frame(self) -> pd.DataFrame:
        """Each prior with its median and central 95% range."""
        tails, rows = np.array([0.025, 0.5, 0.975]), []
        exact = self.own(self.at_probabilities(np.outer(tails, np.ones(self.space.size))))
        drawn = np.quantile(self.own(self.draw()), tails, axis=0)
        for i, marginal in enumerate(self.marginals):
            u = drawn[:, i] if marginal.prior.depends_on else exact[:, i]
            ends = np.sort(marginal.value(u)) if marginal.proper else [np.nan] * 3
            rounded = replace(
                marginal.stated,
                arguments=tuple(float(f"{a:.4g}") if isinstance(a, float) else a for a in marginal.stated.arguments),
            )
            rows.append((marginal.name, marginal.alias.meaning, str(rounded), marginal.is_default, *ends))
        return pd.DataFrame(rows, columns=["parameter", "meaning", "prior", "default", "2.5%", "median", "97.5%"])
