"""Vehicles that ask a running Charway for their route, and tell it what they met."""

import time
from collections import defaultdict
from typing import Any

from charway import Client
from load_tests.sumo.days import Driver
from load_tests.sumo.routing import Passage, Routing, by_habit
from load_tests.sumo.towns import Town

_CALIBRATION_SECONDS = 600


class Advised(Routing):
    """Starts a new network on the server, and closes its slots by the simulation's clock."""

    listens = True

    def __init__(self, town: Town, client: Client, network: str, document: dict[str, Any]) -> None:
        super().__init__(town)
        self._client, self._network, self._slot_seconds = client, network, document["slot_seconds"]
        self._tickets: dict[str, tuple[str, str]] = {}
        self._unsent: dict[str, list[dict[str, Any]]] = defaultdict(list)
        client.put_network(network, document)
        self._await_calibration()
        # Read once: hidden drivers know the long-run split and nothing of today.
        self._habits = {
            t.origin: t.model_extra["hiding_split"] for t in client.state(network).trips
        }

    def tick(self, second: int) -> None:
        slots, into_slot = divmod(second, self._slot_seconds)
        if into_slot or not slots:
            return
        # A report counts when its slot closes, so one request can hold a vehicle's latest roads.
        for driver, observations in self._unsent.items():
            self._client.report(self._network, *self._tickets[driver], observations)
        self._unsent.clear()
        self._client.close_slot(self._network, int(slots) - 1)
        self._await_calibration()

    def choose(self, driver: Driver) -> str:
        trip = driver.trip
        answer = self._client.recommend(self._network, driver.id, trip.origin, trip.destination)
        routes = (route.id for route in answer.routes)
        route = answer.recommended_route or by_habit(driver, routes, self._habits[trip.origin])
        self._tickets[driver.id] = (answer.ticket, route)
        return route

    def hear(self, passage: Passage) -> None:
        seen = {"road": passage.road.id, "hazard": passage.hazard, "minutes": passage.minutes}
        self._unsent[passage.driver.id].append(seen)

    def _await_calibration(self) -> None:
        """Traffic stands still meanwhile, so that no result depends on the processor's speed."""
        deadline = time.monotonic() + _CALIBRATION_SECONDS
        while f'calibrating{{network="{self._network}"}} 0' not in self._client.metrics():
            if time.monotonic() > deadline:
                raise SystemExit(f"{self._network} did not calibrate.")
            time.sleep(0.2)
