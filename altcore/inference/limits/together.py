"""Several quantities as one, so that the searches for their limits share each evaluation of the likelihood."""

from collections.abc import Sequence

import numpy as np

from altcore.arrays import Array
from altcore.models.quantities import Derivatives, Quantity


class Together:
    """Its arguments are those of each quantity in turn. `places` has each quantity's stretch of them."""

    def __init__(self, quantities: Sequence[Quantity]) -> None:
        self.quantities = quantities
        ends = np.cumsum([len(each.names) for each in quantities]).tolist()
        self.places = [slice(start, end) for start, end in zip([0, *ends], ends)]

    def derivatives(self, theta: Array, order: int, which: Array) -> Derivatives:
        if len(self.quantities) == 1:
            return self.quantities[0].derivatives(theta, order, which)
        count, size = theta.shape
        found = Derivatives(np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)))
        for quantity, place in zip(self.quantities, self.places):
            if (own := (which >= place.start) & (which < place.stop)).any():
                for whole, part in zip(found, quantity.derivatives(theta[own], order, which[own] - place.start)):
                    whole[own] = part
        return found
