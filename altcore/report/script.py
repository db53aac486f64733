"""A Python script that reproduces a study. Users' text appears only as quoted literals."""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from functools import singledispatch
from pprint import pformat
from typing import Any

import numpy as np
import pandas as pd

from altcore.data.degradation import AnyData, DegradationData
from altcore.data.durations import FIT
from altcore.data.life import holds_words
from altcore.data.scheme import Scheme
from altcore.inference.fit import Fit
from altcore.study.answer import use_of
from altcore.study.plan_specs import RunningSpec, StopSpec
from altcore.study.results import Planned, Results
from altcore.study.saving.file import Study
from altcore.study.stopping import Stopping

_MOST_ROWS_INLINE = 5000


class _Code(str):
    """Written as it is, not quoted."""


def _code(thing: object) -> str:
    """Source for plain data and for altcore's dataclasses, leaving out their defaults."""
    if isinstance(thing, _Code):
        return thing
    if isinstance(thing, Fit):
        return "known"
    if isinstance(thing, Scheme):
        settings = {
            name: [getattr(rule, name) for rule in thing.rules]
            for name in ("time", "failures", "removals", "inspections", "opened")
        }
        given = {
            name: values for name, values in settings.items() if any(value not in (math.inf, 0, ()) for value in values)
        }
        return _call("altcore.Scheme.of", thing.rules[0].kind, **given, overall=thing.overall)
    if is_dataclass(thing):
        return _call(f"altcore.{type(thing).__name__}", **_settings(thing))
    if isinstance(thing, dict):
        return "{" + ", ".join(f"{key!r}: {_code(value)}" for key, value in thing.items()) + "}"
    if isinstance(thing, list | tuple):
        return "[" + ", ".join(map(_code, thing)) + "]"
    thing = thing.item() if isinstance(thing, np.generic) else thing
    return f"float('{thing}')" if isinstance(thing, float) and not math.isfinite(thing) else repr(thing)


def _settings(thing: Any) -> dict[str, object]:
    found = {}
    for entry in (entry for entry in fields(thing) if entry.init):
        value = getattr(thing, entry.name)
        default = entry.default if entry.default_factory is MISSING else entry.default_factory()
        if default is MISSING or not (value == default or (default in (None, ()) and value in ({}, []))):
            found[entry.name] = value
    return found


def _call(function: str, *arguments: object, **keywords: object) -> str:
    parts = [*map(_code, arguments), *(f"{name}={_code(value)}" for name, value in keywords.items())]
    if sum(map(len, parts)) < 80:
        return f"{function}({', '.join(parts)})"
    return f"{function}(\n" + "".join("    " + part.replace("\n", "\n    ") + ",\n" for part in parts) + ")"


def _columns(frame: pd.DataFrame) -> dict[str, list[object]]:
    return {str(name): [None if pd.isna(cell) else cell for cell in column.tolist()] for name, column in frame.items()}


def _frame(frame: pd.DataFrame) -> str:
    return f"pd.DataFrame(\n{pformat(_columns(frame), width=110, compact=True, sort_dicts=False)}\n)"


def _table_lines(data: AnyData) -> Iterator[str]:
    if len(data) > _MOST_ROWS_INLINE:
        packed = base64.b64encode(zlib.compress(json.dumps(_columns(data.to_frame())).encode())).decode()
        lines = "\n".join(packed[start : start + 110] for start in range(0, len(packed), 110))
        yield "import base64, json, zlib\n\n# The columns, as compressed JSON."
        yield f'packed = """\n{lines}\n"""'
        yield "table = pd.DataFrame(json.loads(zlib.decompress(base64.b64decode(packed))))"
    else:
        yield f"table = {_frame(data.to_frame())}"


def _reading_options(data: AnyData) -> dict[str, object]:
    groups = [name for name, column in data.stresses.items() if holds_words(column)]
    options: dict[str, object] = {"stresses": [name for name in data.stresses if name not in groups]}
    return options | {"time_unit": data.time_unit} | ({"groups": groups} if groups else {})


@singledispatch
def _data_lines(data: Any) -> Iterator[str]:
    options = _reading_options(data)
    if data.modes is not None:
        options["each_mode"] = data.each_mode
    if data.entry is not None:
        options["columns"] = {"entry": "entry"}
    if (profile := data.profile_frame()) is not None:
        yield f"profile = {_frame(profile)}"
        options["profile"] = _Code("profile")
    yield (
        "data = "
        f"{_call('altcore.read_data', _Code('table'), **options, **({'scheme': data.scheme} if data.scheme else {}))}"
    )


@_data_lines.register
def _degradation_lines(data: DegradationData) -> Iterator[str]:
    test = "repeated" if data.is_repeated else "destructive"
    yield f"data = {_call('altcore.read_degradation', _Code('table'), **_reading_options(data), test=test)}"


