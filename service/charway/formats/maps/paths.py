"""A way through the streets, and the little geometry that importing needs."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from charway.formats.globe import Point

_METRES_A_DEGREE = 111_195


class Segment(NamedTuple):
    """All or, at a path's ends, part of the straight line from one OSM node to the next."""

    nodes: tuple[int, int]
    start: Point
    end: Point
    metres: float
    seconds: float
    street: str


@dataclass(frozen=True)
class StreetPath:
    """`steps` are the document's, with `point` as an index into `points`."""

    segments: list[Segment]
    steps: list[dict[str, Any]]
    summary: str

    @property
    def points(self) -> list[Point]:
        return [self.segments[0].start, *(segment.end for segment in self.segments)]

    @property
    def seconds(self) -> float:
        return sum(segment.seconds for segment in self.segments)


def offset(origin: Point, point: Point) -> tuple[float, float]:
    """Metres east and north, on a flat map that is true at `origin`."""
    east = _wrapped(point[0] - origin[0]) * math.cos(math.radians(origin[1]))
    return east * _METRES_A_DEGREE, (point[1] - origin[1]) * _METRES_A_DEGREE


def moved(origin: Point, east: float, north: float) -> Point:
    """The inverse of `offset`."""
    lon = origin[0] + east / _METRES_A_DEGREE / math.cos(math.radians(origin[1]))
    return _wrapped(lon), max(-90, min(90, origin[1] + north / _METRES_A_DEGREE))


def metres_between(origin: Point, point: Point) -> float:
    return math.hypot(*offset(origin, point))


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180
