"""The server's settings, all read from the environment."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from charway.errors import InputError

DATABASE_URL = "CHARWAY_DATABASE_URL"
OPERATOR_KEY = "CHARWAY_OPERATOR_KEY"
ACCESS_LOG = "CHARWAY_ACCESS_LOG"
# Not for operators: `charway serve` tells its workers where to pool their metrics.
METRICS_FOLDER = "_CHARWAY_METRICS_FOLDER"


@dataclass(frozen=True)
class Retention:
    """What is kept of each network. A slot's totals are kept for ever."""

    ticket_hours: int = 24
    records: int = 2016
    record_megabytes: int = 1000


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default="sqlite:///charway.db", repr=False)
    operator_key: str | None = field(default=None, repr=False)
    access_log: bool = False
    metrics_folder: Path | None = None
    max_waiting: int = 10_000
    keep: Retention = Retention()
    cors_origins: tuple[str, ...] = ()
    osrm_upstream: str | None = field(default=None, repr=False)
    osrm_timeout: int = 5
    map_tiles: str | None = field(default=None, repr=False)
    map_attribution: str = "© OpenStreetMap contributors"

    @classmethod
    def from_environment(cls) -> "Settings":
        key = os.environ.get(OPERATOR_KEY, "").strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError(f"{OPERATOR_KEY} travels in a header, so it must be printable ASCII")
        folder = os.environ.get(METRICS_FOLDER)
        return cls(
            database_url=os.environ.get(DATABASE_URL) or cls.database_url,
            operator_key=key or None,
            access_log=_switch(ACCESS_LOG),
            max_waiting=_whole("CHARWAY_MAX_WAITING", cls.max_waiting, least=1),
            keep=Retention(
                _whole("CHARWAY_KEEP_TICKET_HOURS", Retention.ticket_hours, least=0),
                _whole("CHARWAY_KEEP_RECORDS", Retention.records, least=1),
                _whole("CHARWAY_KEEP_RECORD_MB", Retention.record_megabytes, least=0),
            ),
            metrics_folder=Path(folder) if folder else None,
            cors_origins=_origins("CHARWAY_CORS_ORIGINS"),
            osrm_upstream=_url("CHARWAY_OSRM_UPSTREAM", "http://127.0.0.1:5000"),
            osrm_timeout=_whole("CHARWAY_OSRM_TIMEOUT", cls.osrm_timeout, least=1),
            map_tiles=_url("CHARWAY_MAP_TILES", "https://tiles.example.org/{z}/{x}/{y}.png"),
            map_attribution=os.environ.get("CHARWAY_MAP_ATTRIBUTION") or cls.map_attribution,
        )


def _whole(name: str, default: int, least: int) -> int:
    word = os.environ.get(name, "").strip() or str(default)
    if not (word.isdecimal() and len(word) <= 9 and int(word) >= least):
        raise InputError(f"{name} must be a whole number from {least} to 999999999, not {word!r}")
    return int(word)


def _url(name: str, example: str) -> str | None:
    """The message does not quote the value, which may hold a password."""
    url = os.environ.get(name, "").strip()
    try:
        parts = urlsplit(url)
        host = parts.hostname or ""
        valid = parts.scheme in ("http", "https") and parts.port != 0 and " " not in url
        valid = valid and url.isprintable() and bool(re.fullmatch(r"(\{s\})?[a-z0-9_.:-]+", host))
    except ValueError:
        valid = False
    if url and not valid:
        raise InputError(f"{name} must be an address such as {example}")
    return url or None


def _origins(name: str) -> tuple[str, ...]:
    words = os.environ.get(name, "").replace(",", " ").lower().split()
    origins = tuple(word.removesuffix("/") for word in words)
    for origin in origins:
        if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[a-z0-9_.:\[\]-]+", origin):
            raise InputError(
                f"{name} takes * or origins such as https://app.example.org, not {origin!r}"
            )
    return origins


def _switch(name: str) -> bool:
    word = os.environ.get(name, "").strip().lower()
    if word in ("1", "true", "yes", "on"):
        return True
    if word in ("", "0", "false", "no", "off"):
        return False
    raise InputError(f"{name} must be true or false, not {word!r}")
