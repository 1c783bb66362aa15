"""Everything that makes a new revision: a new document, a folded slot, a calibration, a closure.

Each reads a revision, computes outside any transaction, and publishes only if that revision is
still the latest. So each takes effect once, and a crash at any point leaves nothing half done.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from sqlalchemy import Connection

from charway.live.apart import run_apart
from charway.live.barriers import Barriers
from charway.live.draft import Draft
from charway.live.edition import Edition
from charway.live.errors import BusyError, ConflictError, NotFoundError, StaleError, no_network
from charway.live.fold import fold_sealed
from charway.live.views import Standing, View, Views
from charway.live.workshop import PATIENCE_SECONDS, Workshop, is_small
from charway.model.arrays import Ints
from charway.model.network import Network
from charway.model.state import State, carry_over, initial_state
from charway.planning.plan import Plan
from charway.planning.policy import Policy, calibrate, is_stale, make_plan, provisional_policy
from charway.store import networks, slots, voters
from charway.store.blobs import pack
from charway.store.claims import claim
from charway.store.database import OUTAGES, Database
from charway.store.networks import Head
from charway.telemetry.metrics import CALIBRATION_TIME, FOLD_TIME, PLAN_TIME

Result = TypeVar("Result")

log = logging.getLogger(__name__)

_HASTE_SECONDS = 1


class Planner:
    def __init__(self, database: Database, views: Views, stopping: threading.Event) -> None:
        self._database, self._views, self._stopping = database, views, stopping
        self.workshop = Workshop(database, stopping)

    def put(self, network_id: str, draft: Draft) -> bool:
        """Create or change a network; True if it is new. The open slot stays open."""
        edition = Edition(draft.compiled)

        def attempt() -> bool:
            with self._database.read() as connection:
                head = networks.find(connection, network_id)
            if head is None:
                self._install(network_id, None, draft, edition)
            elif self._standing(head).view.offer.edition.terms != edition.terms:
                with self._turn(head) as standing:
                    # Sealed slots are folded under the document that they ran under.
                    self._install(network_id, self._fold(standing), draft, edition)
            return head is None

        return self._persist(attempt, despite=(StaleError, NotFoundError))

    def delete(self, network_id: str) -> None:
        with self._database.write() as connection:
            head = networks.find(connection, network_id)
            if head is None:
                raise no_network(network_id)
            networks.remove(connection, head.serial)

    def close(self, network_id: str, slot: int) -> Standing:
        """Seal `slot` if it is the open one, and return once the plan after it is in force."""
        serial = self._views.refresh(network_id).head.serial
        with self._database.write() as connection:
            head = networks.lock(connection, serial)
            if head is None:
                raise no_network(network_id)
            if head.overdue or slot == head.slot:
                head = slots.seal(connection, head)
        if slot >= head.slot:
            raise ConflictError(f"Slot {slot} is not over: the open slot is {head.slot}.")
        return self.settle(head, slot)

    def settle(self, head: Head, slot: int) -> Standing:
        """Wait until a sealed slot is folded, doing the work unless another process is."""

        def attempt() -> Standing:
            standing = self._standing(head)
            if standing.head.planned_slot > slot:
                return standing
            with self._turn(head) as standing:
                return self._fold(standing)

        return self._persist(attempt)

    def seal_overdue(self, serial: int) -> Head | None:
        with self._database.write() as connection:
            head = networks.lock(connection, serial)
            return slots.seal(connection, head) if head and head.overdue else head

    def catch_up(self, head: Head) -> None:
        """Fold the sealed slots and replan, unless another process is at it."""
        with suppress(StaleError), self._turn(head) as standing:
            self._fold(standing)

    def reroute(self, head: Head) -> None:
        """Replan the open slot around the closures in force, unless another process is at it."""
        with suppress(StaleError):
            self._reroute(head)

    def hasten_reroute(self, head: Head) -> None:
        """Where a plan takes only a moment, make it before the operator is answered.

        The closure is stored and in force whatever happens here, and the keeper replans otherwise.
        """
        with suppress(BusyError, NotFoundError, CancelledError, *OUTAGES):
            head, view = self._standing(head)
            if is_small(view.offer.edition) and view.needs_reroute(head.now):
                self._persist(partial(self._reroute, head), patience=_HASTE_SECONDS)

    def calibrate(self, head: Head) -> None:
        """Calibrate and replan the open slot, unless another process is at it."""
        with claim(self._database, head.serial, "calibrate") as ours:
            head, view = self._standing(head)
            if not (ours and head.needs_calibration):
                return
            job = partial(_on_network, calibrate, view.offer.edition, view.state)
            with CALIBRATION_TIME.timed():
                policy = run_apart(job, lambda: self._wanted(head))
            self._persist(partial(self._adopt, head, policy))

    def _install(
        self, network_id: str, before: Standing | None, draft: Draft, edition: Edition
    ) -> None:
        terms, old = edition.terms, before.view if before else None
        if old and old.offer.edition.terms.model_digest == terms.model_digest:
            state, policy, plan = old.state, old.offer.policy, old.plan
            closed = old.planned_around
        else:
            state, policy, last = self.workshop.compute(edition, partial(_opening, edition, old))
            barriers = Barriers(edition, frozenset())
            if before:
                barriers = before.view.timetable.barriers(edition, before.head.now)
            plan, closed = self._plan(edition, policy, state, last, barriers), barriers.roads
        policy_blob, blobs = pack(policy.to_arrays()), _pack(state, plan, closed)
        with self._database.write() as connection:
            head = (
                _lock_unchanged(connection, old) if old else networks.create(connection, network_id)
            )
            if head is None:
                raise StaleError
            if head.overdue:
                head = slots.seal(connection, head)
            closes_at = head.closes_at
            if closes_at is None or head.slot_seconds != terms.slot_seconds:
                closes_at = head.now + terms.slot_seconds
            networks.add_edition(connection, head, *draft, policy_blob, terms.ticket_slots)
            networks.publish(
                connection,
                head,
                *blobs,
                version=head.version + 1,
                slot_seconds=terms.slot_seconds,
                closes_at=closes_at if terms.wall_clock else None,
                needs_calibration=not policy.calibrated,
            )

    def _fold(self, standing: Standing) -> Standing:
        head, view = standing
        if head.planned_slot == head.slot:
            return standing
        edition, policy = view.offer.edition, view.offer.policy
        with FOLD_TIME.timed():
            state, folds, records = self.workshop.consult(
                edition, partial(fold_sealed, view, head.slot)
            )
        barriers = view.barriers(head.now)
        blobs = _pack(state, self._replan(view, state, barriers), barriers.roads)
        stale = not policy.calibrated or is_stale(edition.network, policy, state)
        with self._database.write() as connection:
            locked = _lock_unchanged(connection, view)
            for folded in folds:
                slots.save_fold(connection, locked, folded)
            voters.save(connection, locked, records)
            networks.publish(
                connection, locked, *blobs, planned_slot=head.slot, needs_calibration=bool(stale)
            )
        return self._standing(head)

    def _adopt(self, calibrated_for: Head, policy: Policy) -> None:
        with self._turn(calibrated_for) as (head, view):
            if head.version != calibrated_for.version:
                return
            state, barriers = view.state, view.barriers(head.now)
            plan = self._plan(view.offer.edition, policy, state, view.plan, barriers)
            policy_blob, blobs = pack(policy.to_arrays()), _pack(state, plan, barriers.roads)
            with self._database.write() as connection:
                head = _lock_unchanged(connection, view)
                networks.set_policy(connection, head, policy_blob)
                networks.publish(connection, head, *blobs, needs_calibration=False)

    def _reroute(self, known: Head) -> None:
        with self._turn(known) as (head, view):
            if not view.needs_reroute(head.now):
                return
            barriers = view.barriers(head.now)
            # Debt is run up once a slot, however often the slot is planned.
            plan = replace(self._replan(view, view.state, barriers), debt=view.plan.debt)
            blobs = _pack(view.state, plan, barriers.roads)
            with self._database.write() as connection:
                networks.publish(connection, _lock_unchanged(connection, view), *blobs)

    def _replan(self, view: View, state: State, barriers: Barriers) -> Plan:
        """A failure to plan must not also stop the network from learning."""
        try:
            return self._plan(view.offer.edition, view.offer.policy, state, view.plan, barriers)
        except CancelledError:
            raise
        except Exception:
            log.exception("Planning failed for network %r; the last plan stays", view.head.id)
            return view.plan

    def _plan(
        self, edition: Edition, policy: Policy, state: State, last: Plan | None, barriers: Barriers
    ) -> Plan:
        job = partial(_on_network, make_plan, edition, policy, state, last)
        if barriers:
            job = partial(job, barriers.closed)
        with PLAN_TIME.timed():
            plan = self.workshop.compute(edition, job)
        # A provisional policy plans without the debt, which must outlast it.
        return plan if policy.calibrated or last is None else replace(plan, debt=last.debt)

    def _wanted(self, head: Head) -> bool:
        """Whether a calibration for this head's document would still be of use."""
        view = self._views.cached(head.id)
        same = view and (view.head.serial, view.head.version) == (head.serial, head.version)
        return bool(same) and not self._stopping.is_set()

    def _standing(self, head: Head) -> Standing:
        standing = self._views.refresh(head.id)
        if standing.head.serial != head.serial:
            raise no_network(head.id)
        return standing

    @contextmanager
    def _turn(self, head: Head) -> Iterator[Standing]:
        """The network as it stands, with the claim to revise it. StaleError if that is taken."""
        with claim(self._database, head.serial, "revise") as ours:
            if not ours:
                raise StaleError
            yield self._standing(head)

    def _persist(
        self,
        attempt: Callable[[], Result],
        despite: tuple[type[Exception], ...] = (StaleError,),
        patience: float = PATIENCE_SECONDS,
    ) -> Result:
        """Try until no other revision gets in the way."""
        deadline, pause = time.monotonic() + patience, 0.005
        while time.monotonic() < deadline:
            with suppress(*despite):
                return attempt()
            if self._stopping.wait(pause):
                raise CancelledError
            pause = min(1.5 * pause, 0.1)
        raise BusyError("The network is still being planned.")


