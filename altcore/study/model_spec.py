"""A model as a study holds it."""

from dataclasses import asdict
from functools import singledispatch

import numpy as np
from pydantic import Field

from altcore.arrays import Array
from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData, holds_words
from altcore.data.modes import failures_by_mode
from altcore.data.reading.columns.headers import looks_like_stress
from altcore.degradation.model import DegradationModel
from altcore.failure_times.checks.remedies import Remedy
from altcore.models.acceleration import Assumption, slope_assumption
from altcore.models.competing import AnyModel, CompetingModes, one_mode
from altcore.models.distributions import distribution_named
from altcore.models.laws import suggest_law
from altcore.models.model import Model
from altcore.models.relations import FACTOR, suggest_relation
from altcore.study.degradation_specs import PathSpec
from altcore.study.spec import Spec
from altcore.study.specs import Stresses

UNAFFECTED = "none"  # in place of a relation: this stress does not act on this mode


class TermsSpec(Spec):
    """What a whole model, and each of its failure modes, may choose."""

    distribution: str = "weibull"
    interactions: list[list[str]] = []
    squares: list[str] = []
    spread_on: list[str] = []
    defective: bool = False

    def keep_to(self, stresses: dict[str, str]) -> None:
        """Drop the terms of stresses that are gone, or that can no longer have them."""
        self.interactions = [pair for pair in self.interactions if set(pair) <= set(stresses)]
        self.squares = [name for name in self.squares if stresses.get(name, FACTOR) not in (FACTOR, "partial")]
        self.spread_on = [name for name in self.spread_on if name in stresses]


class ModeSpec(TermsSpec):
    """Its terms add to those of the whole model, and its `relations` replace those."""

    relations: dict[str, str] = {}


