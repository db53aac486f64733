"""Default priors: proper, wide, and tied to the test itself, so no unit and no reference stress matters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.bayes.priors import Multiple, Prior
from altcore.models.competing import qualified
from altcore.models.distributions import Role
from altcore.models.parameters.aliases import WEAK_LOGIT, ParameterAlias, level_at, shape_at, slope_at, spread_name
from altcore.models.parameters.coordinates import Coordinates
from altcore.models.parameters.space import Space
from altcore.models.terms import Term
from altcore.numerics import jet
from altcore.numerics.newton import Maxima

_LOG_LIFE_SD = 5.0  # 95% within a factor of 18,000 of the typical time
_LOG_SHAPE_SD = 1.5  # 95% from 0.05 to 19
_LOG_SDS = {Role.TIME_SHIFT: 20.0, Role.SIZE: 3.0}  # the first is in scales: life may lie this far from time zero
_WEAK_LOGIT_SD = 3.0  # 95% from 0.3% to 99.7%
# Of the log change over the tested range:
_LIFE_EFFECT_SD, _SHAPE_EFFECT_SD, _SPREAD_EFFECT_SD = 10.0, 3.0, 1.5

Defaults = dict[ParameterAlias, Prior | None]


def _slope(own: Coordinates, term: Term) -> ParameterAlias:
    """A slope that varies is stated where the test pins it down."""
    model, piece = own.model, term.pieces[0]
    if len(term.pieces) > 1 or not model.slope_varies(piece.stress):
        return own.aliases[term.name]
    if model.reference and piece.stress not in model.signs:
        return slope_at(model, piece, own.middle, "the middle of the test")
    return own.aliases[f"{piece.name} at the reference"]


def _over_range(effect: float, span: float) -> Prior | None:
    return Prior("normal", (0.0, effect / span)) if span > 0 else None


def default_priors(space: Space, tested: Array, log_time: float | None, sizes: Mapping[str, float]) -> Defaults:
    """A prior for each of a complete set of aliases, slopes first; None where nothing sets its scale.

    `sizes` are the typical values of the shapes that have a unit.
    """
    return {
        space.embedded(part, alias): prior
        for part in space.parts
        for alias, prior in _of_one_mode(part.own, tested[:, part.stresses], log_time, sizes).items()
    }


def _of_one_mode(own: Coordinates, tested: Array, log_time: float | None, sizes: Mapping[str, float]) -> Defaults:
    model = own.model
    family = own.model.family
    x = own.model.to_x(tested)
    effect = _LIFE_EFFECT_SD if model.scales_time or model.acts_on == "hazard" else _SHAPE_EFFECT_SD
    found: Defaults = {_slope(own, term): _over_range(effect, term.span(x)) for term in model.terms if term.pieces}
    for term in model.spread_terms[1:]:
        found[own.aliases[spread_name(term)]] = _over_range(_SPREAD_EFFECT_SD, term.span(x))

    def shape(name: str) -> Prior:
        if name == WEAK_LOGIT:
            return Prior("normal", (0.0, _WEAK_LOGIT_SD))
        if (role := family.role_of(name)) is Role.CORRELATION:
            return Prior("uniform", (-1.0, 1.0))
        return Prior("lognormal", (float(np.log(sizes.get(name, 1.0))), _LOG_SDS.get(role, _LOG_SHAPE_SD)))

    def life(power: float | str) -> Prior | None:
        if log_time is None:
            return None
        if isinstance(power, str):
            name = qualified(own.mode, power)
            return Prior("lognormal", (Multiple(log_time, name), Multiple(_LOG_LIFE_SD, name)))
        return Prior("lognormal", (power * log_time, _LOG_LIFE_SD))

    found |= {own.aliases[name]: shape(name) for name in own.baseline if name != "scale"}
    if model.spread_on:
        where = "the middle of the test" if model.reference else "the reference"
        found[shape_at(model, own.middle, where)] = shape(family.shapes[0])
    if not model.scales_time:
        found[own.aliases["scale"]] = life(1.0)
    if model.acts_on == "hazard":
        return found
    # The test's typical time says nothing of life at a reference that lies elsewhere.
    level = level_at(model, own.middle, "at_middle") if model.reference else own.aliases["at_reference"]
    if model.scales_time:
        found[level] = life(1.0 if model.acts_on == "scale" else family.scale_power)
    else:
        found[level] = shape(model.acts_on)
    return found


@quiet
def widened(defaults: Defaults, space: Space, peak: Maxima) -> Defaults:
    """Where the likelihood's peak lies far out in a default's tail, that default is stretched to reach it."""
    natural = space.natural(space.columns(peak.theta, 1), centred=True)
    found = dict(defaults)
    for alias, prior in defaults.items():
        if prior is None or prior.depends_on or prior.kind == "uniform":
            continue
        value, gradient, _ = jet.unpack(space.linked(alias, natural), space.size)
        error = np.sqrt(gradient.ravel() @ peak.covariance[0] @ gradient.ravel())
        mean, sd = prior.numbers
        needed = 2 * (abs(value.item() - mean) - 2 * error - sd)
        if needed > sd:
            found[alias] = replace(prior, arguments=(mean, float(needed)))
    return found
