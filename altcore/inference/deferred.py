"""Warnings that are found only when they are read, as a fit's checks of itself cost more than the fit did."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Self, TypeAlias

from altcore.errors import Caution

Warnings: TypeAlias = tuple[Caution, ...]


class Deferred:
    """A dataclass field `warnings`, which may be given a function that finds them when they are first read."""

    def __get__(self, result: object, owner: type | None = None) -> Warnings:
        if result is None:
            return ()  # the field's default
        if callable(found := vars(result)["warnings"]):
            found = vars(result)["warnings"] = found()
        return found

    def __set__(self, result: object, warnings: Warnings | Callable[[], Warnings]) -> None:
        vars(result)["warnings"] = warnings


class CarriesDoubts:
    """A frozen dataclass whose `warnings` are Deferred. `dataclasses.replace` reads them; `changed` does not."""

    warnings: Deferred = Deferred()

    def changed(self, **changes: Any) -> Self:
        """A copy with these `changes`."""
        return replace(self, **{"warnings": vars(self)["warnings"]} | changes)  # type: ignore[type-var]

    def with_doubts(self, further: Callable[[], Iterable[Caution]]) -> Self:
        """A copy whose warnings include the `further` ones."""
        return self.changed(warnings=lambda: tuple(dict.fromkeys([*self.warnings, *further()])))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"warnings": self.warnings}
