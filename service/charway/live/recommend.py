"""Giving drivers their signals, inside the writer's transaction."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection

from charway.live.barriers import read_closed
from charway.live.errors import ConflictError, StaleError
from charway.live.keys import Keys, write_ticket
from charway.live.views import Offer, View
from charway.planning.plan import HIDDEN, Plan, draw
from charway.store import tickets
from charway.store.networks import Head
from charway.store.tickets import Ticket

# How long after its slot an answer can be recalled, rounded up to whole slots.
RECALL_SECONDS = 300


class Ask(NamedTuple):
    """`trip` is the first stage toward `destination` when nothing is closed.

    `shown_in` is an earlier slot whose answer the driver is still looking at.
    """

    view: View
    driver: bytes
    trip: int
    destination: str
    shown_in: int | None = None


class Advice(NamedTuple):
    """`route` is None for the hiding group. `routes` is JSON, and `closed` holds the ids of those
    that it marks closed; both are the same for both groups."""

    ticket: str
    slot: int
    route: str | None
    routes: bytes
    closed: frozenset[str]
    next_origin: str | None
    ask: Ask
    issued: Ticket
    offer: Offer

    @property
    def group(self) -> Literal["hiding", "recommendation"]:
        return "hiding" if self.route is None else "recommendation"


def advise(
    connection: Connection, keys: Keys, head: Head, asks: Sequence[Ask]
) -> list[Advice | Exception]:
    """Answer asks made under the locked head's revision, with the closures of the head's time.

    A repeat gets its first answer again, unless its route has been closed or removed since.
    """
    recalled = [
        None if ask.shown_in is None else _recall(connection, keys, head, ask, ask.shown_in)
        for ask in asks
    ]
    rest = [ask for ask, advice in zip(asks, recalled, strict=True) if advice is None]
    issued = iter(_issue(connection, keys, head, rest) if rest else ())
    return [advice or next(issued) for advice in recalled]


def _recall(
    connection: Connection, keys: Keys, head: Head, ask: Ask, slot: int
) -> Advice | Exception | None:
    """A driver's answer of a slot just past, if the document and closures are as they were."""
    if not 0 < head.slot - slot <= math.ceil(RECALL_SECONDS / head.slot_seconds):
        return None
    token = keys.token(ask.driver, slot, ask.view.offer.edition.network.trips[ask.trip])
    key = tickets.ticket_key(head.serial, slot, token)
    ticket = tickets.find(connection, {key}).get(key)
    current = (head.version, ask.trip, ask.view.barriers(head.now).closed_routes(ask.trip))
    if ticket is None or (ticket.version, ticket.trip, ticket.closed) != current:
        return None
    return _advice(ask.view, slot, token, ask, ticket)


def _issue(
    connection: Connection, keys: Keys, head: Head, asks: Sequence[Ask]
) -> list[Advice | Exception]:
    view = asks[0].view
    ends = view.offer.edition.network.trips
    tokens = [keys.token(ask.driver, head.slot, ends[ask.trip]) for ask in asks]
    prefix = tickets.ticket_key(head.serial, head.slot)
    desk = _Desk(connection, keys, head, view)
    outcomes = desk.serve([prefix + token for token in tokens], asks)
    return [
        outcome if isinstance(outcome, Exception) else _advice(view, head.slot, token, ask, outcome)
        for token, ask, outcome in zip(tokens, asks, outcomes, strict=True)
    ]


