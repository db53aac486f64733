"""The terms of a linear predictor. Each has a coefficient, and is a product of stresses' x and groups' indicators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from altcore.arrays import Array
from altcore.data.names import split_unit
from altcore.models.stresses import Stresses


@dataclass(frozen=True)
class Piece:
    """The x of one stress; or with a `group`, 1 for that group and 0 for the others."""

    stress: str
    column: int
    group: str = ""
    place: int = 0

    @property
    def name(self) -> str:
        return f"{self.stress}={self.group}" if self.group else self.stress

    @property
    def words(self) -> str:
        return f"{split_unit(self.stress)[0].replace('_', ' ')} {self.group}".strip()

    def at(self, x: Array) -> Array:
        return (x[..., self.column] == self.place) * 1.0 if self.group else x[..., self.column]


@dataclass(frozen=True)
class Term:
    """A product of stresses' x and groups' indicators. With no pieces, it is the intercept."""

    pieces: tuple[Piece, ...] = ()

    @property
    def is_square(self) -> bool:
        return len(self.pieces) == 2 and self.pieces[0] == self.pieces[1]

    @property
    def name(self) -> str:
        if self.is_square:
            return f"{self.pieces[0].name}^2"
        return ":".join(piece.name for piece in self.pieces) or "intercept"

    def involves(self, stress: str) -> bool:
        return any(piece.stress == stress for piece in self.pieces)

    def at(self, x: Array) -> Array | float:
        return math.prod(piece.at(x) for piece in self.pieces)

    def slope(self, along: Piece, x: Array) -> float:
        """Its derivative in one piece, at one x."""
        total = 0.0
        for position, piece in enumerate(self.pieces):
            if piece == along:
                total += float(Term(self.pieces[:position] + self.pieces[position + 1 :]).at(x))
        return total

    def span(self, x: Array) -> float:
        """How widely it varies over these rows, wherever x has its zero."""
        return math.prod(float(np.ptp(piece.at(x))) for piece in self.pieces)


def pieces_of(model: Stresses, stress: str) -> list[Piece]:
    """A factor has a piece for each group but its first, which the others are measured from."""
    column = list(model.stresses).index(stress)
    if stress not in model.factors:
        return [Piece(stress, column)]
    return [Piece(stress, column, group, place) for place, group in enumerate(model.groups_of(stress)) if place]


def terms_of(model: Stresses, products: Sequence[Sequence[str]]) -> tuple[Term, ...]:
    """Each product lists the stresses that it multiplies."""
    return tuple(
        Term(pieces) for stresses in products for pieces in product(*(pieces_of(model, name) for name in stresses))
    )


def design_of(terms: Sequence[Term], x: Array) -> Array:
    """One column for each term, from one column of x for each stress."""
    design = np.empty((*x.shape[:-1], len(terms)))
    for column, term in enumerate(terms):
        design[..., column] = term.at(x)
    return design
