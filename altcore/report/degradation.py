"""A degradation test in words. Each function is registered where its counterpart for failure times stands."""

from contextlib import suppress

import numpy as np

from altcore.arrays import Progress, quiet
from altcore.data.degradation import DegradationData
from altcore.degradation.checks import PathChecks
from altcore.degradation.kind import Degradation
from altcore.degradation.model import ERRORS, DegradationModel
from altcore.degradation.pseudo import pseudo_failures
from altcore.degradation.ranking import rank_paths
from altcore.degradation.readings import of_measurements
from altcore.degradation.schedules import SchedulePrecision
from altcore.errors import InputError
from altcore.fitting import fit as fit_model
from altcore.inference.fit import Fit
from altcore.inference.mle import MaximumLikelihood
from altcore.models import quantities
from altcore.models.model import Model
from altcore.report.finding import NOTABLE_SPREAD, Finding, judged, range_of_lives
from altcore.wording import counted, duration, listed, number, rounded, with_unit

_LEAST_P = 1e-6
_CALIBRATED_UNITS, _CALIBRATED_READINGS = 15, 40
_MOST_FOR_NORMALITY = 5000


def data_sentence(data: DegradationData) -> str:
    levels = f" at {counted(len(data.ages.level_rows), 'level')}" if data.stresses else ""
    if data.is_repeated:
        return f"{counted(len(data), 'reading')} of {counted(data.units, 'unit')}{levels}."
    unaged, beyond = int((data.time == 0).sum()), int((data.status != 0).sum())
    parts = [f"{count:,} {what}" for count, what in ((unaged, "unaged"), (beyond, "out of range")) if count]
    return f"{counted(len(data), 'specimen')}{levels}, each read once{': ' if parts else ''}{listed(parts)}."


def tested_sentence(data: DegradationData) -> str:
    labels = [level.label for level in data.levels] if data.stresses and len(data.ages.level_rows) <= 4 else []
    where = f" at {listed(labels)}" if labels else ""
    return (
        f"{data_sentence(data)} They were aged{where} for up to {duration(float(data.time.max()), data.time_unit, 4)}."
    )


def beyond_calibration(observed: Degradation) -> list[str]:
    model, least = observed.paths.model, _CALIBRATED_UNITS if observed.data.is_repeated else _CALIBRATED_READINGS
    gaps = {
        f"fewer than {least} units": observed.data.units < least,
        "a fitted power": model.power is None,
        "extreme value scatter": model.error != "normal",
        "readings out of range": observed.data.status.any(),
        "this stress model": len(model.stresses) != 1 or bool(model.factors or model.squares),
    }
    return [gap for gap, applies in gaps.items() if applies]


def model_assumptions(model: DegradationModel) -> list[str]:
    path = model.path_title.partition(",")[0]
    found = [f"The path is a straight line all the way to the threshold, when drawn as: {path[0].lower()}{path[1:]}."]
    own = (
        " A percentage is of each unit's own start." if model.is_repeated else " A percentage is of the typical start."
    )
    found.append(f"A unit has failed once its value is {model.threshold_words}.{own * (model.limit.level is None)}")
    if model.is_repeated:
        return [*found, "The units' starts and rates are normal. Measurement error is normal too, and fails no unit."]
    return [*found, f"The scatter is {ERRORS[model.error]}, the same at every age, and all of it is real."]


@quiet
def fitted_sentence(observed: Degradation, fit: Fit) -> str:
    """The start and the rate, which the parameters state only by way of life."""
    paths, model = observed.paths, observed.paths.model
    logs = paths.logs(fit.theta[None])
    start, power = (float(np.ravel(each)[0]) for each in (paths.limit.start(logs), np.exp(logs["power"])))
    words = f"The typical path starts at {number(float(model.untransformed(np.array(start))), 3)}."
    if "activation_energy" in fit.space.aliases and abs(power - 1) > 1e-9:
        energy = number(power * fit.space.all_values(fit.theta)["activation_energy"], 3)
        words += f" The activation energy is that of life; that of the path's coefficient is {energy} eV."
    return words


def _tested(topic: str, assumption: str, p_value: float | None, lacking: str) -> Finding:
    if p_value is None:
        return Finding(topic, "not tested", f"Not tested: that needs {lacking}.")
    return judged(topic, assumption, max(p_value, _LEAST_P))


