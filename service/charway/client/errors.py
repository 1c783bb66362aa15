"""What a call can raise.

ClientError         an OSError, as other failures of input and output are
    ApiError        the server refused; carries its problem document
    NoAnswerError   no answer came, so `maybe_applied` says whether the call can have counted
"""

import httpx
from pydantic import ValidationError

from charway.client.answers import Problem


class ClientError(OSError):
    """A call failed, after any retries."""


class ApiError(ClientError):
    def __init__(self, problem: Problem) -> None:
        detail = f": {problem.detail}" if problem.detail else ""
        super().__init__(f"{problem.status} {problem.title}{detail}")
        self.problem = problem
        self.status = problem.status

    def __reduce__(self) -> tuple[type["ApiError"], tuple[Problem]]:
        return type(self), (self.problem,)

    @classmethod
    def from_response(cls, response: httpx.Response) -> "ApiError":
        try:
            return cls(Problem.model_validate_json(response.content))
        except ValidationError:  # A proxy's error page, say.
            return cls(Problem(status=response.status_code, title=response.reason_phrase))


class NoAnswerError(ClientError):
    def __init__(self, message: str, *, maybe_applied: bool = True) -> None:
        super().__init__(message)
        self.maybe_applied = maybe_applied
