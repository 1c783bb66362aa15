"""The multipliers that `obedient` raises are part of what a network has learned."""

import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from charway.live import planner as planning
from charway.live.planner import Planner
from charway.live.views import Views
from charway.planning.policy import make_plan
from charway.store import slots
from charway.store.blobs import unpack
from charway.store.database import Database
from charway.store.migrate import migrate
from tests.support.api import Remote, draft, example
from tests.support.networks import calibrated
from tests.support.server import eventually


def started(database):
    views = Views(database)
    return views, Planner(database, views, threading.Event())


def crowding(**changes):
    return draft(example("crowding", mechanism="obedient") | changes)


def test_debt_outlasts_a_restart_and_a_change_that_keeps_the_routes(database_url, monkeypatch):
    # Without calibrated multipliers the first plans are the optimum's, which run up debt.
    policy = calibrated("crowding", "obedient")[1]
    untrained = replace(policy.obedience, multipliers=0 * policy.obedience.multipliers)
    monkeypatch.setattr(planning, "run_apart", lambda *_: replace(policy, obedience=untrained))
    with closing(Database(database_url)) as database:
        migrate(database)
        views, planner = started(database)
        planner.put("town", crowding())
        planner.calibrate(views.refresh("town").head)
        planner.close("town", 0)
        head, view = planner.close("town", 1)
        debt = view.plan.debt
        afresh = make_plan(view.offer.edition.network, view.offer.policy, view.state)
        assert debt.max() > afresh.debt.max()

        views, planner = started(database)
        assert np.array_equal(views.refresh("town").view.plan.debt, debt)
        planner.put("town", crowding(discount=0.9))
        assert np.array_equal(planner.close("town", 2).view.plan.debt, debt)
        with database.read() as connection:
            (run,) = slots.runs(connection, head.serial, 1, 2)
            assert "debt" not in unpack(slots.contents(connection, head.serial, run)[0])

        (trip,) = example("crowding")["trips"]
        planner.put("town", crowding(trips=[trip | {"routes": trip["routes"][::-1]}]))
        assert views.refresh("town").view.plan.debt.size == 0


def test_obedient_serves_its_calibrated_plan(server):
    town = Remote(server.http, example("lock-out", mechanism="obedient")).put()
    eventually(lambda: town.get("state")["calibrated"])
    risky = town.get("state")["trips"][0]["routes"][1]["probability"]
    advice = [town.ask(user)["recommended_route"] for user in range(40)]
    server.http.delete(town.path)
    assert risky > 0
    assert advice.count("risky") == pytest.approx(40 * risky, abs=2.5)
