"""The background loop. Every process runs one; the database decides which does each job."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

from charway.live.errors import NotFoundError
from charway.live.planner import Planner
from charway.live.views import Views
from charway.store import networks
from charway.store.database import OUTAGES, Database, cause
from charway.store.networks import Head

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2
_SEALING_SECONDS = 0.02
_REST_AFTER_OUTAGE_SECONDS = 1
_REST_AFTER_FAILURE_SECONDS = 30


class Keeper:
    """Seals overdue slots, starts folds, calibrations and replans, and keeps the views fresh."""

    def __init__(
        self, database: Database, views: Views, planner: Planner, stopping: threading.Event
    ) -> None:
        self._database, self._views = database, views
        self._stopping = stopping
        # Sealing waits for a network's lock, which must not hold up the other networks' clocks.
        self._seals = _Crew("seal", 2, lambda head: planner.seal_overdue(head.serial))
        self._loads = _Crew("load", 2, lambda head: views.refresh(head.id))
        self._folds = _Crew("fold", 4, planner.catch_up)
        self._reroutes = _Crew("replan", 2, planner.reroute)
        self._calibrations = _Crew("calibration", 2, planner.calibrate)
        self._thread = threading.Thread(target=self._run, name="keeper", daemon=True)
        self._thread.start()

    def join(self) -> None:
        """Wait for all work to end, once `stopping` is set."""
        self._thread.join()
        for crew in (self._seals, self._loads, self._folds, self._reroutes, self._calibrations):
            crew.close()

    def _run(self) -> None:
        pause, failing = 0.0, False
        while not self._stopping.wait(pause):
            try:
                pause, failing = self._round(), False
            except OUTAGES as error:
                if not failing:
                    log.warning("The clock waits for the database: %s", cause(error))
                pause, failing = POLL_SECONDS, True
            except Exception:
                if not failing:
                    log.exception("The clock cannot run; it will keep trying")
                pause, failing = POLL_SECONDS, True

    def _round(self) -> float:
        """Look at every network once; return the seconds until the next look."""
        with self._database.read() as connection:
            heads = networks.heads(connection)
        self._views.keep_only(heads)
        pause = POLL_SECONDS
        for head in heads:
            if head.overdue:
                self._seals.start(head)
            if not self._views.is_current(head):
                self._loads.start(head)
            elif self._needs_reroute(head):
                self._reroutes.start(head)
            if head.planned_slot < head.slot:
                self._folds.start(head)
            if head.needs_calibration:
                self._calibrations.start(head)
            if head.closes_at is not None:
                pause = min(pause, _SEALING_SECONDS if head.overdue else head.closes_at - head.now)
        return pause

    def _needs_reroute(self, head: Head) -> bool:
        """A fold that is due plans around the closures anyway."""
        view = self._views.cached(head.id)
        return bool(view and head.planned_slot == head.slot and view.needs_reroute(head.now))


class _Crew:
    """Threads for one kind of job, with at most one job a network running or waiting."""

    def __init__(self, name: str, size: int, work: Callable[[Head], object]) -> None:
        self._name, self._work = name, work
        self._threads = ThreadPoolExecutor(size, thread_name_prefix=name)
        self._jobs: dict[int, Future[None]] = {}
        self._rest_until: dict[tuple[int, int], float] = {}

    def start(self, head: Head) -> None:
        self._jobs = {serial: job for serial, job in self._jobs.items() if not job.done()}
        resting = time.monotonic() < self._rest_until.get((head.serial, head.version), 0)
        if head.serial not in self._jobs and not resting:
            self._jobs[head.serial] = self._threads.submit(self._attempt, head)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)

    def _attempt(self, head: Head) -> None:
        try:
            self._work(head)
        except (NotFoundError, CancelledError):
            pass  # The network was deleted or changed, or the process is stopping.
        except OUTAGES as error:
            log.warning("The %s of network %r must wait: %s", self._name, head.id, cause(error))
            self._rest(head, _REST_AFTER_OUTAGE_SECONDS)
        except Exception:
            log.exception("The %s of network %r failed", self._name, head.id)
            self._rest(head, _REST_AFTER_FAILURE_SECONDS)

    def _rest(self, head: Head, seconds: float) -> None:
        self._rest_until[head.serial, head.version] = time.monotonic() + seconds
