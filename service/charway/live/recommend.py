"""Giving drivers their signals, inside the writer's transaction."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from charway.live.errors import StaleError
from charway.live.keys import Keys, write_ticket
from charway.live.views import View
from charway.planning.plan import HIDDEN, draw
from charway.store import tickets
from charway.store.networks import Head
from charway.store.tickets import Ticket


class Ask(NamedTuple):
    view: View
    driver: bytes
    trip: int


class Advice(NamedTuple):
    """`route` is None for the hiding group. `routes` is JSON, the same for both groups."""

    ticket: str
    slot: int
    route: str | None
    routes: bytes


def advise(
    connection: Connection, keys: Keys, head: Head, asks: Sequence[Ask]
) -> list[Advice | StaleError]:
    """Answer asks made under the locked head's revision. A repeat gets its first answer again."""
    view = asks[0].view
    ends = view.offer.edition.network.trips
    tokens = [keys.token(ask.driver, head.slot, ends[ask.trip]) for ask in asks]
    prefix = tickets.ticket_key(head.serial, head.slot)
    wanted = {prefix + token: ask for token, ask in zip(tokens, asks, strict=True)}
    issued = tickets.find(connection, wanted)
    if newcomers := {key: ask for key, ask in wanted.items() if key not in issued}:
        drawn = _draw(connection, keys, head, view, newcomers)
        tickets.add(connection, drawn)
        issued.update((ticket.key, ticket) for ticket in drawn)
    return [_advice(view, head.slot, token, issued[prefix + token]) for token in tokens]


def _draw(
    connection: Connection, keys: Keys, head: Head, view: View, newcomers: dict[bytes, Ask]
) -> list[Ticket]:
    """Positions come from the database, so all processes walk one sequence with no gaps."""
    counts = Counter(ask.trip for ask in newcomers.values())
    position = tickets.reserve_draws(connection, head.serial, head.slot, counts)
    bounds = {trip: view.shares.signal_bounds(view.offer.edition.network, trip) for trip in counts}
    offset = {trip: keys.offset(head.serial, head.slot, trip) for trip in counts}
    drawn = []
    for key, (_, driver, trip) in newcomers.items():
        signal = draw(bounds[trip], offset[trip], position[trip])
        position[trip] += 1
        drawn.append(Ticket(key, driver, head.version, trip, signal))
    return drawn


def _advice(view: View, slot: int, token: bytes, ticket: Ticket) -> Advice | StaleError:
    try:
        offer = view.offer_of(ticket.version)
    except StaleError as error:
        return error
    routes = offer.edition.network.routes
    hidden = ticket.signal == HIDDEN
    route = None if hidden else routes.ids[routes.bounds[ticket.trip] + ticket.signal]
    return Advice(write_ticket(slot, token), slot, route, offer.routes_json(ticket.trip))
