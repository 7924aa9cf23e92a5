"""Progress on standard error: a bar on a terminal, and plain lines in a log. It counts only saved runs."""

import sys
import time
from contextlib import suppress

from rich import progress
from rich.console import Console

_LINE_EVERY = 60.0  # seconds, at the longest


def say(text: str) -> None:
    """A log that has been closed, or has filled its disk, must not stop a run."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"


class Progress:
    def __init__(self, total: int, shown: bool) -> None:
        self._total, self._shown = total, shown and total > 0
        self._done = self._tenths = 0
        self._last_line = time.monotonic()
        self._first: tuple[float, int] | None = None  # the rate leaves out the workers' start
        self._bar = None
        if self._shown and sys.stderr.isatty():
            self._bar = progress.Progress(
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("runs"),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}"),
                console=Console(stderr=True),
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("starting", total=total)

    def __enter__(self) -> "Progress":
        if self._bar:
            self._bar.start()
        return self

    def advance(self, count: int) -> None:
        self._done += count
        now, tenths = time.monotonic(), 10 * self._done // max(self._total, 1)
        if count and not self._first:
            self._first = now, self._done
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=self._time_left(now))
        elif self._shown and (tenths > self._tenths or now > self._last_line + _LINE_EVERY):
            self._tenths, self._last_line = tenths, now
            say(", ".join(filter(None, [f"{self._done} of {self._total} runs done", self._time_left(now)])))

    def _time_left(self, now: float) -> str:
        if not self._first:
            return "waiting for the first result"
        since, before = self._first
        if self._done in (before, self._total):
            return ""
        return f"about {duration((now - since) / (self._done - before) * (self._total - self._done))} left"

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
