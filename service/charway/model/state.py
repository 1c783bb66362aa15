"""What Charway knows about a network between two slots."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from charway.model.arrays import Floats, Ints, Record
from charway.model.network import Network

_TRIP_FIELDS = frozenset({"forecast", "usual_arrivals"})


@dataclass(frozen=True, eq=False)
class State(Record):
    """An entry a stochastic road, apart from `forecast` and `usual_arrivals`: one a trip.

    `forecast` follows the last few slots and feeds plans. `usual_arrivals` follows the last few
    hundred and feeds calibration.
    """

    belief: Floats
    backlog: Floats
    previous_flow: Floats
    stay: Floats
    onset: Floats
    forecast: Floats
    usual_arrivals: Floats


def initial_state(network: Network) -> State:
    hazards = network.hazards
    return State(
        belief=hazards.belief,
        backlog=hazards.backlog,
        previous_flow=hazards.previous_flow,
        stay=hazards.stay,
        onset=hazards.onset,
        forecast=network.mean_arrivals,
        usual_arrivals=network.mean_arrivals,
    )


def carry_over(old: Network, state: State, new: Network) -> State:
    """The state for a changed document: unchanged roads and trips keep what was learned.

    A road is unchanged if its id and its `hazard` block are. A trip is unchanged if its ends and
    mean arrivals are. Anything else starts from the new document's values.
    """
    roads = _matches(_road_keys(old), _road_keys(new))
    trips = _matches(_trip_keys(old), _trip_keys(new))
    arrays = {name: array.copy() for name, array in initial_state(new).to_arrays().items()}
    for name, learned in state.to_arrays().items():
        source, target = trips if name in _TRIP_FIELDS else roads
        arrays[name][target] = learned[source]
    if not new.learn:
        arrays.update(stay=new.hazards.stay, onset=new.hazards.onset)
    return State.from_arrays(arrays)


def _road_keys(network: Network) -> list[Hashable]:
    columns = [array for name, array in network.hazards.to_arrays().items() if name != "road"]
    return list(zip(network.hazard_ids, *columns, strict=True))


def _trip_keys(network: Network) -> list[Hashable]:
    return list(zip(network.trips, network.mean_arrivals, strict=True))


def _matches(old: Sequence[Hashable], new: Sequence[Hashable]) -> tuple[Ints, Ints]:
    position = {key: index for index, key in enumerate(old)}
    pairs = [(position[key], index) for index, key in enumerate(new) if key in position]
    source, target = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return source, target
