"""Auditing the latest closed slots: does following pay, and what was saved?"""

import threading
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from charway.live.apart import run_apart
from charway.live.edition import Edition
from charway.live.errors import BusyError
from charway.live.flows import Signals
from charway.live.fold import SlotRecord
from charway.live.history import nobody
from charway.live.views import View, Views
from charway.model.state import State
from charway.model.step import Tally, skip_slots
from charway.simulation.hindsight import Hindsight, Past, look_back
from charway.store import retention, slots
from charway.store.database import Database
from charway.store.slots import Run

MAX_SLOTS = 2016

# Roads and routes, times slots or worlds: these bound an audit's memory and time.
_MOST_CELLS = 2_000_000
_WORLD_CELLS = 50_000
_FEWEST_WORLDS, _MOST_WORLDS = 8, 64
_MOST_EDITIONS = 8
_WAIT_SECONDS = 20


class Audit(NamedTuple):
    """`hindsight` is None where no driver came."""

    edition: Edition
    window: range
    missed: int
    drivers: int
    hindsight: Hindsight | None


class Auditor:
    """Works in a child process, on one audit at a time, so that drivers never wait for it."""

    def __init__(self, database: Database, views: Views, stopping: threading.Event) -> None:
        self._database, self._views, self._stopping = database, views, stopping
        self._working = threading.Lock()
        self._latest: dict[object, Audit] = {}

    def audit(self, network_id: str, count: int) -> Audit:
        """Up to `count` of the latest folded slots, back to a change of model or the last kept."""
        if not self._working.acquire(timeout=_WAIT_SECONDS):
            raise BusyError("Another audit is still running.")
        try:
            view = self._views.refresh(network_id).view
            with self._database.read() as connection:
                kept_from = retention.horizon(connection, view.head.serial).records
            # A city's audit is slow, and is read a page at a time.
            key = (view.head.serial, view.head.revision, kept_from, count)
            if key not in self._latest:
                self._latest = {key: self._audit(view, count, kept_from)}
            return self._latest[key]
        finally:
            self._working.release()

    def _audit(self, view: View, count: int, kept_from: int) -> Audit:
        edition, end = view.offer.edition, view.head.planned_slot
        cells = len(edition.network.road_ids) + len(edition.network.routes.ids)
        first = max(end - min(count, max(_MOST_CELLS // cells, 1)), kept_from)
        with self._database.read() as connection:
            runs = slots.runs(connection, view.head.serial, first, end)
        runs = list(self._unchanged(view, runs))[::-1]
        window = range(max(first, runs[0].slot) if runs else end, end)
        missed = len(window) - sum(not run.missed for run in runs)
        drivers = sum(run.arrivals for run in runs)
        if not drivers:
            return Audit(edition, window, missed, 0, None)
        with self._database.read() as connection:
            records = slots.records(connection, view.head.serial, runs[0].slot, end)
        if len(records) != len(runs):
            raise BusyError("Some of these slots have just been dropped. Try again.")
        worlds = min(max(_WORLD_CELLS // cells, _FEWEST_WORLDS), _MOST_WORLDS)
        job = partial(_look_back, edition, list(zip(runs, records, strict=True)), window, worlds)
        hindsight = run_apart(job, lambda: not self._stopping.is_set())
        return Audit(edition, window, missed, drivers, hindsight)

    def _unchanged(self, view: View, runs: list[Run]) -> Iterator[Run]:
        """Latest first, the runs that were planned and folded on the view's model."""
        same = {view.head.version}
        for run in reversed(runs):
            for version in {run.plan_version, run.version} - same:
                if len(same) == _MOST_EDITIONS:
                    return
                edition = self._views.offer(view, version).edition
                if edition.terms.model_digest != view.offer.edition.terms.model_digest:
                    return
                same.add(version)
            yield run


def _look_back(
    edition: Edition, stored: list[tuple[Run, bytes]], window: range, worlds: int
) -> Hindsight:
    network, past = edition.network, []
    for run, blob in stored:
        record = SlotRecord(blob)
        state = State.from_arrays(record.part("state"))
        if run.missed:
            tally, signals = nobody(network)
        else:
            tally = Tally.from_arrays(record.part("tally"))
            signals = Signals.from_arrays(record.part("signals"))
        for slot in range(max(run.slot, window.start), run.slot + run.span):
            opening = skip_slots(network, state, slot - run.slot)
            past.append(Past(opening, tally, signals.recommended, signals.hidden_flow))
    return look_back(network, past, worlds)
