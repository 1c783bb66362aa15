"""Fitting one road, and deciding on held-out slots whether it has two states."""

import math
from dataclasses import dataclass, replace

import numpy as np

from charway.fitting.climb import Bounds, climb
from charway.fitting.curve import MAX_POWER, fit_curve
from charway.fitting.likelihood import P, chance, run_filter
from charway.fitting.series import Series, Steps
from charway.model.arrays import Floats, Ints

FEWEST_STEPS = 30
USUAL_FLOW = 10.0
_LEAST_GAIN = 0.05
_RUN = 24
_SCORED_RUN = 200
_SCREENED_RUNS = 20
_LOG_FLOOR = -14.0
_ONE_STATE = {P.ALPHA_RISE: 0, P.SHOCK_RISE: 2 * _LOG_FLOOR, P.STAY: 0, P.ONSET: 0}


@dataclass(frozen=True)
class HazardFit:
    alpha_high: float
    alpha_low: float
    carry: float
    max_backlog: float
    stay: float
    onset: float


@dataclass(frozen=True)
class Check:
    """One-slot-ahead scores on the last third of the steps, from a fit to the rest."""

    verdict: str
    steps: int
    held_out: int = 0
    gain_over_one_state: float | None = None
    """In nats a slot, as is its standard error."""
    gain_standard_error: float | None = None
    error_two_states: float | None = None
    """Root mean square, in minutes, as are the next two."""
    error_one_state: float | None = None
    error_last_slot: float | None = None
    error_ratio: float | None = None
    """Two states over "same as last slot": under 1 is better."""


@dataclass(frozen=True, eq=False)
class RoadFit:
    id: str
    free_flow: float
    congestion: float
    capacity: float
    power: float
    hazard: HazardFit | None
    check: Check
    steady_flow: float | None
    """Without varying flows, the one at which `free_flow` and `carry` hold."""
    high: Floats | None = None
    """For each of `Series.step_ends`, the chance that the high state led to it."""


def fit_road(series: Series, usual_flow: float = USUAL_FLOW) -> RoadFit:
    """`usual_flow` stands in for flows that were not measured."""
    flow = series.flow
    if flow is None or not flow.any():
        flow = np.full(len(series.minutes), usual_flow)
    capacity = float(np.quantile(flow[flow > 0], 0.95))
    load, ends = flow / capacity, series.step_ends()
    curve = fit_curve(series.minutes, load)
    check = Check("safe: too few neighbouring slots to tell", len(ends))
    steady = capacity if np.ptp(flow) == 0 else None
    fit = RoadFit(series.id, *curve[:2], capacity, curve.power, None, check, steady)
    if len(ends) < FEWEST_STEPS:
        return _plain_if_linear(fit)
    left = series.minutes - curve.free_flow - curve.congestion * load**curve.power
    if left.std() <= 1e-4 * series.minutes.mean():
        check = Check("safe: no variation is left to explain", len(ends))
        return _plain_if_linear(replace(fit, check=check))

    unit = float(series.minutes.std())
    time = series.minutes / unit
    point, check = _compare(time, load, ends, unit)
    if point is None:
        return _plain_if_linear(replace(fit, check=check))
    point = _refit(point, Steps.cut(time, load, ends, _RUN), _bounds(time, load))
    steps = Steps.cut(time, load, ends, _SCORED_RUN)
    stay, onset = chance(point[[P.STAY, P.ONSET]]).tolist()
    free_flow, congestion, power, alpha, rise, carry, cap = point[: P.STAY].tolist()
    # A cap that was never met is unknown; the longest backlog seen is all that can be vouched for.
    cap = min(cap, max(float((time - free_flow - congestion * load**power).max()), 0))
    hazard = HazardFit(alpha + rise, alpha, carry * unit / capacity, cap * unit, stay, onset)
    high = steps.in_order(run_filter(point[None], steps).posterior[:, 0])
    terms = (free_flow * unit, congestion * unit, capacity, power)
    return _plain_if_linear(RoadFit(series.id, *terms, hazard, check, steady, high))


