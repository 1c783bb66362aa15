"""This process's copies of what the database holds, so that a request reads only memory."""

import threading
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic_core import to_json

from charway.formats.document import NetworkDocument
from charway.live.edition import Edition
from charway.live.errors import StaleError, no_network
from charway.model.state import State
from charway.planning.plan import Plan
from charway.planning.policy import Policy
from charway.store import networks
from charway.store.blobs import unpack
from charway.store.database import Database
from charway.store.networks import Head

_PAST_EDITIONS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Offer:
    """An edition and its policy: all that a driver is shown, and nothing of the state or plan."""

    edition: Edition
    policy: Policy
    _routes: dict[int, bytes] = field(default_factory=dict)

    def routes_json(self, trip: int) -> bytes:
        if trip not in self._routes:
            self._routes[trip] = to_json(
                [
                    {
                        "id": self.edition.network.routes.ids[route],
                        "roads": self.edition.roads_of(route),
                        "typical_minutes": round(float(self.policy.typical_minutes[route]), 2),
                    }
                    for route in self.edition.routes_of(trip)
                ]
            )
        return self._routes[trip]


@dataclass(frozen=True, eq=False)
class View:
    """One revision of a network. The slot in `head` may have moved on; the rest is fixed."""

    head: Head
    offer: Offer
    policy_revision: int
    state: State
    plan: Plan
    past: dict[int, Offer]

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
        return bool(
            view and view.head.serial == head.serial and view.head.revision >= head.revision
        )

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
        return Standing(head if head.revision == view.head.revision else view.head, view)

    def offer(self, view: View, version: int) -> Offer:
        """The offer of any version up to the view's, read from the database if need be."""
        with self._loading[view.head.id]:
            try:
                return view.offer_of(version)
            except StaleError:
                offer = self._read_offer(view.head, version)
                _remember(view.past, version, offer)
                return offer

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
            offer = Offer(offer.edition, Policy.from_arrays(unpack(stored.policy)))
        arrays = {**unpack(stored.state), **unpack(stored.plan)}
        state, plan = State.from_arrays(arrays), Plan.from_arrays(arrays)
        return View(stored.head, offer, stored.policy_revision, state, plan, past)

    def _read_offer(self, head: Head, version: int) -> Offer:
        with self._database.read() as connection:
            stored = networks.edition(connection, head.serial, version)
        if stored is None:
            raise no_network(head.id)
        document, policy = stored
        edition = Edition(NetworkDocument.model_validate_json(document))
        return Offer(edition, Policy.from_arrays(unpack(policy)))


def _remember(past: dict[int, Offer], version: int, offer: Offer) -> None:
    past[version] = offer
    if len(past) > _PAST_EDITIONS_KEPT:
        del past[next(iter(past))]
