"""The ASGI application."""

import gc
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from pydantic.json_schema import models_json_schema
from starlette.types import ASGIApp

from charway.api import audit, clients, closures, feeds, health, keys, observations, operator
from charway.api.observer import Observer
from charway.api.problems import Problem, answer_with_problems, documented
from charway.api.reference import add_reference
from charway.api.shortcut import Shortcut
from charway.formats.document import NetworkDocument
from charway.live.service import Service
from charway.settings import Settings
from charway.telemetry.pooling import Pool

_DESCRIPTION = """\
Route recommendations that keep learning about uncertain roads.

Press **Authorize** and enter the operator key, then try the calls from top to bottom. The examples
create a network called `example`, ask for a route, report on it with the ticket you were given,
close the slot and show what was learned.
"""
_TAGS = (
    "Networks",
    "Drivers",
    "Slots",
    "Closures",
    "Observations",
    "Feeds",
    "Keys",
    "Removal",
    "Health",
)
_READ_BY_HAND = (
    NetworkDocument,
    clients.RecommendationRequest,
    clients.ReportRequest,
    closures.ClosureRequest,
    observations.ObservationBatch,
    keys.KeyRequest,
    Problem,
)


class _App(FastAPI):
    def build_middleware_stack(self) -> ASGIApp:
        """Observe from outside even the middleware that answers 500."""
        return Observer(super().build_middleware_stack(), self.state.log_access)

    def openapi(self) -> dict[str, Any]:
        """Add what FastAPI cannot see: the key, and the bodies that are read by hand."""
        if self.openapi_schema is not None:
            return self.openapi_schema
        document = super().openapi()
        _, schemas = models_json_schema(
            [(model, "validation") for model in _READ_BY_HAND],
            ref_template="#/components/schemas/{model}",
        )
        document["components"]["schemas"].update(schemas["$defs"])
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                if path not in health.PROBES:
                    # Client calls on a public network need no key.
                    optional: list[object] = [{}] if "Drivers" in operation["tags"] else []
                    operation["security"] = [{"key": []}, *optional]
        return document


def create_app(settings: Settings | None = None) -> FastAPI:
    chosen = settings or Settings.from_environment()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, object]]:
        pool = Pool(chosen.metrics_folder)
        with pool.sharing(), closing(Service(chosen)) as service:
            yield {"service": service, "metrics": pool}

    app = _App(
        title="Charway",
        version=version("charway"),
        description=_DESCRIPTION,
        openapi_tags=[{"name": tag} for tag in _TAGS],
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        responses=documented(
            {
                401: "The key is missing or wrong.",
                403: "A client key was sent where it does not apply.",
                422: "A value is invalid; `errors` gives its path.",
                503: "Overloaded, or the database is away. See Retry-After.",
            }
        ),
    )
    app.state.log_access = chosen.access_log
    app.add_middleware(Shortcut, routes=clients.router.routes)  # Before any other middleware.
    for router in (clients.router, operator.networks, operator.slots, audit.router):
        app.include_router(router)
    for router in (closures.router, observations.router, feeds.router, keys.router):
        app.include_router(router)
    app.include_router(operator.removal)
    app.include_router(health.router)
    app.add_route("/", lambda _: RedirectResponse("docs"), include_in_schema=False)
    add_reference(app)
    answer_with_problems(app)
    return app


def worker_app() -> FastAPI:
    """The application for a process that does nothing but serve."""
    logging.captureWarnings(True)
    app = create_app()
    gc.freeze()  # Full collections would otherwise walk every imported object, and show in p99.
    return app
