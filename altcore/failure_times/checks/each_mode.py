"""Each competing failure mode as a fit of its own, so that the checks of a one-mode model serve for it too."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.data.modes import failing_only_in
from altcore.data.use import Steady
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.mle_fitting import fit_mle
from altcore.models.life.composition import lives_under
from altcore.models.life.entered import entry_clocks
from altcore.models.likelihood import Spans
from altcore.models.parameters.space import Part


@quiet
def _hidden_shares(fit: MaximumLikelihood, part: Part, rows: Array) -> Array:
    """For failures by other modes between read-outs: the chance that this mode would also have struck by the second."""
    problem, theta = fit.observed, fit.peak.theta
    data, lives = problem.data, problem.lives
    assert problem.causes is not None
    level, cause = data.level[rows], problem.causes[rows][None]
    closing, opening = lives.to_clock(data.upper[rows])[None], entry_clocks(lives, data.lower[rows])[None]
    as_seen = Spans(level, np.ones(closing.shape), closing, opening, cause=cause)
    others = lives_under(
        fit.space.with_acting([each for each in fit.space.parts if each is not part]), lives.conditions
    )
    by_others_alone = replace(as_seen, cause=cause - (cause > part.number)).terms(others, theta)
    spared = -np.exp(lives.modes[part.number].log_cumulative(theta, level, closing))
    return np.clip(np.nan_to_num(-np.expm1(spared + by_others_alone - as_seen.terms(lives, theta))[0]), 0.0, 1.0)


def data_of_mode(fit: MaximumLikelihood, part: Part) -> LifeData:
    """The test as it would have gone had this mode acted alone, for as long as each unit was watched.

    A unit that another mode failed between two read-outs is a survivor at neither: dropping it at the first would
    overstate this mode's hazard, and keeping it to the second would understate it. So such units are shared out as the
    fit expects, which is the E step of the EM algorithm. A likelihood ratio from such data errs on the small side.
    """
    problem, data = fit.observed, fit.data
    rows = np.flatnonzero(data.failed & ~data.exact & ~problem.failed_by(part))
    if data.each_mode or not len(rows):
        return problem.data_of(part)
    rows = rows[np.lexsort((data.lower[rows], data.upper[rows], data.level[rows]))]
    # Whole units, each remainder carried on to the next row.
    hidden = np.diff(np.round(np.cumsum(data.count[rows] * _hidden_shares(fit, part, rows))), prepend=0.0)
    hidden = np.minimum(hidden, data.count[rows])
    shared = data.take(np.concatenate([np.arange(len(data)), rows]))
    shared.count[len(data) :] = hidden
    shared.count[rows] -= hidden
    shared.lower[rows] = data.upper[rows]
    seen = failing_only_in(shared, np.append(problem.failed_by(part), np.ones(len(rows), dtype=bool)))
    return seen.take(seen.count > 0)


def mode_fits(fit: MaximumLikelihood) -> dict[str, MaximumLikelihood]:
    """A fit of each mode alone, by name, if it has failures and a free parameter."""
    found = {}
    for part in fit.space.parts:
        use = fit.use
        if isinstance(use, Steady):
            use = Steady({name: use[name] for name in part.model.stresses})
        if fit.observed.failures_by(part) and part.own.size:
            found[part.mode] = fit_mle(fit.observed.changed(part.model, data_of_mode(fit, part)), use, fit.seed)
    return found
