"""The state, a closed slot and the trips as JSON, in their documented shapes.

They are built from plain rows, since a model for each of a city's routes takes several times the
time and memory.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from pydantic_core import to_json

from charway.api.schemas import NetworkSummary, describe_totals
from charway.api.selection import Selection
from charway.live.edition import Edition
from charway.live.history import ClosedSlot
from charway.live.observed import Observed
from charway.live.views import Offer, Standing
from charway.model.arrays import Arrays
from charway.model.beliefs import long_run_hazard
from charway.model.compliance import Compliance
from charway.planning.closures import open_shares
from charway.planning.plan import Plan

Row = dict[str, Any]


def describe_state(standing: Standing, selection: Selection) -> bytes:
    head, view = standing
    edition, policy, state = view.offer.edition, view.offer.policy, view.state
    network = edition.network
    excess = None if policy.regret is None else max(0.0, policy.regret - network.max_regret)
    barriers = view.barriers(head.now)
    plan, is_open = barriers.reroute(view.shares, policy.typical_minutes), barriers.is_open
    by_route = {"probability": plan.probability * is_open}
    trips = _trips(
        edition, selection, by_route, hiding_share=plan.hiding_share, forecast=state.forecast
    )
    known = Compliance(network.routes, state.choices)
    follow, split = known.follow, known.hidden_split(policy.hiding_split)
    if barriers:
        split = open_shares(network, split, is_open, policy.typical_minutes) * is_open
    closed_roads = [network.road_ids[road] for road in barriers.roads.tolist()]
    for row, trip in zip(trips, selection.trips(edition), strict=True):
        routes = network.routes.of_trip(trip)
        row.update(follow_rates=follow[routes].tolist(), hiding_split=split[routes].tolist())
        closed = np.flatnonzero(~is_open[routes]).tolist() if barriers else ()
        row["closed_routes"] = [row["routes"][place]["id"] for place in closed]
    return _json(
        **dict(NetworkSummary.of(head)),
        serial=head.serial,
        planned_slot=head.planned_slot,
        mechanism=network.mechanism,
        learn=network.learn,
        calibrated=bool(policy.calibrated),
        regret=policy.regret,
        regret_excess=excess,
        closed_roads=[road for road in closed_roads if selection.road in (None, road)],
        roads=_roads(
            edition,
            selection,
            belief=state.belief,
            backlog=state.backlog,
            previous_flow=state.previous_flow,
            long_run_hazard=long_run_hazard(network, state.stay, state.onset),
        ),
        matching_trips=len(selection.matches(edition)),
        trips=trips,
    )


def describe_slot(closed: ClosedSlot, selection: Selection) -> bytes:
    edition, tally, signals = closed.folded_on, closed.tally, closed.signals
    return _json(
        **dict(describe_totals(closed.totals)),
        plan={"trips": _plan(closed.planned_on, selection, closed.plan)},
        matching_trips=len(selection.matches(edition)),
        trips=_trips(
            edition,
            selection,
            {"recommended": signals.recommended.astype(int), "flow": signals.route_flow},
            arrivals=tally.arrivals.astype(int),
            hidden=signals.hidden.astype(int),
        ),
        roads=_roads(
            edition,
            selection,
            flow=tally.flow[edition.network.hazards.road],
            votes=tally.votes,
            hazard_votes=tally.hazard_votes,
            belief_before=closed.before.belief,
            backlog_before=closed.before.backlog,
            **closed.update.to_arrays(),
        ),
        observed=_observed(edition, selection, closed.observed),
    )


def describe_trips(offer: Offer, selection: Selection) -> bytes:
    edition = offer.edition
    trips = _trips(edition, selection, {"typical_minutes": offer.typical_minutes.round(2)})
    for row, trip in zip(trips, selection.trips(edition).tolist(), strict=True):
        for listed, route in zip(row["routes"], edition.routes_of(trip), strict=True):
            listed["roads"] = edition.roads_of(route)
    return _json(matching_trips=len(selection.matches(edition)), trips=trips)


def _observed(edition: Edition, selection: Selection, observed: Observed) -> list[Row]:
    rows = _rows(
        id=[edition.network.road_ids[road] for road in observed.road.tolist()],
        votes=observed.votes.tolist(),
        hazard_votes=observed.hazard_votes.tolist(),
        timed=observed.timed.tolist(),
        count=observed.vehicles.tolist(),
    )
    return [row for row in rows if selection.road in (None, row["id"])]


def _plan(edition: Edition, selection: Selection, plan: Plan) -> list[Row]:
    by_route = {"probability": plan.probability}
    return _trips(edition, selection, by_route, hiding_share=plan.hiding_share)


def _trips(edition: Edition, selection: Selection, by_route: Arrays, **by_trip: Any) -> list[Row]:
    network, trips = edition.network, selection.trips(edition)
    first, sizes = network.routes.bounds[trips], np.diff(network.routes.bounds)[trips]
    routes = np.arange(sizes.sum()) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
    route_rows = _rows(
        id=[network.routes.ids[route] for route in routes.tolist()],
        **{name: values[routes].tolist() for name, values in by_route.items()},
    )
    ends = [network.trips[trip] for trip in trips.tolist()]
    rows = _rows(
        origin=[origin for origin, _ in ends],
        destination=[destination for _, destination in ends],
        **{name: values[trips].tolist() for name, values in by_trip.items()},
        routes=[list(islice(route_rows, size)) for size in sizes.tolist()],
    )
    return list(rows)


def _roads(edition: Edition, selection: Selection, **columns: Any) -> list[Row]:
    plain = {name: values.tolist() for name, values in columns.items()}
    rows = _rows(id=list(edition.network.hazard_ids), **plain)
    return [row for row in rows if selection.road in (None, row["id"])]


def _rows(**columns: list[Any]) -> Iterator[Row]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _json(**fields: object) -> bytes:
    return to_json(fields, inf_nan_mode="null")
