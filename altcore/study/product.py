"""A product, stated once, with what is planned for it."""

from altcore.study.guesses import GuessesSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec, SimulationSpec, StopSpec
from altcore.study.spec import Spec
from altcore.study.specs import AnalysisSpec, RequirementSpec


class Product(Spec):
    """Without `guesses`, it follows the study's data, and takes their model and time unit.

    `analysis` holds the use conditions. `example` is the `statement` of the example that it started from.
    """

    name: str = ""
    example: str = ""
    model: ModelSpec | None = None
    time_unit: str = ""
    analysis: AnalysisSpec = AnalysisSpec()
    requirement: RequirementSpec | None = None
    guesses: GuessesSpec | None = None
    plan: PlanSpec | None = None
    stop: StopSpec | None = None
    simulation: SimulationSpec | None = None

    @property
    def statement(self) -> str:
        """A digest of what the product is taken to be."""
        model = self.model or ModelSpec()
        guesses = self.guesses or GuessesSpec()
        use = AnalysisSpec(use=self.analysis.use, mission=self.analysis.mission)
        return "".join(part.fingerprint()[:12] for part in (model, guesses, use))

    @property
    def is_example(self) -> bool:
        """It stops being one when a program changes its model, its use conditions or its guesses."""
        return bool(self.example) and self.example == self.statement

    @property
    def percentile(self) -> float:
        """The fraction failed that plans are for."""
        return self.requirement.fraction if self.requirement else self.analysis.quantiles[0]

    def as_example(self) -> "Product":
        return self.duplicate(example=self.statement)

    def as_product(self) -> "Product":
        """A copy, without what a study has besides."""
        return Product(**{name: getattr(self, name) for name in Product.model_fields}).duplicate()
