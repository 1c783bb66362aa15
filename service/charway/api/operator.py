"""The operator's calls: networks, their state and their slots."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError

from charway.api import schemas
from charway.api.describe import describe_slot, describe_state
from charway.api.problems import documented
from charway.api.reading import (
    NetworkId,
    documented_body,
    parse,
    read_body,
    require_operator,
    service_of,
)
from charway.api.selection import Selected
from charway.errors import InputError
from charway.formats.document import NetworkDocument
from charway.formats.networks import parse_network, read_network
from charway.live.draft import Draft
from charway.live.errors import FieldError, NotFoundError
from charway.store.tickets import MAX_SLOT

MAX_DOCUMENT_BYTES = 256 * 2**20
MAX_DOCUMENT_VALUES = 40_000_000

SlotNumber = Annotated[int, Path(alias="n", ge=0, openapi_examples={"first": {"value": 0}})]


def operator_router(tag: str) -> APIRouter:
    return APIRouter(
        prefix="/v1/networks",
        tags=[tag],
        dependencies=[Depends(require_operator)],
        responses=documented({404: "No such network, slot, place or road."}),
    )


def described(request: Request, routes: int, job: Callable[[], bytes]) -> Response:
    body = service_of(request).planner.workshop.describe(routes, job)
    return Response(body, media_type="application/json")


def _example() -> object:
    """The two-road network, on a map so that the example feed and coordinates find it."""
    document = read_network("two-roads").model_dump(exclude_unset=True)
    document["roads"][0]["geometry"] = [[116.38, 39.91], [116.39, 39.90], [116.40, 39.91]]
    document["roads"][1]["geometry"] = [[116.38, 39.91], [116.40, 39.91]]
    return document


networks, slots, removal = map(operator_router, ("Networks", "Slots", "Removal"))


@networks.put(
    "/{id}",
    responses={
        200: {"description": "The network was changed, or already had this document."},
        201: {"description": "The network was created.", "model": schemas.NetworkSummary},
        **documented({400: "The body is not JSON.", 413: "The body is too large."}),
    },
    openapi_extra=documented_body(NetworkDocument, _example()),
)
async def put_network(
    network_id: NetworkId, request: Request, response: Response
) -> schemas.NetworkSummary:
    """Create or change a network. It can serve once this answers; calibration follows.

    The body is JSON, or YAML if its Content-Type is `application/yaml`.
    """
    service, body = service_of(request), await read_body(request, MAX_DOCUMENT_BYTES)
    is_yaml = request.headers.get("content-type", "").partition(";")[0].strip().endswith("yaml")

    def put() -> schemas.NetworkSummary:
        refusals = (HTTPException, RequestValidationError, FieldError)
        job = partial(_yaml_draft if is_yaml else _draft, body)
        draft = service.planner.workshop.parse(len(body), job, refusals)
        body.clear()
        if service.planner.put(network_id, draft):
            response.status_code = 201
        return schemas.NetworkSummary.of(service.views.refresh(network_id).head)

    return await run_in_threadpool(put)


def _draft(body: bytearray) -> Draft:
    return Draft.of(parse(NetworkDocument, body, MAX_DOCUMENT_VALUES))


def _yaml_draft(body: bytearray) -> Draft:
    try:
        return Draft.of(parse_network(body.decode("utf-8-sig"), "the YAML"))
    except UnicodeDecodeError:
        raise HTTPException(400, "The body is not UTF-8.") from None
    except InputError as error:
        raise FieldError((), str(error)) from None


@networks.get("")
def list_networks(request: Request) -> schemas.NetworkList:
    heads = service_of(request).heads()
    return schemas.NetworkList(networks=[schemas.NetworkSummary.of(head) for head in heads])


@networks.get("/{id}", response_model=NetworkDocument)
def get_network(network_id: NetworkId, request: Request) -> Response:
    """The document as it was sent, without the defaults filled in."""
    return Response(service_of(request).document(network_id), media_type="application/json")


@networks.get("/{id}/state", response_model=schemas.NetworkState)
def get_state(network_id: NetworkId, request: Request, selection: Selected) -> Response:
    """Beliefs, backlogs and the plan in force. Never pass these on to drivers."""
    standing = service_of(request).views.refresh(network_id)
    selection.check(standing.view.offer.edition)
    routes = selection.routes(standing.view.offer.edition)
    return described(request, routes, partial(describe_state, standing, selection))


@slots.post("/{id}/slots/{n}/close", responses=documented({409: "The slot is in the future."}))
def close_slot(network_id: NetworkId, slot: SlotNumber, request: Request) -> schemas.SlotSummary:
    """Close the open slot. Answers once the next plan is in force; a repeat changes nothing."""
    service = service_of(request)
    view = service.planner.close(network_id, slot).view
    for totals in service.history.totals(view, slot, 1):
        return schemas.describe_totals(totals)
    raise NotFoundError("The network was deleted.")


@slots.get("/{id}/slots")
def list_slots(
    network_id: NetworkId,
    request: Request,
    start: Annotated[int, Query(ge=0, le=MAX_SLOT)] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> schemas.SlotPage:
    """Closed slots from `start` on, oldest first."""
    service = service_of(request)
    view = service.views.refresh(network_id).view
    return schemas.SlotPage(
        slots=[schemas.describe_totals(t) for t in service.history.totals(view, start, limit)],
        next_start=start + limit if start + limit < view.head.planned_slot else None,
    )


@slots.get(
    "/{id}/slots/{n}",
    response_model=schemas.Slot,
    responses=documented({410: "Only the slot's totals are kept."}),
)
def get_slot(
    network_id: NetworkId, slot: SlotNumber, request: Request, selection: Selected
) -> Response:
    """A closed slot: its totals, its plan and each stochastic road's update."""
    service = service_of(request)
    head = service.views.refresh(network_id).head
    if slot >= head.slot:
        raise NotFoundError(f"Slot {slot} has not closed: the open slot is {head.slot}.")
    view = service.planner.settle(head, slot).view
    closed = service.history.slot(view, slot)
    selection.check(closed.folded_on)
    routes = max(map(selection.routes, {closed.planned_on, closed.folded_on}))
    return described(request, routes, partial(describe_slot, closed, selection))


@removal.delete("/{id}", status_code=204)
def delete_network(network_id: NetworkId, request: Request) -> None:
    """Delete a network with its tickets, reports and history."""
    service_of(request).delete(network_id)
