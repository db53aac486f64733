"""Ready-made studies: a sample of each kind of test, and the examples and settings of five papers."""

from dataclasses import dataclass, field

from altcore.data.reading.read import read_table
from altcore.errors import InputError
from altcore.resources import SAMPLES
from altcore.study.degradation_specs import PathSpec
from altcore.study.model_spec import ModelSpec, ModeSpec
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, BayesSpec, DataSpec, MissionSpec, RequirementSpec, SchemeSpec


@dataclass(frozen=True)
class PriorSet:
    priors: dict[str, str]
    fixed: dict[str, float] | None = None  # replaces the model's fixed values


@dataclass(frozen=True)
class Preset:
    """A sample of one `kind` of test, or a paper's. `opens_on` is a model for data that defeat the paper's own."""

    title: str
    credit: str
    file: str
    model: ModelSpec
    analysis: AnalysisSpec
    time_unit: str = ""
    scheme: SchemeSpec | None = None
    note: str = ""
    prior_sets: dict[str, PriorSet] = field(default_factory=dict)
    kind: str = ""
    about: str = ""
    requirement: RequirementSpec | None = None
    opens_on: ModelSpec | None = None
    opens_bayesian: bool = False
    page: str = "fit"


SIMULATED = "Simulated for altcore"
ARRHENIUS = ModelSpec(stresses={"temperature_C": "arrhenius"})
PAPER_1 = ModelSpec(distribution="kumaraswamy_weibull", stresses={"stress": "log_linear"}, acts_on="theta")
PAPER_3 = ModelSpec(distribution="kumaraswamy_weibull", stresses={"stress": "inverse_power"}, acts_on="theta")
PAPER_4 = ModelSpec(distribution="kumaraswamy_inverse_weibull", stresses={"condition": "partial"}, acts_on="hazard")
PAPER_5 = ModelSpec(distribution="birnbaum_saunders", stresses={"condition": "partial"})
PRIOR_I = {
    "a": "uniform(0, 2)",
    "b": "uniform(0, 1)",
    "beta": "uniform(0, 2)",
    "phi": "uniform(0, 1)",
    "lambda": "uniform(0, 1)",
}
PRIOR_II = {
    "a": "exponential(5)",
    "b": "weibull(2, 0.316227766)",
    "beta": "gamma(0.001, 0.001)",
    "phi": "weibull(2, 0.316227766)",
    "lambda": "weibull(2, 0.447213595)",
}
PAPER_4_SCHEME = SchemeSpec(
    kind="progressive",
    removals=[
        [5, 0, 0, 5, 0, 0, 3, 0, 0, 5, 2, 2, 2, 1, 1, 1, 1, 1, 1, 0],
        [3, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 2, 0, 0, 3, 0, 1, 0, 1, 0, 1, 0, 2, 0, 1, 0, 2, 0, 0, 0],
    ],
)
PAPER_5_PRIORS = {"alpha": "gamma(2, 1)", "factor": "gamma(2, 1, low=1)", "beta": "reciprocal()"}

