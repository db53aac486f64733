"""What a simulation study asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from altcore.errors import InputError
from altcore.inference.limits.bootstrap import check_resamples
from altcore.inference.limits.methods import METHODS
from altcore.inference.limits.settings import tail_probabilities
from altcore.models.competing import AnyModel
from altcore.models.stresses import StressOrMission
from altcore.simulation.design import MOST_UNITS, Design
from altcore.wording import sentence_case

MOST_REPLICATIONS = 1_000_000
BAYES_METHODS = {"laplace": "Bayes, Laplace", "mcmc": "Bayes, MCMC"}
STUDY_METHODS = {name: sentence_case(title) for name, title in METHODS.items()} | BAYES_METHODS


@dataclass(frozen=True)
class Experiment:
    """A simulation study of estimates and their limits, for `run_experiment`.

    Args:
        model: The true model.
        values: The true value of each of its free parameters.
        design: The test to simulate.
        use: Where the predictions are made.
        sizes: Total numbers of units to scale the design to; by default its own.
        methods: Any intervals but "chi-square", and "laplace" or "mcmc".
        replications: The tests to simulate at each size.
        quantiles: The fractions failed whose lives are estimated.
        times: The ages at which reliability and hazard are estimated.
        fitted: The model that the tests are analysed with; by default the true one.
        priors: For the Bayesian methods.
        level: The confidence of the limits.
        resamples: For each bootstrap.
        parameters: Whether the parameters are estimated too.
        seed: The same seed gives the same result; none means 0.
        mean_life: Whether the mean life is estimated too.
    """

    model: AnyModel
    values: Mapping[str, float]
    design: Design
    use: StressOrMission | None = None
    sizes: Sequence[int] = ()
    methods: Sequence[str] = ("r-star",)
    replications: int = 1000
    quantiles: Sequence[float] = (0.1,)
    times: Sequence[float] = ()
    fitted: AnyModel | None = None
    priors: Mapping[str, str] = field(default_factory=dict)
    level: float = 0.95
    resamples: int = 199
    parameters: bool = True
    seed: int | None = None
    mean_life: bool = False

    def __post_init__(self) -> None:
        if not self.methods or not set(self.methods) <= set(STUDY_METHODS):
            raise InputError(f"Choose one or more methods from: {', '.join(STUDY_METHODS)}.")
        if not 2 <= self.replications <= MOST_REPLICATIONS:
            raise InputError(
                f"{self.replications:,} replications were asked for. Choose from 2 to {MOST_REPLICATIONS:,}."
            )
        if not all(size == int(size) and 1 <= size <= MOST_UNITS for size in self.sizes):
            raise InputError(f"Each sample size must be a whole number from 1 to {MOST_UNITS:,}. Correct the list.")
        check_resamples(self.resamples)
        tail_probabilities(self.level, "two")

    @property
    def predicts(self) -> bool:
        return bool(self.quantiles or self.times or self.mean_life)

    @property
    def designs(self) -> list[Design]:
        return [self.design.resized(int(size)) for size in dict.fromkeys(self.sizes)] or [self.design]
