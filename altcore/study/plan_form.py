"""The few entries from which a product's first plan is made."""

from altcore.data.durations import convert_time, hours_in
from altcore.data.mission import Mission
from altcore.data.names import axis_title
from altcore.errors import InputError
from altcore.models import quantities
from altcore.models.laws import suggest_law
from altcore.planning.demonstration import Requirement
from altcore.study.field import Equivalence
from altcore.study.guesses import GuessesSpec, GuessSpec, SpreadSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import Aim, PlanSpec
from altcore.study.planning_context import PlanningContext, usual_step
from altcore.study.product import Product
from altcore.study.spec import Spec
from altcore.study.specs import AnalysisSpec, MissionSpec, RequirementSpec, Stresses
from altcore.wording import listed, rounded

STRESSES = {
    "temperature_C": "arrhenius",
    "voltage_V": "inverse_power",
    "humidity_pct": "inverse_power",
    "current_density": "inverse_power",
    "load": "inverse_power",
    "temperature_swing_C": "inverse_power",
}
USUAL_SHAPE, _USUAL_UNITS = 2.0, 20


def _product(
    model: ModelSpec, unit: str, use: AnalysisSpec, plan: PlanSpec, known: dict[str, float], median: float
) -> Product:
    """Half of it fails by `median`, at the plan's highest stress."""
    guesses = GuessesSpec(
        values=known, guesses=[GuessSpec(at=plan.highest, time=median, fraction=0.5)], spread=SpreadSpec()
    )
    typical = model.build().named(model.build().typical_vector(use.conditions))
    spans = {name: abs(float(high) - float(typical[name])) for name, high in plan.highest.items()}
    plan.stress_step = {name: usual_step(name, span) for name, span in spans.items() if span}
    plan.pooled, plan.requested = False, True
    return Product(model=model, time_unit=unit, analysis=use, guesses=guesses, plan=plan)


def _to_demonstrate(
    model: ModelSpec,
    unit: str,
    use: AnalysisSpec,
    plan: PlanSpec,
    known: dict[str, float],
    requirement: RequirementSpec,
) -> Product:
    """Such a test needs no guess of life, so the product is taken as just meeting its requirement."""
    life = requirement.in_time_unit(unit).life
    borderline = Requirement(model.build(), known, use.conditions, plan.highest, life, 1 - requirement.fraction)
    median = rounded(borderline.borderline(quantities.quantile, 0.5, plan.highest), 3)
    plan.aim = plan.aim_at("demonstrate")
    return _product(model, unit, use, plan, known, median).duplicate(requirement=requirement)


class PlanForm(Spec):
    """`constants` are by stress. `median` is the guessed time by which half fail at the highest stress."""

    aim: Aim | None = None
    stresses: list[str] = ["temperature_C"]
    use: Stresses = {}
    highest: Stresses = {}
    constants: dict[str, float] = {}
    shape: float = USUAL_SHAPE
    median: float | None = None
    units: int | None = None
    chambers: int | None = None
    sockets: int | None = None
    length: float | None = None
    length_unit: str = "weeks"
    life: float | None = None
    reliability: float = 0.9

    @property
    def model(self) -> ModelSpec:
        law = suggest_law(self.stresses)
        return ModelSpec(stresses={name: STRESSES[name] for name in self.stresses}, law=law.name if law else "")

    @property
    def time_unit(self) -> str:
        return "h" if hours_in(self.length_unit) else self.length_unit

    @property
    def life_unit(self) -> str:
        return "years" if self.time_unit == "h" else self.time_unit

    @property
    def missing(self) -> list[str]:
        wanted: dict[str, object] = {"a stress": self.stresses or None}
        for name in self.stresses:
            wanted |= {
                f"{axis_title(name)} at use": self.use.get(name),
                f"{axis_title(name)} at most": self.highest.get(name),
            }
        if self.aim == "demonstrate":
            wanted |= {"the required life": self.life}
        else:
            wanted |= {"the units": self.units, "the test's length": self.length, "when half would fail": self.median}
        return [title for title, value in wanted.items() if value is None]

    def product(self) -> Product:
        if self.missing:
            raise InputError(f"Still to give: {listed(self.missing)}.")
        known = {each.name: self.constants.get(name, each.example) for name, each in self.model.assumptions().items()}
        use, highest = ({name: each[name] for name in self.stresses} for each in (self.use, self.highest))
        duration = self.length and convert_time(self.length, self.length_unit, self.time_unit)
        plan = PlanSpec(highest=highest, units=self.units or _USUAL_UNITS, duration=duration)
        parts = self.model, self.time_unit, AnalysisSpec(use=use), plan, known | {"shape": self.shape}
        requirement = None
        if self.life is not None:
            fraction = rounded(1 - self.reliability, 10)
            requirement = RequirementSpec(life=self.life, unit=self.life_unit, fraction=fraction, as_reliability=True)
        if self.aim == "demonstrate" and requirement:
            product = _to_demonstrate(*parts, requirement)
        else:
            plan.chambers, plan.sockets = self.chambers, self.sockets
            product = _product(*parts, self.median or 0.0).duplicate(requirement=requirement)
        # Refused here, a wrong entry can still be corrected in the form.
        context = PlanningContext(product, "")
        _ = context.problem, context.life_requirement
        return product


def field_requirement(found: Equivalence) -> RequirementSpec:
    """90% reliable over the years in the field, to start from."""
    life, unit = (found.years, "years") if hours_in(found.unit) else (found.years * found.per_year, found.unit)
    return RequirementSpec(life=rounded(life, 3), unit=unit, as_reliability=True)


def demonstration_of(found: Equivalence) -> Product:
    """The product of Test and field, under assumed constants, with a test to demonstrate its life."""
    spec = found.spec
    use = AnalysisSpec(
        use=spec.service.use, mission=MissionSpec.of(found.use) if isinstance(found.use, Mission) else None
    )
    plan = PlanSpec(highest=dict(spec.test), units=_USUAL_UNITS, duration=rounded(found.test_time, 3))
    return _to_demonstrate(
        spec.assumed, found.unit, use, plan, spec.constants | {"shape": USUAL_SHAPE}, field_requirement(found)
    )
