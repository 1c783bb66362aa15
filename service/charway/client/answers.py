"""What the server sends. Fields that a newer server adds are kept, in `model_extra`."""

from pydantic import BaseModel, ConfigDict


class _Answer(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True)


class Observation(BaseModel):
    """What a driver saw on one road. The one model here that is sent, not received."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    road: str
    hazard: bool
    minutes: float | None = None


class Problem(_Answer):
    """An RFC 9457 problem document."""

    status: int
    title: str
    type: str = "about:blank"
    detail: str = ""


class Route(_Answer):
    id: str
    roads: list[str]
    typical_minutes: float


class Recommendation(_Answer):
    """`recommended_route` is None in the hiding group, whose drivers choose for themselves."""

    ticket: str
    slot: int
    group: str
    recommended_route: str | None
    routes: list[Route]
    next_origin: str | None = None


class Receipt(_Answer):
    slot: int


class RoadState(_Answer):
    id: str
    belief: float
    backlog: float
    previous_flow: float
    long_run_hazard: float


class RoutePlan(_Answer):
    id: str
    probability: float


class TripPlan(_Answer):
    origin: str
    destination: str
    hiding_share: float
    routes: list[RoutePlan]


class NetworkState(_Answer):
    slot: int
    calibrated: bool
    roads: list[RoadState]
    trips: list[TripPlan]


class NetworkSummary(_Answer):
    id: str


class NetworkList(_Answer):
    networks: list[NetworkSummary]


class SlotSummary(_Answer):
    slot: int
    arrivals: int
    reports: int


class SlotPage(_Answer):
    slots: list[SlotSummary]


class Slot(SlotSummary):
    pass
