"""What a study keeps of a test that it follows: the looks, the last update, and the failures to forecast."""

import math
from typing import Literal, TypedDict

from altcore.data.times import just_after
from altcore.errors import InputError
from altcore.inference.verdict import EarlierLook
from altcore.study.spec import Spec
from altcore.wording import with_unit


class LookArguments(TypedDict, total=False):
    """As `Fit.verdict` and `more_time` take them."""

    looks: list[EarlierLook]
    planned_end: float


class LookSpec(Spec):
    """A look at the test time `time`. Without the end that was planned then, it goes by the log's."""

    time: float
    planned_end: float | None = None


class LogSpec(Spec):
    """The earlier looks at a test, and its planned end. The present look is not listed."""

    looks: list[LookSpec] = []
    planned_end: float | None = None

    @property
    def is_kept(self) -> bool:
        return bool(self.looks) or self.planned_end is not None

    def arguments(self, age: float) -> LookArguments:
        """For data that reach `age`. Where a level that is left out ran longest, some looks lie past that."""
        if not self.is_kept:
            return {}
        end = math.inf if self.planned_end is None else self.planned_end
        earlier = [look for look in self.looks if look.time < age]
        return {"looks": [(look.time, look.planned_end or end) for look in earlier], "planned_end": end}

    def add(self, time: float) -> None:
        others = [look for look in self.looks if look.time != time]
        self.looks = sorted([*others, LookSpec(time=time, planned_end=self.planned_end)], key=lambda look: look.time)

    def with_end(self, planned_end: float | None) -> "LogSpec":
        """The looks so far keep the end that they went by, and so what they spent."""
        looks = [look.duplicate(planned_end=look.planned_end or self.planned_end) for look in self.looks]
        return LogSpec(looks=looks, planned_end=planned_end)

    def check_looks(self, age: float, unit: str) -> None:
        for look in self.looks:
            if not 0 < look.time <= just_after(age):
                raise InputError(
                    f"The data run from 0 to {with_unit(age, unit)}, so they hold no look at "
                    f"{with_unit(look.time, unit)}. Remove that look, or load newer data."
                )
            if look.planned_end is not None and look.planned_end <= 0:
                raise InputError("An end that was planned is not above zero. Give a test time, or leave it empty.")

    def check_end(self, unit: str) -> None:
        last = max((look.time for look in self.looks), default=0.0)
        if self.planned_end is not None and self.planned_end <= 0:
            raise InputError("The planned end is not above zero. Give the test time at which the test is to end.")
        if self.planned_end is not None and self.planned_end < last:
            raise InputError(
                f"The planned end, {with_unit(self.planned_end, unit)}, is before the look at {with_unit(last, unit)}. "
                "Give a later end, or remove that look."
            )


class ForecastSpec(Spec):
    """Failures within `time`: among the units on test, or with `units`, among so many new ones in service."""

    time: float | None = None
    units: int | None = None
    running: list[int] | Literal["all"] | None = None


class UpdateSpec(Spec):
    """What the last update changed, as it was told, and what in it can't be a later state of the same test.

    The words on `life` and on the `forecast` hold only while the study's answer has the same `basis`.
    """

    data: str
    life: str = ""
    forecast: str = ""
    basis: str = ""
    conflicts: list[str] = []
