"""What it does to the answer to fit failure modes apart, or to pool them."""

from altcore.data.life import LifeData
from altcore.data.modes import failures_by_mode
from altcore.data.shown import tested_stresses
from altcore.errors import InputError
from altcore.fitting import fit
from altcore.models.quantities import life_name
from altcore.study.answer import use_of
from altcore.study.model_spec import ModelSpec
from altcore.study.specs import AnalysisSpec
from altcore.wording import number


def is_open(spec: ModelSpec, data: LifeData) -> bool:
    """Whether the data name several failure modes, which the model pools."""
    return not spec.modes and len(failures_by_mode(data)) > 1


def both_answers(spec: ModelSpec, data: LifeData, analysis: AnalysisSpec) -> dict[str, str]:
    """Life under "apart" and under "pooled": at use or, until that is given, at the first tested level."""
    apart, fraction = spec.duplicate(), analysis.quantiles[0]
    apart.separate_modes(data)
    found = {}
    for name, each in (("apart", apart), ("pooled", spec)):
        try:
            model = each.build()
            place, use = "use", use_of(model, analysis)
            if use is None:
                place, use = next(iter(tested_stresses(data.grouped_by(model.factors), list(model.stresses)).items()))
            life = fit(model, data, seed=analysis.seed, use=use).quantile(fraction, interval="wald").estimate
            where = f" at {place}" if model.stresses else ""
            found[name] = f"{life_name(fraction)}{where} is {number(life)} {data.time_unit}".strip()
        except InputError:
            found[name] = "the data don't give a life"
    return found
