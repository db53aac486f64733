"""Products to plan for when there is nothing of the user's: a textbook case, and the five papers' settings."""

from typing import Any

from altcore.study.guesses import GuessesSpec, GuessSpec, SpreadSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec, SimulationSpec, StopSpec
from altcore.study.product import Product
from altcore.study.samples.presets import (
    ARRHENIUS,
    PAPER_1,
    PAPER_3,
    PAPER_4,
    PAPER_4_SCHEME,
    PAPER_5,
    PAPER_5_PRIORS,
    PRIOR_I,
    PRIOR_II,
)
from altcore.study.specs import AnalysisSpec, DesignSpec, SchemeSpec, Stresses


def _at(name: str, *values: float) -> list[Stresses]:
    return [{name: value} for value in values]


# Meeker and Escobar (1998).
ADHESIVE_BOND = Product(
    name="adhesive bond",
    model=ARRHENIUS,
    time_unit="days",
    analysis=AnalysisSpec(use={"temperature_C": 50}),
    guesses=GuessesSpec(
        guesses=[
            GuessSpec(at={"temperature_C": 50}, time=183, fraction=0.001),
            GuessSpec(at={"temperature_C": 120}, time=183, fraction=0.9),
        ],
        values={"shape": 1.667},
        spread=SpreadSpec(),
    ),
    plan=PlanSpec(
        highest={"temperature_C": 120}, stress_step={"temperature_C": 5}, units=300, duration=183, pooled=False
    ),
).as_example()

# The printed priors let phi and beta come near zero, where the variance of a percentile has no bound.
PAPER_1_PRIORS = {
    "Prior I, bounded": PRIOR_I | {"phi": "uniform(0.2, 1)", "beta": "uniform(0.2, 2)"},
    "Prior II, bounded": PRIOR_II
    | {"phi": "weibull(2, 0.316227766, low=0.2)", "beta": "gamma(0.001, 0.001, low=0.2, high=10)"},
    "Prior I as printed": PRIOR_I,
    "Prior II as printed": PRIOR_II,
}


def paper_1_stop(priors: str = "Prior I, bounded") -> Product:
    return Product(
        name="paper 1's censoring times",
        model=PAPER_1,
        analysis=AnalysisSpec(use={"stress": 0.5}, quantiles=[0.2]),
        guesses=GuessesSpec(priors=PAPER_1_PRIORS[priors]),
        plan=PlanSpec.of_design(DesignSpec(levels=_at("stress", 1, 1.5), units=[15, 15])),
        stop=StopSpec(search="times", longest=40, typical="printed" in priors),
    ).as_example()


def _simulated(
    name: str, model: ModelSpec, values: dict[str, float], use: Stresses, design: DesignSpec, **settings: Any
) -> Product:
    return Product(
        name=name,
        model=model,
        analysis=AnalysisSpec(use=use),
        guesses=GuessesSpec(values=values),
        plan=PlanSpec.of_design(design, pooled=False),
        simulation=SimulationSpec.model_validate({"methods": ["wald"]} | settings),
    ).as_example()


def _paper_1_simulation(name: str, scheme: SchemeSpec) -> Product:
    truth = {"a": 0.5, "b": 1.5, "beta": 1.2, "phi": 2.0, "lambda": 2.0}
    design = DesignSpec(levels=_at("stress", 1, 1.5), units=[10, 10], scheme=scheme)
    settings = {"sizes": [20, 60, 100], "quantiles": [0.2], "times": [0.5], "replications": 250}
    return _simulated(f"paper 1, Kumaraswamy-Weibull, {name}", PAPER_1, truth, {"stress": 0.5}, design, **settings)


def _paper_3_simulation(failures: int) -> Product:
    truth = {"c": 1.0, "b": 1.0, "beta": 0.5, "phi": 1.0, "lambda": 2.0}
    scheme = SchemeSpec(kind="hybrid2", times=[1.5], failures=[failures])
    design = DesignSpec(levels=_at("stress", 1, 2), units=[25], change_times=[1], scheme=scheme)
    settings = {"sizes": [25, 50, 75, 100, 125], "times": [0.5], "replications": 250}
    name = f"paper 3, step stress, hybrid with r = {failures / 25:g} n"
    return _simulated(name, PAPER_3, truth, {"stress": 0.5}, design, **settings)


SIMULATION_PRESETS = {
    "motorettes": _simulated(
        "a Weibull-Arrhenius test like the motorettes",
        ARRHENIUS,
        {"intercept": -13.35, "temperature_C": 0.838, "shape": 3.07},
        {"temperature_C": 130},
        DesignSpec(
            levels=_at("temperature_C", 170, 190, 220),
            units=[10, 10, 10],
            scheme=SchemeSpec(kind="type1", times=[5448, 1680, 528]),
        ),
        sizes=[20, 40, 80],
        methods=["r-star", "wald"],
        replications=500,
    ),
    "paper1-type1": _paper_1_simulation("Type I", SchemeSpec(kind="type1", times=[2, 5.5])),
    "paper1-type2": _paper_1_simulation("Type II", SchemeSpec(kind="type2", failures=[9])),
    "paper3-r40": _paper_3_simulation(10),
    "paper3-r80": _paper_3_simulation(20),
    "paper4": _simulated(
        "paper 4, Kumaraswamy-inverse Weibull, progressive",
        PAPER_4,
        {"ac": 5.0, "b": 2.0, "d": 3.0, "factor": 2.0},
        {"condition": 0},
        DesignSpec(levels=_at("condition", 0, 1), units=[50, 50], scheme=PAPER_4_SCHEME),
        sizes=[60, 100, 200],
        replications=500,
    ),
    "paper5": _simulated(
        "paper 5, Birnbaum-Saunders, Type II",
        PAPER_5,
        {"alpha": 0.25, "beta": 1.0, "factor": 1.1},
        {"condition": 0},
        DesignSpec(
            levels=_at("condition", 0, 1), units=[25, 75], scheme=SchemeSpec(kind="type2", failures=[70], overall=True)
        ),
        sizes=[100, 200, 300, 400, 500],
        priors=PAPER_5_PRIORS,
    ),
}
EXAMPLES = {"bond": ADHESIVE_BOND, "paper1-stop": paper_1_stop(), **SIMULATION_PRESETS}
