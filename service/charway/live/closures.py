"""Closing and reopening roads."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection

from charway.formats.document import Location
from charway.live.edition import Edition
from charway.live.errors import ConflictError, FieldError, NotFoundError, no_network
from charway.live.planner import Planner
from charway.live.views import Views
from charway.store import closures, networks
from charway.store.closures import Closure
from charway.store.database import Database
from charway.store.networks import Head

MAX_CLOSURES = 20_000
MAX_CLOSED_ROADS = 200_000


class Closures:
    def __init__(self, database: Database, views: Views, planner: Planner) -> None:
        self._database, self._views, self._planner = database, views, planner

    def add(
        self,
        network_id: str,
        roads: Sequence[str],
        start: float | None,
        end: float | None,
        reason: str | None,
    ) -> tuple[Closure, float, bool]:
        """The closure, the time, and whether it is new. Its id follows from its content."""
        head, view = self._views.refresh(network_id)
        check_roads(view.offer.edition, ((("roads", i), road) for i, road in enumerate(roads)))
        if start is not None and end is not None and end <= start:
            raise FieldError(("end",), "must be after `start`")
        name = closure_id(sorted(set(roads)), start, end, reason)
        with self._locked(head) as (connection, head):
            stored = closures.of_network(connection, head.serial)
            if known := next((closure for closure in stored if closure.id == name), None):
                return known, head.now, False
            new = Closure(name, [*dict.fromkeys(roads)], start, end, reason, None, None, head.now)
            if new.has_ended(head.now):
                raise FieldError(("end",), "has already passed")
            check_room(head, stored, [new])
            closures.change(connection, head, put=[new])
        self._planner.hasten_reroute(head)
        return new, head.now, True

    def all(self, network_id: str, ended: bool) -> tuple[list[Closure], float]:
        """The closures, with those that have ended if wanted, and the time."""
        with self._database.read() as connection:
            if (head := networks.find(connection, network_id)) is None:
                raise no_network(network_id)
            return closures.of_network(connection, head.serial, 0 if ended else head.now), head.now

    def remove(self, network_id: str, name: str) -> None:
        with self._locked(self._views.refresh(network_id).head) as (connection, head):
            if all(closure.id != name for closure in closures.of_network(connection, head.serial)):
                raise NotFoundError(f"The network has no closure {name!r}.")
            closures.change(connection, head, drop=[name])
        self._planner.hasten_reroute(head)

    @contextmanager
    def _locked(self, known: Head) -> Iterator[tuple[Connection, Head]]:
        with self._database.write() as connection:
            if (head := networks.lock(connection, known.serial)) is None:
                raise no_network(known.id)
            yield connection, head


def closure_id(*parts: object) -> str:
    return hashlib.blake2b(json.dumps(parts).encode(), digest_size=8).hexdigest()


def check_roads(edition: Edition, named: Iterator[tuple[Location, str]]) -> None:
    for location, road in named:
        if road not in edition.road_index:
            raise FieldError(location, f"unknown road {road!r}")


def check_room(
    head: Head, stored: Sequence[Closure], put: Sequence[Closure], drop: Collection[str] = ()
) -> None:
    """Every process holds the closures that have not ended, so their size is bounded."""
    after = {closure.id: closure for closure in (*stored, *put) if closure.id not in drop}
    sizes = [len(closure.roads) for closure in after.values() if not closure.has_ended(head.now)]
    if len(sizes) > MAX_CLOSURES or sum(sizes) > MAX_CLOSED_ROADS:
        raise ConflictError(
            f"A network may have {MAX_CLOSURES:,} closures that have not ended, "
            f"which may name {MAX_CLOSED_ROADS:,} roads in all."
        )
