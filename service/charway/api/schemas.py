"""What the operator reads: networks, the state and closed slots."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from charway.live.history import ClosedSlot, Totals
from charway.live.views import Standing
from charway.model.beliefs import long_run_hazard
from charway.model.network import Network
from charway.planning.plan import Plan
from charway.store.networks import Head


class NetworkSummary(BaseModel):
    id: str
    version: int = Field(description="Counts the documents that this network has had, from 1.")
    slot: int = Field(description="The open slot.")
    closes_at: datetime | None = Field(description="Null on a manual clock.")

    @classmethod
    def of(cls, head: Head) -> Self:
        closes_at = None if head.closes_at is None else datetime.fromtimestamp(head.closes_at, UTC)
        return cls(id=head.id, version=head.version, slot=head.slot, closes_at=closes_at)


class NetworkList(BaseModel):
    networks: list[NetworkSummary]


class RoutePlan(BaseModel):
    id: str
    probability: float = Field(description="Within the recommendation group.")


class TripPlan(BaseModel):
    origin: str
    destination: str
    hiding_share: float
    routes: list[RoutePlan]


class TripState(TripPlan):
    forecast: float = Field(description="The arrivals that the plan expects.")


class RoadState(BaseModel):
    id: str
    belief: float
    backlog: float
    previous_flow: float
    long_run_hazard: float


class NetworkState(NetworkSummary):
    planned_slot: int = Field(
        description="The slot this state is for; trails `slot` while planning."
    )
    mechanism: str
    calibrated: bool
    regret: float | None = Field(description="The largest judged regret found in calibration.")
    regret_excess: float | None = Field(description="How far `regret` is above `max_regret`.")
    roads: list[RoadState] = Field(description="The stochastic roads.")
    trips: list[TripState]


class SlotSummary(BaseModel):
    slot: int
    closed_at: datetime
    missed: bool = Field(description="True if no server ran during the slot.")
    arrivals: int = Field(description="Tickets issued.")
    reports: int = Field(description="Tickets that reported something new.")


class SlotPage(BaseModel):
    slots: list[SlotSummary]
    next_start: int | None = Field(description="`start` for the next page; null on the last.")


class SlotPlan(BaseModel):
    trips: list[TripPlan]


class RouteCount(BaseModel):
    id: str
    recommended: int
    flow: float


class TripCount(BaseModel):
    origin: str
    destination: str
    arrivals: int
    hidden: int
    routes: list[RouteCount]


class RoadUpdate(BaseModel):
    id: str
    flow: float
    votes: int
    hazard_votes: int
    belief_before: float
    backlog_before: float
    posterior: float = Field(description="The belief about this slot, given its votes.")
    belief: float = Field(description="The belief for the next slot.")
    backlog: float = Field(description="The backlog for the next slot.")


class Slot(SlotSummary):
    plan: SlotPlan = Field(description="The plan in force when the slot closed.")
    trips: list[TripCount]
    roads: list[RoadUpdate] = Field(description="The stochastic roads.")


def describe_state(standing: Standing) -> NetworkState:
    head, view = standing
    network, policy, state = view.offer.edition.network, view.offer.policy, view.state
    roads = _rows(
        id=network.hazard_ids,
        belief=state.belief,
        backlog=state.backlog,
        previous_flow=state.previous_flow,
        long_run_hazard=long_run_hazard(network, state.stay, state.onset),
    )
    excess = None if policy.regret is None else max(0.0, policy.regret - network.max_regret)
    return NetworkState.model_validate(
        {
            **dict(NetworkSummary.of(head)),
            "planned_slot": head.planned_slot,
            "mechanism": network.mechanism,
            "calibrated": bool(policy.calibrated),
            "regret": policy.regret,
            "regret_excess": excess,
            "roads": roads,
            "trips": _plan(network, view.plan, forecast=state.forecast),
        }
    )


def describe_totals(totals: Totals) -> SlotSummary:
    closed_at = datetime.fromtimestamp(totals.closed_at, UTC)
    return SlotSummary.model_validate({**totals._asdict(), "closed_at": closed_at})


def describe_slot(closed: ClosedSlot) -> Slot:
    network, tally, signals = closed.network, closed.tally, closed.signals
    routes = _rows(id=network.routes.ids, recommended=signals.recommended, flow=signals.route_flow)
    roads = _rows(
        id=network.hazard_ids,
        flow=tally.flow[network.hazards.road],
        votes=tally.votes,
        hazard_votes=tally.hazard_votes,
        belief_before=closed.before.belief,
        backlog_before=closed.before.backlog,
        **closed.update.to_arrays(),
    )
    return Slot.model_validate(
        {
            **dict(describe_totals(closed.totals)),
            "plan": {"trips": _plan(closed.planned_on, closed.plan)},
            "trips": _trips(network, routes, arrivals=tally.arrivals, hidden=signals.hidden),
            "roads": roads,
        }
    )


def _plan(network: Network, plan: Plan, **columns: Any) -> list[dict[str, Any]]:
    routes = _rows(id=network.routes.ids, probability=plan.probability)
    return _trips(network, routes, hiding_share=plan.hiding_share, **columns)


def _trips(network: Network, routes: list[dict[str, Any]], **columns: Any) -> list[dict[str, Any]]:
    origins, destinations = zip(*network.trips, strict=True)
    own = [routes[network.routes.of_trip(trip)] for trip in range(len(origins))]
    return _rows(origin=origins, destination=destinations, routes=own, **columns)


def _rows(**columns: Any) -> list[dict[str, Any]]:
    """Equal-length columns, arrays among them, as rows of plain Python values."""
    plain: Iterator[Any] = (c.tolist() if hasattr(c, "tolist") else c for c in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]
