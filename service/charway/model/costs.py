"""What a driver pays, in minutes."""

import numpy as np

from charway.model.arrays import Floats
from charway.model.network import Hazards, Network, Roads

_NO_FLOW = 1e-9


def travel_time(roads: Roads, flow: Floats) -> Floats:
    """free_flow + congestion * (n / capacity) ** power, for each road."""
    return roads.free_flow + congestion_delay(roads, flow)


def congestion_delay(roads: Roads, flow: Floats) -> Floats:
    load = np.maximum(flow, 0) / roads.capacity
    return roads.congestion * (load if roads.linear else load**roads.power)


def congestion_slope(roads: Roads, flow: Floats) -> Floats:
    """The derivative of `travel_time` in flow, kept finite at zero flow."""
    flow = np.maximum(flow, _NO_FLOW)
    return roads.power * congestion_delay(roads, flow) / flow


def variance_cost(hazards: Hazards, previous_flow: Floats) -> Floats:
    """V(m) = min(scale / m, max), with V(0) = max: the price of a road that few have seen."""
    seen = np.minimum(
        hazards.variance_scale / np.maximum(previous_flow, _NO_FLOW), hazards.variance_max
    )
    return np.where(previous_flow > 0, seen, hazards.variance_max)


def hazard_delay(network: Network, backlog: Floats, previous_flow: Floats) -> Floats:
    """backlog + V(m) on every road: the part of its cost that this slot's flow cannot move."""
    return network.on_roads(backlog + variance_cost(network.hazards, previous_flow))


def road_cost(network: Network, flow: Floats, backlog: Floats, previous_flow: Floats) -> Floats:
    """The whole cost of each road to one driver."""
    return travel_time(network.roads, flow) + hazard_delay(network, backlog, previous_flow)
