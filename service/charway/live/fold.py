"""Folding a sealed slot's tickets and votes into the state, and the record kept of it."""

from dataclasses import dataclass

from charway.live.evidence import gather
from charway.live.flows import count_drivers
from charway.live.views import View, Views
from charway.model.arrays import Arrays, Floats, Record
from charway.model.state import State
from charway.model.step import Tally, close_slot, skip_slots, slot_posterior
from charway.store import slots, tickets
from charway.store.blobs import pack, unpack
from charway.store.database import Database
from charway.store.slots import Folded, Run


@dataclass(frozen=True, eq=False)
class Update(Record):
    """What a slot did to each stochastic road. `belief` and `backlog` are the next slot's."""

    posterior: Floats
    belief: Floats
    backlog: Floats


class SlotRecord:
    """A slot's opening `state`, `tally`, `signals`, `update` and `observed`.

    A missed run has only the first.
    """

    def __init__(self, blob: bytes) -> None:
        self._arrays = unpack(blob)

    @staticmethod
    def pack(**parts: Record) -> bytes:
        return pack(
            {f"{part}.{k}": v for part, rec in parts.items() for k, v in rec.to_arrays().items()}
        )

    def part(self, name: str) -> Arrays:
        prefix = f"{name}."
        return {k.removeprefix(prefix): v for k, v in self._arrays.items() if k.startswith(prefix)}


def fold_sealed(view: View, end: int, database: Database) -> tuple[State, list[Folded]]:
    """The state that slot `end` opens with, and what to store of the runs before it."""
    with database.read() as connection:
        runs = slots.runs(connection, view.head.serial, view.head.planned_slot, end)
    views, state, folds = Views(database), view.state, []
    for run in runs:
        state, folded = _fold(database, views, view, state, run)
        folds.append(folded)
    return state, folds


def _fold(
    database: Database, views: Views, view: View, state: State, run: Run
) -> tuple[State, Folded]:
    """The state after a sealed run, and what to store of it. Nothing is written."""
    edition = view.offer.edition
    network = edition.network
    if run.missed:
        after = skip_slots(network, state, run.span)
        return after, Folded(run.slot, 0, 0, SlotRecord.pack(state=state))
    with database.read() as connection:
        groups = tickets.groups_in(connection, view.head.serial, run.slot)
        evidence, observed, reporters = gather(connection, edition, view.head.serial, run.slot)
    signals, choices, flow = count_drivers(
        view, state, groups, lambda version: views.offer(view, version)
    )
    arrivals = signals.hidden + network.routes.trip_sum(signals.recommended)
    tally = Tally(arrivals=arrivals, flow=flow, choices=choices, **evidence._asdict())
    after = close_slot(network, state, tally)
    update = Update(slot_posterior(network, state, tally), after.belief, after.backlog)
    record = SlotRecord.pack(
        state=state, tally=tally, signals=signals, update=update, observed=observed
    )
    return after, Folded(run.slot, sum(group.drivers for group in groups), reporters, record)
