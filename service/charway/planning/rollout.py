"""Run a planner through simulated slots, many runs at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from charway.model.arrays import Floats, Ints
from charway.model.network import Network
from charway.model.state import State
from charway.model.step import Tally, close_slot
from charway.model.world import World
from charway.planning.dice import Dice
from charway.planning.plan import Plan, drawn_before

# The state of each run and the last plan -> the next plan.
Planner = Callable[[State, Plan | None], Plan]

# A road's first few votes decide what is learned, so these are common to all planners.
_COMMON_VOTES = 9


@dataclass(frozen=True, eq=False)
class Slot:
    """One simulated slot: the state and world it opened with, and what happened on each route."""

    state: State
    world: World
    plan: Plan
    recommended: Floats
    hidden_flow: Floats
    route_cost: Floats
    tally: Tally

    @property
    def route_flow(self) -> Floats:
        return self.recommended + self.hidden_flow


def roll_out(
    network: Network, planner: Planner, hiding_split: Floats, start: State, dice: Dice
) -> Iterator[Slot]:
    """Slots without end, in true worlds drawn from `start`, where everyone follows and votes."""
    routes = network.routes
    state = start.repeat(dice.runs * dice.copies)
    world = World.drawn_from(state, dice.weather(np.zeros(state.belief.shape, dtype=bool)))
    plan = None
    while True:
        plan = planner(state, plan)
        arrivals = draw_arrivals(network, start.usual_arrivals, dice)
        recommended, hidden = draw_signals(network, plan, arrivals, dice)
        hidden_flow = spread(network, hidden, hiding_split, dice)
        flow = routes.road_flow(recommended + hidden_flow)
        votes = np.rint(flow[:, network.hazards.road]).astype(np.int64)
        tally = Tally(arrivals, flow, votes, successes(votes, world.hazard_chance(network), dice))
        cost = routes.route_cost(world.road_cost(network, flow))
        yield Slot(state, world, plan, recommended, hidden_flow, cost, tally)
        state = close_slot(network, state, tally)
        world = world.step(network, flow, start.stay, start.onset, dice.weather(world.high))


def draw_arrivals(network: Network, mean: Floats, dice: Dice) -> Floats:
    """Whole drivers with the given mean and the document's spread.

    The spread is narrowed for rare trips, where cutting a normal off at zero would add demand.
    """
    spread = np.minimum(network.sd_arrivals, mean / 2.5)
    level = np.maximum(mean + spread * dice.normal(len(mean)), 0)
    return np.floor(level + dice.uniform(len(mean)))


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


def spread(network: Network, drivers: Floats, share: Floats, dice: Dice) -> Floats:
    """Whole drivers on each route, within one of `share` of their trip's `drivers`."""
    trip = network.routes.trip
    offset = dice.uniform(len(network.trips))[:, trip]
    before = np.floor(drivers[:, trip] * _cumulative(network, share) + offset)
    return _differences(network, before, np.zeros_like(drivers))


def successes(trials: Ints, chance: Floats, dice: Dice) -> Ints:
    """A binomial draw whose first trials use common random numbers."""
    first = dice.uniform(trials.shape[1], _COMMON_VOTES) < chance[..., None]
    first &= np.arange(_COMMON_VOTES) < trials[..., None]
    rest = dice.free.binomial(np.maximum(trials - _COMMON_VOTES, 0), chance)
    return np.asarray(first.sum(axis=2) + rest)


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
