"""The life distributions. Each is a scale family, stated by its cumulative hazard and that function's inverse.

The standardised age w is ln(t/scale), or t/scale where time may be negative. Shape parameters arrive as logs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from itertools import product
from math import log as ln

import numpy as np

from altcore.arrays import Array
from altcore.errors import InputError
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num, exp


@dataclass(frozen=True)
class Paper:
    """A standard distribution, and so a probability paper: z to (ln H, ln dH/dz), and ln H back to z."""

    title: str
    hazards: Callable[[Num], tuple[Num, Num]]
    deviate: Callable[[Array], Array]


WEIBULL_PAPER = Paper("Weibull", tails.smallest_extreme, lambda s: s)
NORMAL_PAPER = Paper("lognormal", tails.normal, tails.normal_inverse)
LOGISTIC_PAPER = Paper("loglogistic", tails.logistic, tails.logistic_inverse)
FRECHET_PAPER = Paper("Fréchet", tails.largest_extreme, lambda s: -tails.flip(s))


class Role(Enum):
    """What a shape parameter does. Defaults, titles and a spread that changes go by this, and never by its name."""

    SPREAD = "grows with the spread of log life, as sigma does"
    STEEPNESS = "falls as that spread grows, as the Weibull's shape does"
    TIME_SHIFT = "its log is a location on the time axis, and so may be of any size"
    SIZE = "is in the unit of a measurement, and so may be of any size"
    COMPONENT = "a part of the scatter of measurements, which may be zero"
    CORRELATION = "lies from -1 to 1, and arrives as its inverse hyperbolic tangent in place of a log"
    OTHER = "none of these"


@dataclass(frozen=True)
class Shape:
    """A positive parameter besides the scale, which is fitted through its log. `reciprocal` names 1 over it."""

    name: str
    role: Role = Role.OTHER
    reciprocal: str = ""
    title: str = ""


WEIBULL_SHAPE = Shape("shape", Role.STEEPNESS, reciprocal="sigma")
SIGMA = Shape("sigma", Role.SPREAD)


@dataclass(frozen=True)
class Distribution:
    name: str
    title: str
    description: str
    formula: str  # the survival function, in LaTeX
    declared: tuple[Shape, ...]
    hazards: Callable[..., tuple[Num, Num]]  # (w, *log shapes) to (ln H, ln dH/dw)
    age: Callable[..., Array]  # (ln H, *log shapes) to w
    starts: Callable[[float], Sequence[Sequence[float]]]  # the spread of log life to log shapes worth trying
    paper: Paper = WEIBULL_PAPER
    scale_name: str = "scale"
    scale_power: float | str = 1.0  # the parameter called `scale_name` is the scale to this power
    log_time: bool = True
    location_scale: bool = False  # in log time; with stress on the scale there is then one peak at most
    age_takes_jets: bool = False
    ceiling: Callable[..., Array] | None = None  # (*log shapes) to the ln H that is never passed, if some never fail
    absorbs_hazard: str = ""  # the parameter that a constant multiple of the hazard merely changes
    rates: tuple[str, ...] = ()  # the parameters that the hazard is proportional to, at least at first
    fixed: Mapping[str, float] = field(default_factory=dict)
    parent: str = ""

    def __reduce__(self) -> tuple[Callable[[str], "Distribution"], tuple[str]]:
        """Pickled by name, as its functions can't be."""
        return distribution_named, (self.name,)

    @cached_property
    def shapes(self) -> tuple[str, ...]:
        return tuple(shape.name for shape in self.declared)

    @property
    def shape_names(self) -> set[str]:
        """Every name that a shape goes by."""
        return {name for shape in self.declared for name in (shape.name, shape.reciprocal) if name}

    def role_of(self, name: str) -> Role:
        return self.declared[self.shapes.index(name)].role

    @property
    def parameters(self) -> tuple[str, ...]:
        return (self.scale_name, *(shape for shape in self.shapes if shape not in self.fixed))

    @property
    def spread_sign(self) -> float:
        """With one shape: 1 if it grows with the spread of log life, as sigma does, and -1 if it shrinks."""
        return -1.0 if self.declared[0].role is Role.STEEPNESS else 1.0

    def special_case(self, name: str, title: str, description: str = "", **fixed: float) -> "Distribution":
        values = " and ".join(f"{shape} = {number:g}" for shape, number in fixed.items())
        description = f"{description} The {self.title} with {values}.".strip()
        return replace(self, name=name, title=title, description=description, fixed=fixed, parent=self.name)


