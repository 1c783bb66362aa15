"""The planner on its own, where a test can choose the order of events."""

import threading
from contextlib import closing

import pytest

from charway.live import planner as planning
from charway.live import workshop
from charway.live.errors import StaleError
from charway.live.planner import Planner
from charway.live.views import Views
from charway.store import networks, slots
from charway.store.database import Database
from charway.store.migrate import migrate
from tests.support.api import draft, example


@pytest.fixture
def parts(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        views = Views(database)
        planner = Planner(database, views, threading.Event())
        planner.put("town", draft(example("lock-out")))
        with closing(planner.workshop):
            yield database, views, planner


def test_a_process_that_outlived_its_claim_cannot_fold_a_slot_again(parts):
    database, views, planner = parts
    with database.write() as connection:
        slots.seal(connection, networks.find(connection, "town"))
    before = views.refresh("town")
    planner.catch_up(before.head)
    with pytest.raises(StaleError):
        planner._fold(before)
    head, view = views.refresh("town")
    assert (head.planned_slot, head.revision) == (1, before.head.revision + 1)
    assert view.state.belief == pytest.approx([0.578])


def test_a_failure_to_plan_keeps_the_last_plan_and_still_learns(parts, monkeypatch, caplog):
    _, views, planner = parts
    plan = views.refresh("town").view.plan
    monkeypatch.setattr(planning, "make_plan", lambda *_: 1 / 0)
    view = planner.close("town", 0).view
    assert view.state.belief == pytest.approx([0.578])
    assert view.plan.probability.tolist() == plan.probability.tolist()
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_large_network_gets_the_same_plan_from_a_child_process(parts, monkeypatch):
    _, views, planner = parts
    planner.put("city", draft(example("lock-out")))
    in_thread = planner.close("town", 0).view.plan
    monkeypatch.setattr(workshop, "_ROUTES_IN_THREAD", 0)
    monkeypatch.setattr(planning.log, "exception", pytest.fail)
    assert planner.close("city", 0).view.plan.probability == pytest.approx(in_thread.probability)
    assert views.refresh("city").head.planned_slot == 1