def _plain_if_linear(fit: RoadFit) -> RoadFit:
    """Only congestion / capacity ** power is identified, so a straight line has capacity 1."""
    if fit.power != 1 and fit.congestion > 0:
        return fit
    return replace(fit, congestion=fit.congestion / fit.capacity, capacity=1.0, power=1.0)


def _compare(time: Floats, load: Floats, ends: Ints, unit: float) -> tuple[Floats | None, Check]:
    """The two-state parameters, if they beat one state on the steps that were held out."""
    fitted, held = np.split(ends, [2 * len(ends) // 3])
    seen = slice(fitted[-1] + 1)
    bounds, starts = _bounds(time[seen], load[seen]), _starts(time[seen], load[seen])
    steps = Steps.cut(time, load, fitted, _RUN)
    stride = -(-steps.real.shape[1] // _SCREENED_RUNS)
    sample = steps._make(np.ascontiguousarray(part[:, ::stride]) for part in steps)
    # Assuming some noise at first stops a start from settling on a few exact readings at the cap.
    blurred = bounds._replace(low=np.where(np.arange(len(P)) == P.NOISE, -5.5, bounds.low))
    two = climb(climb(starts, sample, blurred, 10)[0][:2], steps, bounds, 30)[0][0]
    one = climb(np.stack([starts[0], two]), steps, bounds.fixing(_ONE_STATE), 20)[0][0]

    steps = Steps.cut(time, load, held, _SCORED_RUN)
    filtered = run_filter(np.stack([two, one]), steps)
    gains = steps.in_order(filtered.log_density[:, 0] - filtered.log_density[:, 1])
    gain, doubt = float(gains.mean()), float(gains.std()) / math.sqrt(len(gains))
    misses = (*filtered.forecast_error().swapaxes(0, 1), steps.after - steps.before)
    of_two, of_one, of_last = (unit * math.sqrt(np.mean(miss[steps.real] ** 2)) for miss in misses)
    earned = gain > max(_LEAST_GAIN, 2 * doubt)
    verdict = "two states" if earned else "safe: two states gain too little"
    ratio = of_two / of_last if of_last else None
    check = Check(verdict, len(ends), len(held), gain, doubt, of_two, of_one, of_last, ratio)
    return (two if earned else None), check


def _refit(point: Floats, steps: Steps, bounds: Bounds) -> Floats:
    """Fit every step. As on a safe road, a power above 1 must gain log(steps) nats."""
    points, scores = climb(point, steps, bounds, 25)
    if points[0, P.POWER] > 1:
        straight, lower = climb(points, steps, bounds.fixing({P.POWER: 1}), 15)
        if scores[0] - lower[0] < math.log(steps.real.sum()):
            points = straight
    best: Floats = points[0]
    return best


def _bounds(time: Floats, load: Floats) -> Bounds:
    ranges = {
        P.FREE_FLOW: (0, np.quantile(time, 0.2)),
        P.CONGESTION: (0, np.inf),
        P.POWER: (1, MAX_POWER),
        P.ALPHA: (0, 1.5),
        P.ALPHA_RISE: (0.01, 10),
        P.CARRY: (1e-4, time.max() + 1),
        P.CAP: (0, 2 * time.max()),
        **dict.fromkeys((P.STAY, P.ONSET), (-9, 9)),
        **dict.fromkeys((P.SHOCK, P.SHOCK_RISE, P.NOISE), (_LOG_FLOOR, 4)),
    }
    bounds = Bounds(*np.array([ranges[place] for place in P], dtype=float).T)
    return bounds if np.ptp(load) else bounds.fixing({P.CONGESTION: 0, P.POWER: 1})


def _starts(time: Floats, load: Floats) -> Floats:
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
