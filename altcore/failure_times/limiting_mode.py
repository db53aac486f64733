"""Whether the failure mode that limits life at use is the one that the test saw most of."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.use import as_use
from altcore.errors import Caution
from altcore.failure_times.rows import FailureRows
from altcore.models.life.missions import ONE_GROUP
from altcore.models.parameters.space import Space
from altcore.models.quantities import Where, lives_where
from altcore.numerics import tails
from altcore.wording import counted

_EARLY = tails.from_probability(np.array([[0.1]]))


@quiet
def mode_changes(problem: FailureRows, space: Space, theta: Array, where: Where, is_use: bool) -> list[Caution]:
    """A mode limits life if it brings the most hazard by the B10 life."""
    if len(space.acting) < 2 or not space.model.stresses:
        return []
    lives = lives_where(space, where)
    clock = np.minimum(lives.clock_at(theta[None], ONE_GROUP, _EARLY), 700.0)
    alone = [lives_where(space.with_acting([part]), where) for part in space.acting]
    limiting = int(np.argmax([mode.log_cumulative(theta[None], ONE_GROUP, clock).item() for mode in alone]))
    seen = [problem.failures_by(part) for part in space.acting]
    if seen[limiting] >= max(seen):
        return []
    at_use = space.acting[limiting].mode
    in_test = space.acting[int(np.argmax(seen))].mode
    place = " at use" if is_use or not where else as_use(where).phrase
    message = (
        f"{at_use} limits life{place}, but the test saw more of {in_test} ({counted(max(seen), 'failure')}, against "
        f"{seen[limiting]:,.0f}). The answer rests on the rarer mode, and a cure for {in_test} would gain little. Aim "
        f"further tests at {at_use}, at stresses where it is the commoner."
    )
    return [Caution("mode_changes", message)]
