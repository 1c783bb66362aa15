"""Advice for an app that must be given a line to draw, even for a driver in the hiding group."""

import hashlib
import math
from typing import NamedTuple

from charway.live.atlas import Atlas
from charway.live.courses import Course
from charway.live.edition import Edition
from charway.live.gazetteer import NoTripError, Spot
from charway.live.recommend import Advice


class Way(NamedTuple):
    id: str
    roads: tuple[str, ...]
    typical_minutes: float
    course: Course


class Directions(NamedTuple):
    """`ways` are the open routes: the one to drive, and then the others by typical time."""

    advice: Advice
    ends: tuple[str, str]
    ways: list[Way]


def find_trip(edition: Edition, atlas: Atlas, origin: Spot, destination: Spot) -> int:
    """The single trip between two spots. It must be one that can be drawn."""
    trips = edition.trip_index
    trip = trips[atlas.gazetteer.snap(origin, destination, lambda *ends: ends in trips)]
    _courses(edition, atlas, trip)
    return trip


def direct(advice: Advice, atlas: Atlas) -> Directions:
    """Nothing here but the driver's own signal comes from the state or the plan."""
    offer, trip = advice.offer, advice.issued.trip
    edition, ids = offer.edition, offer.edition.network.routes.ids
    courses = _courses(edition, atlas, trip)
    routes = [route for route in courses if ids[route] not in advice.closed]
    routes.sort(key=lambda route: offer.typical_minutes[route])
    if advice.route is None:
        split = offer.hiding_split
        first = min(routes, key=lambda r: _race(advice.ticket, ids[r], float(split[r])))
    else:
        first = next(route for route in routes if ids[route] == advice.route)
    routes.sort(key=lambda route: route != first)
    ways = [
        Way(ids[r], tuple(edition.roads_of(r)), float(offer.typical_minutes[r]), courses[r])
        for r in routes
    ]
    return Directions(advice, edition.network.trips[trip], ways)


def _courses(edition: Edition, atlas: Atlas, trip: int) -> dict[int, Course]:
    """A course for each of a trip's routes, or NoTripError if one cannot be drawn."""
    courses = {}
    for route in edition.routes_of(trip):
        roads = edition.road_indices(route)
        course = atlas.course(route, roads, edition.network.roads.free_flow)
        if course is None:
            origin, destination = edition.network.trips[trip]
            raise NoTripError(f"A road from {origin!r} to {destination!r} has no geometry.")
        courses[route] = course
    return courses


def _race(ticket: str, route_id: str, share: float) -> float:
    """-log(u) / share, for a uniform u fixed by the ticket and the route.

    The least of these falls on each route in proportion to its share. Closing a route moves only
    the drivers who had drawn it.
    """
    digest = hashlib.blake2b(f"{ticket} {route_id}".encode(), digest_size=6).digest()
    return -math.log((int.from_bytes(digest) + 0.5) / 2**48) / share if share > 1e-9 else math.inf
