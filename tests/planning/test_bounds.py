import pytest

import charway
from charway.planning.bounds import exploration
from tests.support.networks import example


def variance(scale):
    return lambda flow: min(scale / flow, 2 * scale)


def recovery(safe_minutes=100, **changes):
    setting = {"arrivals": (15, 25), "alpha_high": 1.5, "variance": variance(100)} | changes
    return charway.recovery_slots(safe_minutes=safe_minutes, **setting)


def test_theorem_1_matches_an_independent_prototype():
    assert recovery() == pytest.approx(2.76372, abs=1e-5)
    bound = charway.myopic_bound(discount=0.98, recovery=recovery())
    assert bound == pytest.approx(1.46167, abs=1e-5)


def test_theorem_1_nears_two_from_below_and_is_continuous_at_a_discount_of_one():
    assert 1.99 < charway.myopic_bound(discount=1, recovery=recovery(1e80)) < 2
    near, at = (charway.myopic_bound(discount=d, recovery=3) for d in (1 - 1e-7, 1))
    assert near == pytest.approx(at)


@pytest.mark.parametrize(
    ("roads", "arrivals", "scale", "bound"), [(1, 5, 10, 1.16304), (2, 121, 100, 1.16138)]
)
def test_theorem_2_matches_an_independent_prototype(roads, arrivals, scale, bound):
    setting = {"mean_arrivals": arrivals, "variance": variance(scale), "stochastic_roads": roads}
    assert charway.char_bound(**setting) == pytest.approx(bound, abs=1e-5)


def test_a_chain_has_the_weakest_of_its_stages_bounds():
    floor = charway.chain_myopic_bound(discount=0.98, recoveries=[recovery(500), recovery()])
    ceiling = charway.chain_char_bound(mean_arrivals=[2, 5], variance=variance(10))
    assert (floor, ceiling) == pytest.approx((1.46167, 1.16304), abs=1e-5)


@pytest.mark.parametrize("change", [{"alpha_high": 1}, {"arrivals": (9, 5)}, {"safe_minutes": 10}])
def test_theorem_1_refuses_what_it_does_not_cover(change):
    with pytest.raises(charway.InputError, match="Theorem 1 needs"):
        recovery(**change)


def test_myopic_routing_explores_too_little_from_about_the_papers_threshold():
    sweep = exploration(example("two-roads"))
    myopic, optimum = sweep.myopic[::10], sweep.optimum[::10]
    assert myopic[:7].tolist() == [5, 5, 5, 3, 1, 0, 0]
    assert all(optimum[:3] <= myopic[:3])
    assert all(optimum[3:10] > myopic[3:10])
    assert 0.2 < sweep.threshold <= 0.3


def test_there_is_no_threshold_where_everyone_always_goes():
    assert charway.belief_threshold(example("crowding")) is None


def test_the_threshold_needs_one_stochastic_road():
    with pytest.raises(charway.InputError, match="one stochastic road"):
        charway.belief_threshold(example("beijing"))
