"""The client calls: from a cached view, through the writer, to a committed answer."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import Connection

from charway.live.atlas import Atlas
from charway.live.directions import Directions, direct, find_trip
from charway.live.errors import BusyError, NotFoundError, RefusalError, StaleError
from charway.live.gate import Gate
from charway.live.gazetteer import End, NoTripError, Spot
from charway.live.keys import Keys, read_ticket
from charway.live.recommend import Advice, Ask, advise
from charway.live.report import Filing, file_reports, unknown_ticket
from charway.live.views import View, Views
from charway.store import networks, slots
from charway.store.database import Database
from charway.store.tickets import Vote, ticket_key
from charway.store.writer import Writer

Job = Ask | Filing

_ATTEMPTS = 20


class Drivers:
    def __init__(
        self, database: Database, keys: Keys, views: Views, gate: Gate, max_waiting: int
    ) -> None:
        self._keys, self._views, self._gate = keys, views, gate
        self._writer = Writer(database, self._write, max_waiting)

    def close(self) -> None:
        self._writer.close()

    async def admit(self, network_id: str, key: str | None) -> None:
        """Refuse a caller who may not use this network, before their body is read."""
        await self._gate.admit(network_id, key)

    async def view(self, network_id: str, key: str | None) -> View:
        """Refuses a network that does not exist, which `admit` lets the operator ask for."""
        return self._views.cached(network_id) or await self._refresh(network_id, key)

    async def has_trip(self, network_id: str, key: str | None, start: Spot, end: Spot) -> bool:
        view = await self.view(network_id, key)
        try:
            find_trip(view.offer.edition, await asyncio.to_thread(self._atlas, view), start, end)
        except NoTripError:
            return False
        return True

    async def recommend(
        self, network_id: str, key: str | None, user_id: str, origin: End, destination: End
    ) -> Advice:
        """The advice for the next stage of a journey."""

        def ask(view: View) -> Ask:
            edition = view.offer.edition
            if isinstance(origin, str) and isinstance(destination, str):
                start, end = origin, destination
            else:
                start, end = self._atlas(view).gazetteer.snap(
                    origin, destination, lambda *ends: edition.next_stage(*ends) is not None
                )
            trip = edition.next_stage(start, end)
            if trip is None:
                raise NotFoundError(f"No trip leads from {start!r} to {end!r}.")
            return Ask(view, self._keys.driver(view.head.serial, user_id), trip, end)

        mapped = isinstance(origin, Spot) or isinstance(destination, Spot)
        advice: Advice = await self._submit(network_id, key, ask, mapped)
        return advice

    async def navigate(
        self,
        network_id: str,
        key: str | None,
        user_id: str,
        origin: Spot,
        destination: Spot,
        shown_in: int | None,
    ) -> Directions:
        """Advice with lines and turns, for a journey that is a single trip."""

        def ask(view: View) -> Ask:
            edition, driver = view.offer.edition, self._keys.driver(view.head.serial, user_id)
            trip = find_trip(edition, self._atlas(view), origin, destination)
            return Ask(view, driver, trip, edition.network.trips[trip][1], shown_in)

        advice: Advice = await self._submit(network_id, key, ask, mapped=True)
        atlas = advice.offer.edition.atlas or await asyncio.to_thread(
            self._views.atlas, advice.ask.view, advice.issued.version
        )
        return direct(advice, atlas)

    async def report(
        self,
        network_id: str,
        key: str | None,
        ticket: str,
        route: str,
        votes: Sequence[tuple[str, Vote]],
    ) -> int:
        """The slot in which the report counts."""

        def filing(view: View) -> Filing:
            parts = read_ticket(ticket)
            if parts is None:
                raise unknown_ticket()
            return Filing(view, parts[0], ticket_key(view.head.serial, *parts), route, votes)

        return int(await self._submit(network_id, key, filing))

    async def _submit(
        self, network_id: str, key: str | None, prepare: Callable[[View], Job], mapped: bool = False
    ) -> Any:
        """A job's outcome. Only the current revision may accept or refuse a request.

        A job that is `mapped` finds the view's atlas already read.
        """
        view, refreshed = self._views.cached(network_id), False
        for _ in range(_ATTEMPTS):
            if view is None:
                view, refreshed = await self._refresh(network_id, key), True
            try:
                self._gate.require_client(key, view)
                if mapped and view.offer.edition.atlas is None:
                    await asyncio.to_thread(self._atlas, view)
                job = prepare(view)
            except RefusalError:
                if refreshed:
                    raise
                view = None
                continue
            try:
                return await self._writer.submit(job)
            except StaleError as stale:
                if stale.version is None:
                    view = None
                else:
                    await asyncio.to_thread(self._views.offer, view, stale.version)
        raise BusyError("The network is changing faster than it can be read.")

    def _atlas(self, view: View) -> Atlas:
        return view.offer.edition.atlas or self._views.atlas(view, view.head.version)

    async def _refresh(self, network_id: str, key: str | None) -> View:
        try:
            return (await asyncio.to_thread(self._views.refresh, network_id)).view
        except NotFoundError:
            # A stranger may not learn which private networks exist.
            self._gate.require_client(key, None)
            raise

    def _write(self, connection: Connection, jobs: Sequence[Job]) -> list[object]:
        """Write under each network's lock. Sealing takes it too, so a row has exactly one slot."""
        places = defaultdict(list)
        for place, job in enumerate(jobs):
            places[job.view.head.serial].append(place)
        outcomes: dict[int, object] = {}
        for serial in sorted(places):  # One order in every process, so no deadlock.
            head = networks.lock(connection, serial)
            if head is None:
                continue
            if head.overdue:
                head = slots.seal(connection, head)
            stamp = head.stamp
            fresh = {p: jobs[p] for p in places[serial] if jobs[p].view.head.stamp == stamp}
            if asks := {p: job for p, job in fresh.items() if isinstance(job, Ask)}:
                advice = advise(connection, self._keys, head, list(asks.values()))
                outcomes.update(zip(asks, advice, strict=True))
            if filings := {p: job for p, job in fresh.items() if isinstance(job, Filing)}:
                filed = file_reports(connection, self._keys, head, list(filings.values()))
                outcomes.update(zip(filings, filed, strict=True))
        return [outcomes[p] if p in outcomes else StaleError() for p in range(len(jobs))]
