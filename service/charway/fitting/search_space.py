"""Where the search starts and may go. Time is in standard deviations, and load is about 1."""

import numpy as np

from charway.fitting.climb import Bounds
from charway.fitting.curve import MAX_POWER, fit_curve
from charway.fitting.likelihood import P
from charway.model.arrays import Floats

LOG_FLOOR = -14.0


def limits(time: Floats, load: Floats) -> Bounds:
    ranges = {
        P.FREE_FLOW: (0, np.quantile(time, 0.2)),
        P.CONGESTION: (0, np.inf),
        P.POWER: (1, MAX_POWER),
        P.ALPHA: (0, 1.5),
        P.ALPHA_RISE: (0.01, 10),
        P.CARRY: (1e-4, time.max() + 1),
        P.CAP: (0, 2 * time.max()),
        **dict.fromkeys((P.STAY, P.ONSET), (-9, 9)),
        **dict.fromkeys((P.SHOCK, P.SHOCK_RISE, P.NOISE), (LOG_FLOOR, 4)),
    }
    bounds = Bounds(*np.array([ranges[place] for place in P], dtype=float).T)
    return bounds if np.ptp(load) else bounds.fixing({P.CONGESTION: 0, P.POWER: 1})


def anchored_limits(time: Floats, load: Floats, point: Floats) -> Bounds:
    """Free flow near the quickest readings, and a cap out of reach.

    Where shocks drive the backlog, the likelihood hardly minds a free flow near 0 under a
    standing queue, or a cap below the worst jams. Neither describes the road.
    """
    low, high = limits(time, load)
    quickest = np.quantile(time - point[P.CONGESTION] * load ** point[P.POWER], 0.01)
    low[P.FREE_FLOW] = np.clip(0.95 * quickest, 0, high[P.FREE_FLOW])
    low[P.CAP] = high[P.CAP]
    return Bounds(low, high)


def starting_points(time: Floats, load: Floats) -> Floats:
    """Mild, explosive and volatile roads, under the curve that the quickest slots trace."""
    line = fit_curve(time, load, bend=False)
    left = time - line.congestion * load
    quick = left <= np.quantile(left, 0.4)
    _, congestion, power = fit_curve(time[quick], load[quick])
    left = time - congestion * load**power
    floor, low, top = np.quantile(left, [0.01, 0.25, 0.995])
    base = floor - 0.05 * (top - floor)
    carry = (low - base + 0.02) / max(float(load.mean()), 0.01)
    kinds = [  # The alphas, stay and onset, then the variances.
        (0.6, 0.35, 2.0, -2.5, -5, -2, -4),
        (0.3, 1.0, 1.5, -2.0, -5, -5, -3),
        (0.1, 1.7, 1.0, -1.0, -5, -5, -3),
        (0.7, 0.5, 2.0, -1.0, -5, -5, -4),
        (0.2, 0.6, 1.5, -1.5, -5, -5, -3),
    ]
    starts = np.array(
        [(base, congestion, power, *kind[:2], carry, top - base, *kind[2:]) for kind in kinds]
    )
    # A road that mostly sits at its cap rarely shows its free flow, and its low slots are brief.
    depth = 0.2 * (top - floor)
    inflow = depth / max(float(load.mean()), 0.01)
    jammed = (base - depth, congestion, power, 0.3, 1, inflow, top - base, 2.5, -1, -5, -5, -3)
    return np.vstack([starts, jammed])
