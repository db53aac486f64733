"""Degradation data bound to a model: their schedule, and their likelihood."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array
from altcore.data.degradation import DegradationData
from altcore.degradation.destructive import DestructiveLikelihood, DestructiveTest
from altcore.degradation.model import DegradationModel
from altcore.degradation.paths import Paths, Schedule
from altcore.degradation.repeated import RepeatedLikelihood, RepeatedTest
from altcore.errors import InputError
from altcore.models.competing import AnyModel
from altcore.models.life.conditions import Conditions
from altcore.models.parameters.space import Space
from altcore.models.stresses import in_order
from altcore.wording import counted, with_unit


def of_measurements(model: AnyModel) -> DegradationModel:
    if not isinstance(model, DegradationModel):
        raise InputError(
            "These data are measurements, and their times are not lives. Give a DegradationModel, with the threshold "
            "at which a unit has failed."
        )
    return model


def arranged_for(model: DegradationModel, data: DegradationData) -> DegradationData:
    """Under the model's stresses and groups."""
    data.ages.check_names([*model.stresses, *model.reference])
    if not (data.time > 0).any():
        raise InputError("Every reading is at time 0, so nothing shows how the value moves. Add later readings.")
    return replace(data, ages=data.ages.grouped_by(model.factors).with_stresses(model.stresses, model.converted))


def check_defined_start(model: DegradationModel, data: DegradationData) -> None:
    """The threshold must suit it, though such a start is not fitted to."""
    if (start := data.defined_start) is not None and (start > 0 or model.response != "log"):
        model.stating_start(float(model.transformed(start, "The start")))
    elif start is not None and model.limit.level is None:
        raise InputError(
            f"The start is {start:g}, so a percentage of it is no threshold. Give the threshold as a value."
        )


def _check_repeated(model: DegradationModel, data: DegradationData) -> None:
    if data.status.any():
        first = with_unit(float(data.time[data.status != 0].min()), data.time_unit)
        raise InputError(
            f"A repeated test can't be fitted with readings that are out of range, and there is one at {first}. Fit "
            "the read-outs before that one."
        )
    most = int(np.bincount(data.unit_number).max())
    if most == 1:
        raise InputError(
            "No unit has more than one reading, so this is no repeated test. Read the data as a destructive test."
        )
    if most == 2 and model.start is None and "sigma" not in model.fixed:
        raise InputError(
            "With two readings a unit, measurement error can't be told from the differences between units. Fix sigma "
            "at the instrument's known error, state the start if it is the same for all, or add a third reading."
        )
    if data.units < 2:
        raise InputError("One unit can't show how units differ, and so gives no percentile of life. Test more.")


def _range_of(value: Array, status: Array, side: int) -> Array:
    """The instrument's limit on one side. If censored readings don't share one, each is taken to have its own."""
    beyond, limits = status == side, value[status == side]
    if len(limits) and not np.ptp(limits) and (side * (value - limits[0]) <= 0).all():
        return np.full(len(value), limits[0])
    return np.where(beyond, value, side * np.inf)


class Readings:
    """`source` is the data as given. `data` has those of its `rows` that measure something, unit by unit.

    `value` is on the scale of the response.
    """

    def __init__(self, model: AnyModel, data: DegradationData) -> None:
        model = of_measurements(model)
        check_defined_start(model, data)
        self.source = data
        self.rows = np.lexsort((data.time, data.unit_number))
        if data.defined_start is not None:
            self.rows = self.rows[data.time[self.rows] > 0]
        self.data = data = arranged_for(model, data.take(self.rows))
        if model.is_repeated != data.is_repeated:
            model = replace(model, is_repeated=data.is_repeated)
        if data.is_repeated:
            _check_repeated(model, data)
        groups = {name: in_order(data.ages.groups_of(name)) for name in model.factors}
        self.model: AnyModel = model.with_groups(groups)
        self.value = model.transformed(data.value, "The least reading")
        if np.ptp(data.time) == 0 and model.start is None:
            raise InputError(
                "Every reading is at the same age, so the start can't be told from the change. Add readings at another "
                "age, such as unaged ones, or state the start."
            )
        stresses = Conditions.of_data(self.model, data.ages).stress[:, 0]
        first = np.flatnonzero(np.diff(data.unit_number, prepend=-1))
        self.schedule = Schedule(stresses, data.ages.level, data.time, first, np.ones(len(first)))
        aged = data.ages.per_level(data.time > 0)
        self.tested = stresses[aged > 0]
        self.space = Space(self.model, self.tested, aged[aged > 0])
        if len(data) <= self.space.size:
            raise InputError(
                f"There are {counted(len(data), 'reading')} for {counted(self.space.size, 'parameter')}. Add readings, "
                "or fix a parameter."
            )
        self.paths = Paths(self.space, stresses, float(data.time.max()))
        self.of_response: DestructiveLikelihood | RepeatedLikelihood
        if data.is_repeated:
            self.of_response = RepeatedLikelihood(self.paths, self.schedule, self.value[None])
        else:
            self.of_response = DestructiveLikelihood(self.paths, self.schedule, self.value[None], data.status[None])
        # The density is that of the readings in their own unit, so that a log and a plain path can be compared.
        self._log_jacobian = -float(self.value[data.status == 0].sum()) if model.response == "log" else 0.0

    def likelihood(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.of_response(theta, None, order)
        return value + self._log_jacobian, gradient, hessian

    @cached_property
    def repeat(self) -> DestructiveTest | RepeatedTest:
        if self.data.is_repeated:
            return RepeatedTest(self.paths, self.schedule)
        low, high = (_range_of(self.value, self.data.status, side) for side in (-1, 1))
        return DestructiveTest(self.paths, self.schedule, low, high)
