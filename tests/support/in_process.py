"""The application without a server, for tests that must break something inside it."""

from contextlib import asynccontextmanager

import httpx


@asynccontextmanager
async def in_process(app):
    async with app.router.lifespan_context(app) as state:

        async def with_state(scope, receive, send):
            await app(scope | {"state": dict(state)}, receive, send)

        transport = httpx.ASGITransport(with_state)
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
            yield http
