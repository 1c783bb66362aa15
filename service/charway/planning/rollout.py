"""Run a planner through simulated slots, many runs at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from charway.model.arrays import Floats, Ints
from charway.model.network import Network
from charway.model.state import State
from charway.model.step import Tally, close_slot
from charway.model.world import World
from charway.planning.arrivals import Chain, draw_arrivals
from charway.planning.behaviour import PAPER, Behaviour
from charway.planning.dice import Dice
from charway.planning.plan import Plan, drawn_before

# The state of each run and the last plan -> the next plan.
Planner = Callable[[State, Plan | None], Plan]
# Drivers recommended each route, and hidden ones on it -> the drivers expected to take it.
Response = Callable[[Floats, Floats], Floats]

# Keeps a trip's shares defined in a slot in which nobody came.
_ANY_ROUTE = 1e-7
# A road's first few votes decide what is learned, so these are common to all planners.
_COMMON_VOTES = 9


@dataclass(frozen=True, eq=False)
class Slot:
    """One simulated slot: the state and world it opened with, and what happened on each route.

    `recommended` and `hidden_flow` are the drivers if all follow; `route_flow` is where they went.
    """

    state: State
    world: World
    plan: Plan
    recommended: Floats
    hidden_flow: Floats
    route_flow: Floats
    route_cost: Floats
    tally: Tally


def roll_out(
    network: Network,
    planner: Planner,
    hiding_split: Floats | Callable[[], Floats],
    start: State,
    dice: Dice,
    behaviour: Behaviour = PAPER,
    *,
    response: Response | None = None,
) -> Iterator[Slot]:
    """Slots without end, in true worlds drawn from `start`.

    A planner that recalibrates passes `hiding_split` as a function. `response` is what drivers
    have learned to do with their signals; without one they follow.
    """
    routes, truth = network.routes, behaviour.truth(network, start)
    chain = Chain(network) if behaviour.chained else None
    runs = dice.runs * dice.copies
    state = start.repeat(runs)
    world = World.drawn_from(truth.repeat(runs), dice.weather(np.zeros(state.belief.shape, bool)))
    plan = tally = None
    while True:
        plan = planner(state, plan)
        split = hiding_split() if callable(hiding_split) else hiding_split
        arrivals = draw_arrivals(network, start.usual_arrivals, dice)
        if chain and tally:
            arrivals = chain.arrivals(tally.arrivals, arrivals, dice)
        recommended, hidden = draw_signals(network, plan, arrivals, dice)
        hidden_flow = spread(network, hidden, split, dice.uniform(len(network.trips)))
        driven = recommended + hidden_flow
        if response:
            # These draws are not common, so that the common ones stay in step without a response.
            share = response(recommended, hidden_flow) + _ANY_ROUTE
            driven = spread(network, arrivals, share, dice.free.random(arrivals.shape))
        flow = counted = voters = routes.road_flow(driven)
        if behaviour.reporting < 1:
            reporting = np.full(driven.shape, behaviour.reporting)
            voters = routes.road_flow(successes(_whole(driven), reporting, dice).astype(float))
            # The service takes silent drivers to have done as their signal says.
            assumed = routes.road_flow(recommended + hidden[:, routes.trip] * split)
            counted = assumed + behaviour.reporting * (flow - assumed)
        votes = _whole(voters[:, network.hazards.road])
        hazard_votes = successes(votes, world.hazard_chance(network), dice)
        tally = Tally(arrivals, counted, votes, hazard_votes)
        cost = routes.route_cost(world.road_cost(network, flow))
        yield Slot(state, world, plan, recommended, hidden_flow, driven, cost, tally)
        state = close_slot(network, state, tally)
        world = world.step(network, flow, truth.stay, truth.onset, dice.weather(world.high))


def draw_signals(
    network: Network, plan: Plan, arrivals: Floats, dice: Dice
) -> tuple[Floats, Floats]:
    """Drivers recommended each route, and hidden on each trip, by the service's own sequence."""
    routes = network.routes
    offset = dice.uniform(len(network.trips))
    hidden = drawn_before(plan.hiding_share, offset, arrivals)
    share = plan.hiding_share[:, routes.trip]
    ends = share + (1 - share) * _cumulative(network, plan.probability)
    before = drawn_before(ends, offset[:, routes.trip], arrivals[:, routes.trip])
    return _differences(network, before, hidden), hidden


def spread(network: Network, drivers: Floats, share: Floats, uniform: Floats) -> Floats:
    """Whole drivers on each route, within one of `share` of their trip's `drivers`."""
    trip = network.routes.trip
    before = np.floor(drivers[:, trip] * _cumulative(network, share) + uniform[:, trip])
    return _differences(network, before, np.zeros_like(drivers))


def successes(trials: Ints, chance: Floats, dice: Dice) -> Ints:
    """A binomial draw whose first trials use common random numbers."""
    first = dice.uniform(trials.shape[1], _COMMON_VOTES) < chance[..., None]
    first &= np.arange(_COMMON_VOTES) < trials[..., None]
    rest = dice.free.binomial(np.maximum(trials - _COMMON_VOTES, 0), chance)
    return np.asarray(first.sum(axis=2) + rest)


def _whole(drivers: Floats) -> Ints:
    return np.rint(drivers).astype(np.int64)


def _cumulative(network: Network, share: Floats) -> Floats:
    """Running sums within each trip, ending at exactly 1."""
    routes = network.routes
    running = np.cumsum(share, axis=-1)
    running -= (running - share)[..., routes.bounds[:-1]][..., routes.trip]
    return np.clip(running / running[..., routes.bounds[1:] - 1][..., routes.trip], 0, 1)


def _differences(network: Network, running: Floats, opening: Floats) -> Floats:
    starts = network.routes.bounds[:-1]
    counts = np.diff(running, axis=1, prepend=0)
    counts[:, starts] = running[:, starts] - opening
    return counts
