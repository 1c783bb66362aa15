"""Checking and filing drivers' reports, inside the writer's transaction."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from charway.live.errors import (
    ConflictError,
    ExpiredError,
    FieldError,
    NotFoundError,
    RefusalError,
    StaleError,
)
from charway.live.keys import Keys
from charway.live.views import View
from charway.store import retention, tickets
from charway.store.networks import Head
from charway.store.tickets import Report, Ticket, Vote


class Filing(NamedTuple):
    view: View
    issued_slot: int
    key: bytes
    route: str
    votes: Sequence[tuple[str, Vote]]


def unknown_ticket() -> NotFoundError:
    return NotFoundError("This network issued no such ticket.")


def file_reports(
    connection: Connection, secrets: Keys, head: Head, filings: Sequence[Filing]
) -> list[int | Exception]:
    """For each filing, the slot in which it counts or why it is refused whole."""
    keys = {filing.key for filing in filings}
    issued = tickets.find(connection, keys)
    kept_from = retention.horizon(connection, head.serial).tickets if len(issued) < len(keys) else 0
    earlier: dict[bytes, list[Report]] = defaultdict(list)
    for report in tickets.reports_on(connection, keys):
        earlier[report.ticket].append(report)
    outcomes: list[int | Exception] = []
    added = []
    for filing in filings:
        parts = earlier[filing.key]
        try:
            _check(secrets, head, filing, issued.get(filing.key), kept_from)
            votes = _new_votes(filing, parts)
        except (RefusalError, StaleError) as error:
            outcomes.append(error)
            continue
        if votes or not parts:
            parts.append(Report(filing.key, len(parts), head.slot, filing.route, votes))
            added.append(parts[-1])
        outcomes.append(_counted_in(filing, parts))
    if added:
        tickets.add_reports(connection, head.serial, added)
    return outcomes


def _check(keys: Keys, head: Head, filing: Filing, ticket: Ticket | None, kept_from: int) -> None:
    if ticket is None:
        if filing.issued_slot < kept_from:
            raise ExpiredError("This ticket has expired, and is no longer stored.")
        raise unknown_ticket()
    edition = filing.view.offer_of(ticket.version).edition
    last_slot = filing.issued_slot + edition.terms.ticket_slots
    if head.slot > last_slot:
        raise ExpiredError(f"This ticket expired when slot {last_slot} closed.")
    fault = None
    for roads in _meanings(keys, filing, ticket):
        off = next((i for i, (road, _) in enumerate(filing.votes) if road not in roads), None)
        if off is None:
            return
        why = f"road {filing.votes[off][0]!r} is not on route {filing.route!r}"
        fault = fault or FieldError(("observations", off, "road"), why)
    raise fault or FieldError(("route",), f"the ticket's trip has no route {filing.route!r}")


def _meanings(keys: Keys, filing: Filing, ticket: Ticket) -> Iterator[set[str]]:
    """The roads of each route that the filing's id can name on this ticket."""
    issued, current = filing.view.offer_of(ticket.version).edition, filing.view.offer.edition
    ends = issued.network.trips[ticket.trip]
    if (route := issued.find_route(ticket.trip, filing.route)) is not None:
        yield set(issued.roads_of(route))
    elif (route := current.find_route(current.trip_index.get(ends), filing.route)) is not None:
        yield set(current.roads_of(route))  # It has been added since the ticket was issued.
    # A closure may have moved the ticket off the stage of a chain that its key was made for.
    for trip in issued.trips_from(ends[0]):
        token = keys.token(ticket.driver, filing.issued_slot, issued.network.trips[trip])
        if ticket.key.endswith(token):
            if (route := issued.find_route(trip, filing.route)) is not None:
                yield set(issued.roads_of(route))
            return


def _new_votes(filing: Filing, parts: list[Report]) -> dict[str, Vote]:
    if parts and parts[0].route != filing.route:
        raise ConflictError(f"This ticket has already reported route {parts[0].route!r}.")
    cast = {road: vote for part in parts for road, vote in part.votes.items()}
    new = {}
    for road, vote in filing.votes:
        if road not in cast:
            cast[road] = new[road] = vote
        elif cast[road] != vote:
            raise ConflictError(f"This ticket has a different observation of road {road!r}.")
    return new


def _counted_in(filing: Filing, parts: list[Report]) -> int:
    """The slot by which all that the filing says had arrived, so a repeat gets the same answer."""
    slots = (part.slot for part in parts if any(road in part.votes for road, _ in filing.votes))
    return max(slots, default=min(part.slot for part in parts))
