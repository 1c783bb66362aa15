"""Taking in what the operator's sensors and patrols saw."""

import uuid
from collections.abc import Sequence
from typing import NamedTuple

from charway.live.closures import check_roads
from charway.live.errors import ConflictError, no_network
from charway.live.views import Views
from charway.store import networks, observations, slots
from charway.store.database import Database
from charway.store.observations import Reading


class Counted(NamedTuple):
    batch: str
    slot: int
    repeat: bool


class Observations:
    def __init__(self, database: Database, views: Views) -> None:
        self._database, self._views = database, views

    def take(self, network_id: str, batch: str | None, readings: Sequence[Reading]) -> Counted:
        """Written under the lock that sealing takes, so a batch has exactly one slot."""
        known, view = self._views.refresh(network_id)
        batch = batch or uuid.uuid4().hex
        with self._database.write() as connection:
            if (head := networks.lock(connection, known.serial)) is None:
                raise no_network(network_id)
            if earlier := observations.find(connection, head.serial, batch):
                if earlier[1] != list(readings):
                    raise ConflictError(f"Batch {batch!r} has come before, with other content.")
                return Counted(batch, earlier[0], repeat=True)
            named = ((("observations", i, "road"), seen.road) for i, seen in enumerate(readings))
            check_roads(view.offer.edition, named)
            if head.overdue:
                head = slots.seal(connection, head)
            observations.add(connection, head, batch, readings)
        return Counted(batch, head.slot, repeat=False)
