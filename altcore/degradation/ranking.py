"""The usual paths, ranked by AICc, each with its life at use."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from altcore.arrays import Progress, no_progress
from altcore.data.degradation import DegradationData
from altcore.degradation.checks import DOUBT_LEVEL, PathChecks
from altcore.degradation.kind import Degradation
from altcore.degradation.model import ERRORS, RESPONSES, DegradationModel
from altcore.degradation.readings import of_measurements
from altcore.errors import InputError
from altcore.failure_times.checks.ranking import PLAUSIBLE_GAP, Ranking
from altcore.inference.mle_fitting import fit_mle
from altcore.models.stresses import StressOrMission

_POWERS = (1.0, 0.5, None)


def _rivals(model: DegradationModel, data: DegradationData) -> list[DegradationModel]:
    """The model itself comes first. What is fixed on the scale of one response means nothing on the other."""
    found = [model]
    errors = ["normal"] if data.is_repeated else ERRORS
    for response, power, error in ((r, q, e) for r in RESPONSES for q in _POWERS for e in errors):
        is_same = (response, power, error) == (model.response, model.power, model.error)
        if not is_same and (response == model.response or not set(model.fixed) & set(model.family.shapes)):
            with suppress(InputError):
                found.append(replace(model, response=response, power=power, error=error))
    return found


def _row(model: DegradationModel, data: DegradationData, use: StressOrMission | None, p: float) -> dict[str, object]:
    observed = Degradation(model, data)
    fit, size = fit_mle(observed, use), observed.space.size  # a parameter that ends on a bound still counts
    aicc = fit.aicc_for(size)
    row: dict[str, object] = {"model": model.path_title, "parameters": size, "loglik": fit.loglik, "aicc": aicc}
    if not fit.regular:
        return row | {"aicc": np.inf, "note": "The data don't determine it."}
    life = fit.quantile(p, use, interval="wald") if use is not None or not model.stresses else None
    bend = PathChecks(fit.observed, fit.theta).bend
    row["note"] = "The residuals bend." if bend is not None and bend <= DOUBT_LEVEL else ""
    return row | ({"life": life.estimate, "lower": life.lower, "upper": life.upper} if life else {})


def rank_paths(
    model: DegradationModel,
    data: DegradationData,
    use: StressOrMission | None = None,
    p: float = 0.1,
    progress: Progress = no_progress,
) -> Ranking:
    """The value and its log, against time, its square root and a fitted power; best first.

    Args:
        model: Gives the stresses and the threshold, and is ranked too.
        data: As `read_degradation` gives them.
        use: The stress at which to give each path's life.
        p: The fraction failed: 0.1 for the B10 life.
        progress: Called with the share of the work that is done.
    """
    rivals, rows, models, refusals = _rivals(of_measurements(model), data), [], [], []
    for done, rival in enumerate(rivals):
        progress(done / len(rivals))
        try:
            rows.append(_row(rival, data, use, p))
            models.append(rival)
        except InputError as error:  # such as the log of readings that are not all positive
            refusals.append(error)
    if not rows:
        raise refusals[0]
    table = pd.DataFrame(rows).reindex(
        columns=["model", "parameters", "loglik", "aicc", "life", "lower", "upper", "note"]
    )
    order = np.argsort(table["aicc"].to_numpy(), kind="stable")
    table = table.iloc[order].reset_index(drop=True).astype(dict.fromkeys(("life", "lower", "upper"), float))
    table.insert(4, "gap", table["aicc"] - table["aicc"].min())
    table["plausible"], table["interval"] = table["gap"] <= PLAUSIBLE_GAP, "wald"
    return Ranking(table, tuple(models[place] for place in order))
