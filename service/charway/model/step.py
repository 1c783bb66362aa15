"""The slot step, shared by the service and the simulator."""

from dataclasses import dataclass, replace

import numpy as np

from charway.model import beliefs, learning
from charway.model.arrays import Floats, Ints, Record
from charway.model.network import Hazards, Network
from charway.model.state import State

# Demand is taken to wander by this share of its level in a slot; that sets the forecast's gain.
_DEMAND_DRIFT = 0.07
_USUAL_SLOTS = 288
_SKIP_BLOCK = 512


@dataclass(frozen=True, eq=False)
class Tally(Record):
    """One slot's events: arrivals a trip, flow on every road, and votes a stochastic road."""

    arrivals: Floats
    flow: Floats
    votes: Ints
    hazard_votes: Ints


def slot_posterior(network: Network, state: State, tally: Tally) -> Floats:
    """x', the belief about the slot that is closing, given its votes."""
    log_ratio = beliefs.evidence(network.reports, tally.votes, tally.hazard_votes)
    return beliefs.posterior(state.belief, log_ratio)


def next_backlog(hazards: Hazards, high: Floats, backlog: Floats, flow: Floats) -> Floats:
    """min(max_backlog, (x' alpha_high + (1 - x') alpha_low) (backlog + carry n)), x' = `high`."""
    return np.minimum(hazards.max_backlog, _alpha(hazards, high) * (backlog + hazards.carry * flow))


def close_slot(network: Network, state: State, tally: Tally) -> State:
    """Fuse the votes, grow or drain the backlog, let the hidden state move on, then learn."""
    high = slot_posterior(network, state, tally)
    flow = tally.flow[..., network.hazards.road]
    gain = _forecast_gain(np.maximum(state.forecast, network.mean_arrivals))
    surplus = tally.arrivals - state.usual_arrivals
    state = replace(
        learning.track_reporting(state, flow, tally.votes),
        belief=beliefs.markov_step(high, state.stay, state.onset),
        backlog=next_backlog(network.hazards, high, state.backlog, flow),
        previous_flow=flow,
        forecast=state.forecast + gain * (tally.arrivals - state.forecast),
        usual_arrivals=state.usual_arrivals + surplus / _USUAL_SLOTS,
    )
    if not network.learn:
        return state
    return learning.learn(network, state, tally.votes, tally.hazard_votes, high)


def skip_slots(network: Network, state: State, count: int) -> State:
    """Close `count` missed slots as empty ones, in time that hardly grows with `count`.

    Roads end as `count` calls of `close_slot` would leave them, up to rounding. Nobody could ask
    in those slots, so they say nothing of demand: the forecast relaxes to the usual arrivals.
    """
    if count == 0:
        return state
    hazards = network.hazards
    rate = beliefs.long_run_hazard(network, state.stay, state.onset)
    persistence = state.stay - state.onset
    belief, left = state.belief, count
    with np.errstate(divide="ignore"):
        log_backlog, log_cap = np.log(state.backlog), np.log(hazards.max_backlog)
    while left:
        settled = np.all(np.abs((belief - rate) * (1 - persistence)) < 1e-15)
        slots = left if settled else min(left, _SKIP_BLOCK)
        path = rate + (belief - rate) * persistence ** np.arange(1 if settled else slots)[:, None]
        growth = np.log(np.maximum(_alpha(hazards, path), 1e-300)) * (slots / len(path))
        # Capped growth in logs: the backlog either never met the cap, or left it for the last time.
        to_end = np.cumsum(growth[::-1], axis=0)[::-1]
        log_backlog = np.minimum(log_backlog + to_end[0], log_cap + (to_end - growth).min(axis=0))
        belief = beliefs.markov_step(path[-1], state.stay, state.onset)
        left -= slots
    memory = (1 - _forecast_gain(state.usual_arrivals)) ** count
    return replace(
        state,
        belief=belief,
        backlog=np.minimum(np.exp(log_backlog), hazards.max_backlog),
        previous_flow=np.zeros_like(state.previous_flow),
        forecast=state.usual_arrivals + memory * (state.forecast - state.usual_arrivals),
        silence=state.silence + count if network.learn else state.silence,
    )


def _alpha(hazards: Hazards, high: Floats) -> Floats:
    return high * hazards.alpha_high + (1 - high) * hazards.alpha_low


def _forecast_gain(level: Floats) -> Floats:
    """The steady Kalman gain for a wandering level seen through Poisson noise.

    A busy trip is followed within a few slots; a rare one is not thrown by a single driver.
    """
    signal = _DEMAND_DRIFT**2 * np.maximum(level, 1)
    return (np.sqrt(signal**2 + 4 * signal) - signal) / 2