def _lock_unchanged(connection: Connection, view: View) -> Head:
    head = networks.lock(connection, view.head.serial)
    if head is None or head.revision != view.head.revision:
        raise StaleError
    return head


def _on_network(job: Callable[..., Result], edition: Edition, *arguments: object) -> Result:
    """An edition goes to a child as bytes, where a network would go string by string."""
    return job(edition.network, *arguments)


def _opening(edition: Edition, old: View | None) -> tuple[State, Policy, Plan | None]:
    """A new model's state and provisional policy, and the last plan if that still fits."""
    network, last = edition.network, None
    state = initial_state(network)
    if old:
        state = carry_over(old.offer.edition.network, old.state, network)
        last = old.plan if _same_signals(old.offer.edition.network, network) else None
    return state, provisional_policy(network, state), last


def _same_signals(old: Network, new: Network) -> bool:
    """Whether a plan for `old` names the same routes of the same trips, for the same mechanism."""
    before, after = (
        (n.mechanism, n.trips, n.routes.ids, n.routes.bounds.tolist()) for n in (old, new)
    )
    return before == after


def _pack(state: State, plan: Plan, closed: Ints) -> tuple[bytes, bytes]:
    """Every closed slot keeps a copy of its plan, so the plan's debt, and the closed roads that
    it was made around, are stored with the state."""
    shares = dict(plan.to_arrays())
    return pack({**state.to_arrays(), "debt": shares.pop("debt"), "closed": closed}), pack(shares)
