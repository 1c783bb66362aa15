"""One version of a network's document, indexed for answering requests."""

import hashlib
import math
from collections import defaultdict, deque

from charway.formats.compile import compile_network
from charway.formats.document import MAP_FIELDS, NetworkDocument

TICKET_SECONDS = 2 * 3600
MIN_TICKET_SLOTS = 12

_NOT_PLANNED_ON = {"description", "public", "public_rate_limit", "clock", "slot_seconds"}


class Edition:
    def __init__(self, document: NetworkDocument) -> None:
        self.network = compile_network(document)
        self.public = document.public
        self.public_rate_limit = document.public_rate_limit
        self.ticket_slots = max(MIN_TICKET_SLOTS, math.ceil(TICKET_SECONDS / document.slot_seconds))
        # Editions with the same digest can share a policy and a plan.
        planned_on = document.model_dump_json(
            exclude=dict.fromkeys(_NOT_PLANNED_ON, True) | MAP_FIELDS
        )
        self.model_digest = hashlib.sha256(planned_on.encode()).digest()
        self.trip_index = {ends: index for index, ends in enumerate(self.network.trips)}
        self.road_index = {road: index for index, road in enumerate(self.network.road_ids)}
        # SciPy may sort a matrix's indices in place, and drivers need roads in driving order.
        self._roads = self.network.routes.incidence.indices.copy()
        self._leaving: dict[str, list[int]] = defaultdict(list)
        for index, (origin, _) in enumerate(self.network.trips):
            self._leaving[origin].append(index)
        self._first_stages: dict[str, dict[str, int]] = {}

    def next_stage(self, origin: str, destination: str) -> int | None:
        """The trip between two places, or else the first of the fewest trips that link them."""
        trip = self.trip_index.get((origin, destination))
        if trip is not None or origin not in self._leaving or origin == destination:
            return trip
        if origin not in self._first_stages:
            self._first_stages[origin] = self._search(origin)
        return self._first_stages[origin].get(destination)

    def routes_of(self, trip: int) -> range:
        routes = self.network.routes.of_trip(trip)
        return range(routes.start, routes.stop)

    def find_route(self, trip: int | None, route_id: str) -> int | None:
        if trip is None:
            return None
        ids = self.network.routes.ids
        return next((route for route in self.routes_of(trip) if ids[route] == route_id), None)

    def roads_of(self, route: int) -> list[str]:
        ends, ids = self.network.routes.incidence.indptr, self.network.road_ids
        return [ids[road] for road in self._roads[ends[route] : ends[route + 1]].tolist()]

    def _search(self, origin: str) -> dict[str, int]:
        trips = self.network.trips
        first = {trips[trip][1]: trip for trip in self._leaving[origin]}
        frontier = deque(first)
        while frontier:
            place = frontier.popleft()
            for trip in self._leaving.get(place, ()):
                if (reached := trips[trip][1]) not in first:
                    first[reached] = first[place]
                    frontier.append(reached)
        return first
