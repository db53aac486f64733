"""The settings of Test and field: what a test at one stress stands for in service."""

from typing import Literal

from altcore.models.acceleration import Assumption
from altcore.models.laws import LAWS
from altcore.study.model_spec import ModelSpec
from altcore.study.spec import Spec
from altcore.study.specs import AnalysisSpec, Stresses

FITTED = "fit"
_HEAT, _POWER = {"temperature_C": "arrhenius"}, {"voltage_V": "inverse_power"}
MODELS = {
    "arrhenius": ("Arrhenius", ModelSpec(stresses=_HEAT)),
    "q10": ("The Q10 rule", ModelSpec(stresses={"temperature_C": "q10"})),
    "inverse_power": ("Inverse power", ModelSpec(stresses=_POWER)),
    "arrhenius_and_power": ("Arrhenius and inverse power", ModelSpec(stresses=_HEAT | _POWER)),
} | {
    name: (law.title, ModelSpec(stresses={term.example: term.relation for term in law.terms}, law=name))
    for name, law in reversed(LAWS.items())
}
_STARTERS = {  # in the test, and in service
    "temperature_C": (125.0, 55.0),
    "voltage_V": (4.0, 3.3),
    "humidity_pct": (85.0, 60.0),
    "current_density": (5.0, 1.0),
    "temperature_swing_C": (100.0, 40.0),
    "cycles_per_day": (48.0, 6.0),
    "peak_temperature_C": (100.0, 60.0),
}


class FieldSpec(Spec):
    """`model` is a key of MODELS, or FITTED for the study's fit, which brings its own slopes and conditions of use.

    `given` says which of `test_time` and `years` is known. `per_day` turns cycles into years. `failure_rate` is in
    FIT, at the test's stress.
    """

    model: str = "arrhenius"
    test: Stresses = {}
    service: AnalysisSpec = AnalysisSpec()
    constants: dict[str, float] = {}
    in_kilojoules: bool = False
    given: Literal["test_time", "years"] = "test_time"
    test_time: float = 1000.0
    years: float = 10.0
    per_day: float = 1.0
    failure_rate: float | None = None
    requested: bool = False

    @property
    def follows_fit(self) -> bool:
        return self.model not in MODELS

    @property
    def assumed(self) -> ModelSpec:
        return MODELS[self.model][1].duplicate()

    @property
    def assumptions(self) -> dict[str, Assumption]:
        """By stress."""
        return self.assumed.assumptions()

    def choose(self, model: str) -> str:
        """Takes up a model, with typical constants. It keeps the stresses that it shares with the last."""
        self.model = model
        if not self.follows_fit:
            self.test = {name: self.test.get(name, _STARTERS[name][0]) for name in self.assumed.stresses}
            self.service.use = {name: self.service.use.get(name, _STARTERS[name][1]) for name in self.test}
            self.constants = {each.name: float(each.example) for each in self.assumptions.values()}
        return model
