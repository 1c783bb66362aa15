"""Calibration of `char`: a threshold, p_low and p_high for each route."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from charway.model.arrays import Bools, Floats
from charway.model.beliefs import long_run_hazard, route_hazard
from charway.model.network import Network
from charway.model.state import State
from charway.planning.char import CharRule
from charway.planning.regret import JUDGED_SHARE, Signals
from charway.planning.rollout import Dice, Planner, roll_out

_PENALTY = 3
_SLOTS = 32
_CANDIDATES, _ELITE, _RUNS, _GENERATIONS = 24, 6, 24, 14
# Above this many routes, rollouts cannot tell each route's own setting apart in good time.
_SEARCHED_ROUTES = 60
_STRETCHES = (0.0, 0.5, 1.0, 1.5, 2.5)
# Route-slots that one rollout may simulate.
_EFFORT = 400_000


@dataclass(frozen=True, eq=False)
class Trial:
    """How candidates did: a row each. `score` is by district, `low_share` by route."""

    score: Floats
    regret: Floats
    low_share: Floats


class CharSearch:
    """Minimises cost * (1 + 3 * regret above the limit) over simulated true worlds.

    The first guess imitates the optimum: each route's threshold is the one that best separates
    the shares that the optimum gives it. Small networks then search every route's setting by the
    cross-entropy method; large ones only choose how far to stretch the guess.
    """

    def __init__(
        self,
        network: Network,
        state: State,
        split: Floats,
        planner_for: Callable[[CharRule], Planner],
    ) -> None:
        self._network, self._state, self._split = network, state, split
        self._planner_for = planner_for
        self._signals = Signals(network.routes)
        self._district = network.routes.districts.of_trip[network.routes.trip]

    def run(self, optimum: Planner, minutes: Floats) -> tuple[CharRule, float]:
        """The calibrated rule, and its largest judged regret on fresh worlds."""
        guess = self._imitate(optimum, fallback_routes(self._network, self._state, minutes))
        rule = self._stretch(guess)
        if len(self._split) <= _SEARCHED_ROUTES:
            rule = self._cross_entropy(rule)
        check = self._try(rule.repeat(1), self._affordable(256, 1), seed=0)
        return _meet_condition(rule, check.low_share[0]), float(check.regret.max())

    def _imitate(self, optimum: Planner, fallback: Bools) -> CharRule:
        dice = Dice((1, 0), self._affordable(32, 4))
        slots = list(islice(roll_out(self._network, optimum, self._split, self._state, dice), 16))
        hazard = np.concatenate([route_hazard(self._network, s.state.belief) for s in slots])
        share = np.concatenate([slot.plan.probability for slot in slots])
        mean = share.mean(axis=0)
        rule = CharRule(np.ones_like(mean), mean, mean, fallback)
        explained = np.zeros_like(mean)
        for level in np.linspace(0.1, 0.9, 9):
            threshold = hazard.min(axis=0) + level * np.ptp(hazard, axis=0)
            low = hazard < threshold
            lows, highs = low.sum(axis=0), (~low).sum(axis=0)
            # One extra sample at the mean keeps a rare side from resting on a single slot.
            p_low = ((share * low).sum(axis=0) + mean) / (lows + 1)
            p_high = ((share * ~low).sum(axis=0) + mean) / (highs + 1)
            fit = lows * highs * np.maximum(p_low - p_high, 0) ** 2
            better, explained = fit > explained, np.maximum(fit, explained)
            rule = _merge(better, CharRule(threshold, p_low, p_high, fallback), rule)
        return _meet_condition(rule, (hazard < rule.threshold).mean(axis=0))

    def _stretch(self, guess: CharRule) -> CharRule:
        """Hiding can only pull a recommendation toward the split, so it may pay to overshoot."""
        stretch = np.array(_STRETCHES)[:, None]
        candidates = replace(
            guess.repeat(len(stretch)),
            p_low=np.clip(self._split + stretch * (guess.p_low - self._split), 0, 1),
            p_high=np.clip(self._split + stretch * (guess.p_high - self._split), 0, 1),
        )
        trial = self._try(candidates, self._affordable(64, len(stretch)), seed=1)
        best = trial.score.argmin(axis=0)[self._district]
        return candidates.map(lambda rows: rows[best, np.arange(len(best))])

    def _cross_entropy(self, rule: CharRule) -> CharRule:
        rng = np.random.default_rng(2)
        mean = np.stack([rule.threshold, rule.p_low, rule.p_high])
        spread = np.full_like(mean, 0.25)
        for generation in range(_GENERATIONS):
            noise = rng.standard_normal((_CANDIDATES // 2, *mean.shape))
            drawn = np.clip(mean + spread * np.concatenate([noise, -noise]), 0, 1)
            drawn[:, 2] = np.minimum(drawn[:, 1], drawn[:, 2])
            candidates = CharRule(*drawn.swapaxes(0, 1), np.tile(rule.fallback, (len(drawn), 1)))
            score = self._try(candidates, _RUNS, seed=2 + generation).score
            ranked = np.argsort(score, axis=0)[:_ELITE, self._district]
            elite = np.take_along_axis(drawn, ranked[:, None], axis=0)
            # Each generation meets new worlds, so steps shrink to average their luck out.
            pace = 3 / (4 + generation)
            spread += pace * (np.sqrt(((elite - mean) ** 2).mean(axis=0)) - spread)
            mean += pace * (elite.mean(axis=0) - mean)
        return CharRule(mean[0], mean[1], mean[2], rule.fallback)

    def _try(self, candidates: CharRule, runs: int, seed: int) -> Trial:
        network, districts = self._network, self._network.routes.districts
        count = len(candidates.threshold)
        rule = candidates.map(lambda rows: np.repeat(rows, runs, axis=0))
        dice = Dice((1, 1 + seed), runs, count)
        slots = roll_out(network, self._planner_for(rule), self._split, self._state, dice)
        low = np.zeros(rule.threshold.shape)
        ledgers = []
        for slot in islice(slots, _SLOTS):
            low += rule.is_low(network, slot.state.belief)
            ledgers.append(
                self._signals.ledger(slot.recommended, slot.hidden_flow, slot.route_cost)
            )
            ledgers = [reduce(add, ledgers)]

        def by_candidate(values: Floats) -> Floats:
            return np.asarray(values.reshape(count, runs, -1).mean(axis=1))

        ledger, low_share = ledgers[0].map(by_candidate), by_candidate(low) / _SLOTS
        recommended, hidden = np.split(ledger.paid, [len(self._split)], axis=1)
        cost = network.routes.trip_sum(recommended) + hidden
        regret = self._signals.trip_regret(ledger, JUDGED_SHARE / 2)
        breach = candidates.p_high - _meet_condition(candidates, low_share).p_high
        excess = np.maximum(regret - network.max_regret, 0) + network.routes.trip_sum(breach)
        score = districts.sum_trips(cost * (1 + _PENALTY * excess))
        return Trial(score, self._signals.trip_regret(ledger), low_share)

    def _affordable(self, runs: int, weight: int) -> int:
        return int(np.clip(_EFFORT // (len(self._split) * _SLOTS * weight), 1, runs))


def fallback_routes(network: Network, state: State, minutes: Floats) -> Bools:
    """Each trip's least hazardous route in the long run; of equals, the quickest."""
    routes = network.routes
    hazard = route_hazard(network, long_run_hazard(network, state.stay, state.onset))
    safest = hazard <= routes.trip_min(hazard)[routes.trip] + 1e-9
    return np.isin(np.arange(len(hazard)), routes.trip_argmin(np.where(safest, minutes, np.inf)))


def _meet_condition(rule: CharRule, low_share: Floats) -> CharRule:
    """Lower p_high until p_low P >= p_high (1 - P), where P is the share of slots spent low."""
    most = rule.p_low * low_share / np.maximum(1 - low_share, 1e-12)
    return replace(rule, p_high=np.where(rule.fallback, rule.p_high, np.minimum(rule.p_high, most)))


def _merge(choose: Bools, chosen: CharRule, other: CharRule) -> CharRule:
    others = other.to_arrays()
    merged = {name: np.where(choose, a, others[name]) for name, a in chosen.to_arrays().items()}
    return CharRule.from_arrays(merged)
