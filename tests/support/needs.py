"""Things that a test needs and a machine may lack."""

import os
import shutil

import pytest


def missing(reason):
    """Skip the test, except under CI, where nothing may be missing."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    """The path of a program, which may be in sbin."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return shutil.which(name, path=path) or missing(f"{name} is not installed")
