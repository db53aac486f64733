"""Failure modes that compete: a unit fails by whichever comes first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from altcore.data.life import MODE
from altcore.errors import InputError
from altcore.models.distributions import WEIBULL_PAPER, Paper
from altcore.models.model import Model
from altcore.models.relations import FACTOR
from altcore.models.stresses import Stress, Stresses
from altcore.wording import listed


def qualified(mode: str, parameter: str) -> str:
    """A parameter's name in the whole model, such as `Turn.sigma`."""
    return f"{mode}.{parameter}" if mode else parameter


def _check_mode(name: str, model: Model) -> None:
    if not isinstance(name, str) or not name.strip() or not isinstance(model, Model):
        raise InputError("Give each failure mode its name and a Model, as in {'Bond': Model('weibull')}.")
    if not model.log_time or not model.scales_time:
        raise InputError(
            f"The mode {name} needs a distribution of positive lives, with stress on its scale: the modes share one "
            "clock, which starts at zero. Change its model."
        )
    if MODE in model.stresses:
        raise InputError(f"A stress can't be called '{MODE}' when failure modes compete. Rename the column.")


@dataclass(frozen=True)
class CompetingModes(Stresses):
    """Independent failure modes in series, each with its own model. A parameter is named like `Turn.sigma`.

    Args:
        modes: The model of each mode, by its name in the data's `mode` column.
        merged: Modes in the data that count as one of those in `modes`, such as {"Phase": "Turn"}.
        bounded: Modes with too few failures for a slope of their own. Life is then given with the limits that the
            likelihood allows, over every slope that such a mode may have.
    """

    modes: Mapping[str, Model]
    merged: Mapping[str, str] = field(default_factory=dict)
    bounded: Sequence[str] = ()

    def __post_init__(self) -> None:
        settle = object.__setattr__
        if not self.modes:
            raise InputError("No failure mode is given. Give each its name and a Model.")
        stresses: dict[str, str] = {}
        for mode, model in self.modes.items():
            _check_mode(mode, model)
            for name, kind in model.stresses.items():
                if (stresses.setdefault(name, kind) == FACTOR) != (kind == FACTOR):
                    raise InputError(
                        f"{name} is a factor in one mode and a stress in another. Make it the same in all."
                    )
        groups = {name: each for model in self.modes.values() for name, each in model.groups.items()}
        settle(self, "modes", {mode: replace(model, groups=groups) for mode, model in self.modes.items()})
        settle(self, "merged", dict(self.merged))
        settle(self, "bounded", (self.bounded,) if isinstance(self.bounded, str) else tuple(self.bounded))
        # A stress's first relation stands for it on axes, and in measures of distance from the test.
        settle(self, "stresses", stresses)
        settle(self, "groups", groups)
        for mode in (*self.merged.values(), *self.bounded):
            self.place_of_mode(mode)
        if twice := [mode for mode in self.merged if mode in self.modes]:
            raise InputError(f"The mode {twice[0]} has a model and is merged into another too. Remove one of the two.")

    def is_swing(self, name: str) -> bool:
        return any(model.is_swing(name) for model in self.modes.values())

    def place_of_mode(self, mode: str) -> int:
        """By its name, in any case. A merged mode has the place of the one that it joined."""
        wanted = str(mode).casefold()
        wanted = {name.casefold(): into.casefold() for name, into in self.merged.items()}.get(wanted, wanted)
        known = [name.casefold() for name in self.modes]
        if wanted not in known:
            raise InputError(f"The model has no failure mode '{mode}'. Its modes are {listed(list(self.modes))}.")
        return known.index(wanted)

    @property
    def parts(self) -> dict[str, Model]:
        return dict(self.modes)

    @property
    def fixed(self) -> dict[str, float]:
        return {qualified(mode, name): value for mode, m in self.modes.items() for name, value in m.fixed.items()}

    @property
    def signs(self) -> dict[str, str]:
        return {qualified(mode, name): sign for mode, m in self.modes.items() for name, sign in m.signs.items()}

    @property
    def reference(self) -> Stress:
        return {name: value for model in self.modes.values() for name, value in model.reference.items()}

    @property
    def log_time(self) -> bool:
        return True

    @property
    def paper(self) -> Paper:
        papers = {model.paper for model in self.modes.values()}
        return papers.pop() if len(papers) == 1 else WEIBULL_PAPER

    @property
    def scales_time(self) -> bool:
        return True

    @property
    def keeps_shape(self) -> bool:
        return len(self.modes) == 1 and all(model.keeps_shape for model in self.modes.values())

    @property
    def has_weak_fraction(self) -> bool:
        return all(model.has_weak_fraction for model in self.modes.values())

    @property
    def is_simple(self) -> bool:
        return len(self.modes) == 1 and all(model.is_simple for model in self.modes.values())

    @property
    def weibull_shape(self) -> float | None:
        """Weibull modes of one known shape make a Weibull of that shape."""
        shapes = {model.weibull_shape for model in self.modes.values()}
        return shapes.pop() if len(shapes) == 1 else None

    @property
    def title(self) -> str:
        return "Competing modes: " + "; ".join(f"{mode}, {model.title}" for mode, model in self.modes.items())

    def holding(self, values: Mapping[str, float]) -> "CompetingModes":
        """The same modes, with these parameters, named like `Turn.sigma`, fixed too."""
        modes = dict(self.modes)
        for name, value in values.items():
            owners = [mode for mode in modes if name.startswith(f"{mode}.")]
            if not owners:
                example = qualified(next(iter(modes)), name)
                raise InputError(f"'{name}' names no failure mode. Say whose parameter it is, as in {example}.")
            mode = max(owners, key=len)
            modes[mode] = modes[mode].holding({name.removeprefix(f"{mode}."): value})
        return replace(self, modes=modes)

    def with_part(self, mode: str, part: Model) -> "CompetingModes":
        """The same modes, with another model for one of them."""
        return replace(self, modes={**self.modes, mode: part})

    def without_signs(self) -> "CompetingModes":
        return replace(self, modes={mode: model.without_signs() for mode, model in self.modes.items()})

    def at_reference(self, stress: Stress) -> "CompetingModes":
        return replace(self, modes={mode: model.at_reference(stress) for mode, model in self.modes.items()})

    def with_groups(self, groups: Mapping[str, Sequence[str]]) -> "CompetingModes":
        return replace(self, modes={mode: model.with_groups(groups) for mode, model in self.modes.items()})


AnyModel: TypeAlias = Model | CompetingModes


def require_constant_rate(model: AnyModel) -> None:
    if model.weibull_shape != 1:
        raise InputError(
            "A rate in FIT needs a life whose failure rate is constant. Choose the exponential distribution, or "
            "ask for a life or a reliability."
        )


def one_mode(model: AnyModel, purpose: str) -> Model:
    """The model, for a purpose that can't serve competing modes."""
    if len(model.parts) > 1:
        raise InputError(f"{purpose} is for one failure mode at a time. Give the model of one mode.")
    return next(iter(model.parts.values()))
