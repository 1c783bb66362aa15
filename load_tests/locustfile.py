"""Drivers for Locust, on the `beijing-minutes` example. See README.md for the commands."""

import os
import random
import uuid

from locust import FastHttpUser, between, task

NETWORK = f"/v1/networks/{os.environ.get('CHARWAY_NETWORK', 'beijing-minutes')}"
KEY = {"Authorization": f"Bearer {os.environ['CHARWAY_CLIENT_KEY']}"}
TRIP = {"origin": "palace-museum", "destination": "national-stadium"}
REPORT_SHARE = 0.3


class Driver(FastHttpUser):
    wait_time = between(0.5, 1.5)

    @task
    def travel(self) -> None:
        # A new user each time: a repeat within a slot would be answered without a write.
        ask = {"user_id": uuid.uuid4().hex, **TRIP}
        answer = self.client.post(f"{NETWORK}/recommendations", json=ask, headers=KEY)
        if answer.status_code != 200 or random.random() >= REPORT_SHARE:
            return
        advice = answer.json()
        routes = {route["id"]: route["roads"] for route in advice["routes"]}
        route = advice["recommended_route"] or random.choice(list(routes))
        seen = [{"road": road, "hazard": random.random() < 0.2} for road in routes[route]]
        report = {"ticket": advice["ticket"], "route": route, "observations": seen}
        self.client.post(f"{NETWORK}/reports", json=report, headers=KEY)
