"""Route recommendations that keep learning about uncertain roads.

The names in `__all__` are the public Python interface. They load on first use, so that the
processes which only plan do not pay for an HTTP client, nor clients for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from charway.client import (
        ApiError,
        AsyncClient,
        Audit,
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
    from charway.errors import InputError
    from charway.formats.networks import read_network
    from charway.planning.behaviour import Behaviour
    from charway.simulation.experiment import simulate
    from charway.simulation.outcome import Outcome

__all__ = [
    "ApiError",
    "AsyncClient",
    "Audit",
    "Behaviour",
    "Client",
    "ClientError",
    "InputError",
    "NetworkState",
    "NoAnswerError",
    "Observation",
    "Outcome",
    "Problem",
    "Recommendation",
    "Retry",
    "Slot",
    "read_network",
    "simulate",
]

_BEYOND_THE_CLIENT = {
    "Behaviour": "charway.planning.behaviour",
    "InputError": "charway.errors",
    "Outcome": "charway.simulation.outcome",
    "read_network": "charway.formats.networks",
    "simulate": "charway.simulation.experiment",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'charway' has no attribute {name!r}")
        return getattr(import_module(_BEYOND_THE_CLIENT.get(name, "charway.client")), name)

    def __dir__():
        return sorted({*globals(), *__all__})
