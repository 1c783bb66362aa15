"""A road without backlog: time = free_flow + congestion * (flow / capacity) ** power."""

import math
from typing import NamedTuple

import numpy as np

from charway.model.arrays import Floats

MAX_POWER = 8
_FEWEST_FOR_POWER = 30


class Curve(NamedTuple):
    free_flow: float
    congestion: float
    power: float = 1


def fit_curve(time: Floats, load: Floats, *, bend: bool = True) -> Curve:
    """Least squares with no negative term. A power above 1 must gain log(readings) nats."""
    if np.ptp(load) == 0 or len(time) < 3:
        return Curve(float(time.mean()), 0)
    bend = bend and len(time) >= _FEWEST_FOR_POWER
    powers = np.arange(10, 10 * MAX_POWER + 1 if bend else 11) / 10
    fits = [_least_squares(time, load, float(power)) for power in powers]
    error, curve = min(fits)
    gain = len(time) / 2 * math.log(fits[0][0] / error)
    return curve if gain > math.log(len(time)) else fits[0][1]


def _least_squares(time: Floats, load: Floats, power: float) -> tuple[float, Curve]:
    x = load**power
    slope = max(float((x - x.mean()) @ time / (len(x) * x.var() + 1e-300)), 0)
    base = float(time.mean() - slope * x.mean())
    if base < 0:
        base, slope = 0, float(x @ time / (x @ x))
    return float(np.mean((time - base - slope * x) ** 2)) + 1e-12, Curve(base, slope, power)
