"""Typed clients for the HTTP API. They import neither the model nor the server."""

from charway.client.answers import Audit, NetworkState, Observation, Problem, Recommendation, Slot
from charway.client.asynchronous import AsyncClient
from charway.client.blocking import Client
from charway.client.errors import ApiError, ClientError, NoAnswerError
from charway.client.retry import Retry

__all__ = [
    "ApiError",
    "AsyncClient",
    "Audit",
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
