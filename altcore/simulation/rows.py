"""Collects the rows of a stack of simulated or expected data sets."""

import numpy as np

from altcore.arrays import Array
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.entered import entered_at, entry_clocks
from altcore.models.likelihood import Points, Sample, Spans
from altcore.simulation.design import Pool


class Rows:
    """Call `begin` for each pool; `lives` is then that of its units, from their entry."""

    def __init__(self, lives: LifeDistribution, sets: int) -> None:
        self.lives = self._new = lives
        self.sets, self._entry = sets, -np.inf
        self._points: list[tuple[Array, ...]] = []
        self._spans: list[tuple[Array, ...]] = []

    def begin(self, pool: Pool) -> None:
        self.lives = entered_at(self._new, pool.entry)
        self._entry = float(entry_clocks(self._new, np.array(pool.entry))) if pool.entry else -np.inf

    def _row(self, group: Array | int, *arrays: Array | float) -> tuple[Array, ...]:
        shape = np.broadcast_shapes((self.sets, 1), np.shape(group), *map(np.shape, arrays))
        spread = (np.broadcast_to(array, shape) for array in arrays)
        return np.broadcast_to(group, shape[1:]), np.full(shape[1:], self._entry), *spread

    def points(self, group: Array | int, weight: Array | float, clock: Array, failed: Array | float) -> None:
        self._points.append(self._row(group, weight, np.maximum(clock, self._entry), failed))

    def spans(self, group: Array | int, weight: Array, clock: Array, opening: Array) -> None:
        self._spans.append(self._row(group, weight, clock, np.maximum(opening, self._entry)))

    def inspected(self, groups: Array, clocks: Array, failed_by: Array, units: Array) -> None:
        """The cells between inspections, from the number failed by each: (sets, groups, inspections)."""
        found = np.diff(failed_by, axis=-1, prepend=0.0).reshape(self.sets, -1)
        openings = np.append(-np.inf, clocks[:-1])
        self.spans(np.repeat(groups, len(clocks)), found, np.tile(clocks, len(groups)), np.tile(openings, len(groups)))
        self.points(groups, units - failed_by[..., -1], clocks[-1:], 0.0)

    def opened(self, groups: Array, clocks: Array, failed: Array, units: Array) -> None:
        """One-shot units, from the number found failed (sets, groups, openings) of the `units` opened each time."""
        group = np.repeat(groups, len(clocks))
        clock = np.tile(clocks, len(groups))
        self.spans(group, failed.reshape(self.sets, -1), clock, np.array(-np.inf))
        self.points(group, (units - failed).reshape(self.sets, -1), clock, 0.0)

    def sample(self) -> Sample:
        blocks = []
        for kind, rows in ((Points, self._points), (Spans, self._spans)):
            if not rows:
                continue
            group, entry, *arrays = (np.concatenate(part, axis=-1) for part in zip(*rows))
            if (used := (arrays[0] > 0).any(axis=0)).any():
                weight, clock, last = (array[:, used].astype(float, copy=False) for array in arrays)
                late = entry[None, used] if np.isfinite(entry).any() else None
                blocks.append(kind(group[used], weight, clock, last, entry=late))
        return Sample(tuple(blocks))
