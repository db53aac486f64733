"""Gauss-Legendre nodes."""

from functools import cache

import numpy as np

from altcore.arrays import Array


@cache
def unit_nodes(count: int) -> tuple[Array, Array]:
    """Positions between 0 and 1, and their weights."""
    roots, weights = np.polynomial.legendre.leggauss(count)
    return (roots + 1) / 2, weights / 2


def panel_nodes(edges: Array, count: int) -> tuple[Array, Array]:
    """Positions and weights, `count` of them in each panel between the edges on the last axis."""
    positions, weights = unit_nodes(count)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * positions).reshape(shape), (widths * weights).reshape(shape)
