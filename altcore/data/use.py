"""The stress that a product lives under: constant, a profile over time, shares of time, a duty cycle or a fleet."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self, TypeVar, overload

from altcore.data.names import Value, describe_stress
from altcore.errors import InputError

Kind = Literal["constant", "profile", "shares", "cycle", "fleet"]
Varying = TypeVar("Varying", bound="Use")


class Use:
    """What `Steady`, `Profile` and `Mission` share. `stresses` has one stress for each step or row."""

    stresses: Sequence[Mapping[str, Value]]

    @property
    def kind(self) -> Kind:
        raise NotImplementedError

    @property
    def label(self) -> str:
        raise NotImplementedError

    @property
    def phrase(self) -> str:
        """The words that follow "life", with their leading space: " at 50 °C"."""
        return f" under {self.label}"

    @property
    def is_mission(self) -> bool:
        return self.kind in ("shares", "cycle", "fleet")

    @property
    def period(self) -> float:
        """The length of a duty cycle; 0 for any other use."""
        return 0.0

    def averaged(self) -> Self:
        """The same use, with a mission's rows as shares of each unit's time, in no order."""
        return self

    def holding(self, more: Mapping[str, Value]) -> Self:
        """The same use, with these stresses or groups throughout."""
        raise NotImplementedError


class Steady(dict[str, Value], Use):
    """One constant stress, such as {"temperature_C": 50}."""

    @property
    def stresses(self) -> Sequence[Mapping[str, Value]]:  # type: ignore[override]
        return (self,)

    @property
    def kind(self) -> Kind:
        return "constant"

    @property
    def label(self) -> str:
        return ", ".join(describe_stress(name, value) for name, value in self.items()) or "all units"

    @property
    def phrase(self) -> str:
        return f" at {self.label}" if self else ""

    def holding(self, more: Mapping[str, Value]) -> Self:
        return type(self)({**self, **more})

    def to_dict(self) -> dict[str, Value]:
        return dict(self)


@overload
def as_use(given: Mapping[str, Value] | None) -> Steady: ...
@overload
def as_use(given: Varying) -> Varying: ...
def as_use(given: Mapping[str, Value] | Use | None) -> Use:
    """A stress as users give it. None is no stress at all."""
    if isinstance(given, Use):
        return given
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"The stress is given as {given!r}. Give each with its name, such as {{'temperature_C': 50}}.")
    return Steady(() if given is None else given.items())


def stress_label(stress: Mapping[str, Value] | Use) -> str:
    return as_use(stress).label
