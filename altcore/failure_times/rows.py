"""Life data bound to a model: the likelihood of their rows, and what failed where."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import MODE, LifeData
from altcore.data.modes import failing_only_in, failures_by_mode, is_unknown
from altcore.data.names import describe_stress
from altcore.errors import InputError
from altcore.models.competing import AnyModel, CompetingModes
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.life.composition import lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.entered import entered_at
from altcore.models.life.series import UNKNOWN
from altcore.models.likelihood import Likelihood, Sample
from altcore.models.model import Model
from altcore.models.parameters.space import Part, Space
from altcore.models.stresses import in_order
from altcore.wording import counted, listed


def _check_modes(model: CompetingModes, data: LifeData) -> None:
    if data.modes is None:
        if len(model.modes) > 1 and data.failures:
            raise InputError("The data don't say how each unit failed. Add a column 'mode', or fit one model to all.")
        return
    known = {name.casefold() for name in (*model.modes, *model.merged)}
    if left_out := {mode: count for mode, count in failures_by_mode(data).items() if mode.casefold() not in known}:
        counts = listed([f"{mode} ({counted(count, 'failure')})" for mode, count in left_out.items()])
        raise InputError(
            f"The data also name {counts}, and leaving a mode out would make life look longer than it is. Give it a "
            "model of its own, or merge it into another mode."
        )
    if data.each_mode and model.merged:
        raise InputError(
            "Each unit has a row for every mode, so merged modes would count it twice. Give each mode its own model."
        )


def causes_of(model: AnyModel, data: LifeData) -> Array | None:
    """The place of each row's mode among those that compete; UNKNOWN for a failure whose mode is not known."""
    if not isinstance(model, CompetingModes) or len(model.modes) == 1 or data.modes is None:
        return None
    own = {name.casefold() for name in (*model.modes, *model.merged)}
    about_a_mode = data.failed | data.each_mode
    names, position = np.unique(data.modes[about_a_mode], return_inverse=True)
    places = [UNKNOWN if is_unknown(n) and n.casefold() not in own else model.place_of_mode(n) for n in names.tolist()]
    causes = np.zeros(len(data), dtype=np.intp)
    causes[about_a_mode] = np.array(places, dtype=np.intp)[position]
    return causes


def arranged_for(model: AnyModel, data: LifeData) -> LifeData:
    """The data under the model's stresses and groups. Rows that are about one mode each get levels of their own."""
    if data.each_mode and data.modes is not None and len(model.parts) > 1:
        if MODE not in data.stresses:
            data = data.split_by(MODE, data.modes)
        return data.grouped_by(model.factors).with_stresses([*model.stresses, MODE], model.converted)
    return data.grouped_by(model.factors).with_stresses(model.stresses, model.converted)


def check_kinds(model: object, data: object, known: Iterable[type] = (LifeData,)) -> None:
    if not isinstance(model, Model | CompetingModes):
        raise InputError(f"The model is given as a {type(model).__name__}. Give a Model first, and then the data.")
    if not isinstance(data, tuple(known)):
        raise InputError(f"The data are given as a {type(data).__name__}. Pass them through read_data first.")


class FailureRows:
    """Life data bound to a model. `source` is the data as given, and `data` the same as the model sees them."""

    def __init__(self, model: AnyModel, data: LifeData) -> None:
        check_kinds(model, data)
        if any(part.distribution not in DISTRIBUTIONS for part in model.parts.values()):
            raise InputError("A model of degradation needs measurements. Read them with read_degradation.")
        if isinstance(model, CompetingModes):
            _check_modes(model, data)
        data.check_names([*model.stresses, *model.reference])
        self.source, self.data = data, arranged_for(model, data)
        data = self.data
        self.model = model = model.with_groups({name: in_order(data.groups_of(name)) for name in model.factors})
        if len(data):
            self.conditions = Conditions.of_data(model, data)
        else:
            self.conditions = Conditions.constant(model.stress_vector(model.reference))
        # How far each level got through its profile.
        self.until = data.longest_times() if data.profiles else np.full(len(self.conditions), np.inf)
        self.tested = self.conditions.visited(self.until)
        weight = data.per_level(data.count * data.failed) if self.conditions.is_constant else None
        self.space = Space(model, self.tested, weight)
        self.lives = lives_under(self.space, self.conditions)
        self.causes = causes_of(model, data)
        self.likelihood = Likelihood(self.lives, Sample.of_data(self.lives, data, self.causes))

    def likelihood_of(self, other: LifeData) -> Likelihood:
        """The likelihood of other data, in this problem's coordinates."""
        other = arranged_for(self.model, other)
        lives = lives_under(self.space, Conditions.of_data(self.model, other))
        return Likelihood(lives, Sample.of_data(lives, other, causes_of(self.model, other)))

    @cached_property
    def row_lives(self) -> LifeDistribution:
        """The life distributions, with each row's cumulative hazard counted from its entry."""
        return entered_at(self.lives, self.data.entry)

    @quiet
    def log_cumulative(self, theta: Array, times: Array) -> Array:
        """The ln H that each row has met while observed, by its own time: (points, rows)."""
        s = self.row_lives.log_cumulative(theta, self.data.level, self.lives.to_clock(times)[None])
        return np.where(times > 0, s, -np.inf) if self.lives.log_time else s

    def failed_by(self, part: Part) -> Array:
        """Which rows are known to have failed by one mode."""
        return self.data.failed if self.causes is None else self.data.failed & (self.causes == part.number)

    def failures_by(self, part: Part) -> int:
        return int(self.data.count @ self.failed_by(part))

    def data_of(self, part: Part, with_unknown: bool = False) -> LifeData:
        """The data as one mode sees them, with failures by the others as survivors."""
        if self.causes is None:
            return self.data
        if self.data.each_mode:
            return self.data.take(self.causes == part.number)
        return failing_only_in(self.data, self.failed_by(part) | (with_unknown & (self.causes == UNKNOWN)))

    def _x_range(self, failed: Array) -> Array:
        data, stress = self.data, self.tested
        if failed.any() and self.conditions.is_constant:
            stress = stress[data.level[failed]]
        elif failed.any():
            stress = self.conditions.stress_at(data.level[failed], data.upper[failed])
        x = self.model.to_x(stress)
        return np.array([x.min(axis=0), x.max(axis=0)])

    @cached_property
    def evidence_x(self) -> Array:
        """The lowest and the highest x of each stress at which units failed, or else were tested."""
        return self._x_range(self.data.failed)

    def at_one_level(self, part: Part) -> list[str]:
        """The stresses in which a mode has a free slope, though all its failures share one level of them."""
        low, high = self._x_range(self.failed_by(part))[:, part.stresses]
        alone = [name for name, is_one in zip(part.model.stresses, low == high) if is_one]
        return [name for name in alone if self.space.has_free_slope(name, part)]

    @property
    def failing_at_one_level(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.space.parts for name in self.at_one_level(part)))

    @property
    def groups_without_failures(self) -> list[str]:
        """The groups in which nothing failed, in words such as "supplier North"."""
        failing = self.conditions.stress[np.unique(self.data.level[self.data.failed]), 0]
        return [
            describe_stress(name, group)
            for name, column in zip(self.model.stresses, failing.T)
            for place, group in enumerate(self.model.groups.get(name, ()))
            if place not in column
        ]


def loglik(model: AnyModel, data: LifeData, values: Mapping[str, float]) -> float:
    """The log-likelihood of `data` under `model`, at `values` of every free parameter under any of their names."""
    problem = FailureRows(model, data)
    return float(problem.likelihood.value(problem.space.point(values)[None])[0])
