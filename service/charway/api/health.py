"""Probes and metrics."""

from collections.abc import Iterator

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from charway.api.reading import require_operator, service_of
from charway.store.networks import Head

PROBES = ("/healthz", "/readyz")

router = APIRouter(tags=["Health"])


@router.get("/healthz")
async def live() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@router.get("/readyz")
def ready(request: Request) -> dict[str, str]:
    """The process can reach its database."""
    service_of(request).heads()
    return {"status": "ok"}


@router.get("/metrics", dependencies=[Depends(require_operator)], response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Prometheus metrics. They come from the database, so every process gives the same."""
    registry = CollectorRegistry()
    registry.register(_Networks(service_of(request).heads()))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


class _Networks(Collector):
    def __init__(self, heads: list[Head]) -> None:
        self._heads = heads

    def collect(self) -> Iterator[GaugeMetricFamily]:
        slot, backlog, calibrating = gauges = [
            GaugeMetricFamily(f"charway_{name}", meaning, labels=["network"])
            for name, meaning in (
                ("slot", "The open slot."),
                ("unfolded_slots", "Closed slots that the plan does not reflect yet."),
                ("calibrating", "1 while a calibration is due or running."),
            )
        ]
        for head in self._heads:
            slot.add_metric([head.id], head.slot)
            backlog.add_metric([head.id], head.slot - head.planned_slot)
            calibrating.add_metric([head.id], head.needs_calibration)
        yield from gauges
