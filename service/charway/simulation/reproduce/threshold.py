"""Lemmas 1 to 3 and Proposition 1, on the paper's two-road example."""

from dataclasses import replace

import numpy as np

from charway.model.network import Network
from charway.model.state import initial_state
from charway.planning.bounds import exploration
from charway.planning.exact import ExactOptimum, solve_exactly
from charway.planning.policy import myopic_share
from charway.simulation.reproduce.constructions import example
from charway.simulation.reproduce.findings import Claim, Findings, Panel, Size

_PAPER_THRESHOLD = 0.3


def study(size: Size) -> Findings:
    network = example("two-roads")
    dearer = example("two-roads", variance_scale=20, variance_max=40)
    optimum = solve_exactly(network)
    sweep, dearer_sweep = exploration(network, optimum), exploration(dearer)
    threshold, moved = sweep.threshold or 0.0, dearer_sweep.threshold or 0.0
    above = sweep.belief >= threshold
    under = (sweep.myopic < sweep.optimum)[above]
    rise = int((sweep.optimum - np.minimum.accumulate(sweep.optimum)).max())
    formula_error = _lemma_1_error(network)
    fall = max(_largest_fall(network, optimum), (1 - dearer_sweep.value / sweep.value).max())
    claims = [
        Claim(
            "Lemma 1",
            "Myopic flow has a closed form",
            "equation 10",
            f"off by {formula_error:.4f} drivers",
            "under 0.01 at every backlog",
            formula_error < 0.01,
        ),
        Claim(
            "Lemma 2",
            "The optimum's cost rises with backlog, belief and V",
            "never falls",
            f"largest fall {fall:.2%}",
            "no fall over 0.1%",
            fall <= 0.001,
        ),
        Claim(
            "Lemma 3",
            "The optimum sends fewer drivers as the belief rises",
            "never more",
            f"up to {rise} more",
            "no rise",
            rise == 0,
            "On a road that is probably high, only a strong vote can change the next decision, so "
            "a larger group can be worth sending. The proof differentiates as if cost were "
            "convex in flow.",
        ),
        Claim(
            "Proposition 1",
            "Myopic routing explores too little from a belief threshold on",
            f"{_PAPER_THRESHOLD}",
            f"{threshold:.2f}",
            "within 0.05",
            abs(threshold - _PAPER_THRESHOLD) <= 0.05,
            failure="not reproduced",
        ),
        Claim(
            "Proposition 1",
            "It does so at every higher belief",
            "100% of them",
            f"{under.mean():.0%}, none above {sweep.belief[above][under].max():.2f}",
            "all",
            bool(under.all()),
            "A road that is almost surely high is not worth a look, so nobody is sent.",
        ),
        Claim(
            "Proposition 1",
            "The threshold rises with V",
            "rises",
            f"{threshold:.2f} to {moved:.2f} when V doubles",
            "higher",
            moved > threshold,
            "V puts myopic drivers off twice as fast as it does the optimum. The proof of Lemma 3 "
            "finds that sign too (+1/4), against the lemma's own statement.",
        ),
    ]
    panel = Panel(
        "Who explores on two-roads",
        "Belief that the stochastic road is high",
        "Drivers sent to it, of 5",
        sweep.belief,
        {"myopic": sweep.myopic, "optimum": sweep.optimum},
        style="steps",
    )
    return Findings("threshold", claims, [panel])


def _lemma_1_error(network: Network) -> float:
    backlog = np.linspace(0, 30, 61)
    state = replace(initial_state(network).repeat(len(backlog)), backlog=backlog[:, None])
    drivers, hazards = network.mean_arrivals[0], network.hazards
    empty_gap = (
        network.roads.free_flow[0] - backlog - hazards.variance_scale / hazards.previous_flow
    )
    assigned = drivers * myopic_share(network, state, np.full(2, 0.5))[:, 1]
    return float(np.abs(assigned - np.clip((drivers + empty_gap) / 2, 0, drivers)).max())


def _largest_fall(network: Network, optimum: ExactOptimum) -> float:
    """The most that the value falls, as a share, from one backlog or belief to the next."""
    backlog, belief = np.meshgrid(np.linspace(0, 100, 41), np.linspace(0, 1, 21))
    start = initial_state(network).repeat(backlog.size)
    state = replace(start, backlog=backlog.reshape(-1, 1), belief=belief.reshape(-1, 1))
    value = optimum.value_function.action_values(state).min(axis=1).reshape(backlog.shape)
    return max(0.0, *(float(-np.diff(np.log(value), axis=axis).min()) for axis in (0, 1)))
