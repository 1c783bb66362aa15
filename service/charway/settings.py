"""The server's settings, all read from the environment."""

import os
from dataclasses import dataclass, field

from charway.errors import InputError

DATABASE_URL = "CHARWAY_DATABASE_URL"
OPERATOR_KEY = "CHARWAY_OPERATOR_KEY"


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default="sqlite:///charway.db", repr=False)
    operator_key: str | None = field(default=None, repr=False)

    @classmethod
    def from_environment(cls) -> "Settings":
        key = os.environ.get(OPERATOR_KEY, "").strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError(f"{OPERATOR_KEY} travels in a header, so it must be printable ASCII")
        return cls(os.environ.get(DATABASE_URL) or cls.database_url, key or None)
