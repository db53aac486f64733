"""One self-contained HTML report, which opens offline and prints cleanly."""

import platform
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from altcore import __version__
from altcore.arrays import Progress, no_progress
from altcore.data.names import axis_title
from altcore.data.use import stress_label
from altcore.errors import Caution
from altcore.fitting import as_posterior
from altcore.inference.verdict import GRAVE, UNDERMINING, gravest_first
from altcore.plots.curves import probability_plot
from altcore.plots.theme import standing_alone
from altcore.report import bounds, following, model_sentences, sentences
from altcore.report.figures import (
    curve_view,
    data_figures,
    has_picture,
    history_figure,
    main_figure,
    map_figure,
    method_figures,
    own_figures,
)
from altcore.report.finding import Finding
from altcore.report.findings import findings, rejects
from altcore.report.highest import highest_section
from altcore.report.plans.plan_sections import plan_sections
from altcore.report.plans.plan_sentences import choice_sentences
from altcore.report.section import Section
from altcore.report.sections import answer_section, data_section, following_section, schedule_sections
from altcore.report.tables import numeric_columns, prior_table, readable
from altcore.study.answer import Answer
from altcore.study.results import Results
from altcore.study.saving.file import Study
from altcore.study.stopping import EVEN
from altcore.wording import printable

_TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)


def _drawn(figure: go.Figure, numbers: Iterator[int]) -> Markup:
    standing_alone(figure).update_layout(width=680)
    return Markup(
        figure.to_html(
            full_html=False, include_plotlyjs=False, div_id=f"figure-{next(numbers)}", config={"displayModeBar": False}
        )
    )


def _method(answer: Answer, study: Study) -> Section:
    return replace(answer_section(answer, study.name_of(study)), figures=method_figures(answer))


def _checks(answer: Answer, progress: Progress) -> tuple[list[Finding], Section]:
    fit, section = answer.fit, Section("Checks")
    if has_picture(answer) and fit.observed.events:
        own = list(own_figures(fit.observed, answer).items())
        on_paper = {"The fit over the data, on probability paper": partial(probability_plot, fit, curve_view(answer))}
        section.figures |= dict(own[1:]) or on_paper
        for name in [] if answer.is_exact else fit.model.measured[0 if own else 1 :]:
            section.figures[f"Life against {axis_title(name)}"] = partial(main_figure, answer, name)
    return findings(fit.by_likelihood, answer.percentile, progress), section


def _highest(answer: Answer | None) -> list[Section]:
    if answer is None or not answer.highest_stresses:
        return []
    has_area = len(answer.highest_stresses) > 1 and answer.fit.has_estimate
    return [
        replace(
            highest_section(answer),
            figures={"The safe operating area": partial(map_figure, answer)} if has_area else {},
        )
    ]


def _weeks(answer: Answer | None, study: Study) -> list[Section]:
    """With the history, for a test that is being followed or still has units running."""
    if answer is None:
        return []
    section, fit = following_section(answer, study), answer.fit
    if fit.use is not None and has_picture(answer) and (section.lead or fit.observed.is_running):
        section.figures["How the answer moved, replayed from the present data"] = partial(history_figure, answer)
        section.tables["History"] = following.history_table(answer.history, answer.percentile, fit.data)
    return [section] if section.lead or section.figures else []


def _next_step(results: Results, answer: Answer, is_rejected: bool) -> str:
    if answer.fit.use is None:
        return "Give the stress at use."
    if not answer.verdict:
        return "State the requirement, to get a verdict and the time that the test needs to reach one."
    if (bound := bounds.what_would_pass(answer)) and not answer.analysis.log.is_kept:
        return " ".join(bound)
    choices = choice_sentences(results.running) if results.running else []
    can_decide = results.running.choices[EVEN] is not None if results.running and choices else None
    return " ".join([following.next_step_sentence(answer.verdict, is_rejected, can_decide), *bound, *choices])


