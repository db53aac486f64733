"""Default priors: proper, wide, and tied to the test itself, so no unit and no reference stress matters."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.inference.bayes.priors import Multiple, Prior
from altcore.inference.newton import Maxima
from altcore.models import jet
from altcore.models.space import Space
from altcore.models.spellings import Spelling, level_at, slope_at

_LOG_LIFE_SD = 5.0  # 95% within a factor of 18,000 of the typical time
_LOG_SHAPE_SD = 1.5  # 95% from 0.05 to 19
_TIME_SHIFT_SD = 20.0  # in scales: life may lie this far from time zero
# Of the log change over the tested range:
_LIFE_EFFECT_SD, _SHAPE_EFFECT_SD = 10.0, 3.0

Defaults = dict[Spelling, Prior | None]


def typical_log_time(data: LifeData) -> float | None:
    """The mean log time on test, moved up for the share that never failed."""
    ran = data.last_seen > 0
    if not ran.any():
        return None
    return float(
        np.average(np.log(data.last_seen[ran]), weights=data.count[ran]) + np.log(data.units / max(data.failures, 1))
    )


def _slope(space: Space, name: str) -> Spelling:
    model = space.model
    if model.reference and model.interacts(name) and name not in model.signs:
        return slope_at(model, name, space.middle, "the middle of the test")
    return space.slope(name)


def default_priors(space: Space, tested: Array, log_time: float | None) -> Defaults:
    """A prior for each of a complete set of spellings, slopes first; None where nothing sets its scale."""
    model, family = space.model, space.model.family
    spans = dict(zip(model.stresses, np.ptp(model.to_x(tested), axis=0)))
    spans |= {f"{a}:{b}": spans[a] * spans[b] for a, b in model.interactions}
    effect = _LIFE_EFFECT_SD if model.scales_time or model.acts_on == "hazard" else _SHAPE_EFFECT_SD
    found: Defaults = {
        _slope(space, name): Prior("normal", (0.0, effect / span)) if span > 0 else None for name, span in spans.items()
    }

    def shape(name: str) -> Prior:
        return Prior("lognormal", (0.0, _TIME_SHIFT_SD if name == family.shifts_time else _LOG_SHAPE_SD))

    def life(power: float | str) -> Prior | None:
        if log_time is None:
            return None
        if isinstance(power, str):
            return Prior("lognormal", (Multiple(log_time, power), Multiple(_LOG_LIFE_SD, power)))
        return Prior("lognormal", (power * log_time, _LOG_LIFE_SD))

    found |= {space.spellings[name]: shape(name) for name in space.baseline if name != "scale"}
    if not model.scales_time:
        found[space.spellings["scale"]] = life(1.0)
    if model.acts_on == "hazard":
        return found
    # The test's typical time says nothing of life at a reference that lies elsewhere.
    level = level_at(model, space.middle, "at_middle") if model.reference else space.spellings["at_reference"]
    if model.scales_time:
        found[level] = life(1.0 if model.acts_on == "scale" else family.scale_power)
    else:
        found[level] = shape(model.acts_on)
    return found


@quiet
def widened(defaults: Defaults, space: Space, peak: Maxima) -> Defaults:
    """Where the likelihood's peak lies far out in a default's tail, that default is stretched to reach it."""
    natural, found = space.natural(space.columns(peak.theta, 1), centred=True), dict(defaults)
    for spelling, prior in defaults.items():
        if prior is None or prior.depends_on:
            continue
        value, gradient, _ = jet.unpack(space.linked(spelling, natural), space.size)
        error = np.sqrt(gradient.ravel() @ peak.covariance[0] @ gradient.ravel())
        mean, sd = prior.numbers
        needed = 2 * (abs(value.item() - mean) - 2 * error - sd)
        if needed > sd:
            found[spelling] = replace(prior, arguments=(mean, float(needed)))
    return found
