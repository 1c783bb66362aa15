"""Many slots of the backlog's step at once, for catching up after downtime."""

from typing import NamedTuple

import numpy as np

from charway.model.arrays import Floats

# Past this the cap decides, and a product of two still fits a float.
_MOST_GAIN = 1e150


class Growth(NamedTuple):
    """The map L -> min(cap, gain L + inflow). Two in a row make another of the same form."""

    gain: Floats
    inflow: Floats
    cap: Floats

    def __call__(self, backlog: Floats) -> Floats:
        return np.minimum(self.cap, self.gain * backlog + self.inflow)

    def then(self, later: "Growth") -> "Growth":
        gain = np.minimum(later.gain * self.gain, _MOST_GAIN)
        return Growth(gain, later(self.inflow), later(self.cap))

    def in_turn(self) -> "Growth":
        """The maps along the first axis, one after another; their number is a power of two."""
        growth = self
        while len(growth.gain) > 1:
            growth = Growth(*(a[0::2] for a in growth)).then(Growth(*(a[1::2] for a in growth)))
        return Growth(*(a[0] for a in growth))

    def doubled(self, times: int) -> "Growth":
        """This map 2 ** `times` times over."""
        growth = self
        for _ in range(times):
            growth = growth.then(growth)
        return growth
