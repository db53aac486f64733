"""The prior of one parameter, and the text that states it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from altcore.arrays import Array
from altcore.errors import InputError
from altcore.numerics import tails
from altcore.numerics.jet import Num, exp, log


@dataclass(frozen=True)
class Kind:
    """Positive kinds work on y = ln x, so that a value of e^-1000 is no trouble; the others on y = x."""

    arguments: tuple[str, ...]
    positive: bool
    log_density: Callable[..., Num]  # of x, given y
    cdf: Callable[..., Array] | None = None
    quantile: Callable[..., Array] | None = None


def _normal(y: Num, mean: Num, sd: Num) -> Num:
    return tails.log_normal_density((y - mean) * exp(-log(sd))) - log(sd)


def _gamma(y: Num, shape: Num, rate: Num) -> Num:
    return shape * (y + log(rate)) - y - rate * exp(y) - tails.log_gamma(shape)


def _weibull(y: Num, shape: Num, scale: Num) -> Num:
    z = shape * (y - log(scale))
    return log(shape) + z - exp(z) - y


_NORMAL = Kind(
    ("mean", "sd"),
    False,
    _normal,
    lambda y, mean, sd: special.ndtr((y - mean) / sd),
    lambda p, mean, sd: mean + sd * special.ndtri(p),
)
KINDS = {
    "normal": _NORMAL,
    "lognormal": replace(
        _NORMAL, arguments=("mean of log", "sd of log"), positive=True, log_density=lambda y, m, s: _normal(y, m, s) - y
    ),
    "uniform": Kind(
        ("low", "high"),
        False,
        lambda y, low, high: -math.log(high - low),
        lambda y, low, high: np.clip((y - low) / (high - low), 0, 1),
        lambda p, low, high: low + p * (high - low),
    ),
    "loguniform": Kind(
        ("low", "high"),
        True,
        lambda y, low, high: -y - math.log(math.log(high / low)),
        lambda y, low, high: np.clip((y - np.log(low)) / np.log(high / low), 0, 1),
        lambda p, low, high: np.log(low) + p * np.log(high / low),
    ),
    "gamma": Kind(
        ("shape", "rate"),
        True,
        _gamma,
        lambda y, shape, rate: tails.to_probability(tails.gamma(y + np.log(rate), np.log(shape))[0]),
        lambda p, shape, rate: tails.gamma_inverse(tails.from_probability(p), np.log(shape)) - np.log(rate),
    ),
    "exponential": Kind(
        ("rate",),
        True,
        lambda y, rate: _gamma(y, 1.0, rate),
        lambda y, rate: tails.to_probability(y + np.log(rate)),
        lambda p, rate: tails.from_probability(p) - np.log(rate),
    ),
    "weibull": Kind(
        ("shape", "scale"),
        True,
        _weibull,
        lambda y, shape, scale: tails.to_probability(shape * (y - np.log(scale))),
        lambda p, shape, scale: tails.from_probability(p) / shape + np.log(scale),
    ),
    "reciprocal": Kind((), True, lambda y: -y),
    "flat": Kind((), False, lambda y: 0.0),
}
_RANGE = "between"


@dataclass(frozen=True)
class Multiple:
    """An argument that is a multiple of another parameter."""

    factor: float
    parameter: str


@dataclass(frozen=True)
class Prior:
    """The prior of one parameter. `Prior.parse` makes one from text, which `str(prior)` gives back.

    Args:
        kind: Such as "gamma" or "between".
        arguments: Those of that kind, in order.
        low: A bound below which the prior is zero.
        high: A bound above which it is zero.
    """

    kind: str
    arguments: tuple[float | Multiple, ...] = ()
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        if self.kind != _RANGE and self.kind not in KINDS:
            raise InputError(f"There is no prior '{self.kind}'. Choose one of: {', '.join([_RANGE, *KINDS])}.")
        names = ("low", "high", "probability") if self.kind == _RANGE else KINDS[self.kind].arguments
        if len(self.arguments) != len(names):
            raise InputError(f"The prior {self} needs the form {self.kind}({', '.join(names)}).")
        for name, argument in zip(names, self.arguments):
            number = argument.factor if isinstance(argument, Multiple) else argument
            signed = name.startswith("mean") or (name in ("low", "high") and self.kind != "loguniform")
            if not math.isfinite(number) or (number <= 0 and not signed) or (name == "probability" and number >= 1):
                wanted = "finite" if signed else "above zero"
                if name == "probability":
                    wanted = "between 0 and 1"
                raise InputError(f"In the prior {self}, the {name} must be {wanted}. Correct it.")
            if isinstance(argument, Multiple) and name in ("low", "high", "probability"):
                raise InputError(f"In the prior {self}, the {name} can't depend on another parameter. Give a number.")
        if not self.low < self.high or (names[:1] == ("low",) and not self.numbers[0] < self.numbers[1]):
            raise InputError(f"In the prior {self}, the low end must be below the high end. Swap or correct them.")

    @classmethod
    def between(cls, low: float, high: float, probability: float = 0.95) -> "Prior":
        """Lognormal for a parameter that is always positive, and normal for any other."""
        return cls(_RANGE, (low, high, probability))

    @classmethod
    def parse(cls, text: "str | Prior") -> "Prior":
        """From a `text` such as "gamma(2, 1, low=1)", "gamma(3.25, 5*C)", "between(0.6, 0.8)" or "1/x"."""
        if isinstance(text, Prior):
            return text
        match = re.fullmatch(r"\s*(1/x|[A-Za-z_-]+)\s*(?:\((.*)\))?\s*", str(text), flags=re.DOTALL)
        if not match:
            raise InputError(f"The prior '{text}' can't be read. Write it like gamma(2, 1) or between(0.6, 0.8).")
        kind = re.sub("[_-]", "", match[1].lower()).replace("1/x", "reciprocal")
        arguments: list[float | Multiple] = []
        bounds = {}
        try:
            for part in filter(None, map(str.strip, (match[2] or "").split(","))):
                key, _, number = (piece.strip() for piece in part.partition("="))
                if key in ("low", "high") and number:
                    bounds[key] = float(number)
                elif dependent := re.fullmatch(r"(?:([^*]+?)\s*\*\s*)?([A-Za-z]\w*)", part):
                    arguments.append(Multiple(float(dependent[1] or 1), dependent[2]))
                else:
                    arguments.append(float(part))
        except ValueError:
            raise InputError(f"In the prior '{text}', '{part}' is not a number. Correct it.") from None
        if kind == _RANGE and len(arguments) == 2:
            arguments.append(0.95)
        return cls(kind, tuple(arguments), **bounds)

    def __str__(self) -> str:
        parts = [f"{a.factor:.12g}*{a.parameter}" if isinstance(a, Multiple) else f"{a:.12g}" for a in self.arguments]
        parts += [
            f"{side}={bound:.12g}" for side, bound in (("low", self.low), ("high", self.high)) if math.isfinite(bound)
        ]
        return f"{self.kind}({', '.join(parts)})"

    @property
    def numbers(self) -> list[float]:
        return [argument.factor if isinstance(argument, Multiple) else argument for argument in self.arguments]

    @property
    def depends_on(self) -> list[str]:
        return [argument.parameter for argument in self.arguments if isinstance(argument, Multiple)]

    def for_parameter(self, name: str, positive: bool) -> "Prior":
        """One of KINDS, with `low` and `high` set to its whole support."""
        prior = self
        if self.kind == _RANGE:
            *ends, probability = self.numbers
            if positive and ends[0] <= 0:
                raise InputError(f"{name} is always above zero, so its range can't start at {ends[0]:g}. Raise it.")
            low, high = np.log(ends) if positive else ends
            spread = (high - low) / 2 / special.ndtri((1 + probability) / 2)
            prior = replace(self, kind="lognormal" if positive else "normal", arguments=((low + high) / 2, spread))
        low = max(prior.low, 0.0 if positive or KINDS[prior.kind].positive else -math.inf)
        high = prior.high
        if prior.kind in ("uniform", "loguniform"):
            low = max(low, prior.numbers[0])
            high = min(high, prior.numbers[1])
        if not low < high:
            raise InputError(f"The prior {self} allows no value that {name} can take. Correct its bounds.")
        if prior.kind == "flat" and math.isfinite(high - low):
            return Prior("uniform", (low, high), low, high)
        if prior.kind == "reciprocal" and low > 0 and math.isfinite(high):
            return Prior("loguniform", (low, high), low, high)
        return replace(prior, low=low, high=high)
