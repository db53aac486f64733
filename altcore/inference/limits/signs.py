"""Slopes that must keep a sign, and the values that this leaves open to other quantities."""

from collections.abc import Sequence

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.numerics import jet
from altcore.numerics.jet import Num


def signed_slopes(space: Space, columns: Sequence[Num]) -> dict[str, Num]:
    """Each slope that has a required sign, times that sign: never below zero."""
    natural = space.natural(columns)
    return {
        name: space.linked(space.slope(name), natural) * (1.0 if sign == "positive" else -1.0)
        for name, sign in space.model.signs.items()
    }


@quiet
def range_allowed_by_signs(space: Space, theta: Array, quantity: Quantity) -> tuple[Array, Array]:
    """The least and the greatest working value, (arguments, 1) each.

    A quantity that has one value wherever some slopes are zero, as an acceleration factor has, can't pass that value.
    """
    low, high = np.full((2, len(quantity.names), 1), [[[-np.inf]], [[np.inf]]])
    if not space.model.signs:
        return low, high
    slopes = [jet.unpack(s, space.size) for s in signed_slopes(space, space.columns(theta[None], 1)).values()]
    free = [(value.item(), gradient.ravel()) for value, gradient, _ in slopes if gradient.any()]
    if not free:
        return low, high
    values, gradients = (np.array(part) for part in zip(*free))
    undo = np.linalg.pinv(gradients)  # column i changes slope i by 1, and no other
    each = quantity.working(theta + undo.T) - quantity.working(theta[None])
    nearby = theta + 0.1 * np.vstack([np.zeros(space.size), np.eye(space.size)])
    for zeroed in (*np.eye(len(free), dtype=bool), np.ones(len(free), dtype=bool)):
        remaining = values[zeroed] + (nearby - theta) @ gradients[zeroed].T
        on_edge = quantity.working(nearby - remaining @ undo[:, zeroed].T)
        is_edge = np.ptp(on_edge, axis=0) < 1e-9
        edge = np.where(np.abs(on_edge[0]) < 1e-9, 0.0, on_edge[0])
        low[:, 0] = np.where(is_edge & (each[zeroed] > -1e-9).all(axis=0), edge, low[:, 0])
        high[:, 0] = np.where(is_edge & (each[zeroed] < 1e-9).all(axis=0), edge, high[:, 0])
    return low, high