class _Desk:
    """Issues and amends the tickets of one batch."""

    def __init__(self, connection: Connection, keys: Keys, head: Head, view: View) -> None:
        self._connection, self._keys, self._head, self._view = connection, keys, head, view
        self._barriers = view.barriers(head.now)
        self._network = view.offer.edition.network

    def serve(self, keys: list[bytes], asks: Sequence[Ask]) -> list[Ticket | Exception]:
        issued = tickets.find(self._connection, set(keys))
        stages = [ask.trip for ask in asks] if not self._barriers else [*map(self._stage, asks)]
        newcomers = {
            key: (ask.driver, stage)
            for key, ask, stage in zip(keys, asks, stages, strict=True)
            if stage is not None and key not in issued
        }
        if newcomers:
            drawn = self._draw(self._plan, newcomers)
            tickets.add(self._connection, drawn)
            issued.update((ticket.key, ticket) for ticket in drawn)
        outcomes: list[Ticket | Exception] = []
        for key, ask, stage in zip(keys, asks, stages, strict=True):
            if stage is None:
                outcomes.append(self._no_way(ask))
                continue
            try:
                if newcomers.pop(key, None) != (ask.driver, stage):
                    issued[key] = self._renew(issued[key], ask, stage)
                outcomes.append(issued[key])
            except StaleError as error:
                outcomes.append(error)
        return outcomes

    @cached_property
    def _plan(self) -> Plan:
        return self._barriers.reroute(self._view.shares, self._view.offer.typical_minutes)

    def _stage(self, ask: Ask) -> int | None:
        return self._barriers.next_stage(self._network.trips[ask.trip][0], ask.destination)

    def _no_way(self, ask: Ask) -> ConflictError:
        origin = self._network.trips[ask.trip][0]
        return ConflictError(f"Every route from {origin!r} to {ask.destination!r} is closed.")

    def _renew(self, ticket: Ticket, ask: Ask, stage: int) -> Ticket:
        """A ticket as it stands now. It is amended in place, so its driver still counts once."""
        edition = self._view.offer_of(ticket.version).edition
        current, version = self._view.offer.edition, ticket.version
        if edition.terms.model_digest == current.terms.model_digest:
            # Its trip and signal mean the same in the current document, whose map may be better.
            edition, version = current, self._head.version
        barriers = self._view.timetable.barriers(edition, self._head.now)
        renewed = ticket._replace(version=version, closed=barriers.closed_routes(ticket.trip))
        usable = self._leads_on(edition.network.trips[ticket.trip][1], ask, stage)
        if usable and edition is not current:
            # A road that has left the document may be gone, and can no longer be closed.
            routes = edition.routes_of(ticket.trip)
            offered = routes if ticket.signal == HIDDEN else [routes[ticket.signal]]
            usable = all(r in current.road_index for one in offered for r in edition.roads_of(one))
        if usable and renewed.closed:
            closed = read_closed(renewed.closed, len(edition.routes_of(ticket.trip)))
            usable = not (closed.all() if ticket.signal == HIDDEN else closed[ticket.signal])
        if not usable:
            # The driver stays in their group.
            hidden = np.broadcast_to(float(ticket.signal == HIDDEN), len(self._network.trips))
            plan = replace(self._plan, hiding_share=hidden)
            (renewed,) = self._draw(plan, {ticket.key: (ticket.driver, stage)})
        if renewed != ticket:
            tickets.amend(self._connection, renewed)
        return renewed

    def _leads_on(self, place: str, ask: Ask, stage: int) -> bool:
        """Whether a ticket for a stage that ends at `place` is still of use to this driver."""
        end = self._network.trips[stage][1]
        if place == end or end == ask.destination:
            return place == end
        onward = self._barriers.next_stage(place, ask.destination)
        return (
            onward is not None and self._network.trips[onward][1] != self._network.trips[stage][0]
        )

    def _draw(self, plan: Plan, drivers: dict[bytes, tuple[bytes, int]]) -> list[Ticket]:
        """Positions come from the database, so all processes walk one sequence with no gaps."""
        head, counts = self._head, Counter(trip for _, trip in drivers.values())
        position = tickets.reserve_draws(self._connection, head.serial, head.slot, counts)
        bounds = {trip: plan.signal_bounds(self._network, trip) for trip in counts}
        offset = {trip: self._keys.offset(head.serial, head.slot, trip) for trip in counts}
        closed = {trip: self._barriers.closed_routes(trip) for trip in counts}
        drawn = []
        for key, (driver, trip) in drivers.items():
            signal = draw(bounds[trip], offset[trip], position[trip])
            position[trip] += 1
            drawn.append(Ticket(key, driver, head.version, trip, signal, closed[trip]))
        return drawn


def _advice(view: View, slot: int, token: bytes, ask: Ask, ticket: Ticket) -> Advice | StaleError:
    try:
        offer = view.offer_of(ticket.version)
    except StaleError as error:
        return error
    network = offer.edition.network
    routes, hidden = network.routes, ticket.signal == HIDDEN
    route = None if hidden else routes.ids[routes.bounds[ticket.trip] + ticket.signal]
    shown, closed = offer.shown(ticket.trip, ticket.closed)
    end = network.trips[ticket.trip][1]
    next_origin = None if end == ask.destination else end
    text = write_ticket(slot, token)
    return Advice(text, slot, route, shown, closed, next_origin, ask, ticket, offer)
