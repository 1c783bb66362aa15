"""A network as arrays: roads, the stochastic ones among them, trips and their routes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from charway.model.arrays import Floats, Ints, Record

Fusion = Literal["majority", "counts", "weighted"]
Mechanism = Literal["char", "myopic", "hiding", "optimum", "obedient"]

# Up to this many cells a dense product beats the overhead of a sparse one.
_DENSE_CELLS = 4096


@dataclass(frozen=True, eq=False)
class Roads(Record):
    """Every road: a driver pays free_flow + congestion * (flow / capacity) ** power."""

    free_flow: Floats
    congestion: Floats
    capacity: Floats
    power: Floats

    @cached_property
    def linear(self) -> bool:
        return bool(np.all(self.power == 1))


@dataclass(frozen=True, eq=False)
class Hazards(Record):
    """The stochastic roads. `road` indexes `Roads`; the last five fields are starting values."""

    road: Ints
    alpha_high: Floats
    alpha_low: Floats
    carry: Floats
    carry_high: Floats
    drain: Floats
    delay_high: Floats
    max_backlog: Floats
    variance_scale: Floats
    variance_max: Floats
    stay: Floats
    onset: Floats
    belief: Floats
    backlog: Floats
    previous_flow: Floats


@dataclass(frozen=True)
class Reports:
    """How often a driver reports a hazard in each state, and how votes are fused."""

    fusion: Fusion
    detection: float
    false_alarm: float


@dataclass(frozen=True, eq=False)
class Districts:
    """Sets of trips that share no road with any other set, so each can be planned alone."""

    count: int
    of_trip: Ints
    of_road: Ints

    def sum_roads(self, values: Floats) -> Floats:
        return _sum_by(values, self.of_road, self.count)

    def sum_trips(self, values: Floats) -> Floats:
        return _sum_by(values, self.of_trip, self.count)


@dataclass(frozen=True, eq=False)
class Routes:
    """All routes, trip after trip. Trip `t` owns routes `bounds[t]` to `bounds[t + 1]`.

    `incidence` is a SciPy sparse array with a row a route and a column a road.
    """

    ids: tuple[str, ...]
    bounds: Ints
    incidence: Any

    @cached_property
    def trip(self) -> Ints:
        """The trip of each route."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @cached_property
    def districts(self) -> Districts:
        trips = len(self.bounds) - 1
        uses = self.incidence.tocoo()
        size = trips + uses.shape[1]
        graph = sparse.coo_array((uses.data, (self.trip[uses.row], trips + uses.col)), (size, size))
        _, label = connected_components(graph, directed=False)
        # Trips come first, so theirs are the lowest labels. Unused roads may go anywhere.
        count = int(label[:trips].max()) + 1
        return Districts(count, label[:trips], np.where(label[trips:] < count, label[trips:], 0))

    def of_trip(self, trip: int) -> slice:
        return slice(int(self.bounds[trip]), int(self.bounds[trip + 1]))

    def road_flow(self, route_flow: Floats) -> Floats:
        """For each road, the sum over the routes that use it."""
        return np.asarray((self._transposed @ route_flow.T).T)

    def route_cost(self, road_cost: Floats) -> Floats:
        """For each route, the sum over its roads."""
        return np.asarray((self._matrix @ road_cost.T).T)

    def trip_sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.bounds[:-1], axis=-1)

    def trip_min(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.bounds[:-1], axis=-1)

    def trip_argmin(self, values: Floats) -> Ints:
        """For each trip, its first route with the least value."""
        least = values <= self.trip_min(values)[..., self.trip]
        candidates = np.where(least, np.arange(len(self.ids)), len(self.ids) - 1)
        return np.minimum.reduceat(candidates, self.bounds[:-1], axis=-1)

    @cached_property
    def _matrix(self) -> Any:
        routes, roads = self.incidence.shape
        return self.incidence.toarray() if routes * roads <= _DENSE_CELLS else self.incidence

    @cached_property
    def _transposed(self) -> Any:
        return self._matrix.T


@dataclass(frozen=True, eq=False)
class Network:
    """Everything that the model and the mechanisms read from a network document."""

    road_ids: tuple[str, ...]
    roads: Roads
    hazards: Hazards
    trips: tuple[tuple[str, str], ...]
    mean_arrivals: Floats
    sd_arrivals: Floats
    routes: Routes
    reports: Reports
    mechanism: Mechanism
    discount: float
    learn: bool
    max_regret: float
    max_detour: float | None
    background: Floats

    @cached_property
    def hazard_ids(self) -> tuple[str, ...]:
        return tuple(self.road_ids[road] for road in self.hazards.road)

    def on_roads(self, values: Floats) -> Floats:
        """Spread values of the stochastic roads over all roads, with 0 on the safe ones."""
        spread = np.zeros((*values.shape[:-1], len(self.road_ids)))
        spread[..., self.hazards.road] = values
        return spread


def incidence(routes: list[list[int]], roads: int) -> Any:
    """The sparse route-road matrix of routes given as lists of road indices."""
    ends = np.cumsum([0, *map(len, routes)], dtype=np.int32)
    columns = np.fromiter((road for route in routes for road in route), np.int32, ends[-1])
    return sparse.csr_array((np.ones(len(columns)), columns, ends), shape=(len(routes), roads))


def _sum_by(values: Floats, label: Ints, count: int) -> Floats:
    order = np.argsort(label, kind="stable")
    return np.add.reduceat(values[..., order], np.searchsorted(label[order], range(count)), axis=-1)
