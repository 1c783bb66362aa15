"""Candidate routes by column generation: assign, add each trip's shortest path, and repeat."""

from typing import NamedTuple

import numpy as np

from charway.formats.city.paths import Graph, Paths
from charway.model.arrays import Floats
from charway.model.network import Roads
from charway.planning.assignment import Pricing, assign, private_pricing, social_pricing

GAP = 1e-5
_MAX_ROUNDS = 150
_STEPS_A_ROUND = 8
# A path this much cheaper than a trip's best is new, and not the same one with a rounding error.
_CHEAPER = 1 - 1e-10
# A plan stops at slightly other prices than ours, where a route this near the best may be the best.
_NEAR_TIE = 1.005
_UNUSED_SHARE = 1e-6


class Assignment(NamedTuple):
    """`paths` holds each trip's shortest path at `price`, and `gap` is measured against those."""

    paths: Paths
    share: Floats
    price: Floats
    gap: float


class Candidates(NamedTuple):
    paths: Paths
    equilibrium: Assignment
    optimum: Assignment


def generate_routes(graph: Graph, roads: Roads, demand: Floats) -> Candidates:
    """The routes of the equilibrium and of the optimum, and each trip's best on empty roads."""
    no_delay = np.zeros_like(roads.free_flow)
    private, social = private_pricing(roads, no_delay), social_pricing(roads, no_delay)
    empty = graph.shortest(private(no_delay)[0])
    empty = empty.take(np.argsort(empty.trip))
    equilibrium = _settle(graph, demand, private, empty, np.ones(len(empty)))
    optimum = _settle(graph, demand, social, equilibrium.paths, equilibrium.share)
    paths = Paths.join([equilibrium.paths, optimum.paths, empty]).distinct()
    return Candidates(paths, equilibrium, optimum)


def _settle(
    graph: Graph, demand: Floats, pricing: Pricing, paths: Paths, share: Floats
) -> Assignment:
    """Stop when sum f (c - c_shortest) / sum f c, over the whole graph, is at most `GAP`."""
    routes = paths.as_routes()
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        flow = demand[paths.trip] * share
        price = pricing(routes.road_flow(flow))[0]
        cost = routes.route_cost(price)
        least = routes.trip_min(cost)
        better = graph.shortest(price, below=least * _CHEAPER)
        least[better.trip] = better.cost(price)
        total = float(flow @ cost)
        gap = max(1 - float(demand @ least) / total, 0) if total else 0

        useful = (share > _UNUSED_SHARE) | (cost <= _NEAR_TIE * least[paths.trip])
        kept = np.flatnonzero(np.concatenate([useful, np.ones(len(better), bool)]))
        paths = Paths.join([paths, better])
        kept = kept[np.argsort(paths.trip[kept], kind="stable")]
        paths, share = paths.take(kept), np.concatenate([share, np.zeros(len(better))])[kept]
        routes = paths.as_routes()
        share /= routes.trip_sum(share)[paths.trip]
        if gap <= GAP or not rounds_left:
            break
        # Balancing far beyond the gap that missing routes leave would be wasted.
        aim = max(gap / 10, GAP / 2)
        share = assign(
            routes, demand[None], pricing, share[None], gap=aim, iterations=_STEPS_A_ROUND
        )[0]
    return Assignment(paths, share, price, gap)
