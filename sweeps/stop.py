"""Stopping early and cleanly: at a time limit, on SIGTERM, or on Ctrl-C."""

import re
import signal
import threading
import time
from math import inf
from typing import Any

from flutterdb.model.errors import InputError

_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_PART = r"(\d+\.?\d*|\.\d+) *([dhms])(?:ays?|ours?|rs?|in(?:ute)?s?|ec(?:ond)?s?)? *"


def seconds(duration: str | float) -> float:
    """A time limit given as seconds, as "1h30m", or as SLURM's "D-HH:MM:SS", "HH:MM:SS" or "MM:SS"."""
    text, total = str(duration).strip().lower(), 0.0
    if re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text):
        total = float(text)
    elif len(text) < 60 and re.fullmatch(f"({_PART})+", text):
        total = sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, text))
    elif clock := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d\d)", text):
        total = sum(float(n or 0) * unit for n, unit in zip(clock.groups(), _UNITS.values(), strict=True))
    if total <= 0:
        raise InputError(f"max-time must be a time above 0, like 90 (seconds), 45m or 1:30:00, not {text!r}")
    return total


class Stop:
    """While it is entered, a signal only asks the run to stop. A second Ctrl-C has its usual effect."""

    def __init__(self, max_time: str | float | None = None) -> None:
        self._deadline = inf if max_time is None else time.monotonic() + seconds(max_time)
        self._handlers: dict[signal.Signals, Any] = {}
        self.signal: signal.Signals | None = None

    @property
    def cause(self) -> str:
        """Why the run should stop now; empty if it should go on."""
        if self.signal:
            return f"on {self.signal.name}"
        return "at the time limit" if time.monotonic() > self._deadline else ""

    def __enter__(self) -> "Stop":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                if signal.getsignal(number) is not None:
                    self._handlers[number] = signal.signal(number, self._ask)
        return self

    def _ask(self, number: int, _: object) -> None:
        self.signal = signal.Signals(number)
        if number == signal.SIGINT:  # SLURM may send SIGTERM twice, and follows it with SIGKILL anyway
            signal.signal(number, self._handlers[self.signal])

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
