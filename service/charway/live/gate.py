"""Who may call what, and how often."""

import asyncio
import time
from contextlib import suppress

from charway.live.errors import ForbiddenError, NotFoundError, RefusalError, UnauthorizedError
from charway.live.keyring import Grant, Keyring
from charway.live.keys import Keys, digest
from charway.live.rates import Allowance
from charway.live.views import View, Views

# A copy of the keys any older than this is not trusted, which is what bounds a revocation.
_TRUSTED_SECONDS = 1.0


class Gate:
    """A refusal is the same whether or not the network exists."""

    def __init__(self, keys: Keys, keyring: Keyring, views: Views) -> None:
        self._keys, self._keyring, self._views = keys, keyring, views
        self._public: dict[int, Allowance] = {}

    def require_operator(self, key: str | None) -> None:
        hashed = digest(key or "")
        if not self._keys.is_operator(hashed):
            raise _refusal(self._keyring.grants.get(hashed))

    async def admit(self, network_id: str, key: str | None) -> None:
        """Refuse a client call or count it toward its rate limit, before its body is read."""
        hashed = digest(key or "")
        if self._keys.is_operator(hashed):
            return
        now, grants = time.monotonic(), self._keyring.grants
        allowance = self._allowance(grants.get(hashed), self._views.cached(network_id))
        if allowance is None or now - self._keyring.read_at > _TRUSTED_SECONDS:
            # The key or the network may be news from another process.
            await self._keyring.catch_up()
            view = await self._view(network_id)
            now, grant = time.monotonic(), self._keyring.grants.get(hashed)
            allowance = self._allowance(grant, view)
            if allowance is None:
                raise _refusal(grant)
        allowance.spend(now)

    def require_client(self, key: str | None, view: View | None) -> None:
        """Check an admitted caller against the view that will serve them, which may be newer."""
        hashed = digest(key or "")
        grant = self._keyring.grants.get(hashed)
        if self._allowance(grant, view) is None and not self._keys.is_operator(hashed):
            raise _refusal(grant)

    def _allowance(self, grant: Grant | None, view: View | None) -> Allowance | None:
        if view is None:
            return None
        serial, terms = view.head.serial, view.offer.edition.terms
        if grant is not None and serial in grant.serials:
            return grant.allowance
        if not terms.public:
            return None
        shared = self._public.get(serial)
        if shared is None or shared.rate != terms.public_rate_limit:
            shared = self._public[serial] = Allowance(terms.public_rate_limit)
        return shared

    async def _view(self, network_id: str) -> View | None:
        """The database is read only for a network that exists and has a new document."""
        head, view = self._keyring.heads.get(network_id), self._views.cached(network_id)
        if head is None:
            return None
        if view and view.head.serial == head.serial and view.head.version >= head.version:
            return view
        with suppress(NotFoundError):
            return (await asyncio.to_thread(self._views.refresh, network_id)).view
        return None


def _refusal(grant: Grant | None) -> RefusalError:
    if grant is None:
        return UnauthorizedError("Send a valid key as 'Authorization: Bearer KEY'.")
    return ForbiddenError("A client key may only ask and report, on its own networks.")