def _doubts(cautions: list[Caution], found: list[Finding]) -> list[str]:
    """The gravest first. A rejected relation or shape is among the warnings already."""
    own = [each for each in found if each.status == "in doubt" or each.topic in ("Distribution", "Scatter")]
    rejected, doubted = ([each.sentence for each in own if each.status == s] for s in ("rejected", "in doubt"))
    warnings = gravest_first(cautions)
    count = sum(warning.code in (*GRAVE, *UNDERMINING) for warning in warnings)
    messages = [warning.message for warning in warnings]
    return [*messages[:count], *rejected, *messages[count:], *doubted]


def _priors(answer: Answer) -> str:
    table = prior_table(as_posterior(answer.fit))
    stated = [f"{name}, {prior}" for name, prior in table.iloc[:, :2].to_numpy() if not prior.endswith("(default)")]
    return f"priors on {'; '.join(stated)}" if stated else "the default priors"


def _first_page(results: Results, progress: Progress) -> dict[str, object]:
    if (answer := results.answer) is None or results.data is None:
        return {}
    found, checks = _checks(answer, progress)
    stated, unit = answer.requirement, results.data.time_unit
    conflicts = following.conflicts_of(results.study)
    is_rejected = rejects(found) or bool(conflicts)
    method = f"Bayes, with {_priors(answer)}" if answer.fit.is_bayesian else "maximum likelihood"
    return {
        "requirement": sentences.requirement_words(stated, unit) if stated else "",
        "use": stress_label(answer.fit.use) if answer.fit.use else "",
        "tested": sentences.tested_sentence(results.data),
        "model": f"{answer.fit.model.title}, fitted by {method}",
        "answer": sentences.answer_sentences(answer),
        "verdict": sentences.verdict_of(answer, is_rejected),
        "result": sentences.verdict_look(answer.verdict, is_rejected) if answer.verdict else "",
        "figure": main_figure(answer).update_layout(height=360) if has_picture(answer) else None,
        "warnings": _doubts([*conflicts, *answer.headline_warnings], found),
        "next_step": _next_step(results, answer, is_rejected),
        "findings": found,
        "data": replace(data_section(results.data), figures=data_figures(results.data)),
        "checks": checks,
        "assumptions": model_sentences.assumptions(answer.fit.model, answer.fit.data),
    }


def report_html(results: Results, progress: Progress = no_progress) -> str:
    """One self-contained page: a summary that stands alone; then the data, the checks, the methods and the plans.

    Args:
        results: From `run_study`.
        progress: Called with the share of the work that is done. It may raise Cancelled.
    """
    study = results.study
    first = _first_page(results, progress)
    plans = [*_highest(results.answer), *_weeks(results.answer, study), *plan_sections(results)]
    plans += schedule_sections(results)
    seeds = {"analysis": study.analysis.seed} if results.answer else {}
    for planned in results.planned:
        if planned.stopping:
            seeds["stopping time"] = planned.stopping.search.seed
        if planned.simulation and planned.context.product.simulation:
            seeds["simulation"] = planned.context.product.simulation.seed
    libraries = {name: version(name) for name in ("numpy", "scipy", "emcee")}
    page = _TEMPLATES.get_template("report.html").render(
        title=study.title or ("Life test report" if study.data else "Life test plan"),
        byline=" · ".join(
            filter(
                None,
                [
                    study.author,
                    date.today().isoformat(),
                    f"Data: {study.data.name}" if study.data and study.title != study.data.name else "",
                ],
            )
        ),
        notes=study.notes,
        first=first,
        methods=[_method(answer, study) for answer in results.answers],
        plans=plans,
        versions={"altcore": __version__, "Python": platform.python_version()} | libraries,
        seeds=seeds,
        plotly=Markup(get_plotlyjs()) if first or any(section.figures for section in plans) else "",
        readable=readable,
        numeric_columns=numeric_columns,
        drawn=partial(_drawn, numbers=count(1)),
    )
    return printable(page)
