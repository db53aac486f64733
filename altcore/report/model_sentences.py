"""Help in choosing a distribution, in words."""

from altcore.inference.checks.ranking import Ranking
from altcore.inference.fit import Fit
from altcore.models.quantities import life_name
from altcore.wording import listed, rounded, sentence_case, with_unit

_USELESS_SPAN = 1000  # the upper limit over the estimate


def choice_sentence(ranking: Ranking, chosen: str) -> str:
    titles = {model.distribution: model.family.title for model in ranking.models}
    good = [model.distribution for model, fits in zip(ranking.models, ranking.table["plausible"]) if fits]
    if not good:
        return "The data alone determine none of these distributions."
    if chosen not in good:
        return sentence_case(f"{titles[good[0]]} fits these data clearly better than {titles[chosen]}.")
    if len(good) == 1:
        return sentence_case(f"{titles[chosen]} fits these data clearly best.")
    others = listed([titles[name] for name in good if name != chosen])
    if good[0] == chosen:
        return sentence_case(f"{titles[chosen]} fits best, but the data don't rule out {others}.")
    return sentence_case(f"{titles[chosen]} fits about as well as {others}.")


def ranking_lines(ranking: Ranking, p: float | None, unit: str) -> dict[str, str]:
    """For each distribution, best first: how it fits and, with p, that percentile at use."""
    lines = {}
    for model, row in zip(ranking.models, ranking.table.to_dict("records")):
        if not row["life"] > 0:
            lines[model.distribution] = "gives no estimate"
            continue
        standing = "fits about as well" if row["plausible"] else "fits worse"
        if row["gap"] == 0:
            standing = "fits best"
        life = "" if p is None else f"; {life_name(p)} at use {with_unit(rounded(row['life']), unit)}"
        if p is not None and not row["upper"] < _USELESS_SPAN * row["life"]:
            life = ", but leaves life at use open"
        lines[model.distribution] = standing + life
    return lines


def evidence_note(fit: Fit) -> str:
    if len(fit.data.level_rows) == 1 or fit.data.profiles:
        return "The points should follow their line."
    return "Points should follow their solid line. A dotted line far from it speaks against the model at that level."
