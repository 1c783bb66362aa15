"""What the operator needs to draw a network: its roads' lines, its places and its trips' routes."""

from functools import partial

from fastapi import Request, Response
from pydantic import BaseModel, Field
from pydantic_core import to_json

from charway.api.describe import describe_trips
from charway.api.operator import described, operator_router
from charway.api.reading import NetworkId, service_of
from charway.api.selection import Selected
from charway.formats.globe import Point
from charway.live.atlas import Atlas
from charway.live.edition import Edition
from charway.live.schematic import draw_schematic
from charway.settings import Settings

router = operator_router("Networks")


class DrawnRoad(BaseModel):
    id: str
    name: str | None
    line: list[Point] | None = Field(description="In driving order; null if it has no geometry.")


class DrawnPlace(BaseModel):
    id: str
    point: Point | None
    is_origin: bool


class Tiles(BaseModel):
    url: str
    attribution: str


class NetworkMap(BaseModel):
    version: int
    schematic: bool = Field(description="Points are [x, y] on no map, and not [lon, lat].")
    tiles: Tiles | None = Field(description="The base map, if the server has one set.")
    roads: list[DrawnRoad]
    places: list[DrawnPlace]


class ListedRoute(BaseModel):
    id: str
    roads: list[str]
    typical_minutes: float


class ListedTrip(BaseModel):
    origin: str
    destination: str
    routes: list[ListedRoute]


class TripList(BaseModel):
    matching_trips: int = Field(description="Trips that pass the filters, on all pages.")
    trips: list[ListedTrip]


@router.get("/{id}/map", response_model=NetworkMap)
def get_map(network_id: NetworkId, request: Request) -> Response:
    """Roads and places. Unless half the roads have geometry, they are laid out by their joins."""
    service = service_of(request)
    settings: Settings = request.scope["state"]["settings"]
    view = service.views.refresh(network_id).view
    edition, version, tiles = view.offer.edition, view.head.version, None
    if settings.map_tiles:
        tiles = Tiles(url=settings.map_tiles, attribution=settings.map_attribution)
    job = partial(_draw, edition, service.views.atlas(view, version), version, tiles)
    return described(request, len(edition.network.routes.ids) + len(edition.network.road_ids), job)


@router.get("/{id}/trips", response_model=TripList)
def list_trips(network_id: NetworkId, request: Request, selection: Selected) -> Response:
    """Trips and their routes, without the rest of the document."""
    offer = service_of(request).views.refresh(network_id).view.offer
    selection.check(offer.edition)
    job = partial(describe_trips, offer, selection)
    return described(request, selection.routes(offer.edition), job)


def _draw(edition: Edition, atlas: Atlas, version: int, tiles: Tiles | None) -> bytes:
    network = edition.network
    roads = [atlas.road(index) for index in range(len(network.road_ids))]
    lines = [road.get("geometry") for road in roads]
    points = {place: anchors[0] for place, anchors in atlas.anchors.items()}
    if schematic := 2 * lines.count(None) > len(lines):
        lines[:], points = draw_schematic(edition, roads)
    origins = {origin for origin, _ in network.trips}
    return to_json(
        {
            "version": version,
            "schematic": schematic,
            "tiles": None if schematic else tiles,
            "roads": [
                {"id": road_id, "name": road.get("name"), "line": line}
                for road_id, road, line in zip(network.road_ids, roads, lines, strict=True)
            ],
            "places": [
                {"id": place, "point": points.get(place), "is_origin": place in origins}
                for place in dict.fromkeys(place for trip in network.trips for place in trip)
            ],
        }
    )
