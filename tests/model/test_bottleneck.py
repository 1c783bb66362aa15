"""A road that passes 20 vehicles in a one-minute slot, or 10 under a hazard."""

from dataclasses import replace

import numpy as np
import pytest

from charway.model.backlog import next_backlog
from charway.model.state import initial_state
from charway.model.step import close_slot, slot_backlog
from tests.support.networks import network_of, tally_of

HAZARD = {"alpha_high": 1, "alpha_low": 1 - 1e-9, "carry": 1 / 20, "carry_high": 1 / 10}
HAZARD |= {"drain": 1, "delay_high": 0.5, "stay": 0.9, "onset": 0.01}
NETWORK = network_of({"a": {"free_flow": 2, "hazard": HAZARD}}, [(30, "a")])


@pytest.mark.parametrize(
    ("high", "backlog", "flow", "after"),
    [(0, 0, 19, 0), (0, 0, 30, 0.5), (0, 3, 0, 2), (1, 0, 30, 2), (1, 3, 10, 3), (1, 0, 0, 0.5)],
)
def test_the_wait_is_the_queue_over_the_capacity(high, backlog, flow, after):
    values = (np.array([value], dtype=float) for value in (high, backlog, flow))
    assert next_backlog(NETWORK.hazards, *values) == pytest.approx([after], abs=1e-6)


def backlog_after_news(minutes, age, timed=999):
    """Slots of 40, 30 and 20 drivers passed unreported. Now all report a hazard, and a time."""
    state = initial_state(NETWORK)
    for drivers in (40, 30, 20):
        state = close_slot(NETWORK, state, tally_of(NETWORK, drivers))
    tally = tally_of(NETWORK, 5, votes=99, hazard_votes=99)
    times = {"minutes": np.array([minutes]), "ages": np.array([age])}
    return slot_backlog(NETWORK, state, replace(tally, timed=np.array([timed]), **times))[0]


@pytest.mark.parametrize(("age", "behind"), [(0, 0), (1, 20), (2, 50), (2.5, 70), (3, 90)])
def test_an_old_time_is_brought_up_to_date_by_those_who_came_since(age, behind):
    waited = 1
    now = waited + behind / 10 - age
    assert backlog_after_news(2.0 + waited, age) == pytest.approx(now, abs=0.01)


def test_an_old_ticket_gives_a_lone_driver_no_more_weight():
    assert backlog_after_news(50.0, 20, timed=1) == backlog_after_news(50.0, 0, timed=1) < 3