def _location_scale(name: str, title: str, description: str, formula: str, paper: Paper, shape: Shape) -> Distribution:
    sign = -1.0 if shape.role is Role.SPREAD else 1.0

    def hazards(w: Num, log_shape: Num) -> tuple[Num, Num]:
        log_steepness = -log_shape if sign < 0 else log_shape
        s, log_hazard = paper.hazards(exp(log_steepness) * w)
        return s, log_hazard + log_steepness

    def age(s: Array, log_shape: Num) -> Num:
        return exp(log_shape if sign < 0 else -log_shape) * paper.deviate(s)

    return Distribution(
        name=name,
        title=title,
        description=description,
        formula=formula,
        declared=(shape,),
        hazards=hazards,
        age=age,
        starts=lambda spread: [[-sign * ln(spread)]],
        paper=paper,
        location_scale=True,
        age_takes_jets=True,
    )


def _birnbaum_saunders(w: Num, alpha: Num) -> tuple[Num, Num]:
    half = 0.5 * jet.value(w)
    difference = 2 * np.sinh(half)
    log_slope = np.abs(half) + np.log(0.5 + 0.5 * np.exp(-2 * np.abs(half)))
    if isinstance(w, jet.Jet):
        tanh = np.tanh(half)
        difference = w.chain(difference, np.exp(log_slope), 0.25 * difference)
        log_slope = w.chain(log_slope, 0.5 * tanh, 0.25 * (1 - tanh * tanh))
    s, log_hazard = tails.normal(difference * exp(-alpha))
    return s, log_hazard + log_slope - alpha


_WEIBULL_TAIL = 60.0  # past this ln H the Kumaraswamy-Weibull's theta is lost in rounding, and e^s may overflow


def _kumaraswamy_weibull(w: Num, theta: Num, beta: Num, phi: Num) -> tuple[Num, Num]:
    weibull = exp(phi) * w
    shift = beta
    if np.any(far := jet.value(weibull) > _WEIBULL_TAIL):
        shift = beta + jet.where(far, weibull - _WEIBULL_TAIL, 0.0)
        weibull = jet.where(far, _WEIBULL_TAIL, weibull)
    inner, inner_slope = tails.flip_with_slope(weibull)
    outer, outer_slope = tails.flip_with_slope(inner + theta)
    s = outer + shift
    return s, s + outer_slope + inner_slope + phi


def _kumaraswamy_weibull_age(s: Array, theta: Array, beta: Array, phi: Array) -> Array:
    outer = s - beta
    return np.where(outer > _WEIBULL_TAIL, outer, tails.flip(tails.flip(outer) - theta)) * np.exp(-phi)


def _kumaraswamy_inverse_weibull(w: Num, b: Num, d: Num) -> tuple[Num, Num]:
    s, log_hazard = tails.largest_extreme(exp(d) * w)
    return s + b, log_hazard + (b + d)


def _generalized_logistic(w: Num, gamma: Num, theta: Num) -> tuple[Num, Num]:
    s, log_hazard = tails.logistic(w + (gamma - theta))
    return s + theta, log_hazard + theta


WEIBULL = replace(
    _location_scale(
        name="weibull",
        title="Weibull",
        description="The usual first choice. A shape above 1 means wear-out, below 1 early failures.",
        formula=r"\exp\left[-(t/\text{scale})^{\text{shape}}\right]",
        paper=WEIBULL_PAPER,
        shape=WEIBULL_SHAPE,
    ),
    absorbs_hazard="scale",
)
KUMARASWAMY_WEIBULL = Distribution(
    name="kumaraswamy_weibull",
    title="Kumaraswamy-Weibull",
    description="A Weibull with two more shape parameters, which can follow a bathtub hazard. It needs "
    "many failures, or priors.",
    formula=r"\left[1-\left(1-e^{-(\lambda t)^{\phi}}\right)^{\theta}\right]^{\beta}",
    declared=(Shape("theta"), Shape("beta"), Shape("phi")),
    hazards=_kumaraswamy_weibull,
    age=_kumaraswamy_weibull_age,
    starts=lambda spread: [
        [theta, beta, phi - ln(spread) - 0.5 * theta] for theta, beta, phi in product((0, -2, 2), (0, -2, 1.5), (0, 1))
    ],
    scale_name="lambda",
    scale_power=-1.0,
    absorbs_hazard="beta",
    rates=("lambda", "beta"),
)
KUMARASWAMY_INVERSE_WEIBULL = Distribution(
    name="kumaraswamy_inverse_weibull",
    title="Kumaraswamy-inverse Weibull",
    description="An inverse Weibull with its hazard multiplied by b. Its a and c occur only as the product ac, "
    "so only that can be estimated.",
    formula=r"\left(1-e^{-ac\,t^{-d}}\right)^{b}",
    declared=(Shape("b"), Shape("d")),
    hazards=_kumaraswamy_inverse_weibull,
    age=lambda s, b, d: -tails.flip(s - b) * np.exp(-d),
    starts=lambda spread: [[b, -ln(spread) - 0.4 * b] for b in (0, -1.5, 1.5, 3)],
    paper=FRECHET_PAPER,
    scale_name="ac",
    scale_power="d",
    absorbs_hazard="b",
    rates=("b",),
)

