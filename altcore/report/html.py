"""One self-contained HTML report, which opens offline and prints cleanly."""

import platform
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from altcore import __version__
from altcore.plots.theme import with_plain_ticks
from altcore.report import sentences
from altcore.report.sections import sections
from altcore.report.tables import readable
from altcore.study.run import Results

_TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)


def _drawn(figure: Any, number: str) -> Markup:
    with_plain_ticks(figure).update_layout(width=680, template="plotly_white")
    return Markup(
        figure.to_html(
            full_html=False, include_plotlyjs=False, div_id=f"figure-{number}", config={"displayModeBar": False}
        )
    )


def report_html(results: Results) -> str:
    study, parts = results.study, sections(results)
    answer = results.likelihood or results.bayes
    seeds = {"analysis": study.analysis.seed} if answer else {}
    for planned in results.planned:
        if planned.stopping:
            seeds["stopping time"] = planned.stopping.search.seed
        if planned.simulation and planned.basis.product.simulation:
            seeds["simulation"] = planned.basis.product.simulation.seed
    libraries = {name: version(name) for name in ("numpy", "scipy", "emcee")}
    return _TEMPLATES.get_template("report.html").render(
        title=study.title or (study.data.name if study.data else "") or "Accelerated life test",
        source=study.data.name if study.data else "",
        today=date.today().isoformat(),
        sections=parts,
        warnings=list(dict.fromkeys(warning.message for section in parts for warning in section.warnings)),
        assumptions=sentences.assumptions(answer.fit.model, answer.fit.data) if answer else [],
        versions={"altcore": __version__, "Python": platform.python_version()} | libraries,
        seeds=seeds,
        plotly=Markup(get_plotlyjs()) if any(section.figures for section in parts) else "",
        readable=readable,
        drawn=_drawn,
    )
