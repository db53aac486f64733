"""Exact first and second derivatives, carried along with arrays.

A formula written with the operators and functions here runs unchanged on plain arrays and on jets.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from altcore.arrays import Array

# A formula gives back whichever kind it is given, which a union could not say.
Plain: TypeAlias = Any  # a float or an array
Num: TypeAlias = Any  # a float, an array or a Jet


_ONE = 1.0  # a variable's derivative in itself, by which nothing need be multiplied


def _times(a: Plain, b: Plain) -> Plain:
    return b if a is _ONE else a if b is _ONE else a * b


def _accumulate(terms: dict, key: int | tuple[int, int], term: Plain) -> None:
    terms[key] = terms[key] + term if key in terms else term


def _scaled(terms: dict, factor: Plain) -> dict:
    return {key: factor if term is _ONE else term * factor for key, term in terms.items()}


def _add_scaled(terms: dict, more: dict, factor: Plain) -> None:
    for key, term in more.items():
        term = factor if term is _ONE else term * factor
        terms[key] = terms[key] + term if key in terms else term


def _less(terms: dict, taken: dict) -> dict:
    return terms | {key: terms[key] - term if key in terms else -term for key, term in taken.items()}


class Jet:
    """A value with its derivatives: `d[i]`, and `dd[i, j]` for i <= j. Absent entries are zero.

    `dd` is None when only first derivatives are wanted.
    """

    __slots__ = ("d", "dd", "value")
    __array_ufunc__ = None  # makes `array * jet` call the jet's method

    def __init__(self, value: Plain, d: dict[int, Plain], dd: dict[tuple[int, int], Plain] | None) -> None:
        self.value, self.d, self.dd = value, d, dd

    def __add__(self, other: Num) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.d, self.dd)
        d = dict(self.d)
        for i, term in other.d.items():
            _accumulate(d, i, term)
        dd = None
        if self.dd is not None and other.dd is not None:
            dd = dict(self.dd)
            for pair, term in other.dd.items():
                _accumulate(dd, pair, term)
        return Jet(self.value + other.value, d, dd)

    __radd__ = __add__

    def __neg__(self) -> Jet:
        return self._each(lambda term: -term)

    def __sub__(self, other: Num) -> Jet:
        if isinstance(other, Jet) and self.dd is not None and other.dd is not None:
            return Jet(self.value - other.value, _less(self.d, other.d), _less(self.dd, other.dd))
        return self + -other

    def __rsub__(self, other: Num) -> Jet:
        return -self + other

    def __mul__(self, other: Num) -> Jet:
        if not isinstance(other, Jet):
            return Jet(_times(self.value, other), _scaled(self.d, other), self.dd and _scaled(self.dd, other))
        mine, theirs = self.value, other.value
        d = _scaled(self.d, theirs)
        _add_scaled(d, other.d, mine)
        if self.dd is None or other.dd is None:
            return Jet(mine * theirs, d, None)
        dd = _scaled(self.dd, theirs)
        _add_scaled(dd, other.dd, mine)
        for i, first in self.d.items():
            for j, second in other.d.items():
                cross, pair = _times(first, second), (i, j) if i < j else (j, i)
                if i == j:
                    cross = cross + cross
                dd[pair] = dd[pair] + cross if pair in dd else cross
        return Jet(mine * theirs, d, dd)

    __rmul__ = __mul__

    def _each(self, linear: Callable[[Plain], Plain]) -> Jet:
        dd = None if self.dd is None else {pair: linear(term) for pair, term in self.dd.items()}
        return Jet(linear(self.value), {i: linear(term) for i, term in self.d.items()}, dd)

    def chain(self, result: Plain, slope: Plain, curvature: Plain) -> Jet:
        """f(self), given f and its two derivatives at `self.value`."""
        d = _scaled(self.d, slope)
        if self.dd is None:
            return Jet(result, d, None)
        dd = _scaled(self.dd, slope)
        for i, first in self.d.items():
            bent = d[i] if curvature is slope else _times(curvature, first)
            for j, second in self.d.items():
                if i <= j:
                    term = bent if second is _ONE else bent * second
                    dd[i, j] = dd[i, j] + term if (i, j) in dd else term
        return Jet(result, d, dd)


def variable(x: Plain, index: int, order: int) -> Num:
    if not order:
        return x
    return Jet(x, {index: _ONE}, {} if order > 1 else None)


def value(x: Num) -> Plain:
    return x.value if isinstance(x, Jet) else x


def order_of(x: Num) -> int:
    if not isinstance(x, Jet):
        return 0
    return 1 if x.dd is None else 2


def total(parts: Iterable[Num]) -> Num:
    """As `sum`, without copying the derivatives at each step."""
    found: Plain = 0.0
    d: dict[int, Plain] = {}
    dd: dict[tuple[int, int], Plain] = {}
    orders = set()
    for part in parts:
        found = found + value(part)
        if isinstance(part, Jet):
            orders.add(order_of(part))
            for terms, own in ((d, part.d), (dd, part.dd or {})):
                for key, term in own.items():
                    _accumulate(terms, key, term)
    return Jet(found, d, None if 1 in orders else dd) if orders else found


def identity(x: Num) -> Num:
    return x


def exp(x: Num) -> Num:
    if not isinstance(x, Jet):
        return np.exp(x)
    result = np.exp(x.value)
    return x.chain(result, result, result)


def log(x: Num) -> Num:
    if not isinstance(x, Jet):
        return np.log(x)
    slope = 1 / x.value
    return x.chain(np.log(x.value), slope, -slope * slope)


def square(x: Num) -> Num:
    """As `x * x`, at half the cost."""
    return x.chain(x.value * x.value, 2 * x.value, 2.0) if isinstance(x, Jet) else x * x


def linear(x: Num, operation: Callable[[Array], Array]) -> Num:
    """Apply a linear operation (a sum, a cumulative sum, indexing) to a value and its derivatives alike."""
    if not isinstance(x, Jet):
        return operation(x)
    shape = np.shape(x.value)
    return x._each(lambda term: operation(term if np.shape(term) == shape else np.broadcast_to(term, shape)))


def take(x: Num, columns: Array | slice) -> Num:
    return linear(x, lambda values: values[:, columns])


def interleaved(parts: Sequence[Num]) -> Num:
    """Parts of (points, n) as one of (points, n × parts), in which each column's parts lie side by side."""
    shape = np.broadcast_shapes(*{np.shape(value(part)) for part in parts})

    def joined(terms: Sequence[Plain]) -> Array:
        return np.stack([np.broadcast_to(term, shape) for term in terms], axis=-1).reshape(shape[0], -1)

    def joined_by_key(terms: list[dict]) -> dict:
        return {key: joined([each.get(key, 0.0) for each in terms]) for key in set().union(*terms)}

    if not (order := max(map(order_of, parts))):
        return joined(parts)
    jets = [part if isinstance(part, Jet) else Jet(part, {}, {}) for part in parts]
    dd = joined_by_key([part.dd or {} for part in jets]) if order > 1 else None
    return Jet(joined([part.value for part in jets]), joined_by_key([part.d for part in jets]), dd)


