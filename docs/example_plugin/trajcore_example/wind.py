from collections.abc import Mapping

import attrs
import numpy as np

import trajcore as tc

INPUTS = ("y", "d(x)", "d(y)")


@attrs.frozen(kw_only=True)
class Wind(tc.CostModel):
    """A drone's power, in a band of wind that blows along the x axis.

    Attributes:
        speed: The wind at y = 0, in m/s. A headwind is negative.
        width: How far from there it falls to 1/e of that, in m.
        hover: The power at no airspeed, in W.
        drag: The further power, over the cube of the airspeed.
    """

    speed: float
    width: float = attrs.field(default=150.0, validator=attrs.validators.gt(0))
    hover: float = 200.0
    drag: float = 0.05

    @property
    def inputs(self) -> tuple[str, ...]:
        return INPUTS

    def rate(self, values: Mapping[str, tc.Array]) -> tc.Array:
        wind = self.speed * np.exp(-((values["y"] / self.width) ** 2))
        airspeed = np.hypot(values["d(x)"] - wind, values["d(y)"])
        return np.asarray(self.hover + self.drag * airspeed**3)
