"""Keeping drivers off closed roads."""

import numpy as np

from charway.model.arrays import Bools, Floats
from charway.model.network import Network


def open_routes(network: Network, closed: Bools) -> Bools:
    """The routes with no closed road."""
    return np.asarray(network.routes.route_cost(closed.astype(float)) == 0)


def open_shares(network: Network, shares: Floats, is_open: Bools, minutes: Floats) -> Floats:
    """`shares` scaled up over the open routes. A trip whose shares were all on closed routes goes
    to its quickest open one by `minutes`; a trip with no open route is left as it was."""
    routes = network.routes
    kept = shares * is_open
    total = routes.trip_sum(kept)[..., routes.trip]
    quickest = np.zeros(len(is_open))
    quickest[routes.trip_argmin(np.where(is_open, minutes, np.inf))] = 1
    spread = np.where(total > 1e-9, kept / np.maximum(total, 1e-9), quickest)
    return np.where(routes.trip_sum(is_open.astype(float))[routes.trip] > 0, spread, shares)
