"""Richer models that would answer a doubt, each with one term more."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

from scipy import special

from altcore.errors import InputError
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.mle_fitting import fit_mle
from altcore.models.competing import AnyModel
from altcore.models.model import Model

_LEVEL = 0.01
Kind = Literal["square", "spread", "interaction", "weak_fraction"]


@dataclass(frozen=True)
class Remedy:
    """One term more for a doubted model. With competing modes, it goes to `mode` alone."""

    kind: Kind
    stresses: tuple[str, ...] = ()
    mode: str = ""

    def applied_to(self, model: Model) -> Model:
        if self.kind == "square":
            return replace(model, squares=(*model.squares, *self.stresses))
        if self.kind == "spread":
            return replace(model, spread_on=(*model.spread_on, *self.stresses))
        if self.kind == "interaction":
            return replace(model, interactions=(*model.interactions, self.stresses))
        return replace(model, defective=True)


def _candidates(model: AnyModel) -> Iterator[Remedy]:
    for mode, own in model.parts.items():
        yield from (Remedy("square", (name,), mode) for name in own.measured if name not in own.squares)
        yield from (Remedy("spread", (name,), mode) for name in own.stresses if name not in own.spread_on)
        pairs = (pair for pair in combinations(own.stresses, 2) if set(pair) not in map(set, own.interactions))
        yield from (Remedy("interaction", pair, mode) for pair in pairs)
        if not own.defective:
            yield Remedy("weak_fraction", mode=mode)


def remedies(fit: MaximumLikelihood) -> list[Remedy]:
    """The best of each kind, if it fits clearly better than the fit's own model; the best of all first."""
    model, p_values = fit.stated_model, {}
    for remedy in _candidates(model):
        with suppress(InputError):
            richer = fit_mle(
                fit.observed.changed(model.with_part(remedy.mode, remedy.applied_to(model.parts[remedy.mode])))
            )
            if richer.regular and (added := richer.space.size - fit.space.size) > 0:
                p_values[remedy] = float(special.chdtrc(added, max(2 * (richer.loglik - fit.loglik), 0.0)))
    best: dict[Kind, Remedy] = {}
    for remedy in sorted(p_values, key=p_values.__getitem__):
        if p_values[remedy] < _LEVEL:
            best.setdefault(remedy.kind, remedy)
    return list(best.values())
