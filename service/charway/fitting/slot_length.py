"""Restating a fit for slots of another length."""

from dataclasses import replace

from charway.errors import InputError
from charway.fitting.road import HazardFit, RoadFit

MAX_RATIO = 15


def rescale(fit: RoadFit, ratio: float) -> RoadFit:
    """The fit for slots `ratio` times as long, which hold `ratio` times the drivers."""
    if ratio == 1:
        return fit
    if fit.hazard and not 1 / MAX_RATIO <= ratio <= MAX_RATIO:
        raise InputError(
            f"the network's slot is {ratio:.3g} times the series' step, and states do not carry"
            f" over more than a factor of {MAX_RATIO}; use finer readings, or a longer --step"
        )
    straight = fit.power == 1
    return replace(
        fit,
        congestion=fit.congestion / ratio if straight else fit.congestion,
        capacity=fit.capacity if straight else fit.capacity * ratio,
        hazard=fit.hazard and _rescale_hazard(fit.hazard, ratio),
        steady_flow=fit.steady_flow and fit.steady_flow * ratio,
    )


def _rescale_hazard(hazard: HazardFit, ratio: float) -> HazardFit:
    """Keeps the long-run rate, growth and persistence per minute, and the mean alpha's backlog."""
    rate = hazard.onset / (hazard.onset + 1 - hazard.stay)
    persistence = max(hazard.stay - hazard.onset, 0) ** ratio
    onset = rate * (1 - persistence)
    high, low = hazard.alpha_high**ratio, hazard.alpha_low**ratio
    old = rate * hazard.alpha_high + (1 - rate) * hazard.alpha_low
    if hazard.drain:
        # A bottleneck passes as many vehicles a minute, whatever the slot.
        carry, drain = hazard.carry * hazard.alpha_low / low, hazard.drain * ratio
        changed = {"alpha_low": low, "carry": carry, "drain": drain}
        return replace(hazard, **changed, stay=onset + persistence, onset=onset)
    new = old**ratio
    steps = ratio if abs(old - 1) < 1e-9 else (1 - new) / (1 - old)
    carry = hazard.carry * old * steps / (new * ratio)
    return HazardFit(high, low, carry, hazard.max_backlog, onset + persistence, onset)