PRESETS = {
    "motorettes": Preset(
        "Class-B motor insulation (temperature)",
        credit="Nelson and Hahn (1972), as carried by the R package MASS",
        file="class_b_motorettes",
        model=ARRHENIUS,
        analysis=AnalysisSpec(use={"temperature_C": 130}, times=[20_000]),
        time_unit="h",
        kind="Temperature",
        about="Motor insulation tested at 150 to 220\u00a0°C. How long does it last at 130\u00a0°C?",
    ),
    "capacitors": Preset(
        "Glass capacitors (temperature and voltage)",
        credit="Zelen (1959), as carried by the R package survival",
        file="glass_capacitors",
        model=ModelSpec(stresses={"temperature_C": "arrhenius", "voltage_V": "inverse_power"}),
        analysis=AnalysisSpec(use={"temperature_C": 150, "voltage_V": 150}, times=[2000]),
        time_unit="h",
        kind="Two stresses",
        about="Glass capacitors at two temperatures and four voltages.",
    ),
    "steps": Preset(
        "Film capacitors (step stress, simulated)",
        credit=SIMULATED,
        file="sim_step_voltage",
        model=ModelSpec(stresses={"voltage_V": "inverse_power"}),
        analysis=AnalysisSpec(use={"voltage_V": 35}, times=[1000]),
        time_unit="h",
        kind="Step stress",
        about="Film capacitors whose voltage was raised in four steps.",
    ),
    "read-outs": Preset(
        "Integrated circuits (read-outs, simulated)",
        credit=SIMULATED,
        file="sim_read_outs",
        model=ARRHENIUS.duplicate(distribution="lognormal"),
        analysis=AnalysisSpec(use={"temperature_C": 85}, times=[17_520]),
        time_unit="h",
        kind="Read-outs",
        about="Three lots of 77 chips, checked at 168, 500, 1,000, 1,500 and 2,000 hours.",
    ),
    "running": Preset(
        "Power modules (still running, simulated)",
        credit=SIMULATED,
        file="sim_running",
        model=ARRHENIUS,
        analysis=AnalysisSpec(use={"temperature_C": 60}),
        time_unit="h",
        kind="A test still running",
        about="Power modules, 2,500 hours in. How much longer until they show a three-year life?",
        requirement=RequirementSpec(life=3, unit="years"),
        page="stop",
    ),
    "qualification": Preset(
        "Chip qualification (no failures, simulated)",
        credit=SIMULATED,
        file="sim_qualification",
        model=ARRHENIUS.duplicate(distribution="exponential", fixed={"activation_energy": 0.7}),
        analysis=AnalysisSpec(use={"temperature_C": 55}, level=0.6, sides="lower"),
        time_unit="h",
        kind="No failures",
        about="231 chips passed their qualification. What failure rate does that show?",
    ),
    "mission": Preset(
        "Power modules in a vehicle (mission, simulated)",
        credit=SIMULATED,
        file="sim_running",
        model=ARRHENIUS,
        analysis=AnalysisSpec(
            mission=MissionSpec(rows=[{"temperature_C": heat} for heat in (40, 70, 95, 120)], weights=[30, 45, 20, 5]),
            times=[8000],
        ),
        time_unit="h",
        kind="Use that varies",
        about="Power modules that spend shares of their time at four temperatures.",
    ),
    "suppliers": Preset(
        "Capacitors from two suppliers (simulated)",
        credit=SIMULATED,
        file="sim_suppliers",
        model=ModelSpec(stresses={"temperature_C": "arrhenius", "supplier": "factor"}),
        analysis=AnalysisSpec(use={"temperature_C": 70, "supplier": "North"}),
        time_unit="h",
        kind="Two suppliers",
        about="Capacitors from two suppliers, tested side by side. Does one last longer?",
    ),
    "modes": Preset(
        "Modules with two failure modes (simulated)",
        credit=SIMULATED,
        file="sim_two_modes",
        model=ARRHENIUS.duplicate(modes={"Oxide": ModeSpec(distribution="lognormal"), "Bond": ModeSpec()}),
        analysis=AnalysisSpec(use={"temperature_C": 80}),
        time_unit="h",
        kind="Two failure modes",
        about="Modules that fail at a bond or in the oxide. Which limits life at use?",
    ),
    "drift": Preset(
        "Film resistors (repeated measurements, simulated)",
        credit=SIMULATED,
        file="sim_resistor_drift",
        model=ARRHENIUS.duplicate(path=PathSpec(threshold=2, power=0.5)),
        analysis=AnalysisSpec(use={"temperature_C": 70}),
        time_unit="h",
        kind="Drift",
        about="Nothing failed, but 30 resistors were measured as they aged. When do they drift by 2%?",
    ),
    "strength": Preset(
        "Adhesive bonds (destructive measurements, simulated)",
        credit=SIMULATED,
        file="sim_bond_strength",
        model=ARRHENIUS.duplicate(path=PathSpec(threshold=40, direction="decreasing", response="log", power=0.5)),
        analysis=AnalysisSpec(use={"temperature_C": 35}),
        time_unit="weeks",
        kind="Loss of strength",
        about="Bonds aged in ovens, then pulled apart. When does their strength fall to 40\u00a0N?",
    ),
    "paper1": Preset(
        "Paper 1: Kumaraswamy-Weibull, constant stress",
        "EL-Helbawy, AL-Dayian and Rezk; data from Murthy, Xie and Jiang (2004)",
        "kumw_constant",
        PAPER_1,
        AnalysisSpec(use={"stress": 0.5}, quantiles=[0.2], times=[0.1]),
        scheme=SchemeSpec(kind="type2", failures=[10]),
        note="The example is one sorted sample cut in two, so life rises with stress. The paper's estimate has a "
        "log-likelihood of -323.7, where -50.12 can be reached. Its 1/x prior gives an improper posterior, so it is "
        "offered between bounds.",
        prior_sets={
            "Prior I": PriorSet(PRIOR_I),
            "Prior II": PriorSet(PRIOR_II),
            "1/x, from 0.01 to 10": PriorSet(dict.fromkeys(PRIOR_I, "loguniform(0.01, 10)")),
        },
        kind="Bayesian analysis and when to stop, with a Kumaraswamy-Weibull life",
        opens_bayesian=True,
    ),
    "paper2": Preset(
        "Paper 2: generalized logistic, inverse power",
        credit="Aly and Bleed (2013); data from Nelson (1970)",
        file="genlogistic_fluid",
        model=ModelSpec(
            distribution="generalized_logistic",
            stresses={"voltage_kV": "inverse_power"},
            fixed={"gamma": 0.5, "theta": 0.25},
        ),
        analysis=AnalysisSpec(use={"voltage_kV": 28}, quantiles=[0.5], times=[0.5, 1, 3]),
        time_unit="min",
        scheme=SchemeSpec(kind="type2", failures=[11, 14, 8, 6]),
        note="The paper's posterior of C (mean 0.931, SD 0.498) is its prior; the true one has mean 0.358 and SD "
        "0.052. Alpha is a rate, so the paper's P > 0 makes life rise with voltage; the data want P near -20.",
        prior_sets={
            "C and P unknown": PriorSet(
                {"C": "gamma(3.5, 3.75)", "P": "gamma(3.25, 5*C)"}, {"gamma": 0.5, "theta": 0.5}
            ),
            "C unknown": PriorSet({"C": "gamma(3.5, 3.75)"}, {"P": 0.25, "gamma": 0.5, "theta": 0.25}),
            "P unknown": PriorSet({"P": "gamma(0.25, 0.25)"}, {"C": 0.5, "gamma": 0.5, "theta": 0.25}),
        },
        kind="Insulating fluid under voltage, with a generalized logistic life",
        opens_on=ModelSpec(stresses={"voltage_kV": "inverse_power"}),
    ),
    "paper3": Preset(
        "Paper 3: Kumaraswamy-Weibull, step stress",
        "Ibrahim and Semary; data from Murthy, Xie and Jiang (2004)",
        "kumw_step",
        PAPER_3,
        AnalysisSpec(use={"stress": 0.5}, times=[0.5]),
        scheme=SchemeSpec(kind="hybrid2", times=[10], failures=[15]),
        note="The paper gives no change time; 7.5 lies between its two groups. These data don't determine b, so no "
        "printed estimate or interval for it can be right. A Weibull with stress on the scale does fit.",
        kind="Step stress with hybrid censoring",
        opens_on=ModelSpec(stresses={"stress": "inverse_power"}),
    ),
    "paper4": Preset(
        "Paper 4: Kumaraswamy-inverse Weibull, partial acceleration",
        "Mohamed (2021), who simulated the data",
        "kumiw_partial",
        PAPER_4,
        AnalysisSpec(use={"condition": 0}, times=[1.5]),
        scheme=PAPER_4_SCHEME,
        note="The paper's a and c occur only as the product ac, so separate estimates of them can't be right. Its "
        "removal lists are short by one and two entries; here they are completed to 50 units a group.",
        prior_sets={"Gamma priors": PriorSet(dict.fromkeys(("ac", "b", "d", "factor"), "gamma(2, 0.5)"))},
        kind="Partial acceleration with progressive censoring",
    ),
    "paper5": Preset(
        "Paper 5: Birnbaum-Saunders, partial acceleration",
        "Hamouda (2015); data simulated for altcore",
        "bs_partial",
        PAPER_5,
        AnalysisSpec(use={"condition": 0}, times=[0.8]),
        scheme=SchemeSpec(kind="type2", failures=[70], overall=True),
        note="The paper's tables average 0.102 for a true alpha of 0.25. A correct estimator averages 0.246.",
        prior_sets={"Gamma and 1/x priors": PriorSet(PAPER_5_PRIORS)},
        kind="Partial acceleration, with a Birnbaum-Saunders fatigue life",
    ),
}
PAPERS = [name for name in PRESETS if name.startswith("paper")]


