"""Adding up the metrics of one server's workers, through a folder with a file for each.

A dead worker's file stays and its successor starts another, so totals never fall. Only its gauges
are dropped, and what it counted since it last wrote is lost.
"""

import json
import logging
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate
from pathlib import Path

from prometheus_client import Metric as Family
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.utils import floatToGoString

from charway.telemetry.metrics import ALL, Gauge, Histogram, Metric, Series

log = logging.getLogger(__name__)

Snapshot = dict[str, list[tuple[list[str], list[float]]]]

_WRITE_SECONDS = 0.5
_DEAD_AFTER_SECONDS = 3


class Pool:
    """With no folder, it holds this process's metrics alone."""

    def __init__(self, folder: Path | None) -> None:
        self._file = folder / f"{uuid.uuid4().hex}.json" if folder else None
        self._writing, self._failing = threading.Lock(), False

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Keep this process's file up to date."""
        stop = threading.Event()

        def share() -> None:
            self._share()
            while self._file and not stop.wait(_WRITE_SECONDS):
                self._share()

        thread = threading.Thread(target=share, name="metrics", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            self._share()

    def collect(self) -> Iterator[Family]:
        # Writing first means that the next scrape sees no less, whichever worker answers it.
        living, dead = [self._share()], list[Snapshot]()
        for file in self._file.parent.glob("*.json") if self._file else ():
            if file != self._file:
                with suppress(FileNotFoundError):
                    fresh = time.time() - file.stat().st_mtime < _DEAD_AFTER_SECONDS
                    (living if fresh else dead).append(json.loads(file.read_bytes()))
        for metric in ALL:
            snapshots = living if isinstance(metric, Gauge) else living + dead
            yield _family(metric, _total(metric, snapshots))

    def _share(self) -> Snapshot:
        with self._writing:
            snapshot = {m.name: [(list(k), row) for k, row in m.read().items()] for m in ALL}
            if self._file:
                draft = self._file.with_suffix(".draft")
                try:
                    draft.write_text(json.dumps(snapshot))
                    draft.replace(self._file)
                    self._failing = False
                except OSError as error:
                    if not self._failing:
                        log.warning("This worker cannot share its metrics: %s", error)
                    self._failing = True
            return snapshot


def _total(metric: Metric, snapshots: list[Snapshot]) -> Series:
    total: Series = {}
    for snapshot in snapshots:
        for labels, row in snapshot.get(metric.name, ()):
            so_far = total.get(tuple(labels), [0] * len(row))
            total[tuple(labels)] = [a + b for a, b in zip(so_far, row, strict=True)]
    return dict(sorted(total.items()))


def _family(metric: Metric, series: Series) -> Family:
    if isinstance(metric, Histogram):
        histogram = HistogramMetricFamily(metric.name, metric.meaning, labels=metric.labels)
        bounds = [*map(floatToGoString, metric.bounds), "+Inf"]
        for labels, (*counts, total) in series.items():
            histogram.add_metric(labels, list(zip(bounds, accumulate(counts), strict=True)), total)
        return histogram
    kind = GaugeMetricFamily if isinstance(metric, Gauge) else CounterMetricFamily
    family = kind(metric.name, metric.meaning, labels=metric.labels)
    for labels, (value,) in series.items():
        family.add_metric(labels, value)
    return family
