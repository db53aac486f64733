"""The coordinates that all computation runs on: free, unconstrained, centred and scaled.

A point theta lists the free directions of the coefficients, then the logs of the free baseline parameters.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from altcore.arrays import Array
from altcore.data import names
from altcore.errors import InputError
from altcore.models import jet
from altcore.models.jet import Num
from altcore.models.model import Model
from altcore.models.spellings import Spelling, baseline_names, find_spelling, spellings_of
from altcore.wording import sentence_case

_TITLES = {
    "factor": "Acceleration factor",
    "intercept": "Intercept",
    "shape": "Shape",
    "sigma": "Sigma",
    "scale": "Scale",
}


def combine(loading: Array, terms: Sequence[Num], start: Any = 0.0) -> Num:
    for weight, term in zip(loading, terms):
        if weight:
            start = term * float(weight) + start
    return start


class Space:
    """Built around some stresses, one row each: those tested, or those a plan may use.

    `identified` is False when these stresses can't tell the free coefficients apart.
    """

    def __init__(self, model: Model, stress: Array, weight: Array | None = None) -> None:
        self.model = model
        x = model.to_x(stress)
        weight = np.ones(len(x)) if weight is None or not weight.any() else weight
        self.middle = model.from_x(weight @ x / weight.sum())
        self.middle[[kind == "partial" for kind in model.stresses.values()]] = 0.0
        self.reference = self.middle
        if model.reference:
            self.reference = model.stress_vector({**model.named(self.reference), **model.reference})
        self.baseline = baseline_names(model)
        self.coefficient_count = len(model.coefficients)
        design = model.design(x)
        null = self._hold_fixed()
        self._centre_hazard(design, model.offset(stress))
        self._whiten(design - self.centre, null)
        self.free_baseline = tuple(name for name in self.baseline if name not in self.held)
        self.size = self.coefficient_size + len(self.free_baseline)
        # The scale is free to take any size; shapes beyond e^20 only mean that a fit is running away.
        self.bound = np.array([np.inf if name == "scale" else 20.0 for name in self.free_baseline])
        self.bound = np.concatenate([np.full(self.coefficient_size, np.inf), self.bound])

    @cached_property
    def spellings(self) -> dict[str, Spelling]:
        return spellings_of(self.model, self.reference)

    def spelling(self, name: str) -> Spelling:
        return find_spelling(self.model, self.spellings, name)

    def slope(self, stress: str) -> Spelling:
        """A stress's slope; if it interacts with another, at the reference."""
        return self.spellings[f"{stress} at the reference" if self.model.interacts(stress) else stress]

    def title(self, name: str) -> str:
        """A parameter's name for people."""
        relation = self.model.relations.get(name)
        if relation and self.model.interacts(name):
            return f"Coefficient of {name}"
        if name == "activation_energy" or (relation and relation.thermal and self.model.acts_on == "scale"):
            if name == "activation_energy" and self.model.interactions:
                return sentence_case(self.spellings[name].meaning)
            return "Activation energy (eV)"
        if name in self.spellings and name.endswith(("at_reference", " at the reference")):
            return sentence_case(self.spellings[name].meaning)
        if name in [term.parameter for term in self.model.law_terms.values()] and name in self.spellings:
            return sentence_case(self.spellings[name].meaning)
        if relation:
            return f"Slope of {names.split_unit(name)[0].replace('_', ' ')}"
        if pair := next((pair for pair in self.model.interactions if ":".join(pair) == name), None):
            return f"Interaction of {' and '.join(names.split_unit(stress)[0] for stress in pair)}"
        return _TITLES.get(name, name)

    def _hold_fixed(self) -> Array:
        """Apply the fixed values, and return the directions in which the coefficients are still free."""
        count = self.coefficient_count
        self.held: dict[str, float] = {}
        self.pinned: tuple[Spelling, float] | None = None  # a fixed `ac`, which moves the scale with d
        self.constraints = np.zeros((0, count + len(self.baseline)))
        rows, values = [], []
        for name, number in [*self.model.family.fixed.items(), *self.model.fixed.items()]:
            spelling = self.spelling(name)
            if spelling.positive and number <= 0:
                raise InputError(f"{name} is fixed at {number:g}, but it is always above zero. Give a positive value.")
            if not self.is_new(spelling.loading, self.constraints):
                raise InputError(
                    f"{name} can't be set, as the distribution or the other values already decide it. Remove one."
                )
            self.constraints = np.vstack([self.constraints, spelling.loading])
            target = (np.log(number) if spelling.positive else number) - spelling.shift
            if spelling.power is not None:
                self.pinned, target = (spelling, target), 0.0
            if spelling.loading[:count].any():
                rows.append(spelling.loading[:count])
                values.append(target)
            else:
                position = int(np.flatnonzero(spelling.loading)[0])
                self.held[self.baseline[position - count]] = target / spelling.loading[position]
        self.origin = np.zeros(count)
        if not rows:
            return np.eye(count)
        self.origin = np.linalg.lstsq(np.array(rows), np.array(values), rcond=None)[0]
        return np.linalg.svd(np.array(rows))[2][len(rows) :].T

    @staticmethod
    def is_new(loading: Array, known: Array) -> bool:
        """Whether a linear function of the natural vector is still free once the `known` ones are given."""
        if not len(known):
            return True
        residual = loading - known.T @ np.linalg.lstsq(known.T, loading, rcond=None)[0]
        return bool(np.linalg.norm(residual) > 1e-11 * np.linalg.norm(loading))

    def _centre_hazard(self, design: Array, offset: Array) -> None:
        """With no intercept to take it up, the mean of x can be centred only if a baseline parameter absorbs it."""
        absorber = self.model.family.absorbs_hazard
        self.absorber = absorber if self.model.acts_on == "hazard" and absorber not in self.held else ""
        self.centre = design.mean(axis=0) if self.absorber else np.zeros(self.coefficient_count)
        self.centre_offset = float(offset.mean()) if self.absorber else 0.0

    def _whiten(self, design: Array, null: Array) -> None:
        free = design @ null
        self.coefficient_size = null.shape[1]
        triangle = np.linalg.qr(free, mode="r") / np.sqrt(len(free))
        size = np.sqrt(np.mean(((design + self.centre) @ null) ** 2, axis=0))
        self.identified = len(free) >= len(size) and bool((np.abs(np.diag(triangle)) > 1e-11 * size).all())
        if self.identified:
            self.basis = null @ np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
        else:
            self.basis = null / np.where(size > 0, size, 1.0)
        self._null = null

    @cached_property
    def _unbasis(self) -> Array:
        return np.linalg.solve(self._null.T @ self.basis, self._null.T)

    def columns(self, theta: Array, order: int = 0) -> list[Num]:
        return [jet.variable(theta[:, i : i + 1], i, order) for i in range(self.size)]

    def baseline_logs(self, free: Sequence[Num]) -> dict[str, Num]:
        """The logs of the baseline parameters, from the last columns of theta."""
        return {**self.held, **dict(zip(self.free_baseline, free))}

    def pinned_log_scale(self, logs: Mapping[str, Num]) -> Num:
        return self.pinned[1] * jet.exp(-logs[str(self.model.family.scale_power)]) if self.pinned else 0.0

    def _absorbed(self, natural: Sequence[Num]) -> tuple[int, Num]:
        """Where the centring of the hazard went in the natural vector, and how much of it."""
        level = combine(self.centre, natural, self.centre_offset)
        position = self.coefficient_count + self.baseline.index(self.absorber)
        return position, level * jet.exp(-natural[-1]) if self.absorber == "scale" else -level

    def natural(self, columns: Sequence[Num], centred: bool = False) -> list[Num]:
        logs = self.baseline_logs(columns[self.coefficient_size :])
        natural = [combine(row, columns, origin) for row, origin in zip(self.basis, self.origin)]
        natural += [logs[name] for name in self.baseline]
        if self.absorber and not centred:
            position, amount = self._absorbed(natural)
            natural[position] = natural[position] + amount
        if self.pinned:
            position = int(np.flatnonzero(self.pinned[0].loading)[0])
            natural[position] = natural[position] + self.pinned_log_scale(logs)
        return natural

    def internal(self, natural: Sequence[Num], centred: bool = False) -> list[Num]:
        """The inverse of `natural`. With `centred`, the hazard's absorber is already its value at the centre."""
        natural = list(natural)
        if self.absorber and not centred:
            position, amount = self._absorbed(natural)
            natural[position] = natural[position] - amount
        logs = dict(zip(self.baseline, natural[self.coefficient_count :]))
        columns = [combine(row, natural, -row @ self.origin) for row in self._unbasis]
        return columns + [logs[name] for name in self.free_baseline]

    def adopt(self, other: "Space", theta: Array) -> Array:
        """Points of another space of the same model, in this one's coordinates."""
        columns = self.internal(other.natural(list(np.moveaxis(theta, -1, 0))))
        return np.stack([np.broadcast_to(column, theta.shape[:-1]) for column in columns], axis=-1)

    def linked(self, spelling: Spelling, natural: Sequence[Num]) -> Num:
        """A parameter's value, or its log if it is positive."""
        total = combine(spelling.loading, natural, spelling.shift)
        return total if spelling.power is None else total * jet.exp(natural[spelling.power])

    def all_values(self, theta: Array) -> dict[str, float]:
        """Every spelling's value at one point."""
        natural = self.natural(list(theta))
        with np.errstate(over="ignore"):
            linked = {spelling: self.linked(spelling, natural) for spelling in self.spellings.values()}
            return {
                spelling.name: float(np.exp(number) if spelling.positive else number)
                for spelling, number in linked.items()
            }

    @cached_property
    def free_names(self) -> list[str]:
        """The free primary parameters: enough to state the model."""
        return [spelling.name for spelling in self.complete([], [s for s in self.spellings.values() if s.primary])]

    def values(self, theta: Array) -> dict[str, float]:
        every = self.all_values(theta)
        return {name: every[name] for name in self.free_names}

    def is_free(self, spelling: Spelling) -> bool:
        if self.pinned and np.array_equal(spelling.loading, self.pinned[0].loading):
            return spelling.power is None and self.model.family.scale_power in self.free_baseline
        return self.is_new(spelling.loading, self.constraints)

    def complete(self, chosen: Sequence[Spelling], candidates: Sequence[Spelling]) -> list[Spelling]:
        """`chosen`, which must be independent, and as many candidates as it takes to state every free parameter."""
        basis, known = [], self.constraints
        for position, spelling in enumerate([*chosen, *candidates]):
            if self.is_new(spelling.loading, known):
                basis.append(spelling)
                known = np.vstack([known, spelling.loading])
            elif position < len(chosen):
                raise InputError(
                    f"{spelling.name} is already decided by the fixed or other given parameters, perhaps under "
                    "another name. Give each parameter once."
                )
        return basis

    def point(self, values: Mapping[str, float]) -> Array:
        """Theta from a value for every free parameter, in any spellings. Values may repeat the fixed ones."""
        fixed = {**self.model.family.fixed, **self.model.fixed}
        values = {name: number for name, number in values.items() if fixed.get(name) != number}
        given = [self.spelling(name) for name in values]
        basis = self.complete(given, [spelling for spelling in self.spellings.values() if spelling.primary])
        if missing := [spelling.name for spelling in basis[len(given) :]]:
            raise InputError(f"No value is given for {', '.join(missing)}. Give a value for every parameter.")
        for spelling, number in zip(given, values.values()):
            if not np.isfinite(number) or (spelling.positive and number <= 0):
                raise InputError(
                    f"{spelling.name} is {number:g}. Give a finite{' positive' * spelling.positive} value."
                )
        linked = [np.log(number) if spelling.positive else number for spelling, number in zip(given, values.values())]
        return np.array(Solver(self, basis).columns(linked), dtype=float)


class Solver:
    """Takes the linked values of a complete set of spellings to theta."""

    def __init__(self, space: Space, basis: Sequence[Spelling]) -> None:
        self.space, self.basis = space, basis
        anchor = np.concatenate([space.origin, [space.held.get(name, 0.0) for name in space.baseline]])
        inverse = np.linalg.inv(np.vstack([*(spelling.loading for spelling in basis), space.constraints]))
        self._start = inverse[:, len(basis) :] @ (space.constraints @ anchor)
        self._loadings = inverse[:, : len(basis)]

    def columns(self, linked: Sequence[Num], centred: bool = False) -> list[Num]:
        sums = [number - spelling.shift for number, spelling in zip(linked, self.basis)]
        for position, spelling in enumerate(self.basis):
            if spelling.power is not None:
                power = combine(self._loadings[spelling.power], sums, self._start[spelling.power])
                sums[position] = sums[position] * jet.exp(-power)
        return self.space.internal(
            [combine(row, sums, start) for row, start in zip(self._loadings, self._start)], centred
        )