def preset_study(name: str) -> Study:
    """A sample as a study; a paper's has the paper's own model."""
    if name not in PRESETS:
        raise InputError(f"There is no sample '{name}'. Choose one of: {', '.join(PRESETS)}.")
    preset = PRESETS[name]
    profile = SAMPLES / f"{PRESETS[name].file}_profile.csv"
    data = DataSpec(
        name=preset.title,
        table=TableSpec.of(read_table(SAMPLES / f"{preset.file}.csv")),
        scheme=preset.scheme,
        reading=ReadingSpec(time_unit=preset.time_unit, groups=preset.model.build().factors),
        profile=TableSpec.of(read_table(profile)) if profile.exists() else None,
    )
    priors = next(iter(preset.prior_sets.values()), PriorSet({})).priors
    study = Study(
        title=preset.title,
        preset=name,
        data=data,
        model=preset.model,
        analysis=preset.analysis,
        requirement=preset.requirement,
        bayes=BayesSpec(priors=priors),
    )
    return study.duplicate()


def opening_study(name: str) -> Study:
    """The sample with the analysis that works for its data."""
    study = preset_study(name)
    preset = PRESETS[name]
    study.bayes.requested = preset.opens_bayesian
    if preset.opens_on:
        study.model = preset.opens_on.duplicate()
        study.bayes = BayesSpec()
    return study


def take_paper_settings(study: Study, prior_set: str | None = None) -> None:
    """Give a study of a paper's data the paper's model, with one of its sets of priors or else the first."""
    preset = PRESETS[study.preset]
    chosen = preset.prior_sets[prior_set] if prior_set else next(iter(preset.prior_sets.values()), PriorSet({}))
    study.model = preset.model.duplicate()
    study.bayes.priors = dict(chosen.priors)
    if prior_set and chosen.fixed is not None:
        study.model.fixed = dict(chosen.fixed)
