"""Sealing slots, and the history that they leave."""

from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from charway.store.networks import Head
from charway.store.tables import draws, networks, slots, states


class Run(NamedTuple):
    """One closed slot, or `span` missed ones, the first of which closed at `closed_at`."""

    slot: int
    span: int
    missed: bool
    closed_at: float
    slot_seconds: float
    plan_version: int
    version: int
    arrivals: int
    reports: int


class Folded(NamedTuple):
    slot: int
    arrivals: int
    reports: int
    record: bytes


def seal(connection: Connection, head: Head) -> Head:
    """Close the open slot of a locked head, and open the next under the same plan.

    On a wall clock, slots that have wholly passed since then are recorded as one missed run.
    """
    closed_at, missed = head.now, 0
    if head.closes_at is not None and head.overdue:
        closed_at, missed = head.closes_at, int((head.now - head.closes_at) // head.slot_seconds)
    row = insert(slots).values(
        network=head.serial,
        slot_seconds=head.slot_seconds,
        plan_version=head.version,
        plan=select(states.c.plan).filter_by(network=head.serial).scalar_subquery(),
    )
    connection.execute(row.values(slot=head.slot, span=1, missed=False, closed_at=closed_at))
    if missed:
        first_end = closed_at + head.slot_seconds
        connection.execute(
            row.values(slot=head.slot + 1, span=missed, missed=True, closed_at=first_end)
        )
    slot = head.slot + 1 + missed
    closes_at = None if head.closes_at is None else closed_at + (1 + missed) * head.slot_seconds
    connection.execute(
        update(networks).filter_by(serial=head.serial).values(slot=slot, closes_at=closes_at)
    )
    return head._replace(slot=slot, closes_at=closes_at)


def runs(connection: Connection, network: int, first: int, end: int) -> list[Run]:
    """The runs that hold the slots from `first` up to `end`. Totals are None until folded."""
    own = slots.c.network == network
    start = select(func.max(slots.c.slot)).where(own, slots.c.slot <= first).correlate(None)
    query = select(*(slots.c[name] for name in Run._fields)).where(
        own, slots.c.slot >= start.scalar_subquery(), slots.c.slot < end
    )
    found = [Run(*row) for row in connection.execute(query.order_by(slots.c.slot))]
    return [run for run in found if run.slot + run.span > first]


def contents(connection: Connection, network: int, run: Run) -> tuple[bytes, bytes] | None:
    """The plan and the record of a folded run, unless retention has dropped them."""
    query = select(slots.c.plan, slots.c.record).filter_by(network=network, slot=run.slot)
    row = connection.execute(query).first()
    return (row.plan, row.record) if row and row.record else None


def records(connection: Connection, network: int, first: int, end: int) -> list[bytes]:
    """The stored records of the runs that start from `first` up to `end`, in order."""
    query = select(slots.c.record).filter_by(network=network)
    query = query.where(slots.c.slot >= first, slots.c.slot < end).order_by(slots.c.slot)
    return list(connection.scalars(query.where(slots.c.record.is_not(None))))


def save_fold(connection: Connection, head: Head, folded: Folded) -> None:
    row = update(slots).filter_by(network=head.serial, slot=folded.slot)
    connection.execute(row.values(version=head.version, **folded._asdict()))
    connection.execute(delete(draws).filter_by(network=head.serial, slot=folded.slot))
