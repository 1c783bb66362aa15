"""Retention: a background thread that drops old rows in small transactions."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import CancelledError

from sqlalchemy import Connection, Delete, Update

from charway.settings import Retention
from charway.store import networks, retention
from charway.store.claims import claim
from charway.store.database import OUTAGES, Database, cause
from charway.store.networks import Head
from charway.store.retention import Horizon, Tenure

log = logging.getLogger(__name__)

_EVERY_SECONDS = 30
_NO_NETWORK = 0
# Resting three times as long as each transaction took leaves the database to requests.
_REST = 3


class Sweeper:
    """One process sweeps at a time. A sweep that is cut short is finished by the next."""

    def __init__(self, database: Database, keep: Retention, stopping: threading.Event) -> None:
        self._database, self._keep, self._stopping = database, keep, stopping
        self._wanted = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sweeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wanted.set()

    def join(self) -> None:
        """Wait for the thread to end, once `stopping` is set."""
        self.wake()
        self._thread.join()

    def sweep(self) -> None:
        with self._database.read() as connection:
            heads, deleted = networks.heads(connection), retention.deleted_networks(connection)
        for head in heads:
            self._trim(head)
        for serial in deleted:
            self._repeat(retention.clearing(serial))

    def _run(self) -> None:
        while True:
            self._wanted.wait(_EVERY_SECONDS)
            self._wanted.clear()
            if self._stopping.is_set():
                return
            try:
                with claim(self._database, _NO_NETWORK, "sweep") as ours:
                    if ours:
                        self.sweep()
            except CancelledError:
                return
            except OUTAGES as error:
                log.warning("Retention must wait: %s", cause(error))
            except Exception:
                log.exception("Retention failed; it will try again")

    def _trim(self, head: Head) -> None:
        with self._database.read() as connection:
            kept = retention.horizon(connection, head.serial)
            tenures = retention.tenures(connection, head.serial)
            wanted = Horizon(
                self._first_ticket_slot(connection, head, kept, tenures),
                self._first_record(connection, head, kept, tenures),
            )
        if wanted != kept:
            with self._database.write() as connection:
                if networks.lock(connection, head.serial) is None:
                    return
                kept = retention.advance(connection, head.serial, wanted)
        if any(kept) or head.closure_changes:
            needed = (t.version for t in tenures if t.last is None or t.last >= min(kept))
            self._repeat(retention.trimming(head.serial, kept, min(needed, default=0)))

    def _first_ticket_slot(
        self, connection: Connection, head: Head, kept: Horizon, tenures: list[Tenure]
    ) -> int:
        """A ticket stays until it is old, and the last slot in which it could report is folded."""
        since = head.now - 3600 * self._keep.ticket_hours
        recent = retention.first_closed_after(connection, head.serial, kept.tickets, since)
        first = head.planned_slot if recent is None else recent
        for tenure in tenures:
            usable = max(tenure.first, head.planned_slot - tenure.ticket_slots)
            if tenure.last is None or usable <= tenure.last:
                first = min(first, usable)
        return max(first, kept.tickets)

    def _first_record(
        self, connection: Connection, head: Head, kept: Horizon, tenures: list[Tenure]
    ) -> int:
        """The latest record always stays. The old documents that records need count as theirs."""
        sizes = retention.record_sizes(
            connection, head.serial, kept.records, head.planned_slot, self._keep.records
        )
        documents = [(tenure.last, tenure.size) for tenure in tenures if tenure.last is not None]
        first, room = kept.records, self._keep.record_megabytes * 1e6
        for place, (slot, size) in enumerate(sizes):
            room -= size
            while documents and documents[-1][0] >= slot:
                room -= documents.pop()[1]
            if place and room < 0:
                break
            first = slot
        return first

    def _repeat(self, statements: Iterable[Delete | Update]) -> None:
        for statement in statements:
            changed = 1
            while changed:
                with self._database.write() as connection:
                    started = time.monotonic()
                    changed = retention.drop(connection, statement)
                if self._stopping.wait(_REST * (time.monotonic() - started)):
                    raise CancelledError