_ALL = [
    WEIBULL,
    _location_scale(
        name="lognormal",
        title="Lognormal",
        description="Log life is normal. Common for semiconductors, corrosion and insulation. The scale is the "
        "median life.",
        formula=r"1-\Phi\left(\frac{\ln(t/\text{scale})}{\sigma}\right)",
        paper=NORMAL_PAPER,
        shape=SIGMA,
    ),
    WEIBULL.special_case("exponential", "Exponential", "A constant failure rate: no wear-out.", shape=1.0),
    _location_scale(
        name="loglogistic",
        title="Loglogistic",
        description="Like the lognormal, with heavier tails. The scale is the median life.",
        formula=r"\left[1+(t/\text{scale})^{1/\sigma}\right]^{-1}",
        paper=LOGISTIC_PAPER,
        shape=SIGMA,
    ),
    Distribution(
        name="gamma",
        title="Gamma",
        description="Failure after a number of random shocks. The hazard levels off with age.",
        formula=r"\Gamma(\text{shape},\,t/\text{scale})\,/\,\Gamma(\text{shape})",
        declared=(Shape("shape", Role.STEEPNESS),),
        hazards=tails.gamma,
        age=tails.gamma_inverse,
        starts=lambda spread: [[ln(0.5 / spread + 0.5 / spread**2)]],
    ),
    Distribution(
        name="birnbaum_saunders",
        title="Birnbaum-Saunders",
        description="Fatigue life from steady crack growth. Beta is the median life.",
        formula=r"1-\Phi\left(\frac{\sqrt{t/\beta}-\sqrt{\beta/t}}{\alpha}\right)",
        declared=(Shape("alpha"),),
        hazards=_birnbaum_saunders,
        age=lambda s, alpha: 2 * np.arcsinh(0.5 * np.exp(alpha) * tails.normal_inverse(s)),
        starts=lambda spread: [[ln(spread) + min(spread, 10) / 4]],
        paper=NORMAL_PAPER,
        scale_name="beta",
    ),
    _location_scale(
        name="inverse_weibull",
        title="Inverse Weibull",
        description="Almost no early failures and a very long upper tail (Fréchet).",
        formula=r"1-\exp\left[-(t/\text{scale})^{-\text{shape}}\right]",
        paper=FRECHET_PAPER,
        shape=WEIBULL_SHAPE,
    ),
    WEIBULL.special_case("rayleigh", "Rayleigh", "A failure rate that rises in proportion to age.", shape=2.0),
    KUMARASWAMY_WEIBULL,
    KUMARASWAMY_WEIBULL.special_case("kumaraswamy_exponential", "Kumaraswamy-exponential", phi=1.0),
    KUMARASWAMY_WEIBULL.special_case("kumaraswamy_rayleigh", "Kumaraswamy-Rayleigh", phi=2.0),
    KUMARASWAMY_WEIBULL.special_case("exponentiated_weibull", "Exponentiated Weibull", beta=1.0),
    KUMARASWAMY_WEIBULL.special_case("exponentiated_exponential", "Exponentiated exponential", beta=1.0, phi=1.0),
    KUMARASWAMY_WEIBULL.special_case("exponentiated_rayleigh", "Exponentiated Rayleigh", beta=1.0, phi=2.0),
    KUMARASWAMY_INVERSE_WEIBULL,
    KUMARASWAMY_INVERSE_WEIBULL.special_case("kumaraswamy_inverse_rayleigh", "Kumaraswamy-inverse Rayleigh", d=2.0),
    Distribution(
        name="generalized_logistic",
        title="Generalized logistic",
        description="Defined for all real times, so it counts some units as failed before time zero.",
        formula=r"\left[1+\frac{\gamma}{\theta}e^{\alpha t}\right]^{-\theta}",
        declared=(Shape("gamma", Role.TIME_SHIFT), Shape("theta")),
        hazards=_generalized_logistic,
        age=lambda s, gamma, theta: tails.logistic_inverse(s - theta) - gamma + theta,
        starts=lambda spread: [
            [min(theta, 0) - shift / spread, theta] for theta, shift in product((0, -2, 2), (1, 2.5))
        ],
        paper=LOGISTIC_PAPER,
        scale_name="alpha",
        scale_power=-1.0,
        log_time=False,
        rates=("alpha", "gamma"),
    ),
]
DISTRIBUTIONS = {distribution.name: distribution for distribution in _ALL}
USUAL = ("weibull", "lognormal", "loglogistic", "exponential")  # those that an engineer tries first


def distribution_named(name: str) -> Distribution:
    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if key not in DISTRIBUTIONS:
        raise InputError(f"There is no distribution '{name}'. Choose one of: {', '.join(DISTRIBUTIONS)}.")
    return DISTRIBUTIONS[key]
