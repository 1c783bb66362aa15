"""Two ways to score candidate `char` rules: on sampled states, and by rolling them out."""

from dataclasses import dataclass

import numpy as np

from charway.model.arrays import Floats
from charway.model.beliefs import route_hazard
from charway.model.state import State
from charway.model.world import World
from charway.planning.char import CharRule, best_hiding_share, char_plan
from charway.planning.outlook import Outlook
from charway.planning.plan import Plan
from charway.planning.regret import JUDGED_SHARE, Ledger, Signals
from charway.planning.rehearsal import Rehearsal

_PENALTY = 3
# Regret is estimated with noise, so the penalty starts a little inside the limit.
_MARGIN = 0.8


@dataclass(frozen=True, eq=False)
class Trial:
    """How candidates did, a row each, by district (`cost`, `penalty`), trip or route."""

    cost: Floats
    penalty: Floats
    regret: Floats
    low_share: Floats

    def score(self) -> Floats:
        """cost * (1 + 3 * excess regret), with each trip's excess weighed by what it pays."""
        return self.cost + self.penalty


class Trials:
    def __init__(self, rehearsal: Rehearsal) -> None:
        self._rehearsal, self._network, self._split = rehearsal, rehearsal.network, rehearsal.split
        self._signals = Signals(self._network.routes)

    def on_samples(self, rules: CharRule, outlook: Outlook, hazard: Floats, world: World) -> Trial:
        """One slot from each sampled state, with the look-ahead standing in for later slots.

        Cheap and free of noise, but blind to how a rule changes which states occur. The samples
        come repeated, once for each rule.
        """
        network, routes = self._network, self._network.routes
        runs = len(hazard) // len(rules.threshold)
        rule = rules.map(lambda rows: np.repeat(rows, runs, axis=0))
        probability = rule.probability(network, hazard)
        share = best_hiding_share(outlook, self._split, probability)[:, routes.trip]
        shown = outlook.drivers[:, routes.trip] * (1 - share) * probability
        hidden = share * outlook.hidden_flow(self._split)
        flow = routes.road_flow((1 - share) * outlook.route_flow(probability) + hidden)
        flow += outlook.background
        paid = routes.route_cost(world.road_cost(network, flow))
        cost = routes.districts.sum_roads(outlook.cost(flow))
        low = (hazard < rule.threshold).astype(float)
        return self._trial(rules, cost, self._signals.ledger(shown, hidden, paid), low)

    def in_rollouts(self, rules: CharRule, runs: int) -> Trial:
        """Every rule in the same `runs` new worlds."""
        rehearsal, network, routes = self._rehearsal, self._network, self._network.routes
        rule = rules.map(lambda rows: np.repeat(rows, runs, axis=0))

        def planner(state: State, _: Plan | None) -> Plan:
            return char_plan(rehearsal.outlook(state), rule, self._split, state)

        low, ledger = np.zeros(rule.threshold.shape), self._signals.blank()
        weights = network.discount ** np.arange(rehearsal.horizon)
        paid = np.zeros((len(low), len(network.road_ids)))
        slots = rehearsal.slots(planner, runs, len(rules.p_low))
        for weight, slot in zip(weights / weights.mean(), slots, strict=False):
            paid += weight * slot.road_flow * slot.road_cost
            low += route_hazard(network, slot.state.belief) < rule.threshold
            ledger += rehearsal.ledger(self._signals, slot)
        cost = routes.districts.sum_roads(paid)
        return self._trial(rules, cost, ledger, low / rehearsal.horizon)

    def _trial(self, rules: CharRule, cost: Floats, ledger: Ledger, low: Floats) -> Trial:
        def mean(values: Floats) -> Floats:
            return np.asarray(values.reshape(len(rules.p_low), -1, values.shape[1]).mean(axis=1))

        routes, signals = self._network.routes, self._signals
        ledger, low_share = ledger.map(mean), mean(low)
        # A signal just under the judged share may well be over it on another day.
        regret = signals.trip_regret(ledger, JUDGED_SHARE / 2)
        excess = np.maximum(regret - _MARGIN * self._network.max_regret, 0)
        breach = routes.trip_sum(rules.p_high - rules.persuasive(low_share).p_high)
        penalty = _PENALTY * signals.by_trip(ledger.paid) * (excess + breach)
        return Trial(
            mean(cost), routes.districts.sum_trips(penalty), signals.trip_regret(ledger), low_share
        )
