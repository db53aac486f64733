"""The coordinates of one failure mode: free, unconstrained, centred and scaled.

They follow the natural vector (see `aliases`): the free directions of the coefficients, the free baseline parameters,
and the free directions of a changing spread.

Where stress multiplies the hazard there is no intercept to take up the mean of x. The *absorber* is then the baseline
parameter that a constant multiple of the hazard merely changes, and so takes it up in the intercept's place.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from altcore.arrays import Array
from altcore.errors import InputError
from altcore.models.distributions import Role
from altcore.models.model import Model
from altcore.models.parameters.aliases import WEAK_LOGIT, ParameterAlias, aliases_of, baseline_names, find_alias
from altcore.models.terms import design_of
from altcore.numerics import jet
from altcore.numerics.jet import Num

_RUNAWAY = 20.0  # a log shape beyond this only means that a fit is running away
_BOUNDS = {None: np.inf, Role.SIZE: 70.0, Role.COMPONENT: 70.0}


def combine(loading: Array, terms: Sequence[Num], start: Num = 0.0) -> Num:
    return jet.total([start, *(term * weight for weight, term in zip(loading.tolist(), terms) if weight)])


def is_new(loading: Array, known: Array) -> bool:
    """Whether a linear function of the natural vector is still free once the `known` ones are given."""
    if not len(known):
        return True
    residual = loading - known.T @ np.linalg.lstsq(known.T, loading, rcond=None)[0]
    return bool(np.linalg.norm(residual) > 1e-11 * np.linalg.norm(loading))


def _orthonormalising(columns: Array, shortest: Array) -> Array | None:
    """The upper triangle T for which `columns @ T` is orthonormal; None if a column adds less than its `shortest`.

    Modified Gram-Schmidt, as on a few columns NumPy's QR and inverse are mostly overhead.
    """
    count, size = columns.shape
    if count < size:
        return None
    # Each row holds a column, and then the combination of the given ones that it now is.
    work = np.concatenate([columns.T, np.eye(size)], axis=1)
    for i, row in enumerate(work):
        length = math.sqrt(row[:count] @ row[:count])
        if not length > shortest[i]:
            return None
        row /= length
        if len(later := work[i + 1 :]):
            later -= (later[:, :count] @ row[:count])[:, None] * row
    return work[:, count:].T


class Directions:
    """Linear coefficients as `origin + basis @ free`. Each free value moves the predictor by about 1 over the test.

    `identified` is False when the rows of the design can't tell the free coefficients apart.
    """

    def __init__(self, design: Array, fixed: Sequence[tuple[Array, float]], centre: Array | float = 0.0) -> None:
        """`fixed` lists the loadings and values of what is held. `centre` is taken from every row first."""
        self.count = design.shape[1]
        self.origin, self._null = np.zeros(self.count), np.eye(self.count)
        if fixed:
            rows, values = (np.array(part) for part in zip(*fixed))
            self.origin = np.linalg.lstsq(rows, values, rcond=None)[0]
            self._null = np.linalg.svd(rows)[2][len(rows) :].T
        self.size = self._null.shape[1]
        length = np.sqrt(((design @ self._null) ** 2).sum(axis=0) / len(design))
        found = _orthonormalising((design - centre) @ self._null / math.sqrt(len(design)), 1e-11 * length)
        self.identified = found is not None
        self.basis = self._null / np.where(length > 0, length, 1.0) if found is None else self._null @ found

    @cached_property
    def _unbasis(self) -> Array:
        return np.linalg.solve(self._null.T @ self.basis, self._null.T)

    def coefficients(self, free: Sequence[Num]) -> list[Num]:
        return [combine(row, free, origin) for row, origin in zip(self.basis, self.origin)]

    def free(self, coefficients: Sequence[Num]) -> list[Num]:
        return [combine(row, coefficients, -row @ self.origin) for row in self._unbasis]


class Coordinates:
    """Built around some stresses, one row each. `mode` is the failure mode's name, or "" if modes are pooled."""

    def __init__(self, mode: str, model: Model, stress: Array, middle: Array) -> None:
        self.mode = mode
        self.model = model
        self.middle = middle
        self.reference = middle
        if model.reference:
            self.reference = model.stress_vector({**model.named(middle), **model.reference})
        self.baseline = baseline_names(model)
        self.natural_size = len(model.terms) + len(self.baseline) + len(model.spread_terms)
        on_coefficients, on_spread = self._hold_fixed()
        x = model.to_x(stress)
        design = model.design(x)
        absorber = model.family.absorbs_hazard
        self.absorber = absorber if model.acts_on == "hazard" and absorber not in self.held else ""
        self.centre = design.mean(axis=0) if self.absorber else np.zeros(len(model.terms))
        self.centre_offset = float(model.offset(stress).mean()) if self.absorber else 0.0
        self.coefficients = Directions(design, on_coefficients, self.centre)
        self.spread = Directions(design_of(model.spread_terms, x), on_spread) if model.spread_on else None
        self.free_baseline = tuple(name for name in self.baseline if name not in self.held)
        declared = {shape.name: shape.role for shape in model.family.declared}
        # The role of each coordinate; None for those of the scale, which is free to take any size.
        self.roles: list[Role | None] = [None] * self.coefficients.size
        self.roles += [None if name == "scale" else declared.get(name, Role.OTHER) for name in self.free_baseline]
        self.roles += [Role.OTHER] * (self.spread.size if self.spread else 0)
        self.bound = np.array([_BOUNDS.get(role, _RUNAWAY) for role in self.roles])
        self.size = len(self.bound)

    @cached_property
    def aliases(self) -> dict[str, ParameterAlias]:
        return aliases_of(self.model, self.reference)

    def alias(self, name: str) -> ParameterAlias:
        return find_alias(self.model, self.aliases, name)

    @property
    def identified(self) -> bool:
        return self.coefficients.identified and (self.spread is None or self.spread.identified)

    @property
    def free_shapes(self) -> list[str]:
        if self.spread:
            return list(self.model.family.shapes) if self.spread.size else []
        return [name for name in self.free_baseline if name not in ("scale", WEAK_LOGIT)]

    @property
    def fixed_values(self) -> dict[str, float]:
        """The values that the model fixes, and those that make its distribution a special case."""
        return {**self.model.family.fixed, **self.model.fixed}

    def _hold_fixed(self) -> tuple[list[tuple[Array, float]], list[tuple[Array, float]]]:
        """Hold the fixed baseline values, and return those that are on the coefficients, and on the spread."""
        count = len(self.model.terms)
        spread_from = len(self.model.terms) + len(self.baseline)
        self.held: dict[str, float] = {}
        self.pinned: tuple[ParameterAlias, float] | None = None  # a fixed `ac`, which moves the scale with d
        self.constraints = np.zeros((0, self.natural_size))
        on_coefficients, on_spread = [], []
        for name, number in [*self.model.family.fixed.items(), *self.model.fixed.items()]:
            alias = self.alias(name)
            if alias.positive and number <= 0 and not (alias.may_be_zero and number == 0):
                raise InputError(f"{name} is fixed at {number:g}, but it is always above zero. Give a positive value.")
            if not is_new(alias.loading, self.constraints):
                raise InputError(
                    f"{name} can't be set, as the distribution or the other values already decide it. Remove one."
                )
            self.constraints = np.vstack([self.constraints, alias.loading])
            target = alias.linked_value(number) - alias.shift
            if alias.power is not None:
                self.pinned, target = (alias, target), 0.0
            position = int(np.flatnonzero(alias.loading)[0])
            if position < count:
                on_coefficients.append((alias.loading[:count], target))
            elif position < spread_from:
                self.held[self.baseline[position - count]] = target / alias.loading[position]
            else:
                on_spread.append((alias.loading[spread_from:], target))
        return on_coefficients, on_spread

    def fixed_between(self, first: int, last: int | None = None) -> dict[str, float]:
        """The model's fixed values that lie in one stretch of the natural vector."""
        return {name: value for name, value in self.model.fixed.items() if self.alias(name).loading[first:last].any()}

    def without_stress(self) -> Model:
        """The model of one level alone."""
        fixed = self.fixed_between(len(self.model.terms), len(self.model.terms) + len(self.baseline))
        return Model(self.model.distribution, fixed=fixed, defective=self.model.defective)

    @property
    def anchor(self) -> Array:
        """A natural vector that has the fixed values."""
        baseline = [self.held.get(name, 0.0) for name in self.baseline]
        return np.concatenate([self.coefficients.origin, baseline, self.spread.origin if self.spread else []])

    def baseline_logs(self, free: Sequence[Num]) -> dict[str, Num]:
        """The baseline parameters, from their own columns of theta."""
        return {**self.held, **dict(zip(self.free_baseline, free))}

    def pinned_log_scale(self, logs: Mapping[str, Num]) -> Num:
        return self.pinned[1] * jet.exp(-logs[str(self.model.family.scale_power)]) if self.pinned else 0.0

    def place_in_natural(self, baseline_name: str) -> int:
        return len(self.model.terms) + self.baseline.index(baseline_name)

    def _absorbed(self, natural: Sequence[Num]) -> Num:
        """What the centring of the hazard adds to the absorber."""
        level = combine(self.centre, natural, self.centre_offset)
        return (
            level * jet.exp(-natural[self.place_in_natural(self.model.family.shapes[0])])
            if self.absorber == "scale"
            else -level
        )

    def natural(self, columns: Sequence[Num], centred: bool = False) -> list[Num]:
        """With `centred`, the absorber is left at its value for the centre of the test."""
        logs = self.baseline_logs(columns[self.coefficients.size :])
        natural = self.coefficients.coefficients(columns) + [logs[name] for name in self.baseline]
        if self.spread:
            natural += self.spread.coefficients(columns[self.size - self.spread.size :])
        if self.absorber and not centred:
            position = self.place_in_natural(self.absorber)
            natural[position] = natural[position] + self._absorbed(natural)
        if self.pinned:
            position = int(np.flatnonzero(self.pinned[0].loading)[0])
            natural[position] = natural[position] + self.pinned_log_scale(logs)
        return natural

    def internal(self, natural: Sequence[Num], centred: bool = False) -> list[Num]:
        """The inverse of `natural`."""
        natural = list(natural)
        if self.absorber and not centred:
            position = self.place_in_natural(self.absorber)
            natural[position] = natural[position] - self._absorbed(natural)
        columns = self.coefficients.free(natural) + [natural[self.place_in_natural(n)] for n in self.free_baseline]
        if self.spread:
            columns += self.spread.free(natural[self.natural_size - self.spread.count :])
        return columns

    def is_free(self, alias: ParameterAlias) -> bool:
        if self.pinned and np.array_equal(alias.loading, self.pinned[0].loading):
            return alias.power is None and self.model.family.scale_power in self.free_baseline
        return is_new(alias.loading, self.constraints)
