"""Running long computations in a child process, where they cannot hold up requests.

Unlike a pool's worker, the child can be stopped mid-job, ends with its parent even after SIGKILL,
and gives its memory back.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

Result = TypeVar("Result")

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def run_apart(
    job: Callable[[], Result], wanted: Callable[[], bool], seconds: float = math.inf
) -> Result:
    """The result of a job that pickles. Raises CancelledError soon after `wanted` turns false."""
    deadline = time.monotonic() + seconds
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_ONE_THREAD | dict(os.environ),
        start_new_session=True,  # Ctrl-C is for the parent, which then stops the child.
    )

    def exchange() -> bytes:
        assert child.stdin
        assert child.stdout
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        return child.stdout.read()

    with suppress(BrokenPipeError), child, ThreadPoolExecutor(1) as thread:
        answer = thread.submit(exchange)
        try:
            while not wait([answer], timeout=0.1).done and wanted():
                if time.monotonic() > deadline:
                    raise TimeoutError(f"the planning process was stopped after {seconds:g} s")
            finished = answer.done()
        finally:
            child.kill()
    if not finished:
        raise CancelledError
    if not answer.result():
        raise RuntimeError("the planning process failed; its error, if any, is logged above")
    result: Result = pickle.loads(answer.result())
    return result


def _work() -> None:
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    output.write(pickle.dumps(job()))
    output.flush()
    os._exit(0)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _work()
