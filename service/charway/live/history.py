"""Reading closed slots back."""

from typing import NamedTuple

import numpy as np

from charway.live.edition import Edition
from charway.live.errors import ExpiredError, no_network
from charway.live.flows import Signals
from charway.live.fold import SlotRecord, Update
from charway.live.observed import Observed
from charway.live.views import View, Views
from charway.model.network import Network
from charway.model.state import State
from charway.model.step import Tally, skip_slots
from charway.planning.plan import Plan
from charway.store import slots
from charway.store.blobs import unpack
from charway.store.database import Database
from charway.store.slots import Run


class Totals(NamedTuple):
    slot: int
    closed_at: float
    missed: bool
    arrivals: int
    reports: int


class ClosedSlot(NamedTuple):
    """`plan` indexes `planned_on`, the rest `folded_on`. A change at the close parts them."""

    totals: Totals
    planned_on: Edition
    plan: Plan
    folded_on: Edition
    before: State
    tally: Tally
    signals: Signals
    update: Update
    observed: Observed


class History:
    def __init__(self, database: Database, views: Views) -> None:
        self._database, self._views = database, views

    def totals(self, view: View, first: int, count: int) -> list[Totals]:
        """Up to `count` folded slots, from `first` on."""
        end = min(first + count, view.head.planned_slot)
        with self._database.read() as connection:
            runs = slots.runs(connection, view.head.serial, first, end)
        return [
            _totals(run, slot)
            for run in runs
            for slot in range(max(first, run.slot), min(end, run.slot + run.span))
        ]

    def slot(self, view: View, slot: int) -> ClosedSlot:
        """A slot that the view has folded."""
        with self._database.read() as connection:
            runs = slots.runs(connection, view.head.serial, slot, slot + 1)
            stored = slots.contents(connection, view.head.serial, runs[0]) if runs else None
        if not runs:
            raise no_network(view.head.id)
        if stored is None:
            raise ExpiredError(f"Only the totals of slot {slot} are kept: see the list of slots.")
        run, plan, record = runs[0], Plan.from_arrays(unpack(stored[0])), SlotRecord(stored[1])
        planned_on = self._views.offer(view, run.plan_version).edition
        folded_on = self._views.offer(view, run.version).edition
        network = folded_on.network
        before = State.from_arrays(record.part("state"))
        if run.missed:
            after = skip_slots(network, before, slot - run.slot + 1)
            before = skip_slots(network, before, slot - run.slot)
            tally, signals = nobody(network)
            update = Update(before.belief, after.belief, after.backlog)
        else:
            tally = Tally.from_arrays(record.part("tally"))
            signals = Signals.from_arrays(record.part("signals"))
            update = Update.from_arrays(record.part("update"))
        totals, observed = _totals(run, slot), Observed.from_arrays(record.part("observed"))
        return ClosedSlot(
            totals, planned_on, plan, folded_on, before, tally, signals, update, observed
        )


def _totals(run: Run, slot: int) -> Totals:
    closed_at = run.closed_at + (slot - run.slot) * run.slot_seconds
    return Totals(slot, closed_at, run.missed, run.arrivals, run.reports)


def nobody(network: Network) -> tuple[Tally, Signals]:
    trips, routes = np.zeros(len(network.trips)), np.zeros(len(network.routes.ids))
    votes = np.zeros(len(network.hazard_ids), dtype=np.int64)
    tally = Tally(trips, np.zeros(len(network.road_ids)), votes, votes)
    return tally, Signals(trips, routes, routes, routes)
