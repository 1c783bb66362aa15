"""Charway's own mechanism: the least long-run cost at which following advice pays.

The constraint for "take r" against another route a is E[f_r ((1 - aim) c_r - c_a)] <= 0. With a
multiplier for each, a slot's problem is the optimum's with a surcharge on every route. The
surcharge is negative where r is the better route, so r is advised more where it earns trust, and
that trust is spent where the crowd needs it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from charway.model.arrays import Floats, Record
from charway.model.costs import travel_time
from charway.planning.optimum import optimal_share
from charway.planning.outlook import Outlook
from charway.planning.plan import Plan
from charway.planning.regret import Signals

MOST_MULTIPLIER = 50.0

# Regret is estimated, so the mechanism aims this far inside the limit.
_MARGIN = 0.04
# Exploring runs up regret for a few slots and repays it later. Only debt beyond this raises a
# multiplier; otherwise one bad spell would end exploration, and with it any chance to repay.
_CREDIT = 2.0
_DEBT_RATE = 0.5
_FORGIVEN = 0.002
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Obedience(Record):
    """A calibrated multiplier for each comparison of two routes, and each route's usual share."""

    multipliers: Floats
    usual_share: Floats


def regret_aim(max_regret: float) -> float:
    return max(max_regret - _MARGIN, max_regret / 5)


class Surcharge:
    """sum over a of multiplier[r, a] ((1 - aim) c_r - c_a) for each route r, at drivers' costs."""

    def __init__(self, outlook: Outlook, signals: Signals, multipliers: Floats) -> None:
        self._outlook, self._routes = outlook, outlook.network.routes
        active = np.flatnonzero(multipliers.any(axis=0))
        self._multipliers = multipliers[:, active]
        ends, shape = np.arange(len(active) + 1), (len(active), len(self._routes.ids))
        self._advised, other = (
            sparse.csr_array((np.ones(len(active)), routes[active], ends), shape)
            for routes in (signals.signal, signals.alternative)
        )
        self._contrast = (1 - regret_aim(outlook.network.max_regret)) * self._advised - other
        self._by_advised, self._by_route = self._advised.T, self._contrast.T
        self.weight: Floats = (self._by_advised @ self._multipliers.T).T

    def road_cost(self, flow: Floats) -> Floats:
        return travel_time(self._outlook.network.roads, flow) + self._outlook.delay

    def on_routes(self, flow: Floats) -> Floats:
        gaps = self._contrast @ self._routes.route_cost(self.road_cost(flow)).T
        return np.asarray((self._by_advised @ (self._multipliers.T * gaps)).T)

    def exposure(self, move: Floats) -> Floats:
        moved = self._multipliers.T * (self._advised @ move.T)
        return self._routes.road_flow((self._by_route @ moved).T)


def obedient_share(
    outlook: Outlook, signals: Signals, multipliers: Floats, start: Floats
) -> Floats:
    surcharge = Surcharge(outlook, signals, multipliers) if multipliers.any() else None
    return optimal_share(outlook, start, surcharge)


def obedient_plan(
    outlook: Outlook, obedience: Obedience, start: Floats, previous: Plan | None
) -> Plan:
    """Plan with the calibrated multipliers, raised by any debt that earlier plans ran up."""
    network, routes = outlook.network, outlook.network.routes
    signals = Signals(routes)
    debt = np.zeros((len(start), len(obedience.multipliers)))
    if previous is not None and previous.debt.shape == debt.shape:
        debt = previous.debt
    multipliers = obedience.multipliers + np.maximum(debt - _CREDIT, 0)
    share = obedient_share(outlook, signals, multipliers, start)

    flow = outlook.road_flow(share)
    cost = routes.route_cost(travel_time(network.roads, flow) + outlook.delay)
    advised, other = signals.signal[: debt.shape[1]], signals.alternative[: debt.shape[1]]
    loss = (1 - regret_aim(network.max_regret)) * cost[:, advised] - cost[:, other]
    usual = routes.trip_sum(share * cost)[:, routes.trip] * np.maximum(
        obedience.usual_share, _LEAST_SHARE
    )
    weight = share / np.maximum(usual, 1e-12)
    debt = (1 - _FORGIVEN) * debt + _DEBT_RATE * weight[:, advised] * loss
    return Plan(np.zeros_like(outlook.demand), share, np.clip(debt, 0, MOST_MULTIPLIER))
