"""The wiring point: one process's use cases on one database."""

import logging
import threading
import time
import zlib

from sqlalchemy.exc import DBAPIError

from charway.errors import InputError
from charway.live.audit import Auditor
from charway.live.client_keys import ClientKeys
from charway.live.closures import Closures
from charway.live.drivers import Drivers
from charway.live.errors import no_network
from charway.live.feeds import Feeds
from charway.live.gate import Gate
from charway.live.history import History
from charway.live.keeper import Keeper
from charway.live.keyring import Keyring
from charway.live.keys import Keys
from charway.live.observations import Observations
from charway.live.planner import Planner
from charway.live.sweeper import Sweeper
from charway.live.views import Views
from charway.settings import Settings
from charway.store import networks
from charway.store.database import Database
from charway.store.migrate import migrate
from charway.store.networks import Head
from charway.store.progress import plan_ages

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_WORKER_PATIENCE_SECONDS = 60


class AwayError(InputError):
    """The database's server is down or still starting."""


def prepare(settings: Settings, patience: float = 0) -> tuple[Database, Keys]:
    """Open and migrate the database, and make its secrets if this is the first start.

    A server that is away is waited for, up to `patience` seconds. One that refuses is not.
    """
    database = Database(settings.database_url)
    deadline, refused, logged = time.monotonic() + patience, False, False
    while True:
        try:
            migrate(database)
            return database, Keys(database, settings.operator_key)
        except DBAPIError as error:
            database.close()
            why = f"cannot use the database {database}: {error.orig}"
        if not database.is_away():
            if refused:
                raise InputError(why)
            refused = True  # It may have come up only just now.
            continue
        if time.monotonic() >= deadline:
            raise AwayError(why)
        if not logged:
            log.warning("Waiting: %s", why)
        refused, logged = False, True
        time.sleep(_RETRY_SECONDS)


class Service:
    """Create it within the event loop that will serve requests."""

    def __init__(self, settings: Settings) -> None:
        self._database, self.keys = prepare(settings, _WORKER_PATIENCE_SECONDS)
        self._database.watch()
        self._stopping = threading.Event()
        self.views = Views(self._database)
        self.history = History(self._database, self.views)
        self.planner = Planner(self._database, self.views, self._stopping)
        self.feeds = Feeds(self._database, self.views, self.planner)
        self.closures = Closures(self._database, self.views, self.planner)
        self.observations = Observations(self._database, self.views)
        self.auditor = Auditor(self._database, self.views, self._stopping)
        self.client_keys = ClientKeys(self._database)
        self.keyring = Keyring(self._database)
        self.gate = Gate(self.keys, self.keyring, self.views)
        self.drivers = Drivers(
            self._database, self.keys, self.views, self.gate, settings.max_waiting
        )
        self._keeper = Keeper(self._database, self.views, self.planner, self._stopping)
        self._sweeper = Sweeper(self._database, settings.keep, self._stopping)
        self._sweeper.start()

    def delete(self, network_id: str) -> None:
        self.planner.delete(network_id)
        self._sweeper.wake()

    def heads(self) -> list[Head]:
        with self._database.read() as connection:
            return networks.heads(connection)

    def plan_ages(self) -> dict[str, float]:
        with self._database.read() as connection:
            return plan_ages(connection)

    def document(self, network_id: str) -> bytes:
        with self._database.read() as connection:
            head = networks.find(connection, network_id)
            if head is None:
                raise no_network(network_id)
            stored = networks.edition_part(connection, head.serial, head.version, "document")
        if stored is None:
            raise no_network(network_id)
        return zlib.decompress(stored)

    def close(self) -> None:
        self._stopping.set()
        self.drivers.close()
        self.keyring.close()
        self._keeper.join()
        self._sweeper.join()
        self.planner.workshop.close()
        self._database.close()