def _scatter(observed: Degradation, checks: PathChecks) -> Finding:
    from scipy import stats  # slow to load

    model = observed.paths.model
    if observed.data.is_repeated:
        values, what = checks.deviates(checks.from_typical[:, None])[:, 0, 0], "a normal scatter of the units' rates"
    else:
        values, what = checks.normal_scores, f"a {ERRORS[model.error]} scatter"
    is_testable = len(values) > 7 and not observed.data.status.any() and np.ptp(values) > 1e-6
    p_value = float(stats.shapiro(values[:_MOST_FOR_NORMALITY]).pvalue) if is_testable else None
    return _tested("Scatter", what, p_value, "eight or more units that differ, with no reading out of range")


def _other_paths(fit: MaximumLikelihood[Degradation], p: float, progress: Progress) -> Finding:
    model, topic, name = fit.observed.paths.model, "Other paths", quantities.life_name(p)
    ranking = rank_paths(of_measurements(fit.stated_model), fit.observed.source, fit.use, p, progress)
    table, (low, high) = ranking.table, ranking.plausible_range
    if not 0 < low <= high < np.inf:
        return Finding(topic, "not tested", f"Not compared: some paths give no {name}.")
    lives = range_of_lives(low, high, fit.data.time_unit)
    if model.path_title not in table.loc[table["plausible"], "model"].tolist():
        return Finding(
            topic, "in doubt", f"{table['model'][0]} fits clearly better; paths that fit well put {name} at {lives}."
        )
    if (count := int(table["plausible"].sum())) == 1:
        return Finding(topic, "holds", "No other usual path fits nearly as well.")
    words = f"The {count} usual paths that fit about as well put {name} at {lives}."
    return Finding(topic, "in doubt" if high > NOTABLE_SPREAD * low else "holds", words)


def life_model_like(model: DegradationModel) -> Model:
    """For its pseudo-failure times: a lognormal with the same stresses, and the same slopes fixed."""
    fixed = {name: value for name, value in model.fixed.items() if name not in model.family.shapes}
    return Model(
        "lognormal",
        model.stresses,
        "scale",
        fixed,
        model.interactions,
        model.signs,
        model.reference,
        model.law,
        model.squares,
    )


def _by_pseudo_times(fit: MaximumLikelihood[Degradation], p: float) -> list[Finding]:
    with suppress(InputError):
        model = fit.observed.paths.model
        lives = pseudo_failures(model, fit.observed.source)
        other = fit_model(life_model_like(model), lives, use=fit.use).quantile(p, interval="wald")
        own = fit.at_estimate(quantities.quantile, p, fit.use).item()
        if other.determined and 0 < own < np.inf:
            never = lives.units - lives.failures
            life = with_unit(rounded(other.estimate), lives.time_unit)
            words = f"Following each unit's own path puts {other.name} at {life}."
            words += f" {counted(never, 'unit')} never got there, and counted as survivors." if never else ""
            is_near = abs(np.log(other.estimate / own)) < np.log(NOTABLE_SPREAD)
            return [Finding("Pseudo-failure times", "holds" if is_near else "in doubt", words)]
    return []


def checked(observed: Degradation, fit: MaximumLikelihood[Degradation], p: float, progress: Progress) -> list[Finding]:
    checks, model = PathChecks(observed, fit.theta), observed.paths.model
    found = [_tested("Path", "a path without a bend", checks.bend, "readings at more ages"), _scatter(observed, checks)]
    if model.measured:
        relations = listed(list(dict.fromkeys(model.relations[name].title for name in model.measured)))
        found.append(_tested("Relation", f"the {relations} relation", checks.relation, "more levels"))
    return found if fit.use is None else [*found, _other_paths(fit, p, progress), *_by_pseudo_times(fit, p)]


def schedule_sentences(found: SchedulePrecision, p: float, unit: str) -> list[str]:
    factor = number(rounded(found.precision_factor, 3 if found.precision_factor < 3 else 2))
    size = counted(found.units, "unit") + (
        f" and {counted(found.readings, 'reading')}" * (found.readings > found.units)
    )
    return [
        f"A test of {size} gives {quantities.life_name(p)} within a factor of {factor}.",
        f"That is for 95% limits, by large-sample theory, if that life is {duration(found.life, unit, 2)} as fitted "
        "and the path holds. The new test is taken to stand alone.",
    ]
