"""This process's copies of what the database holds, so that a request reads only memory."""

import threading
from collections import defaultdict
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pydantic_core import to_json

from charway.live.atlas import Atlas
from charway.live.barriers import Barriers, Timetable, read_closed
from charway.live.edition import Edition
from charway.live.errors import StaleError, no_network
from charway.model.arrays import Ints
from charway.model.state import State
from charway.planning.plan import Plan
from charway.planning.policy import Policy
from charway.store import closures, networks
from charway.store.blobs import unpack
from charway.store.database import Database
from charway.store.networks import Head

_PAST_EDITIONS_KEPT = 8
# A writer reads the time before it waits for its lock, so its time may be this far behind a view's.
_LAG_SECONDS = 60
_NONE_CLOSED: frozenset[str] = frozenset()


class Offer:
    """An edition and its policy: all that a driver is shown, and nothing of the state or plan."""

    def __init__(self, edition: Edition, policy: bytes) -> None:
        self.edition, self._policy = edition, policy
        baseline = unpack(policy, "baseline.typical_minutes", "baseline.hiding_split")
        self.typical_minutes, self.hiding_split = baseline.values()
        self._shown: dict[int, tuple[bytes, bytes, frozenset[str]]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Offer, (self.edition, self._policy)

    @cached_property
    def policy(self) -> Policy:
        return Policy.from_arrays(unpack(self._policy))

    def shown(self, trip: int, closed: bytes) -> tuple[bytes, frozenset[str]]:
        """A trip's routes as JSON, and the ids of those among them that are `closed`."""
        known = self._shown.get(trip)
        if known is None or known[0] != closed:
            ids, routes = self.edition.network.routes.ids, self.edition.routes_of(trip)
            flags = dict(zip(routes, read_closed(closed, len(routes)).tolist(), strict=True))
            rows = [
                {
                    "id": ids[route],
                    "roads": self.edition.roads_of(route),
                    "typical_minutes": round(float(self.typical_minutes[route]), 2),
                    "closed": flags[route],
                }
                for route in routes
            ]
            shut = frozenset(ids[route] for route in routes if flags[route]) or _NONE_CLOSED
            known = self._shown[trip] = closed, to_json(rows), shut
        return known[1:]


@dataclass(frozen=True, eq=False)
class View:
    """One revision of a network. The slot in `head` may have moved on; the rest is fixed.

    Requests wait while a new revision loads, so only what they need is unpacked then: `shares`,
    which is the plan without its debt.
    """

    head: Head
    offer: Offer
    policy_revision: int
    stored_state: bytes
    shares: Plan
    past: dict[int, Offer]
    timetable: Timetable

    def __reduce__(self) -> tuple[object, ...]:
        parts = (self.head, self.offer, self.policy_revision, self.stored_state, self.shares)
        return View, (*parts, {}, self.timetable)

    @cached_property
    def state(self) -> State:
        return State.from_arrays(unpack(self.stored_state, *(f.name for f in fields(State))))

    @cached_property
    def plan(self) -> Plan:
        return replace(self.shares, **unpack(self.stored_state, "debt"))

    @cached_property
    def planned_around(self) -> Ints:
        """The roads that were closed when the plan was made."""
        return unpack(self.stored_state, "closed")["closed"]

    def barriers(self, now: float) -> Barriers:
        return self.timetable.barriers(self.offer.edition, now)

    def needs_reroute(self, now: float) -> bool:
        """Whether a road has closed or reopened since the plan was made."""
        return not np.array_equal(self.barriers(now).roads, self.planned_around)

    def offer_of(self, version: int) -> Offer:
        offer = self.offer if version == self.head.version else self.past.get(version)
        if offer is None:
            raise StaleError(version)
        return offer


class Standing(NamedTuple):
    head: Head
    view: View


class Views:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._views: dict[str, View] = {}
        self._loading: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def cached(self, network_id: str) -> View | None:
        """Never blocks, and may be behind. Whoever writes checks the revision under the lock."""
        return self._views.get(network_id)

    def is_current(self, head: Head) -> bool:
        view = self._views.get(head.id)
        return bool(view and view.head.serial == head.serial and view.head.stamp >= head.stamp)

    def refresh(self, network_id: str) -> Standing:
        """The network as it stands now."""
        with self._database.read() as connection:
            head = networks.find(connection, network_id)
        if head is None:
            self._views.pop(network_id, None)
            raise no_network(network_id)
        with self._loading[network_id]:
            view = self._views.get(network_id)
            if view and view.head.serial != head.serial:
                view = None
            if view is None or view.head.revision < head.revision:
                view = self._views[network_id] = self._load(head, view)
            elif view.head.stamp < head.stamp:
                timetable = self._timetable(head)
                view = self._views[network_id] = replace(view, head=head, timetable=timetable)
        return Standing(head if head.stamp == view.head.stamp else view.head, view)

    def offer(self, view: View, version: int) -> Offer:
        """The offer of any version up to the view's, read from the database if need be."""
        with self._loading[view.head.id]:
            try:
                return view.offer_of(version)
            except StaleError:
                offer = self._read_offer(view.head, version)
                _remember(view.past, version, offer)
                return offer

    def atlas(self, view: View, version: int) -> Atlas:
        """A version's map data, read from the database at its first use."""
        edition = self.offer(view, version).edition
        if edition.atlas is None:
            with self._database.read() as connection:
                stored = networks.edition_part(connection, view.head.serial, version, "atlas")
            if stored is None:
                raise no_network(view.head.id)
            edition.atlas = Atlas(stored)
        return edition.atlas

    def keep_only(self, heads: list[Head]) -> None:
        for network_id in set(self._views) - {head.id for head in heads}:
            self._views.pop(network_id, None)

    def _load(self, head: Head, old: View | None) -> View:
        with self._database.read() as connection:
            stored = networks.snapshot(connection, head, old.policy_revision if old else -1)
        if stored is None:
            raise no_network(head.id)
        past = old.past if old else {}
        if old and old.head.version == stored.head.version:
            offer = old.offer
        else:
            offer = self._read_offer(head, stored.head.version)
            if old:
                _remember(past, old.head.version, old.offer)
        if stored.policy is not None:
            offer = Offer(offer.edition, stored.policy)
        shares = Plan.from_arrays(unpack(stored.plan))
        same_closures = old and old.head.closure_changes == stored.head.closure_changes
        if old and same_closures and old.offer.edition is offer.edition:
            timetable = old.timetable
        else:
            timetable = self._timetable(stored.head)
        revision = stored.policy_revision
        return View(stored.head, offer, revision, stored.state, shares, past, timetable)

    def _timetable(self, head: Head) -> Timetable:
        """Read after the head, so never older. Were it newer, writers would refuse the view."""
        if not head.closure_changes:
            return Timetable([])
        with self._database.read() as connection:
            return Timetable(closures.of_network(connection, head.serial, head.now - _LAG_SECONDS))

    def _read_offer(self, head: Head, version: int) -> Offer:
        with self._database.read() as connection:
            stored = networks.edition(connection, head.serial, version)
        if stored is None:
            raise no_network(head.id)
        compiled, policy = stored
        return Offer(Edition(compiled), policy)


def _remember(past: dict[int, Offer], version: int, offer: Offer) -> None:
    past[version] = offer
    if len(past) > _PAST_EDITIONS_KEPT:
        del past[next(iter(past))]
