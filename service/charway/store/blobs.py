"""Named arrays as npz bytes. Nothing is pickled, so a database's content can never run as code."""

import io
from typing import Any

import numpy as np

from charway.model.arrays import Arrays


def pack(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    named: dict[str, Any] = {"allow_pickle": False, **arrays}
    np.savez_compressed(buffer, **named)
    return buffer.getvalue()


def unpack(blob: bytes) -> Arrays:
    with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
        return dict(archive)
