"""The settings of the next test, and of the questions asked about it. None of them says what the product is."""

from typing import TYPE_CHECKING, Any, Literal

from altcore.inference.verdict import Outcome
from altcore.study.model_spec import ModelSpec
from altcore.study.spec import Spec
from altcore.study.specs import DesignSpec, Stresses

if TYPE_CHECKING:
    from altcore.planning.planner import PlanOptions


CostName = Literal["per_unit", "per_hour", "per_failure", "per_variance", "per_day", "per_verdict", "per_halving"]
Aim = Literal["estimate", "demonstrate"]
Goal = Literal["chance", "factor", "target", "budget", "cost"]


class DemonstrationSpec(Spec):
    """With `reliability` None, `time` is the mean life to show. One of `units` and `duration` is given.

    With `of_requirement`, the product's requirement stands in for the time, the reliability and the confidence.
    """

    of_requirement: bool = False
    time: float = 1000.0
    reliability: float | None = 0.95
    confidence: float = 0.9
    failures_allowed: int = 0
    units: int | None = None
    duration: float | None = None


class PlanSpec(Spec):
    """The next test: what the planner may choose from, or with `design` "own", the test itself.

    With `pooled`, its analysis counts what was known before it. `requested` puts a part in the results and the report.
    """

    highest: Stresses = {}
    lowest: Stresses = {}
    stress_step: dict[str, float] = {}
    use_region: list[Stresses] = []
    units: int = 100
    duration: float | None = None
    pooled: bool = True
    criterion: str = "quantile"
    time: float | None = None
    least_failures: float = 0.0
    inspections: int = 0
    fraction_failed: float | None = None
    progressive: bool = False
    design: str | None = None
    low: Stresses = {}
    levels: list[Stresses] = []
    steps: int = 2
    own: DesignSpec | None = None
    target_factor: float | None = None
    demonstration: DemonstrationSpec | None = None
    seed: int = 0
    requested: bool = False
    aim: Aim = "estimate"
    chambers: int | None = None
    sockets: int | None = None
    read_outs: list[float] = []

    def aim_at(self, aim: Aim) -> Aim:
        """Sets what goes with an aim, and returns it."""
        time = self.duration or 1000.0
        wanted = self.demonstration or DemonstrationSpec(of_requirement=True, time=time, units=self.units)
        self.demonstration = wanted if aim == "demonstrate" else None
        return aim

    @classmethod
    def of_design(cls, design: DesignSpec, **rest: Any) -> "PlanSpec":
        return cls(design="own", own=design, units=max(2, sum(design.units)), **rest)

    @property
    def given_design(self) -> DesignSpec | None:
        return self.own if self.design == "own" else None

    def is_for(self, stresses: set[str]) -> bool:
        levels = [*self.levels, *self.use_region, *(self.own.levels if self.own else ())]
        is_stated = self.given_design is not None or set(self.highest) == stresses
        named = {*self.highest, *self.lowest, *self.low, *self.stress_step}
        return is_stated and named <= stresses and all(set(level) == stresses for level in levels)

    def test_fingerprint(self, *without: str) -> str:
        """A digest of the settings that decide the test."""
        unused = () if self.design == "own" else ("own",)
        return self.fingerprint("target_factor", "demonstration", "aim", "seed", "requested", *unused, *without)

    def options(self, design: str | None = None) -> "PlanOptions":
        return {
            "design": design or self.design,
            "low": self.low or None,
            "levels": self.levels,
            "steps": self.steps,
            "stress_step": self.stress_step or None,
        }


class GoalSpec(Spec):
    """A search for when to stop. `position` is the stop being looked at; `question` asks for the best one."""

    log_scale: bool = True
    longest: float | None = None
    tests: int | None = None
    seed: int = 0
    position: float | None = None
    question: Goal | None = None
    target_chance: float | None = None
    outcome: Outcome = "pass"
    target_factor: float | None = None
    target_variance: float | None = None
    budget_time: float | None = None
    budget_money: float | None = None
    costs: dict[CostName, float] = {}
    typical: bool = False
    requested: bool = False

    def surface_fingerprint(self) -> str:
        """A digest of what the simulation depends on; what is asked of it is left out."""
        return self.fingerprint(*set(GoalSpec.model_fields) - {"log_scale", "longest", "tests", "seed"})


class StopSpec(GoalSpec):
    """The search for when to stop the next test."""

    where: Literal["use", "low", "high"] = "use"
    search: str = "time"


class RunningSpec(GoalSpec):
    """For running the data's survivors on. `running` corrects which of them are still on test."""

    running: list[int] | Literal["all"] | None = None


class SimulationSpec(Spec):
    """Repeats of the next test. With `quantiles` None, they estimate the product's percentile."""

    sizes: list[int] = []
    methods: list[str] = ["r-star", "wald"]
    replications: int = 1000
    quantiles: list[float] | None = None
    times: list[float] = []
    fitted: ModelSpec | None = None
    priors: dict[str, str] = {}
    level: float = 0.95
    resamples: int = 199
    seed: int = 0
    requested: bool = False
