"""The points that all computation runs on, and the way between them and named parameter values.

A point *theta* lists the coordinates of each failure mode in turn (see `coordinates`); a model that pools the modes has
one such *part*. The whole natural vector is likewise the parts' own, end to end.

    natural     The parameters in terms that depend on no data: coefficients, and the logs of positive parameters.
    alias    One name for a parameter, such as `shape`, `sigma` or `activation_energy`.
    linked      An alias's value, log or logit: whichever is linear in the natural vector (see `aliases`).
    absorber    Where there is no intercept, the parameter that takes up the mean of x (see `coordinates`).
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.models.competing import AnyModel, qualified
from altcore.models.model import Model
from altcore.models.parameters.aliases import ParameterAlias, spread_name
from altcore.models.parameters.coordinates import Coordinates, combine, is_new
from altcore.models.terms import pieces_of
from altcore.numerics import jet
from altcore.numerics.jet import Num


@dataclass(frozen=True, eq=False)
class Part:
    """One failure mode's coordinates, with their places in theta, in the natural vector and among the stresses."""

    own: Coordinates
    number: int
    theta: slice
    natural: slice
    stresses: list[int]

    @property
    def model(self) -> Model:
        return self.own.model

    @property
    def mode(self) -> str:
        return self.own.mode


class Space:
    """Built around some stresses, one row each: those tested, or those a plan may use.

    `acting` lists the parts that can make a unit fail: all of them, unless some are designed out.
    """

    def __init__(self, model: AnyModel, stress: Array, weight: Array | None = None) -> None:
        self.model = model
        weight = np.ones(len(stress)) if weight is None or not weight.any() else weight
        self.middle = model.from_x(weight @ model.to_x(stress) / weight.sum())
        self.middle[model.is_discrete] = 0.0
        self.reference = self.middle
        if model.reference:
            self.reference = model.stress_vector({**model.named(self.middle), **model.reference})
        self.parts: list[Part] = []
        self.size = self.natural_size = 0
        for number, (mode, part) in enumerate(model.parts.items()):
            columns = [list(model.stresses).index(name) for name in part.stresses]
            own = Coordinates(mode, part, stress[:, columns], self.middle[columns])
            in_theta = slice(self.size, self.size + own.size)
            in_natural = slice(self.natural_size, self.natural_size + own.natural_size)
            self.parts.append(Part(own, number, in_theta, in_natural, columns))
            self.size, self.natural_size = in_theta.stop, in_natural.stop
        self.acting = self.parts
        self._has_fixed = any(len(part.own.constraints) for part in self.parts)
        self.bound = np.concatenate([part.own.bound for part in self.parts])

    def with_acting(self, parts: Sequence[Part]) -> "Space":
        """The same coordinates, for a product that only these modes can fail."""
        narrowed = copy(self)
        narrowed.acting = list(parts)
        return narrowed

    @property
    def identified(self) -> bool:
        """False when the stresses can't tell the free coefficients apart."""
        return all(part.own.identified for part in self.parts)

    @property
    def fixed_values(self) -> dict[str, float]:
        return {qualified(p.mode, name): value for p in self.parts for name, value in p.own.fixed_values.items()}

    def _padded(self, part: Part, loadings: Array) -> Array:
        padded = np.zeros((*loadings.shape[:-1], self.natural_size))
        padded[..., part.natural] = loadings
        return padded

    def embedded(self, part: Part, alias: ParameterAlias) -> ParameterAlias:
        """An alias of one part, as the whole model has it."""
        if not part.mode:
            return alias
        return replace(
            alias,
            name=qualified(part.mode, alias.name),
            meaning=f"{part.mode}: {alias.meaning}",
            loading=self._padded(part, alias.loading),
            power=None if alias.power is None else part.natural.start + alias.power,
            title=f"{part.mode}: {alias.title or alias.name}",
        )

    @cached_property
    def aliases(self) -> dict[str, ParameterAlias]:
        every = (self.embedded(part, alias) for part in self.parts for alias in part.own.aliases.values())
        return {alias.name: alias for alias in every}

    @cached_property
    def constraints(self) -> Array:
        """The loadings of the fixed values, a row each."""
        return np.vstack([self._padded(part, part.own.constraints) for part in self.parts])

    def _owner(self, name: str) -> tuple[Part, str]:
        """The part that a parameter's name belongs to, and its name there."""
        owners = [part for part in self.parts if name.startswith(f"{part.mode}.") or not part.mode]
        if not owners:
            example = qualified(self.parts[0].mode, name)
            raise InputError(f"'{name}' names no failure mode. Say whose parameter it is, as in {example}.")
        part = max(owners, key=lambda owner: len(owner.mode))
        return part, name.removeprefix(f"{part.mode}.") if part.mode else name

    def part_of(self, alias: ParameterAlias) -> Part:
        return next((part for part in self.parts if alias.loading[part.natural].any()), self.parts[0])

    def own_name(self, alias: ParameterAlias) -> str:
        """An alias's name without that of its failure mode."""
        return self._owner(alias.name)[1]

    def alias(self, name: str) -> ParameterAlias:
        if name in self.aliases:
            return self.aliases[name]
        part, own_name = self._owner(name)
        return self.aliases[qualified(part.mode, part.own.alias(own_name).name)]

    def slope(self, name: str) -> ParameterAlias:
        """The slope with this coefficient's name. One that varies is taken at the reference."""
        return self.aliases.get(f"{name} at the reference") or self.aliases[name]

    def slopes(self, stress: str, of: Part | None = None) -> list[ParameterAlias]:
        """In each mode that the stress acts on, or in one. A factor has one for each group but the first."""
        return [
            self.slope(qualified(part.mode, piece.name))
            for part in ([of] if of else self.parts)
            if stress in part.model.stresses
            for piece in pieces_of(part.model, stress)
        ]

    def has_free_slope(self, stress: str, of: Part | None = None) -> bool:
        return not self._has_fixed or any(map(self.is_free, self.slopes(stress, of)))

    def title(self, name: str) -> str:
        """A parameter's name for people."""
        return (self.aliases[name].title if name in self.aliases else "") or name

    def columns(self, theta: Array, order: int = 0) -> list[Num]:
        return [jet.variable(theta[:, i : i + 1], i, order) for i in range(self.size)]

    def natural(self, columns: Sequence[Num], centred: bool = False) -> list[Num]:
        """From the columns of theta. With `centred`, a hazard's absorber stays at its value for the test's centre."""
        return [entry for part in self.parts for entry in part.own.natural(columns[part.theta], centred)]

    def internal(self, natural: Sequence[Num], centred: bool = False) -> list[Num]:
        """The inverse of `natural`."""
        return [column for part in self.parts for column in part.own.internal(natural[part.natural], centred)]

    def adopt(self, other: "Space", theta: Array) -> Array:
        """Points of another space of the same model, in this one's coordinates."""
        columns = self.internal(other.natural(list(np.moveaxis(theta, -1, 0))))
        return np.stack([np.broadcast_to(column, theta.shape[:-1]) for column in columns], axis=-1)

    def linked(self, alias: ParameterAlias, natural: Sequence[Num]) -> Num:
        total = combine(alias.loading, natural, alias.shift)
        return total if alias.power is None else total * jet.exp(natural[alias.power])

    @quiet
    def all_values(self, theta: Array) -> dict[str, float]:
        """Every alias's value at one point."""
        natural = self.natural(list(theta))
        return {name: float(each.link.back(self.linked(each, natural))) for name, each in self.aliases.items()}

    @cached_property
    def free_names(self) -> list[str]:
        """The free primary parameters: enough to state the model."""
        return [alias.name for alias in self.complete([], [s for s in self.aliases.values() if s.primary])]

    def values(self, theta: Array) -> dict[str, float]:
        every = self.all_values(theta)
        return {name: every[name] for name in self.free_names}

    def is_free(self, alias: ParameterAlias) -> bool:
        if not self._has_fixed:
            return True
        part = self.part_of(alias)
        return part.own.is_free(replace(alias, loading=alias.loading[part.natural]))

    def complete(self, chosen: Sequence[ParameterAlias], candidates: Sequence[ParameterAlias]) -> list[ParameterAlias]:
        """`chosen`, which must be independent, and as many candidates as it takes to state every free parameter."""
        basis, known = [], self.constraints
        for position, alias in enumerate([*chosen, *candidates]):
            if is_new(alias.loading, known):
                basis.append(alias)
                known = np.vstack([known, alias.loading])
            elif position < len(chosen):
                raise InputError(
                    f"{alias.name} is already decided by the fixed or other given parameters, perhaps under "
                    "another name. Give each parameter once."
                )
        return basis

    def point(self, values: Mapping[str, float]) -> Array:
        """Theta from a value for every free parameter, in any aliases. Values may repeat the fixed ones."""
        fixed = self.fixed_values
        values = {name: number for name, number in values.items() if fixed.get(name) != number}
        given = [self.alias(name) for name in values]
        basis = self.complete(given, [alias for alias in self.aliases.values() if alias.primary])
        if missing := [alias.name for alias in basis[len(given) :]]:
            raise InputError(f"No value is given for {', '.join(missing)}. Give a value for every parameter.")
        linked = [alias.linked_value(number) for alias, number in zip(given, values.values())]
        return np.array(Solver(self, basis).columns(linked), dtype=float)


