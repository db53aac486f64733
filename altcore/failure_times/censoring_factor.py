"""The factor that keeps a wide default prior from passing for evidence of long life.

Where the data bound a slope on one side only, a wide prior puts most of the posterior at slopes so steep that the test
could not have told them apart. The default priors are therefore multiplied by sqrt(det(sum of E x x')), where E is the
number of failures expected at a level and x is that level's row of the design. This is the part of Jeffreys' (1946)
prior that censoring brings in. Coefficients with a prior of the user's own are left out of x.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import linalg

from altcore.arrays import Array, quiet
from altcore.failure_times.rows import FailureRows
from altcore.models.life.distribution import OneMode
from altcore.models.life.entered import entry_clocks
from altcore.models.life.weak_fraction import unmixed
from altcore.models.likelihood import Spans
from altcore.models.parameters.aliases import ParameterAlias
from altcore.numerics import jet
from altcore.numerics.newton import added

_MOST_CELLS = 64  # levels or steps; more are merged with their neighbours
_RIDGE = 1e-10  # keeps the determinant above its rounding error


def _default_design(mode: OneMode, stated: Sequence[ParameterAlias], problem: FailureRows) -> Array | None:
    """A row for each step of each level, in the directions that only default priors speak of; None if they are safe."""
    space, part, own = problem.space, mode.part, mode.own
    design = mode.location.design
    columns = list(range(space.size))[mode.location.columns]
    if own.absorber:
        design = np.column_stack([design, np.ones(len(design))])
        columns.append(mode.location.columns.stop + own.free_baseline.index(own.absorber))
    if not columns or not (part.model.scales_time or part.model.acts_on == "hazard"):
        return None
    natural = space.natural(space.columns(np.zeros((1, space.size)), 1))
    linked = [space.linked(alias, natural) for alias in stated]
    slopes = np.array([jet.gradient(each, space.size).ravel() for each in linked]).reshape(-1, space.size)
    if slopes[:, columns].any():
        design = design @ linalg.null_space(slopes[:, columns], rcond=1e-9)
    has_slope = design.shape[1] and np.ptp(design, axis=0).max() > 1e-9
    return design if has_slope or (design.shape[1] and not problem.failures_by(part)) else None


class _ModeFactor:
    """The factor of one failure mode. A cell is one step of one level, up to the time when the level was last seen."""

    def __init__(self, mode: OneMode, design: Array, problem: FailureRows) -> None:
        data, starts = problem.data, problem.conditions.starts
        seen = data.longest_times()
        is_reached = starts < seen[:, None]
        if (watched := problem.conditions.watched) is not None:
            is_reached &= np.isin(watched, (-1, mode.part.number))[:, None]
        level, step = np.nonzero(is_reached)
        ends = np.minimum(np.append(starts, np.full((len(starts), 1), np.inf), axis=1)[level, step + 1], seen[level])
        rows, units = design[is_reached.ravel()], data.per_level(data.count)[level]
        merged = np.array_split(np.lexsort(rows.T), min(len(rows), _MOST_CELLS))
        kept = np.array([cells[len(cells) // 2] for cells in merged])
        rows = rows[kept] @ linalg.orth(rows[kept].T, rcond=1e-9)
        self._mode = mode
        self._log_units = np.log([units[cells].sum() for cells in merged])
        has_survivors = data.per_level(data.count * ~problem.failed_by(mode.part)) > 0
        self._is_censored = has_survivors[level[kept]] | (not problem.conditions.is_constant)
        opening = entry_clocks(mode, starts[level, step][kept])
        self._cells = Spans(level[kept], np.ones((1, len(kept))), mode.to_clock(ends[kept])[None], opening[None])
        ridges = _RIDGE * (rows**2).sum(axis=1)[:, None, None] * np.eye(rows.shape[1])
        self._squares = rows[:, :, None] * rows[:, None, :] + ridges

    def __call__(self, theta: Array, order: int) -> tuple[Array, Array, Array]:
        log_chance = jet.where(self._is_censored, self._cells.terms(self._mode, theta, order), 0.0)
        log_expected = np.fmax(jet.value(log_chance) + self._log_units, -1e100)
        top = log_expected.max(axis=1)
        expected = np.exp(log_expected - top[:, None])
        total = np.tensordot(expected, self._squares, 1)
        value = (np.linalg.slogdet(total)[1] + total.shape[1] * top) / 2
        if not order:
            return value, np.zeros((len(theta), 0)), np.zeros((len(theta), 0, 0))
        _, slopes, bends = jet.unpack(log_chance, theta.shape[1])
        shares = np.einsum("pab,cbd,pc->pcad", np.linalg.pinv(total, hermitian=True), self._squares, expected)
        leverage = np.einsum("pcaa->pc", shares)
        pulls = np.einsum("pcad,pci->piad", shares, slopes)
        hessian = np.einsum("pc,pcij->pij", leverage, bends + slopes[..., :, None] * slopes[..., None, :])
        hessian -= np.einsum("piad,pjda->pij", pulls, pulls)
        return value, np.einsum("pc,pci->pi", leverage, slopes) / 2, hessian / 2


class CensoringFactor:
    """Called with points theta, it gives its log with gradients and Hessians. It is false if it is constant."""

    def __init__(self, stated: Sequence[ParameterAlias], problem: FailureRows) -> None:
        self._modes = []
        has_run = len(problem.data) and problem.data.last_seen.any()
        for mode in map(unmixed, problem.lives.modes if has_run else []):
            assert isinstance(mode, OneMode)
            is_censored = not problem.failed_by(mode.part).all() or not problem.conditions.is_constant
            if is_censored and (design := _default_design(mode, stated, problem)) is not None:
                self._modes.append(_ModeFactor(mode, design, problem))

    def __bool__(self) -> bool:
        return bool(self._modes)

    @quiet
    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        return reduce(added, (mode(theta, order) for mode in self._modes))
