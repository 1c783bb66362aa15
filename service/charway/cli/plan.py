"""`charway plan`: one slot's plan and what it would cost, without a server."""

from typing import TYPE_CHECKING, Any

from charway.cli import output
from charway.cli.options import MechanismOption, read_document

if TYPE_CHECKING:
    from charway.model.network import Network


def plan(
    network: output.NetworkArgument,
    mechanism: MechanismOption = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Plan one slot at mean arrivals, from the document's starting values."""
    from charway.formats.compile import compile_network

    compiled = compile_network(read_document(network, mechanism=mechanism))
    with output.progress("Calibrating"):
        result = _first_slot(compiled)
    if as_json:
        output.print_json(result)
    else:
        _show(result)


def _first_slot(network: "Network") -> dict[str, Any]:
    from charway.model.costs import road_cost
    from charway.model.state import initial_state
    from charway.planning.policy import calibrate, make_plan

    routes, state = network.routes, initial_state(network)
    policy = calibrate(network, state)
    chosen = make_plan(network, policy, state)
    route_flow = chosen.route_share(network, policy.hiding_split) * state.forecast[routes.trip]
    flow = routes.road_flow(route_flow)
    cost = road_cost(network, flow, state.backlog, state.previous_flow)
    route_rows = [
        {"id": id_, "probability": float(p), "flow": float(n), "cost": float(minutes)}
        for id_, p, n, minutes in zip(
            routes.ids, chosen.probability, route_flow, routes.route_cost(cost), strict=True
        )
    ]
    return {
        "mechanism": network.mechanism,
        "social_cost": float(flow @ cost),
        "roads": [
            {"id": id_, "flow": float(n), "cost": float(minutes)}
            for id_, n, minutes in zip(network.road_ids, flow, cost, strict=True)
        ],
        "trips": [
            {
                "origin": origin,
                "destination": destination,
                "hiding_share": float(chosen.hiding_share[trip]),
                "routes": route_rows[routes.of_trip(trip)],
            }
            for trip, (origin, destination) in enumerate(network.trips)
        ],
    }


def _show(result: dict[str, Any]) -> None:
    for trip in result["trips"]:
        output.print_table(
            ["Route", "Probability", "Drivers", "Minutes"],
            [(r["id"], r["probability"], r["flow"], r["cost"]) for r in trip["routes"]],
            f"{trip['origin']} to {trip['destination']}: {trip['hiding_share']:.0%} hidden",
        )
    output.print_table(
        ["Road", "Drivers", "Minutes"], [(r["id"], r["flow"], r["cost"]) for r in result["roads"]]
    )
    output.say(f"Social cost under {result['mechanism']}: {result['social_cost']:,.2f} minutes")
