"""The settings of a test plan, a search for a stopping time and a simulation study."""

import math
from typing import TYPE_CHECKING, Any, Literal

from altcore.errors import InputError
from altcore.montecarlo.experiment import Experiment
from altcore.planning.demonstration import Demonstration, Requirement, demonstration_test
from altcore.planning.designs import plan_test
from altcore.planning.plan import Plan, evaluate_plan
from altcore.planning.problem import PlanningProblem
from altcore.planning.stopping.surface import Choice, Costs, Surface
from altcore.planning.values import Guess, planning_values
from altcore.study.specs import DesignSpec, ModelSpec, Spec, Stresses

CostName = Literal["per_unit", "per_hour", "per_failure", "per_variance"]

if TYPE_CHECKING:
    from altcore.planning.stopping.explore import StoppingProblem


def _required(posterior: Any) -> Any:
    if posterior is None:
        raise InputError(
            "This uses the current posterior, and there is none. Run a Bayesian fit first, or give priors."
        )
    return posterior


class GuessSpec(Spec):
    at: Stresses
    time: float
    fraction: float


class DemonstrationSpec(Spec):
    """With `reliability` None, `time` is the mean life to show. One of `units` and `duration` is given."""

    time: float = 1000.0
    reliability: float | None = 0.95
    confidence: float = 0.9
    failures_allowed: int = 0
    units: int | None = None
    duration: float | None = None


class PlanSpec(Spec):
    """With `guesses`, `values` holds only what is known besides them."""

    model: ModelSpec = ModelSpec()
    values: dict[str, float] = {}
    guesses: list[GuessSpec] = []
    priors: dict[str, str] = {}
    use_posterior: bool = False
    use: Stresses = {}
    highest: Stresses = {}
    lowest: Stresses = {}
    use_region: list[Stresses] = []
    units: int = 100
    duration: float | None = None
    time_unit: str = ""
    criterion: str = "quantile"
    quantile: float = 0.1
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

    def planning_values(self) -> dict[str, float]:
        if not self.guesses:
            return self.values
        return planning_values(self.model.build(), [Guess(g.at, g.time, g.fraction) for g in self.guesses], self.values)

    def problem(self, posterior: Any = None) -> PlanningProblem:
        if len(self.use_region) not in (0, 2):
            raise InputError("A use region is given by two opposite corners. Give both, or neither.")
        prior = _required(posterior) if self.use_posterior else self.priors
        return PlanningProblem(
            posterior.model if self.use_posterior else self.model.build(),
            None if self.use_posterior else self.planning_values(),
            self.use,
            self.highest,
            self.units,
            math.inf if self.duration is None else self.duration,
            self.lowest,
            self.criterion,
            self.quantile,
            self.time,
            (self.use_region[0], self.use_region[1]) if self.use_region else None,
            prior,
            self.least_failures,
            self.inspections,
            self.fraction_failed,
            self.progressive,
        )

    def options(self, design: str | None = None) -> dict[str, Any]:
        """The arguments of `plan_test`."""
        return {"design": design or self.design, "low": self.low or None, "levels": self.levels, "steps": self.steps}

    def plan(self, problem: PlanningProblem, design: str | None = None) -> Plan:
        if (design or self.design) != "own":
            return plan_test(problem, **self.options(design))
        if self.own is None:
            raise InputError("No plan of your own is given. List its levels and units.")
        return evaluate_plan(problem, *self.own.groups())

    def demonstrate(self, known: dict[str, float]) -> Demonstration:
        wanted = self.demonstration or DemonstrationSpec()
        requirement = Requirement(
            self.model.build(),
            known,
            self.use,
            self.highest,
            wanted.time,
            wanted.reliability,
            wanted.confidence,
            wanted.failures_allowed,
        )
        return demonstration_test(requirement, wanted.units, wanted.duration)


class StopSpec(Spec):
    model: ModelSpec = ModelSpec()
    priors: dict[str, str] = {}
    use_posterior: bool = False
    design: DesignSpec = DesignSpec()
    use: Stresses = {}
    where: Literal["use", "low", "high"] = "use"
    quantile: float = 0.1
    log_scale: bool = True
    search: str = "time"
    longest: float | None = None
    tests: int | None = None
    seed: int = 0
    time_unit: str = ""
    question: Literal["target", "budget", "cost"] = "target"
    target_variance: float | None = None
    budget_time: float | None = None
    budget_money: float | None = None
    costs: dict[CostName, float] = {}
    typical: bool = False
    requested: bool = False

    def surface_fingerprint(self) -> str:
        """Of what the simulation depends on; the question asked of it is left out."""
        return self.fingerprint(
            "question", "target_variance", "budget_time", "budget_money", "costs", "typical", "requested", "time_unit"
        )

    def problem(self, posterior: Any = None) -> "StoppingProblem":
        from altcore.planning.stopping.explore import StoppingProblem

        prior = _required(posterior) if self.use_posterior else self.priors
        groups = self.design.groups()
        ordered = sorted(self.design.levels, key=lambda level: tuple(level.values())) or [{}]
        at = {"use": self.use, "low": ordered[0], "high": ordered[-1]}[self.where]
        model = posterior.model if self.use_posterior else self.model.build()
        return StoppingProblem(
            model, prior, *groups, at, self.quantile, self.log_scale, self.search, longest=self.longest
        )

    def choose(self, surface: Surface) -> Choice:
        surface, costs = surface.typical() if self.typical else surface, Costs(**self.costs)
        if self.question == "cost":
            return surface.least_cost(costs)
        if self.question == "budget":
            time, money = (math.inf if limit is None else limit for limit in (self.budget_time, self.budget_money))
            return surface.within_budget(time, money, None if self.budget_money is None else costs)
        if self.target_variance is None:
            raise InputError(
                "A longer test is never less precise, so the optimum needs a price. Give a target variance, a budget "
                "or costs."
            )
        return surface.shortest(self.target_variance)


class SimulationSpec(Spec):
    model: ModelSpec = ModelSpec()
    values: dict[str, float] = {}
    design: DesignSpec = DesignSpec()
    use: Stresses = {}
    sizes: list[int] = []
    methods: list[str] = ["r-star", "wald"]
    replications: int = 1000
    quantiles: list[float] = [0.1]
    times: list[float] = []
    fitted: ModelSpec | None = None
    priors: dict[str, str] = {}
    level: float = 0.95
    resamples: int = 199
    seed: int = 0
    requested: bool = False

    def experiment(self) -> Experiment:
        return Experiment(
            self.model.build(),
            self.values,
            self.design.build(),
            self.use,
            self.sizes,
            self.methods,
            self.replications,
            self.quantiles,
            self.times,
            self.fitted.build() if self.fitted else None,
            self.priors,
            self.level,
            self.resamples,
            seed=self.seed,
        )
