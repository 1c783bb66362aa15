"""An edition's map data: names, geometry, turn steps and places. No plan depends on any of it."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import BaseModel

from charway.formats.document import MAP_FIELDS, NetworkDocument
from charway.model.arrays import Arrays
from charway.store.blobs import pack, unpack

_OF_ROAD = MAP_FIELDS["roads"]["__all__"]
_OF_ROUTE = MAP_FIELDS["trips"]["__all__"]["routes"]["__all__"]


class Atlas:
    """Each entry stays JSON until it is asked for, and is empty where the document had none."""

    def __init__(self, stored: bytes) -> None:
        self._arrays = unpack(stored)
        self.places: dict[str, list[float]] = json.loads(self._arrays["places"].tobytes())

    @staticmethod
    def pack(document: NetworkDocument) -> bytes:
        routes = (route for trip in document.trips for route in trip.routes)
        places = json.dumps({place.id: (place.lon, place.lat) for place in document.places})
        return pack(
            {
                **_entries("road", document.roads, _OF_ROAD),
                **_entries("route", routes, _OF_ROUTE),
                "places": np.frombuffer(places.encode(), np.uint8),
            }
        )

    def road(self, index: int) -> dict[str, Any]:
        return self._entry("road", index)

    def route(self, index: int) -> dict[str, Any]:
        return self._entry("route", index)

    def _entry(self, kind: str, index: int) -> dict[str, Any]:
        start, end = self._arrays[f"{kind}_bounds"][index : index + 2]
        return dict(json.loads(self._arrays[kind][start:end].tobytes() or b"{}"))


def _entries(kind: str, parts: Iterable[BaseModel], fields: set[str]) -> Arrays:
    texts = [
        part.model_dump_json(include=fields, exclude_none=True).encode()
        if fields & part.model_fields_set
        else b""
        for part in parts
    ]
    bounds = np.cumsum([0, *map(len, texts)])
    return {kind: np.frombuffer(b"".join(texts), np.uint8), f"{kind}_bounds": bounds}
