"""A worker process: a fresh interpreter that reads pickles on its standard input and dies when that closes.

Unlike multiprocessing, this never reruns the user's script, and a driver that is killed leaves no orphan.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from flutterdb.model.errors import Error

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class Worker:
    """Calls functions in another process, one at a time."""

    def __init__(self) -> None:
        environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the driver
        )

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        """The function's value. Raises EOFError if the process dies first."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((function, arguments), self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (OSError, ValueError, pickle.UnpicklingError):
            raise EOFError from None
        if isinstance(answer, Error):
            raise answer
        return answer

    def kill(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # closes the pipes and waits
            pass


def _listen(calls: SimpleQueue[Any]) -> None:
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _serve() -> None:
    gc.set_threshold(50_000)  # the default spends a third of the imports' time in looking for garbage
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # SLURM signals every process, and the driver decides
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may reach the pipe
    calls: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[calls], daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            function, arguments = calls.get()
            try:
                answer = function(*arguments)
            except Error as error:
                answer = error
            pickle.dump(answer, answers)
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
