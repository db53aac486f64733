"""Collects the rows of a stack of simulated or expected data sets."""

import numpy as np

from altcore.arrays import Array
from altcore.models.likelihood import Points, Sample, Spans
from altcore.models.lives import Lives


class Rows:
    def __init__(self, lives: Lives, sets: int) -> None:
        self.lives, self.sets = lives, sets
        self._points: list[tuple[Array, ...]] = []
        self._spans: list[tuple[Array, ...]] = []

    def _entry(self, group: Array | int, *arrays: Array | float) -> tuple[Array, ...]:
        shape = np.broadcast_shapes((self.sets, 1), np.shape(group), *map(np.shape, arrays))
        return np.broadcast_to(group, shape[1:]), *(np.broadcast_to(array, shape) for array in arrays)

    def points(self, group: Array | int, weight: Array | float, clock: Array, failed: Array | float) -> None:
        self._points.append(self._entry(group, weight, clock, failed))

    def spans(self, group: Array | int, weight: Array, clock: Array, opening: Array) -> None:
        self._spans.append(self._entry(group, weight, clock, opening))

    def inspected(self, groups: Array, clocks: Array, failed_by: Array, units: Array) -> None:
        """The cells between inspections, from the number failed by each: (sets, groups, inspections)."""
        found = np.diff(failed_by, axis=-1, prepend=0.0).reshape(self.sets, -1)
        openings = np.append(-np.inf, clocks[:-1])
        self.spans(np.repeat(groups, len(clocks)), found, np.tile(clocks, len(groups)), np.tile(openings, len(groups)))
        self.points(groups, units - failed_by[..., -1], clocks[-1:], 0.0)

    def opened(self, groups: Array, clocks: Array, failed: Array, units: Array) -> None:
        """One-shot units, from the number found failed (sets, groups, openings) of the `units` opened each time."""
        group, clock = np.repeat(groups, len(clocks)), np.tile(clocks, len(groups))
        self.spans(group, failed.reshape(self.sets, -1), clock, np.array(-np.inf))
        self.points(group, (units - failed).reshape(self.sets, -1), clock, 0.0)

    def _joined(self, entries: list[tuple[Array, ...]]) -> list[Array]:
        if not entries:
            return [np.zeros(0, dtype=np.intp), *np.zeros((3, 1, 0))]
        group, weight, *rest = (np.concatenate(part, axis=-1) for part in zip(*entries))
        used = (weight > 0).any(axis=0)
        return [group[used], *(array[:, used].astype(float, copy=False) for array in (weight, *rest))]

    def sample(self) -> Sample:
        return Sample.of(Points(*self._joined(self._points)), Spans(*self._joined(self._spans)))
