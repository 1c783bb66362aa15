"""Route recommendations that keep learning about uncertain roads.

The names in `__all__` are the public Python interface. They load on first use, so that the
processes which only plan do not pay for an HTTP client.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from charway.client import (
        ApiError,
        AsyncClient,
        Client,
        ClientError,
        NetworkState,
        NoAnswerError,
        Observation,
        Problem,
        Recommendation,
        Retry,
        Slot,
    )

__all__ = [
    "ApiError",
    "AsyncClient",
    "Client",
    "ClientError",
    "NetworkState",
    "NoAnswerError",
    "Observation",
    "Problem",
    "Recommendation",
    "Retry",
    "Slot",
]

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'charway' has no attribute {name!r}")
        return getattr(import_module("charway.client"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