class Solver:
    """Takes the linked values of a complete set of aliases to theta."""

    def __init__(self, space: Space, basis: Sequence[ParameterAlias]) -> None:
        self.space, self.basis = space, basis
        anchor = np.concatenate([part.own.anchor for part in space.parts])
        inverse = np.linalg.inv(np.vstack([*(alias.loading for alias in basis), space.constraints]))
        self._start = inverse[:, len(basis) :] @ (space.constraints @ anchor)
        self._loadings = inverse[:, : len(basis)]

    def columns(self, linked: Sequence[Num], centred: bool = False) -> list[Num]:
        sums = [number - alias.shift for number, alias in zip(linked, self.basis)]
        for position, alias in enumerate(self.basis):
            if alias.power is not None:
                power = combine(self._loadings[alias.power], sums, self._start[alias.power])
                sums[position] = sums[position] * jet.exp(-power)
        natural = [combine(row, sums, start) for row, start in zip(self._loadings, self._start)]
        return self.space.internal(natural, centred)


def telling_aliases(space: Space) -> list[ParameterAlias]:
    """Slopes, shapes and life at the reference stress: what can be varied one at a time and still make sense."""
    found = []
    for part in space.parts:
        model, own = part.model, part.own
        found += [space.slope(qualified(part.mode, term.name)) for term in model.terms if term.pieces]
        names = [*map(spread_name, model.spread_terms[1:]), *own.baseline, "at_reference"]
        names += [f"{model.family.shapes[0]} at the reference"] if model.spread_on else []
        found += [space.aliases[qualified(part.mode, name)] for name in names if name in own.aliases]
    return found


def usual_aliases(space: Space) -> list[ParameterAlias]:
    """The slopes under the names, and with the signs, by which engineers know them."""
    usual = ("activation_energy", "q10", "factor", "n", "m")
    return [
        each
        for each in space.aliases.values()
        if (name := space.own_name(each)) in usual or name.startswith("exponent")
    ]
