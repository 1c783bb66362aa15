"""The server's settings, all read from the environment."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from charway.errors import InputError

DATABASE_URL = "CHARWAY_DATABASE_URL"
OPERATOR_KEY = "CHARWAY_OPERATOR_KEY"
ACCESS_LOG = "CHARWAY_ACCESS_LOG"
# Not for operators: `charway serve` tells its workers where to pool their metrics.
METRICS_FOLDER = "_CHARWAY_METRICS_FOLDER"


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default="sqlite:///charway.db", repr=False)
    operator_key: str | None = field(default=None, repr=False)
    access_log: bool = False
    metrics_folder: Path | None = None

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
            metrics_folder=Path(folder) if folder else None,
        )


def _switch(name: str) -> bool:
    word = os.environ.get(name, "").strip().lower()
    if word in ("1", "true", "yes", "on"):
        return True
    if word in ("", "0", "false", "no", "off"):
        return False
    raise InputError(f"{name} must be true or false, not {word!r}")
