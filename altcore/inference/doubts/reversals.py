"""Where a curve, or a spread that changes, makes life shorter at a milder stress."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.names import describe_stress
from altcore.errors import Caution
from altcore.models.life.composition import lives_at
from altcore.models.parameters.space import Part, Space
from altcore.models.quantities import life_name
from altcore.models.terms import Piece
from altcore.numerics import tails
from altcore.wording import rounded

_FRACTIONS = np.array([0.5, 0.1, 0.05, 0.01, 0.001])
_STEP = 0.01  # of the tested range


def _whose(part: Part) -> str:
    return f" of {part.mode}" if part.mode else ""


def _past_turn(part: Part, theta: Array, tested: Array, stress: Array, name: str) -> list[Caution]:
    """The turn divides the stresses in two, and the middle of the test says on which side the curve is meant."""
    model = part.model
    column = list(part.model.stresses).index(name)
    coefficients = np.array(part.own.natural(list(theta[part.theta]))[: len(model.terms)])
    x = model.to_x(stress)
    tested_x = model.to_x(tested)[:, column]
    slope = coefficients @ [term.slope(Piece(name, column), x) for term in model.terms]
    turn = x[column] - slope / (2 * coefficients[model.coefficients.index(f"{name}^2")])
    if not (x[column] - turn) * ((tested_x.min() + tested_x.max()) / 2 - turn) < 0:
        return []
    at_turn = describe_stress(name, rounded(float(model.relations[name].from_x(np.array(turn), name)), 3))
    message = (
        f"The curve{_whose(part)} turns back at {at_turn}, and {describe_stress(name, stress[column])} lies past that "
        "turn, where the effect of stress is reversed. A square follows the data only near them: don't quote this "
        "prediction. Test nearer to it, or try another relation."
    )
    return [Caution("past_turn", message)]


def _falling_percentile(
    space: Space, part: Part, theta: Array, tested: Array, stress: Array, name: str
) -> list[Caution]:
    model = space.model
    column = list(space.model.stresses).index(name)
    x = np.tile(model.to_x(stress), (2, 1))
    x[1, column] += _STEP * (np.ptp(model.to_x(tested)[:, column]) or 1.0)
    lives = lives_at(space.with_acting([part]), model.from_x(x))
    s = tails.from_probability(_FRACTIONS)[None]
    here, beside = (lives.clock_at(theta[None], np.array([group]), s)[0] for group in (0, 1))
    trend = np.diff(lives.log_life(theta[None], np.arange(2))[0]).item()
    if not (is_reversed := (beside - here) * trend < 0).any():
        return []
    message = (
        f"The spread{_whose(part)} grows so fast that at {describe_stress(name, stress[column])} a milder stress would "
        f"give a shorter {life_name(_FRACTIONS[is_reversed][0])} life, and so for lower percentiles. That is the "
        "model's doing, and seldom the product's: compare the answer with one spread for all."
    )
    return [Caution("percentile_falls", message)]


@quiet
def reversals(space: Space, theta: Array, tested: Array, stress: Array) -> list[Caution]:
    found = []
    for part in space.acting:
        for name in part.model.squares:
            found += _past_turn(part, theta, tested[:, part.stresses], stress[part.stresses], name)
        for name in part.model.spread_on:
            if not part.model.relations[name].discrete:
                found += _falling_percentile(space, part, theta, tested=tested, stress=stress, name=name)
    return found