def _analysis_lines(study: Study, data: AnyData, with_likelihood: bool) -> Iterator[str]:
    assert study.model
    model = study.model.build()
    analysis = study.analysis
    use = use_of(model, analysis)
    limits = {"level": analysis.level, "sides": analysis.sides}
    yield from _table_lines(grouped := data.grouped_by(model.factors))
    yield from _data_lines(grouped)
    yield f"model = {_code(model)}"
    fits: dict[str, tuple[dict, dict]] = (
        {"fit": ({}, limits | {"interval": analysis.interval, "resamples": analysis.resamples})}
        if with_likelihood
        else {}
    )
    if study.bayes.requested:
        fits["posterior"] = (
            {"method": study.bayes.method, "priors": study.bayes.priors} | study.bayes.sampling(),
            limits,
        )
    for name, (settings, options) in fits.items():
        yield (
            f"\n{name} = {_call('altcore.fit', _Code('model'), _Code('data'), use=use, seed=analysis.seed, **settings)}"
        )
        yield f"limits = {_code(options)}"
        yield f"for warning in {name}.warnings:\n    print('Warning:', warning.message)"
        yield f"print('Log-likelihood:', {name}.loglik)\nprint({name}.parameter_table(**limits).to_frame().to_string())"
        asked = [("quantile", analysis.quantiles), ("reliability", analysis.times)] if use is not None else []
        yield from (
            f"print({name}.{method}({_code(arguments)}, **limits).to_frame().to_string())"
            for method, arguments in asked
            if arguments
        )
        for factor in model.factors if use is not None else ():
            yield f"groups = {name}.compare_groups({analysis.quantiles[0]!r}, {factor!r}, **limits)"
            yield "print(groups.to_frame().to_string())"
        if len(model.parts) > 1 and use is not None:
            yield f"print({name}.mode_shares(**limits).to_frame().to_string())"
        if study.requirement and use is not None:
            life_requirement = study.requirement.in_time_unit(data.time_unit)
            life = f"{study.requirement.life!r} {FIT}" if study.requirement.unit == FIT else life_requirement.life
            method = {key: options[key] for key in ("interval", "resamples") if key in options}
            method |= analysis.log.arguments(float(data.last_seen.max()))
            verdict = _call(f"{name}.verdict", study.requirement.fraction, life, life_requirement.confidence, **method)
            yield f"print('Requirement:', {verdict}.result)"
        if analysis.on_test.time is not None:
            yield f"print({_call(f'{name}.forecast', analysis.on_test.time, running=analysis.on_test.running)})"
        if analysis.in_service.time is not None and analysis.in_service.units is not None:
            yield f"print({_call(f'{name}.forecast', analysis.in_service.time, units=analysis.in_service.units)})"
    if fits:
        yield f"known = {list(fits)[-1]}  # what plans start from"


def _question(search: StopSpec | RunningSpec) -> str:
    costs = _Code(_call("altcore.Costs", **search.costs))
    time, money = (math.inf if limit is None else limit for limit in (search.budget_time, search.budget_money))
    return {
        "chance": _call("earliest", search.target_chance, search.outcome),
        "factor": _call("within_factor", search.target_factor),
        "target": _call("shortest", search.target_variance),
        "budget": _call("within_budget", time, money, costs),
        "cost": _call("least_cost", costs),
    }[search.question or "cost"]


def _stop_lines(stopping: Stopping) -> Iterator[str]:
    context, search = stopping.context, stopping.search
    sampling = {"tests": search.tests, "seed": search.seed}
    if isinstance(search, StopSpec):
        yield f"\nstopping = {_code(context.stopping_problem(search))}"
        name = "surface"
        call = _call("altcore.stopping_surface", _Code("stopping"), **sampling)
    else:
        name = "running_on"
        call = _call("altcore.more_time", context.posterior, **context.running_settings(search), **sampling)
    yield f"{name} = {call}{'.typical_test()' if search.typical else ''}"
    yield f"print({name}.at({stopping.position!r}).to_dict())"
    if stopping.best:
        yield f"print({name}.{_question(search)}.to_dict())"


def _planned_lines(found: Planned) -> Iterator[str]:
    context, test = found.context, found.context.test
    yield f"\nprint({context.name!r})"
    if found.plan:
        yield f"problem = {_code(context.problem)}"
        if own := test.given_design:
            scheme = own.scheme.build() if own.has_scheme else None
            rest = [own.entry or 0.0, own.masked, own.durations] if own.entry or own.masked or own.durations else []
            yield f"plan = {_call('altcore.evaluate_plan', _Code('problem'), *own.groups(), scheme, *rest)}"
        else:
            yield f"plan = {_call('altcore.plan_test', _Code('problem'), **test.options())}"
        yield "print(plan.sentence())\nprint(plan.to_frame().to_string())"
    if shown := found.demonstration:
        yield f"print({_call('altcore.demonstration_test', shown.requirement, shown.units)})"
    if found.chances and (life_requirement := context.life_requirement):
        chances = _call(
            "plan.chances",
            life_requirement.life,
            life_requirement.confidence,
            context.knowledge,
            test.seed,
            context.interval,
        )
        yield f"print({chances})"
    if found.stopping:
        yield from _stop_lines(found.stopping)
    if found.simulation and context.product.simulation:
        yield f"\nexperiment = {_code(context.experiment(context.product.simulation))}"
        yield "print(altcore.run_experiment(experiment).table.to_string())"


def as_python(results: Results) -> str:
    lines = ["import pandas as pd", "", "import altcore", ""]
    if results.data is not None:
        lines += _analysis_lines(results.study, results.data, with_likelihood=results.likelihood is not None)
    if results.running:
        lines += _stop_lines(results.running)
    if (field := results.field) and field.limits:
        lines.append(f"print({_call('known.acceleration_factor', field.spec.test, p=results.study.percentile)})")
    elif field:
        lines.append(f"print({_call('altcore.acceleration_factor', field.assumed, field.spec.test, field.use)})")
    if results.schedule and (schedule := results.study.schedule):
        rows = [(row.stress, row.units, row.times) for row in schedule.rows]
        known = (_Code(f"known.{name}") for name in ("model", "values"))
        lines.append(
            f"print({_call('altcore.evaluate_schedule', *known, rows, _Code('known.use'), results.study.percentile)})"
        )
    for found in results.planned:
        lines += _planned_lines(found)
    return "\n".join(lines) + "\n"
