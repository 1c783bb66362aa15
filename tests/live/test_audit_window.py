import threading
from contextlib import closing

import pytest

from charway.live.audit import Auditor
from charway.live.planner import Planner
from charway.live.views import Views
from charway.store import networks, slots
from charway.store.database import Database
from charway.store.migrate import migrate
from tests.support.api import Remote, draft, example
from tests.support.server import Server


def test_a_window_may_open_in_the_middle_of_a_long_outage(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        views = Views(database)
        planner = Planner(database, views, threading.Event())
        planner.put("town", draft(example("lock-out")))
        with database.write() as connection:
            head = networks.find(connection, "town")
            # As a wall clock would, but leaving the next slot to be closed by hand.
            head = slots.seal(connection, head._replace(closes_at=head.now - 300 * 10_000.5))
        with Server(database_url) as server:
            town = Remote(server.http, example("lock-out"), "town")
            town.ask("ann")
            town.close(head.slot)
        audit = Auditor(database, views, threading.Event()).audit("town", 20)
    assert (audit.window, audit.missed, audit.drivers) == (range(9982, 10_002), 19, 1)
    assert audit.hindsight.minutes == pytest.approx(101)
