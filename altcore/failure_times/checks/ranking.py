"""Ranks distributions and relations by AICc, and shows how much the answer depends on the choice."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from altcore.arrays import Progress, no_progress
from altcore.data import names
from altcore.data.life import LifeData
from altcore.display import Displayed
from altcore.errors import InputError
from altcore.failure_times.kind import FailureTimes
from altcore.failure_times.rows import FailureRows
from altcore.inference.mle_fitting import fit_mle
from altcore.models.competing import AnyModel
from altcore.models.distributions import DISTRIBUTIONS, USUAL
from altcore.models.model import Model
from altcore.models.parameters.coordinates import Coordinates
from altcore.models.relations import RELATIONS
from altcore.models.stresses import StressOrMission

PLAUSIBLE_GAP = 4.0  # in AICc


@dataclass(frozen=True, repr=False)
class Ranking(Displayed):
    """Models by AICc, best first. Row i of `table` is `models[i]`, and its `note` says why it gave no estimate.

    `lower` and `upper` are 95% Wald limits, which are quick but rough in small tests.
    """

    table: pd.DataFrame
    models: tuple[AnyModel, ...]

    @property
    def plausible_range(self) -> tuple[float, float]:
        lives = self.table.loc[self.table["plausible"], "life"]
        return float(lives.min()), float(lives.max())

    def to_frame(self) -> pd.DataFrame:
        return self.table


def _relations(name: str, current: str) -> list[str]:
    if RELATIONS[current].discrete:
        return [current]
    if names.temperature_unit(name):
        return list(dict.fromkeys([current, "arrhenius", "eyring", current if current == "q10" else "log_linear"]))
    humid = names.split_unit(name)[1] == "%"
    return list(dict.fromkeys([current, "inverse_power", "log_linear", "logit" if humid else "reciprocal"]))


def _variants(own: Coordinates, usual_only: bool, same_relations: bool) -> Iterator[Model]:
    """Relations vary for the simple families only, and not at all while a coefficient is fixed."""
    model = own.model
    on_coefficients = own.fixed_between(0, len(model.terms))
    options = [
        [kind] if on_coefficients or same_relations else _relations(name, kind) for name, kind in model.stresses.items()
    ]
    for family in DISTRIBUTIONS.values():
        same = family.name == model.distribution
        if usual_only and not (same or family.name in USUAL):
            continue
        if model.spread_on and (len(family.shapes) > 1 or family.fixed):
            continue
        keeps_target = (
            same
            or model.acts_on == "hazard"
            or (family.shapes == model.family.shapes and model.acts_on in family.parameters)
        )
        for kinds in list(product(*options))[: 27 if len(family.shapes) == 1 or same else 1]:
            yield replace(
                model,
                distribution=family.name,
                stresses=dict(zip(model.stresses, kinds)),
                acts_on=model.acts_on if keeps_target else "scale",
                fixed=model.fixed if same else on_coefficients,
                signs=model.signs if kinds == tuple(model.stresses.values()) else {},
            )


def _candidates(model: AnyModel, data: LifeData, usual_only: bool, same_relations: bool) -> list[AnyModel]:
    """The models to rank. Competing modes change one at a time, among the usual distributions."""
    parts = FailureRows(model, data).space.parts
    found = []
    for part in parts:
        for variant in _variants(part.own, usual_only or bool(part.mode), same_relations):
            if (candidate := model.with_part(part.mode, replace(variant, groups=model.groups))) not in found:
                found.append(candidate)
    return found


def rank_models(
    model: AnyModel,
    data: LifeData,
    use: StressOrMission | None = None,
    p: float = 0.1,
    progress: Progress = no_progress,
    *,
    usual_only: bool = False,
    same_relations: bool = False,
) -> Ranking:
    """Every distribution, with each relation that suits each of the model's stresses, by AICc.

    Args:
        model: Names the stresses, and the further terms that the candidates keep.
        data: To fit each to.
        use: The stress at use, such as {"temperature_C": 50}, or a Mission.
        p: The fraction failed whose life at use is the table's `life`.
        progress: Called with the share of the work that is done. It may raise Cancelled.
        usual_only: Keep to the common distributions and the model's own.
        same_relations: Keep to the model's relations.
    """
    FailureRows(model, data).model.checked(use)
    candidates = _candidates(model, data, usual_only, same_relations)
    rows = []
    for position, candidate in enumerate(candidates):
        progress(position / len(candidates))
        row = {
            "model": candidate.title,
            "parameters": np.nan,
            "loglik": np.nan,
            "aicc": np.nan,
            "life": np.nan,
            "lower": np.nan,
            "upper": np.nan,
        }
        try:
            fit = fit_mle(FailureTimes(candidate, data), use)
            life = fit.quantile(p, interval="wald")
        except InputError as error:
            rows.append(row | {"note": str(error)})
            continue
        codes = [
            w.code
            for w in fit.quick_warnings
            if w.code in ("no_finite_maximum", "not_converged", "weakly_identified", "mass_below_zero")
        ]
        row |= {
            "parameters": fit.space.size,
            "loglik": fit.loglik,
            "aicc": fit.aicc,
            "note": ", ".join(codes).replace("_", " "),
        }
        rows.append(row | ({"life": life.estimate, "lower": life.lower, "upper": life.upper} if fit.regular else {}))
    table = pd.DataFrame(rows).astype({"lower": float, "upper": float})
    table["interval"] = "wald"
    # A family with mass below zero can put a percentile there, which is no life to quote.
    usable = table["life"] > 0
    table.insert(4, "gap", table["aicc"] - table.loc[usable, "aicc"].min())
    table["plausible"] = usable & (table["gap"] <= PLAUSIBLE_GAP)
    order = np.lexsort((table["aicc"], ~usable))
    return Ranking(table.iloc[order].reset_index(drop=True), tuple(candidates[i] for i in order))
