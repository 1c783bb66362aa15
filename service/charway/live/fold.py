"""Folding a sealed slot's tickets and votes into the state, and the record kept of it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from charway.live.edition import Edition
from charway.live.views import Offer, View, Views
from charway.model import measured
from charway.model.arrays import Arrays, Floats, Ints, Record
from charway.model.compliance import CHOSE, FOLLOWED, STRAYED, TOLD, Compliance, no_choices
from charway.model.state import State
from charway.model.step import Tally, close_slot, skip_slots, slot_posterior
from charway.planning.plan import HIDDEN
from charway.store import alerts, slots, tickets
from charway.store.blobs import pack, unpack
from charway.store.database import Database
from charway.store.slots import Folded, Run
from charway.store.tickets import Group, Report, Vote


@dataclass(frozen=True, eq=False)
class Signals(Record):
    """Drivers hidden on each trip, drivers sent to each route, its flow, and the hidden in that."""

    hidden: Floats
    recommended: Floats
    route_flow: Floats
    hidden_flow: Floats


@dataclass(frozen=True, eq=False)
class Update(Record):
    """What a slot did to each stochastic road. `belief` and `backlog` are the next slot's."""

    posterior: Floats
    belief: Floats
    backlog: Floats


class SlotRecord:
    """A slot's `state` before it, `tally`, `signals` and `update`; a missed run has the first."""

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
        reports = list(tickets.reports_in(connection, view.head.serial, run.slot))
        reporters, votes, hazard_votes = count_votes(edition, reports)
        alerted = count_alerts(edition, alerts.roads_in(connection, view.head.serial, run.slot))
    signals, choices, flow = _count_drivers(
        view, state, groups, lambda version: views.offer(view, version)
    )
    arrivals = signals.hidden + network.routes.trip_sum(signals.recommended)
    tally = Tally(
        arrivals=arrivals, flow=flow, votes=votes, hazard_votes=hazard_votes, choices=choices
    )
    timed, minutes = count_minutes(edition, (vote for r in reports for vote in r.votes.items()))
    tally = replace(tally, alerted=alerted, timed=timed, minutes=minutes)
    after = close_slot(network, state, tally)
    update = Update(slot_posterior(network, state, tally), after.belief, after.backlog)
    record = SlotRecord.pack(state=state, tally=tally, signals=signals, update=update)
    return after, Folded(run.slot, sum(group.drivers for group in groups), reporters, record)


def count_votes(edition: Edition, reports: Iterable[Report]) -> tuple[int, Ints, Ints]:
    """Tickets that reported, then votes and hazard votes on each road that is stochastic now."""
    position = {road: index for index, road in enumerate(edition.network.hazard_ids)}
    votes, hazard_votes = np.zeros((2, len(position)), dtype=np.int64)
    reporters = set()
    for report in reports:
        reporters.add(report.ticket)
        for road, (hazard, _) in report.votes.items():
            if road in position:
                votes[position[road]] += 1
                hazard_votes[position[road]] += hazard
    return len(reporters), votes, hazard_votes


def count_minutes(edition: Edition, votes: Iterable[tuple[str, Vote]]) -> tuple[Ints, Floats]:
    """A tally's `timed` and `minutes`, which are empty if nobody timed a stochastic road."""
    times: dict[str, list[float]] = {road: [] for road in edition.network.hazard_ids}
    for road, (_, minutes) in votes:
        if minutes is not None and road in times:
            times[road].append(minutes)
    return measured.summarise(list(times.values()) if any(times.values()) else [])


def count_alerts(edition: Edition, roads: set[str] | None) -> Floats:
    """A tally's `alerted`, from the roads on which feeds had news. None means that none came."""
    if roads is None:
        return np.empty(0)
    return np.array([road in roads for road in edition.network.hazard_ids], dtype=float)


def _count_drivers(
    view: View, state: State, groups: list[Group], offer_of: Callable[[int], Offer]
) -> tuple[Signals, Floats, Floats]:
    """Signals, choices and road flows by the current document, whichever issued the tickets."""
    current = view.offer.edition
    by_version = defaultdict(list)
    for group in groups:
        by_version[group.version].append(group)
    total, choices = _signals(view.offer, by_version.pop(view.head.version, []), state.choices)
    flow = current.network.routes.road_flow(total.route_flow)
    for version, issued in by_version.items():
        offer = offer_of(version)
        old, signals = offer.edition.network, _signals(offer, issued)[0]
        for group in issued:
            # A route added since the ticket was issued has roads only in the current document.
            trip = current.trip_index.get(old.trips[group.trip])
            if group.route is None or offer.edition.find_route(group.trip, group.route) is not None:
                continue
            if (route := current.find_route(trip, group.route)) is not None:
                _spread(offer, group, -group.drivers, signals.route_flow)
                total.route_flow[route] += group.drivers
                flow[[current.road_index[road] for road in current.roads_of(route)]] += (
                    group.drivers
                )
        road_flow = old.routes.road_flow(np.maximum(signals.route_flow, 0))
        for road, drivers in zip(old.road_ids, road_flow, strict=True):
            if road in current.road_index:
                flow[current.road_index[road]] += drivers
        for old_trip in {group.trip for group in issued}:
            if (trip := current.trip_index.get(old.trips[old_trip])) is None:
                continue
            total.hidden[trip] += signals.hidden[old_trip]
            for old_route in offer.edition.routes_of(old_trip):
                if (route := current.find_route(trip, old.routes.ids[old_route])) is None:
                    # Advice for a route that is gone names nothing, but its drivers did arrive.
                    total.hidden[trip] += signals.recommended[old_route]
                else:
                    total.recommended[route] += signals.recommended[old_route]
                    total.route_flow[route] += signals.route_flow[old_route]
                    total.hidden_flow[route] += signals.hidden_flow[old_route]
    return total, choices, flow


def _signals(
    offer: Offer, groups: list[Group], learned: Floats | None = None
) -> tuple[Signals, Floats]:
    """Signals and reported choices. `learned` is the state's `choices`, for its own offer."""
    routes = offer.edition.network.routes
    recommended, hidden = np.zeros(len(routes.ids)), np.zeros(len(routes.bounds) - 1)
    choices = no_choices(routes)
    for group in groups:
        advised = routes.bounds[group.trip] + group.signal
        driven = offer.edition.find_route(group.trip, group.route) if group.route else None
        if group.signal == HIDDEN:
            hidden[group.trip] += group.drivers
            if driven is not None:
                choices[CHOSE, driven] += group.drivers
        else:
            recommended[advised] += group.drivers
            if driven is not None:
                choices[TOLD, advised] += group.drivers
                choices[FOLLOWED if driven == advised else STRAYED, driven] += group.drivers
    known = Compliance(routes, no_choices(routes) if learned is None else learned)
    split = known.hidden_split(offer.policy.hiding_split)
    advised_flow, hidden_flow = known.flows(choices, recommended, hidden, split)
    return Signals(hidden, recommended, advised_flow + hidden_flow, hidden_flow), choices


def _spread(offer: Offer, group: Group, drivers: int, route_flow: Floats) -> None:
    """Add drivers whose route is unknown, where those with their signal are taken to go."""
    routes = offer.edition.network.routes.of_trip(group.trip)
    if group.signal == HIDDEN:
        route_flow[routes] += drivers * offer.policy.hiding_split[routes]
    else:
        route_flow[routes.start + group.signal] += drivers
