"""A small town on the equator, where a thousandth of a degree is 111.2 m each way.

             .--- hill ---.
            /              \\
    home --+---- river -----+-- work
      gate
"""

HOME, WORK = (10.0, 0.0), (10.03, 0.0)
_FORK = (10.01, 0.0)


def town(**changes):
    hazard = {"carry": 0.05, "stay": 0.8, "onset": 0.2}
    roads = [
        {"id": "gate", "name": "Gate Lane", "free_flow": 2, "geometry": [HOME, _FORK]},
        {
            "id": "river",
            "name": "River Road",
            "free_flow": 4,
            "congestion": 0.1,
            "hazard": hazard,
            "geometry": [_FORK, (10.02, 0.000001), WORK],
        },
        {
            "id": "hill",
            "name": "Hill Street",
            "free_flow": 6,
            "congestion": 0.1,
            "geometry": [_FORK, (10.01, 0.01), (10.03, 0.01), WORK],
        },
    ]
    routes = [{"id": f"by-{road}", "roads": ["gate", road]} for road in ("river", "hill")]
    trip = {"origin": "home", "destination": "work", "arrivals": {"mean": 60}, "routes": routes}
    return {"clock": "manual", "mechanism": "myopic", "roads": roads, "trips": [trip]} | changes
