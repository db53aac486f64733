"""What is known of a product that has no data yet."""

from altcore.models.competing import AnyModel
from altcore.models.parameters.space import Space, telling_aliases, usual_aliases
from altcore.study.spec import Spec
from altcore.study.specs import Stresses


class GuessSpec(Spec):
    at: Stresses
    time: float
    fraction: float


class SpreadSpec(Spec):
    """How far off the planning values may be, 19 times in 20: life and shapes by a factor, slopes by a share."""

    life: float = 2.0
    slope: float = 0.3
    shape: float = 1.6


class GuessesSpec(Spec):
    """What is known of a product without data. With `guesses`, `values` holds only what is known besides them.

    A parameter's range is its entry in `priors`; without one, it is `spread` around its planning value.
    """

    values: dict[str, float] = {}
    guesses: list[GuessSpec] = []
    priors: dict[str, str] = {}
    spread: SpreadSpec | None = None

    def planning_values(self, model: AnyModel) -> dict[str, float]:
        if not self.guesses:
            return self.values
        from altcore.planning.values import Guess, planning_values  # loads scipy.optimize

        return planning_values(model, [Guess(g.at, g.time, g.fraction) for g in self.guesses], self.values)

    def ranges(self, model: AnyModel, space: Space) -> dict[str, str]:
        """`space` is the model's, with the reference at which life's range is meant."""
        if self.spread is None or not (self.values or self.guesses):
            return self.priors
        centres = space.all_values(space.point(self.planning_values(model)))
        found = dict(self.priors)
        given = [space.alias(name) for name in self.priors]
        exponents = [each for each in usual_aliases(space) if not each.positive and each.name != "activation_energy"]
        for alias in space.complete(given, [*exponents, *telling_aliases(space)])[len(given) :]:
            centre = centres[alias.name]
            if alias.positive:
                own_name = space.own_name(alias)
                is_life = own_name == "scale" or (own_name == "at_reference" and model.scales_time)
                factor = self.spread.life if is_life else self.spread.shape
                low, high = centre / factor, centre * factor
            else:
                reach = self.spread.slope * (abs(centre) or 1.0)
                low, high = centre - reach, centre + reach
            found[alias.name] = f"between({low:.6g}, {high:.6g})"
        return found
