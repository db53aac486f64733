"""Default priors: proper, wide, and tied to the test's own time scale, so the time unit never matters."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.inference.bayes.priors import Multiple, Prior
from altcore.models.space import Space
from altcore.models.spellings import Spelling

_LOG_LIFE_SD = 5.0  # 95% within a factor of 18,000 of the typical time
_LOG_SHAPE_SD = 1.5  # 95% from 0.05 to 19
_EFFECT_SD = {True: 10.0, False: 3.0}  # of the log change over the tested range: in life or hazard; in a shape


def typical_log_time(data: LifeData) -> float | None:
    """The mean log time on test, moved up for the share that never failed."""
    ran = data.last_seen > 0
    if not ran.any():
        return None
    return float(
        np.average(np.log(data.last_seen[ran]), weights=data.count[ran]) + np.log(data.units / max(data.failures, 1))
    )


def default_priors(space: Space, tested: Array, log_time: float | None) -> list[tuple[Spelling, Prior | None]]:
    """A prior for each of a complete set of spellings, slopes first; None where nothing sets its scale."""
    model, family = space.model, space.model.family
    x, centre = model.to_x(tested), model.to_x(space.reference)
    spans = dict(zip(model.stresses, np.ptp(x, axis=0)))
    spans |= {f"{a}:{b}": spans[a] * spans[b] for a, b in model.interactions}
    effect = _EFFECT_SD[model.scales_time or model.acts_on == "hazard"]
    found: list[tuple[Spelling, Prior | None]] = []
    for name, span in spans.items():
        spelling = space.spellings[name]
        if any(name in pair for pair in model.interactions):
            # With an interaction a raw slope is the effect where the other x is zero, far from any data.
            loading, step = spelling.loading.copy(), np.array([stress == name for stress in model.stresses])
            loading[: space.coefficient_count] = model.design(centre + step) - model.design(centre)
            spelling = replace(spelling, name=f"{name} at the reference", loading=loading)
        found.append((spelling, Prior("normal", (0.0, effect / span)) if span > 0 else None))

    shape = Prior("lognormal", (0.0, _LOG_SHAPE_SD))
    found += [(space.spellings[name], shape) for name in space.baseline if name != "scale"]

    def life(power: float | str) -> Prior | None:
        if log_time is None:
            return None
        if isinstance(power, str):
            return Prior("lognormal", (Multiple(log_time, power), Multiple(_LOG_LIFE_SD, power)))
        return Prior("lognormal", (power * log_time, _LOG_LIFE_SD))

    if model.scales_time:
        found.append((space.spellings["at_reference"], life(1.0 if model.acts_on == "scale" else family.scale_power)))
    else:
        found.append((space.spellings["scale"], life(1.0)))
        if model.acts_on != "hazard":
            found.append((space.spellings["at_reference"], shape))
    return found