def log_sum_exp(x: Num, shape: tuple[int, ...] = (1, -1)) -> Num:
    """ln(sum(e^x)) over the last axis, once each point's values are given this shape."""

    def shaped(values: Array) -> Array:
        return values.reshape(len(values), *shape)

    x = linear(x, shaped)
    top = np.nan_to_num(value(x).max(axis=-1, keepdims=True), posinf=0.0, neginf=0.0)
    return log(linear(exp(x - top), lambda values: values.sum(axis=-1))) + top[..., 0]


def log_add_exp(a: Num, b: Num) -> Num:
    """ln(e^a + e^b)."""
    # NumPy's own logaddexp is several times slower than this.
    gap = np.fmin(np.abs(value(a) - value(b)), 700.0)
    result = np.maximum(value(a), value(b)) + np.log1p(np.exp(-gap))
    if not order_of(a) and not order_of(b):
        return result
    first = np.exp(value(a) - result)
    second = np.exp(value(b) - result)
    bend = first * second
    return compose(result, [first, second], [[bend, -bend], [-bend, bend]], [a, b])


def where(mask: Array, yes: Num, no: Num) -> Num:
    order = max(order_of(yes), order_of(no))
    if not order:
        return np.where(mask, yes, no)
    a, b = (x if isinstance(x, Jet) else Jet(x, {}, {}) for x in (yes, no))

    def choose(first: dict, second: dict) -> dict:
        return {key: np.where(mask, first.get(key, 0.0), second.get(key, 0.0)) for key in first | second}

    return Jet(
        np.where(mask, a.value, b.value), choose(a.d, b.d), choose(a.dd or {}, b.dd or {}) if order > 1 else None
    )


def compose(result: Plain, slopes: Plain, curvatures: Plain, inner: Sequence[Num]) -> Num:
    """f(*inner), given f, its partial derivatives `slopes[a]` and its second ones `curvatures[a][b]`."""
    order = max(map(order_of, inner), default=0)
    if not order:
        return result
    jets = [(a, x) for a, x in enumerate(inner) if isinstance(x, Jet)]
    d: dict[int, Plain] = {}
    dd: dict[tuple[int, int], Plain] = {}
    for a, x in jets:
        for i, term in x.d.items():
            _accumulate(d, i, _times(slopes[a], term))
        if order < 2:
            continue
        for pair, term in (x.dd or {}).items():
            _accumulate(dd, pair, slopes[a] * term)
        for b, y in jets:
            for i, first in x.d.items():
                for j, second in y.d.items():
                    if i <= j:
                        _accumulate(dd, (i, j), _times(_times(curvatures[a][b], first), second))
    return Jet(result, d, dd if order > 1 else None)


def gradient(x: Num, size: int) -> Array:
    """The gradient as a dense array, with `size` variables on the last axis."""
    dense = np.zeros((*np.shape(value(x)), size))
    for i, term in x.d.items() if isinstance(x, Jet) else ():
        dense[..., i] = term
    return dense


def unpack(x: Num, size: int) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian as dense arrays, with `size` variables on the last axes."""
    result = np.asarray(value(x), dtype=float)
    hessian = np.zeros((*result.shape, size, size))
    if isinstance(x, Jet):
        for (i, j), term in (x.dd or {}).items():
            hessian[..., i, j] = hessian[..., j, i] = term
    return result, gradient(x, size), hessian


def packed(result: Array, gradient: Array, hessian: Array | None = None) -> Jet:
    """The inverse of `unpack`, for a step in which every variable meets every other, and so is quicker as arrays."""
    used = range(gradient.shape[-1])
    dd = None if hessian is None else {(i, j): hessian[..., i, j] for j in used for i in range(j + 1)}
    return Jet(result, {i: gradient[..., i] for i in used}, dd)
