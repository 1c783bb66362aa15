"""Things that a test needs and a machine may lack."""

import os

import pytest


def missing(reason):
    """Skip the test, except under CI, where nothing may be missing."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason)
    pytest.skip(reason)
