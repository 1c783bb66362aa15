"""The paper's bounds on the price of anarchy, and its belief threshold.

The bounds are the paper's formulas as printed, for one safe road beside `stochastic_roads` alike
ones, where every driver adds a minute. docs/paper.md says how far each holds.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import log

import numpy as np

from charway.errors import InputError
from charway.model.arrays import Floats, Ints
from charway.model.network import Network
from charway.model.state import initial_state
from charway.planning.exact import ExactOptimum, solve_exactly
from charway.planning.policy import myopic_share

# V: the minutes that a driver pays on a road which that many drivers took in the last slot.
Variance = Callable[[float], float]


def recovery_slots(
    *,
    safe_minutes: float,
    arrivals: tuple[float, float],
    alpha_high: float,
    variance: Variance,
    stochastic_roads: int = 1,
) -> float:
    """Theorem 1's Psi: the fewest slots in which a cleared road can get as slow as the safe one.

    Psi = 1 + log_alpha(M (l_0 - N_min / M - V(N_min / M)) (alpha - 1) / (alpha N_max) + 1),
    where `arrivals` is (N_min, N_max).
    """
    fewest, most = arrivals
    if not (stochastic_roads >= 1 and alpha_high > 1 and 0 < fewest <= most):
        raise InputError("Theorem 1 needs a stochastic road, alpha_high > 1 and 0 < N_min <= N_max")
    each = fewest / stochastic_roads
    room = safe_minutes - each - variance(each)
    if not room >= 0:
        raise InputError("Theorem 1 needs a cleared road to be no slower than the empty safe one")
    growth = stochastic_roads * room * (alpha_high - 1) / (alpha_high * most)
    return 1 + log(growth + 1, alpha_high)


def myopic_bound(*, discount: float, recovery: float) -> float:
    """Theorem 1: myopic routing's worst ratio is at least 2 (1 - rho^Psi) / (2 - rho - rho^Psi).

    `recovery` is Psi, from `recovery_slots`. At rho = 1 this is the limit, 2 Psi / (1 + Psi). The
    bound nears 2 from below and never reaches it.
    """
    if not (0 <= discount <= 1 and recovery >= 1):
        raise InputError("Theorem 1 needs a discount from 0 to 1 and a recovery of at least 1 slot")
    if discount == 1:
        return 2 / (1 + 1 / recovery)
    return float(2 * (1 - discount**recovery) / (2 - discount - discount**recovery))


def char_bound(*, mean_arrivals: float, variance: Variance, stochastic_roads: int = 1) -> float:
    """Theorem 2's worst ratio for CHAR, which is at most 5/4:

    1 + 1 / (2 (M + 1) (1 + M / N V(N (2M + 1) / (2M (M + 1)))))
    """
    if not (stochastic_roads >= 1 and mean_arrivals > 0):
        raise InputError("Theorem 2 needs a stochastic road and positive mean arrivals")
    roads = stochastic_roads
    best_flow = mean_arrivals * (2 * roads + 1) / (2 * roads * (roads + 1))
    return 1 + 1 / (2 * (roads + 1) * (1 + roads / mean_arrivals * variance(best_flow)))


def chain_myopic_bound(*, discount: float, recoveries: Iterable[float]) -> float:
    """Proposition 3: Theorem 1 on a chain, given each stage's Psi.

    A chain's ratio is a weighted mean of its stages', so the least of their bounds holds.
    """
    return min(myopic_bound(discount=discount, recovery=recovery) for recovery in recoveries)


def chain_char_bound(
    *, mean_arrivals: Iterable[float], variance: Variance, stochastic_roads: int = 1
) -> float:
    """Theorem 3: Theorem 2 on a chain, given each stage's arrivals. The largest bound holds."""
    return max(
        char_bound(mean_arrivals=mean, variance=variance, stochastic_roads=stochastic_roads)
        for mean in mean_arrivals
    )


@dataclass(frozen=True, eq=False)
class Exploration:
    """At each belief: whole drivers sent to the stochastic road, and the optimum's value."""

    belief: Floats
    myopic: Ints
    optimum: Ints
    value: Floats

    @property
    def threshold(self) -> float | None:
        """The least belief at which myopic routing sends fewer than the optimum, if any."""
        under = self.belief[self.myopic < self.optimum]
        return float(under[0]) if len(under) else None


def exploration(network: Network, solved: ExactOptimum | None = None) -> Exploration:
    """Sweep the belief x of a network's one stochastic road from 0 to 1, as Proposition 1 does.

    The last slot's queue is held, so today's backlog is the document's, rescaled by E[alpha | x].
    """
    if len(network.hazard_ids) != 1:
        raise InputError("the belief threshold is defined for a network with one stochastic road")
    hazards, routes = network.hazards, network.routes
    belief = np.arange(101)[:, None] / 100
    spread = hazards.alpha_high - hazards.alpha_low
    queue = hazards.backlog / np.maximum(hazards.alpha_low + hazards.belief * spread, 1e-12)
    backlog = np.minimum(queue * (hazards.alpha_low + belief * spread), hazards.max_backlog)
    state = replace(initial_state(network).repeat(len(belief)), belief=belief, backlog=backlog)
    function = (solved or solve_exactly(network)).value_function
    values = function.action_values(state)
    share = myopic_share(network, state, 1 / np.diff(routes.bounds)[routes.trip])
    myopic = routes.road_flow(share * state.forecast[:, routes.trip])[:, hazards.road[0]]
    optimum = function.actions.flow[values.argmin(axis=1), 0]
    return Exploration(belief[:, 0], np.rint(myopic).astype(np.int64), optimum, values.min(axis=1))


def belief_threshold(network: Network) -> float | None:
    """Proposition 1's x_th to two decimals: where myopic routing starts to explore too little."""
    return exploration(network).threshold
