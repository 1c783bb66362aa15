"""Taking in a feed: count each alert once, and keep closures in step with their incidents."""

from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from charway.errors import InputError
from charway.formats.feeds import read_feed
from charway.live.closures import check_room
from charway.live.errors import BusyError, FieldError, no_network
from charway.live.feed_closures import Changes, reconcile
from charway.live.feed_matching import Match, Miss, match_feed
from charway.live.planner import Planner
from charway.live.views import Views
from charway.store import alerts, closures, networks
from charway.store.database import Database
from charway.store.networks import Head

_ATTEMPTS = 3


class FeedOptions(NamedTuple):
    source: str
    complete: bool
    max_age: float
    as_of: float | None
    dry_run: bool


class Taken(NamedTuple):
    format: str
    slot: int
    matched: list[Match]
    seen_before: list[str]
    unmatched: list[Miss]
    reopened: list[str]


class Feeds:
    def __init__(self, database: Database, views: Views, planner: Planner) -> None:
        self._database, self._views, self._planner = database, views, planner

    def take(self, network_id: str, body: bytes, options: FeedOptions) -> Taken:
        """Matching is done first, so that the network is locked only while rows are written."""
        workshop = self._planner.workshop
        try:
            feed = workshop.parse(len(body), partial(read_feed, body), (InputError,))
        except InputError as error:
            raise FieldError((), str(error)) from None
        for _ in range(_ATTEMPTS):
            known, view = self._views.refresh(network_id)
            edition, now = view.offer.edition, known.now if options.as_of is None else options.as_of
            job = partial(match_feed, feed, known, edition, now, options.max_age)
            outcomes = workshop.consult(edition, job)
            with self._database.write() as connection:
                head = networks.lock(connection, known.serial)
                if head is None:
                    raise no_network(network_id)
                if head.version != known.version:
                    continue
                taken = _record(connection, head, feed.format, outcomes, options)
            self._planner.hasten_reroute(head)
            return taken
        raise BusyError("The network's document kept changing. Send the feed again.")


def _record(
    connection: Connection,
    head: Head,
    kind: str,
    outcomes: list[Match | Miss],
    options: FeedOptions,
) -> Taken:
    # Waze's ids are unique in the world, and a CIFS publisher's only among its own.
    scope = f"{options.source}\n" if kind == "cifs" else ""
    matches = [outcome for outcome in outcomes if isinstance(outcome, Match)]
    misses = [outcome for outcome in outcomes if isinstance(outcome, Miss)]
    reports = {scope + m.alert.id: m for m in matches if not m.alert.closes}
    stale = [scope + miss.id for miss in misses if miss.reason == "stale"]
    seen = alerts.seen(connection, head.serial, [*reports, *stale])
    new = [match for key, match in reports.items() if key not in seen]
    if not options.dry_run:
        alerts.remember(connection, head, reports)
        if kind == "waze" or reports:  # A list of closures is not on the lookout for hazards.
            alerts.add_roads(connection, head, (road for match in new for road in match.roads))
    changes = _close(connection, head, outcomes, options) if kind == "cifs" else Changes([], [], [])
    changed = {closure.incident for closure in changes.put}
    return Taken(
        kind,
        head.slot,
        matched=new + [match for match in matches if match.alert.id in changed],
        seen_before=sorted(key.removeprefix(scope) for key in seen) + changes.unchanged,
        unmatched=[miss for miss in misses if scope + miss.id not in seen],
        reopened=[closure.incident for closure in changes.drop if closure.incident],
    )


def _close(
    connection: Connection, head: Head, outcomes: list[Match | Miss], options: FeedOptions
) -> Changes:
    stored = closures.of_network(connection, head.serial)
    changes = reconcile(stored, outcomes, options.source, options.complete, head.now)
    dropped = {closure.id for closure in changes.drop}
    check_room(head, stored, changes.put, dropped)
    if not options.dry_run:
        closures.change(connection, head, changes.put, dropped)
    return changes
