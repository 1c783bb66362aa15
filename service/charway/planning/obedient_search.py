"""Calibration of `obedient`: the multipliers at which following pays in true worlds."""

from itertools import islice

import numpy as np

from charway.model.arrays import Floats
from charway.model.beliefs import route_hazard
from charway.model.state import State
from charway.model.world import World
from charway.planning.obedient import MOST_MULTIPLIER, Obedience, obedient_share, regret_aim
from charway.planning.plan import Plan
from charway.planning.regret import JUDGED_SHARE, Ledger, Signals
from charway.planning.rehearsal import Rehearsal
from charway.planning.traffic import Traffic

_ROUNDS, _ASCENTS = 3, 8
_RUNS, _SAMPLES = 96, 512
_FIRST_STEP = 0.25
_TRUSTED_SHARE = 0.2


class ObedientSearch:
    """Dual ascent. Each round rolls the multipliers out, then moves them on the states it met.

    Sampled states are cheap and free of noise but do not change with the multipliers, so the
    rollout's own regret anchors each round and the samples only supply the change from it.
    """

    def __init__(self, rehearsal: Rehearsal) -> None:
        self._rehearsal, self._network = rehearsal, rehearsal.network
        self._signals = Signals(self._network.routes)
        self._pairs = int(self._signals.first[len(rehearsal.split)])
        self._guarded = np.zeros(len(rehearsal.split), dtype=bool)

    def run(self) -> tuple[Obedience, float]:
        """The calibration, and its largest judged regret in worlds that it was not fitted to."""
        multipliers = np.zeros(self._pairs)
        ledger = self._guard() if self._rehearsal.is_large else self._raise(multipliers)
        share = self._signals.share(ledger)[: len(self._guarded)]
        regret = float(self._signals.trip_regret(ledger).max())
        return Obedience(multipliers, share, self._guarded), regret

    def _raise(self, multipliers: Floats) -> Ledger:
        """Find `multipliers`, in place."""
        for round_ in range(_ROUNDS + 1):
            ledger, states, worlds = self._roll(multipliers)
            if round_ == _ROUNDS or (round_ == 0 and np.all(self._excess(ledger) <= 0)):
                break
            sample = self._rehearsal.sample(states, worlds, _SAMPLES)
            multipliers[:] = self._ascend(multipliers, ledger, *sample, _FIRST_STEP / (1 + round_))
        return ledger

    def _guard(self) -> Ledger:
        """Thousands of multipliers cannot be told from noise. Instead, guard every route but those
        that have something to teach, are often advised, and pay their drivers."""
        routes, network = len(self._guarded), self._network
        self._guarded[:] = route_hazard(network, np.ones(len(network.hazard_ids))) == 0
        for _ in range(2):
            ledger = self._roll(np.zeros(self._pairs))[0]
            doubted = self._signals.regret(ledger) > regret_aim(network.max_regret)
            self._guarded |= (doubted | (self._signals.share(ledger) < _TRUSTED_SHARE))[:routes]
        return self._roll(np.zeros(self._pairs))[0]

    def _share(self, state: State, multipliers: Floats) -> Floats:
        outlook = self._rehearsal.outlook(state)
        rows = np.broadcast_to(multipliers, (len(state.forecast), self._pairs))
        return obedient_share(outlook, self._signals, rows, self._guarded, self._rehearsal.split)

    def _roll(self, multipliers: Floats) -> tuple[Ledger, list[State], list[World]]:
        def planner(state: State, _: Plan | None) -> Plan:
            return Plan(np.zeros_like(state.forecast), self._share(state, multipliers))

        rehearsal = self._rehearsal
        ledger, states, worlds = self._signals.blank(), [], []
        for slot in islice(
            rehearsal.slots(planner, rehearsal.affordable(_RUNS)), rehearsal.horizon
        ):
            entry = rehearsal.ledger(self._signals, slot)
            ledger += entry.map(lambda rows: rows.mean(axis=0) / rehearsal.horizon)
            states.append(slot.state)
            worlds.append(slot.world)
        return ledger, states, worlds

    def _ascend(
        self, start: Floats, rolled: Ledger, states: State, worlds: World, first_step: float
    ) -> Floats:
        """Each multiplier's step grows while its direction holds, and halves when it turns."""
        routes = self._network.routes
        drivers, traffic = states.forecast[:, routes.trip], Traffic(self._network, states)

        def sampled(multipliers: Floats) -> Ledger:
            share = self._share(states, multipliers)
            flow = drivers * share
            cost = routes.route_cost(worlds.road_cost(self._network, traffic.road_flow(share)))
            return self._signals.ledger(flow, 0 * flow, cost).map(lambda rows: rows.mean(axis=0))

        anchor = rolled + sampled(start).map(np.negative)
        multipliers, ledger = start, rolled
        step, before = first_step * (1 + start), np.zeros(self._pairs)
        for _ in range(_ASCENTS):
            direction = np.where(self._excess(ledger) > 0, 1, -np.sign(multipliers))
            step *= np.select([direction * before > 0, direction * before < 0], [1.4, 0.5], 1)
            multipliers = np.clip(multipliers + direction * step, 0, MOST_MULTIPLIER)
            ledger, before = anchor + sampled(multipliers), direction
        return multipliers + np.where(self._excess(ledger) > 0, step, 0)

    def _excess(self, ledger: Ledger) -> Floats:
        """Minutes by which each comparison misses the aim; 0 for a signal too rare to judge."""
        advised = self._signals.signal[: self._pairs]
        kept = 1 - regret_aim(self._network.max_regret)
        excess = kept * ledger.paid[advised] - ledger.instead[: self._pairs]
        judged = self._signals.share(ledger)[advised] >= JUDGED_SHARE / 2
        return np.where(judged & (advised != self._signals.alternative[: self._pairs]), excess, 0)
