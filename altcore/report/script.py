"""A Python script that reproduces a study. Users' text appears only as quoted literals."""

import math
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from pprint import pformat
from typing import Any

import numpy as np
import pandas as pd

from altcore.data.life import LifeData
from altcore.data.scheme import Scheme
from altcore.study.file import Study
from altcore.study.plans import PlanSpec, StopSpec
from altcore.study.run import use_of

_MOST_ROWS_INLINE = 5000


class _Code(str):
    """Written as it is, not quoted."""


def _code(thing: Any) -> str:
    """Source for plain data and for altcore's dataclasses, leaving out their defaults."""
    if isinstance(thing, _Code):
        return thing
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


def _settings(thing: Any) -> dict[str, Any]:
    found = {}
    for entry in (entry for entry in fields(thing) if entry.init):
        value, default = (
            getattr(thing, entry.name),
            entry.default if entry.default_factory is MISSING else entry.default_factory(),
        )
        if default is MISSING or not (value == default or (default in (None, ()) and value in ({}, []))):
            found[entry.name] = value
    return found


def _call(function: str, *arguments: Any, **keywords: Any) -> str:
    parts = [*map(_code, arguments), *(f"{name}={_code(value)}" for name, value in keywords.items())]
    if sum(map(len, parts)) < 80:
        return f"{function}({', '.join(parts)})"
    return f"{function}(\n" + "".join("    " + part.replace("\n", "\n    ") + ",\n" for part in parts) + ")"


def _frame(frame: pd.DataFrame) -> str:
    columns = {
        str(name): [None if pd.isna(cell) else cell for cell in column.tolist()] for name, column in frame.items()
    }
    return f"pd.DataFrame(\n{pformat(columns, width=110, compact=True, sort_dicts=False)}\n)"


def _data_lines(data: LifeData) -> Iterator[str]:
    if len(data) > _MOST_ROWS_INLINE:
        yield "# Too many rows to list here: they come from the saved study, which must lie beside this script."
        yield "data = altcore.open_study('study.altcore.json').data.build()"
        return
    yield f"table = {_frame(data.to_frame())}"
    options: dict[str, Any] = {"stresses": list(data.stresses), "time_unit": data.time_unit}
    if (profile := data.profile_frame()) is not None:
        yield f"profile = {_frame(profile)}"
        options["profile"] = _Code("profile")
    yield (
        "data = "
        f"{_call('altcore.read_data', _Code('table'), **options, **({'scheme': data.scheme} if data.scheme else {}))}"
    )


def _analysis_lines(study: Study, with_likelihood: bool) -> Iterator[str]:
    assert study.data and study.model
    model, analysis = study.model.build(), study.analysis
    use, limits = use_of(model, analysis), {"level": analysis.level, "sides": analysis.sides}
    yield from _data_lines(study.data.build())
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


def _with_posterior(problem: Any) -> str:
    return _call(
        f"altcore.{type(problem).__name__}",
        **(_settings(problem) | {"model": _Code("model"), "prior": _Code("posterior")}),
    )


def _plan_lines(spec: PlanSpec) -> Iterator[str]:
    plain = spec.duplicate(
        use_posterior=False, **({"guesses": [], "values": {}} if spec.use_posterior else {})
    ).problem()
    yield f"\nproblem = {_with_posterior(plain) if spec.use_posterior else _code(plain)}"
    if spec.design == "own" and spec.own:
        yield f"plan = {_call('altcore.evaluate_plan', _Code('problem'), *spec.own.groups())}"
    else:
        yield f"plan = {_call('altcore.plan_test', _Code('problem'), **spec.options())}"
    yield "print(plan.sentence())\nprint(plan.to_frame().to_string())"


def _stop_lines(spec: StopSpec) -> Iterator[str]:
    plain = spec.duplicate(use_posterior=False).problem()
    yield f"\nstopping = {_with_posterior(plain) if spec.use_posterior else _code(plain)}"
    yield (
        f"surface = altcore.stopping_surface(stopping, tests={spec.tests!r}, "
        f"seed={spec.seed!r}){'.typical()' * spec.typical}"
    )
    costs = _Code(_call("altcore.Costs", **spec.costs))
    question = {
        "target": _call("shortest", spec.target_variance),
        "budget": _call(
            "within_budget",
            spec.budget_time or math.inf,
            math.inf if spec.budget_money is None else spec.budget_money,
            costs,
        ),
        "cost": _call("least_cost", costs),
    }[spec.question]
    yield f"print(surface.{question}.to_dict())"


def as_python(study: Study, with_likelihood: bool = True) -> str:
    lines = ["import pandas as pd", "", "import altcore", ""]
    lines += _analysis_lines(study, with_likelihood) if study.data and study.model else []
    lines += _plan_lines(study.plan) if study.plan else []
    lines += _stop_lines(study.stop) if study.stop and study.stop.requested else []
    if study.simulation and study.simulation.requested:
        lines += [
            f"\nexperiment = {_code(study.simulation.experiment())}",
            "print(altcore.run_experiment(experiment).table.to_string())",
        ]
    return "\n".join(lines) + "\n"