class ModelSpec(TermsSpec):
    """With `modes`, failure modes compete, and the names in `fixed` and `signs` begin with a mode's.

    With a `path` it is a model of degradation, and has no distribution of its own.
    """

    stresses: dict[str, str] = {}
    acts_on: str = "scale"
    fixed: dict[str, float] = {}
    signs: dict[str, str] = {}
    reference: Stresses = {}
    law: str = ""
    groups: dict[str, list[str]] = {}
    modes: dict[str, ModeSpec] = {}
    merged: dict[str, str] = {}
    bounded: list[str] = []
    # Left out when there is none, so that the digests in older studies still hold.
    path: PathSpec | None = Field(default=None, exclude_if=lambda path: path is None)

    @classmethod
    def of(cls, model: AnyModel) -> "ModelSpec":
        """Groups are left for the data, or the test's levels, to name."""
        if isinstance(model, DegradationModel):
            given = {name: value for name, value in asdict(model).items() if name in cls.model_fields}
            return cls.model_validate(given | {"distribution": "weibull", "groups": {}, "path": PathSpec.of(model)})
        if isinstance(model, Model):
            return cls.model_validate(asdict(model) | {"groups": {}})
        modes = {}
        for mode, own in model.modes.items():
            relations = {name: own.stresses.get(name, UNAFFECTED) for name in model.stresses}
            changed = {name: kind for name, kind in relations.items() if kind != model.stresses[name]}
            terms = {name: getattr(own, name) for name in TermsSpec.model_fields}
            modes[mode] = ModeSpec(relations=changed, **terms)
        shared = ("stresses", "fixed", "signs", "reference", "merged", "bounded")
        return cls(modes=modes, **{name: getattr(model, name) for name in shared})

    def _of_mode(self, name: str, mode: ModeSpec) -> Model:
        relations = {stress: mode.relations.get(stress, kind) for stress, kind in self.stresses.items()}
        stresses = {stress: kind for stress, kind in relations.items() if kind != UNAFFECTED}
        terms = TermsSpec(
            distribution=mode.distribution,
            interactions=[*self.interactions, *(pair for pair in mode.interactions if pair not in self.interactions)],
            squares=self.squares + mode.squares,
            spread_on=self.spread_on + mode.spread_on,
            defective=self.defective or mode.defective,
        )
        terms.keep_to(stresses)
        signs = {stress: self.signs.get(f"{name}.{stress}") or self.signs.get(stress) for stress in stresses}
        model = Model(
            stresses=stresses,
            acts_on=self.acts_on,
            signs={stress: sign for stress, sign in signs.items() if sign},
            law=self.law,
            groups=self.groups,
            **terms.model_dump(),
        )
        return model.at_reference(self.reference)

    def build(self) -> AnyModel:
        if self.path:
            return self.path.build(self)
        if not self.modes:
            return Model(**self.model_dump(exclude={"modes", "merged", "bounded"}))
        modes = {name: self._of_mode(name, mode) for name, mode in self.modes.items()}
        return CompetingModes(modes, self.merged, self.bounded).holding(self.fixed)

    @property
    def measured(self) -> list[str]:
        return [name for name, kind in self.stresses.items() if kind != FACTOR]

    def with_distribution(self, name: str) -> "ModelSpec":
        """The same stresses under another distribution, in every mode, keeping only the settings that still apply."""
        if {name} == {each.distribution for each in self.modes.values() or [self]}:
            return self.duplicate()
        family = distribution_named(name)
        acts_on = self.acts_on if self.acts_on in ("hazard", *family.parameters) else "scale"
        slopes = ("activation_energy", "factor", "n", "m", *self.stresses) if acts_on == self.acts_on else ()
        fixed = {key: value for key, value in self.fixed.items() if key.rpartition(".")[2] in slopes or key in slopes}
        has_one_shape = len(family.shapes) == 1 and not family.fixed
        return self.duplicate(
            distribution=name,
            acts_on=acts_on,
            fixed=fixed,
            spread_on=list(self.spread_on) if has_one_shape else [],
            modes={mode: each.duplicate(distribution=name) for mode, each in self.modes.items()},
        )

    def assumptions(self) -> dict[str, Assumption]:
        """By stress, the constant by which an engineer would state its effect."""
        model = one_mode(self.build(), "Stating constants")
        return {name: slope_assumption(model, name) for name in self.stresses}

    def separate_modes(self, data: LifeData) -> None:
        """Give each of the data's failure modes this model, to start from."""
        distribution = self.distribution if distribution_named(self.distribution).log_time else "weibull"
        self.modes = {mode: ModeSpec(distribution=distribution) for mode in failures_by_mode(data)}
        self.acts_on = "scale"
        self.fixed = {}
        self.merged = {}
        self.bounded = []

    def pool_modes(self) -> None:
        self.modes = {}
        self.fixed = {}
        self.merged = {}
        self.bounded = []

    def merge(self, mode: str, into: str) -> None:
        del self.modes[mode]
        self.merged = {name: into if old == mode else old for name, old in self.merged.items()} | {mode: into}
        self.bounded = [name for name in self.bounded if name != mode]
        self.fixed = {name: value for name, value in self.fixed.items() if not name.startswith(f"{mode}.")}

    def take(self, remedy: Remedy) -> None:
        terms: TermsSpec = self.modes[remedy.mode] if remedy.mode else self
        if remedy.kind == "square":
            terms.squares = [*terms.squares, *remedy.stresses]
        elif remedy.kind == "spread":
            terms.spread_on = [*terms.spread_on, *remedy.stresses]
        elif remedy.kind == "interaction":
            terms.interactions = [*terms.interactions, list(remedy.stresses)]
        else:
            terms.defective = True

    def is_for(self, data: AnyData) -> bool:
        """Whether it is a model of their kind of test."""
        return type(self.path) is type(_path_for(data))

    def follow(self, data: AnyData) -> None:
        """After the data were corrected: take up new groups, and start the modes afresh if they are others."""
        if data.events:
            groups = [name for name, column in data.stresses.items() if holds_words(column)]
            self.stresses |= dict.fromkeys(groups, FACTOR)
        if self.modes and {*self.modes, *self.merged} != set(failures_by_mode(data.ages)):
            self.separate_modes(data.ages)

    @classmethod
    def suggested(cls, data: AnyData) -> "ModelSpec":
        """A Weibull, with the usual relation for each stress that varies, under its name if they have one.

        With no failures, or no stress that varies, it takes every stress: their slopes will have to be assumed.
        """
        tested = {name: values for name, values in tested_values(data).items() if name not in data.ages.covariates}
        groups = [name for name, values in tested.items() if holds_words(values)]
        varied = [name for name, values in tested.items() if len(values) > 1 and name not in groups]
        factors = {name: FACTOR for name in groups if len(tested[name]) > 1 and data.events}
        kept = varied
        if not (varied or factors) or not data.events:
            kept = [name for name in tested if name not in groups and (name in varied or looks_like_stress(name))]
        if law := suggest_law(kept):
            return cls(stresses=(law.stresses_among(kept) or {}) | factors, law=law.name, path=_path_for(data))
        return cls(
            stresses={name: suggest_relation(name, tested[name]) for name in kept} | factors, path=_path_for(data)
        )


@singledispatch
def _path_for(data: object) -> PathSpec | None:
    return None


_path_for.register(DegradationData, PathSpec.suggested)


def tested_values(data: AnyData) -> dict[str, Array]:
    """The distinct values of each stress, those in profiles included; a ramp counts by its middle and its end."""
    found = {}
    steps = [step for profile in data.ages.profiles for step in profile.steps]
    for name, column in data.stresses.items():
        if holds_words(column):
            found[name] = np.unique(column)
            continue
        ends = [step.ramp_to.get(name, step.stress[name]) for step in steps]
        halfway = [step.halfway[name] for step in steps if name in step.ramp_to]
        found[name] = np.unique([*column[np.isfinite(column)], *ends, *halfway])
    return found
